"""Heuristics, bounds and reductions that let HiGHS finish sooner. None of them changes a model's optimum."""
