"""Searches that call a model or an evaluator in a loop."""
