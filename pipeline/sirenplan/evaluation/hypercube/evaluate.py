"""Evaluate a plan: solve its hypercube in each period."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.methods import auto_method, solve_system
from sirenplan.evaluation.hypercube.performance import Solved, performance
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.reach import Reach, reach_of
from sirenplan.model.arrays import Ints
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.parallel import computing, each


def evaluate(problem: Problem, plan: Plan, *, method: str = "auto") -> Performance:
    """Predict a plan's workloads and response times. Each call gets the nearest free vehicle.

    Each of the problem's periods is solved in its own steady state, and the results are mixed.

    Parameters
    ----------
    problem
        Needs `standard_min` and `service_min`, and demand in calls per hour.
    method
        "exact", "districts", "approximate", "jarvis", "larson", or "auto": exact for small fleets.

    Raises
    ------
    OverloadError
        If calls queue, and arrive faster than the fleet can finish them.
    """
    periods = problem.all_periods()
    fleets = np.array([plan.vehicles] * len(periods) if plan.by_period is None else plan.by_period)
    if fleets.shape != (len(periods), len(problem.travel_min)) or not fleets.any(axis=1).all():
        raise InputError("The plan needs one count for each site, and at least one vehicle, in every period.")
    problem.covers()
    used = np.flatnonzero(fleets.any(axis=0))
    reach, fleets = reach_of(problem, used), fleets[:, used]
    if method == "auto":
        method = auto_method(*fleets)
    with_calls = [index for index, period in enumerate(periods) if period.demand.any()]
    # One large exact model may take most of the memory.
    alone = method in ("exact", "districts") and auto_method(*fleets, kinds=1 + (method == "districts")) != "exact"
    with computing(1) if alone and len(periods) > 1 else nullcontext():
        solved, parts = zip(*each(_period, (problem, used, reach, fleets, method), with_calls), strict=True)
    whole = performance(problem, used, reach, solved, np.array([period.hours for period in periods]) @ fleets)
    return replace(whole, periods={one.period.name: part for one, part in zip(solved, parts, strict=True) if part})


def _period(shared: tuple[Problem, Ints, Reach, Ints, str], index: int) -> tuple[Solved, Performance | None]:
    """Solve one period, and give its own performance if there are others."""
    problem, used, reach, fleets, method = shared
    period, fleet, several = problem.all_periods()[index], fleets[index], len(fleets) > 1
    system = system_of(problem, used, reach, fleet, index)
    try:
        solution = solve_system(system, method)
    except OverloadError as error:
        raise OverloadError(f"In the period {period.name}: {error}" if several else error) from None
    solved = Solved(period, np.flatnonzero(fleet), system, replace(solution, states=None), problem.paces()[index])
    return solved, performance(problem, used, reach, [solved], period.hours * fleet) if several else None


def system_of(problem: Problem, used: Ints, reach: Reach, fleet: Ints, period: int | None = None) -> System:
    """State the queueing system, in minutes, of those sites in `used` at which `fleet` has vehicles.

    It is that of one period or, by default, of the mean demand.
    """
    posted = fleet > 0
    per_hour, after_drive = problem.work(used, period)
    pace = 1 if period is None else problem.paces()[period]
    service = (reach.mean if pace == 1 else reach.mean_at(pace)) + after_drive
    rank = np.where(np.isfinite(service), reach.rank, np.inf)[posted]
    if not np.isfinite(rank[:, per_hour > 0]).any():
        raise InputError("No vehicle may answer any call. Raise the longest allowed drive.")
    return System(per_hour / 60, rank, fleet[posted], service[posted], problem.queue)
