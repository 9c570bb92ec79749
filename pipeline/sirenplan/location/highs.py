"""The one place that talks to HiGHS."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.base import TerminationCondition
from pyomo.contrib.appsi.solvers import Highs

from sirenplan.problem import Ints


@dataclass(frozen=True)
class Outcome:
    """What HiGHS found: the values of `model.x`, if any, and a bound on the objective, if any."""

    x: Ints | None
    bound: float | None
    infeasible: bool = False


def optimise(model: Any, seconds: float) -> Outcome:
    """Solve a model, starting from its variables' values."""
    if seconds <= 0:
        return Outcome(None, None)
    solver = Highs()
    solver.config.load_solution = False
    solver.config.warmstart = True
    solver.config.time_limit = seconds
    solver.highs_options = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "output_flag": False}
    result = solver.solve(model)
    ending = result.termination_condition
    if ending in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        return Outcome(None, None, infeasible=True)
    bound = result.best_objective_bound
    bound = bound if bound is not None and np.isfinite(bound) else None
    if result.best_feasible_objective is None:
        return Outcome(None, bound)
    result.solution_loader.load_vars()
    return Outcome(np.array([round(pyo.value(x, exception=False) or 0) for x in model.x.values()]), bound)
