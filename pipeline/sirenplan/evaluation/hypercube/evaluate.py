"""Evaluate one type's vehicles by the hypercube: solve it in each period, and mix the results."""

from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.methods import auto_method, solve_system
from sirenplan.evaluation.hypercube.performance import Solved, performance
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.reach import Reach, reach_of
from sirenplan.model.arrays import Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Feature, ignored_note
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.parallel import computing, each

NAME = "the hypercube"
HONOURS = frozenset(
    {Feature.PERIODS, Feature.PACE, Feature.SPREAD, Feature.PATROLS, Feature.OTHER_RUNS, Feature.MAX_TRAVEL}
)


class _Job(NamedTuple):
    """What the periods share. `fleets` is periods x the `used` sites."""

    problem: Problem
    used: Ints
    reach: Reach
    fleets: Ints
    method: str


def evaluate(problem: Problem, plan: Plan | Deployment, *, method: str = "auto", vehicle_type: int = 0) -> Performance:
    """Predict workloads and response times. Each period is solved in its own steady state.

    Parameters
    ----------
    problem
        Needs `standard_min` and `service_min`, and demand in calls per hour.
    method
        "auto", or one of `METHODS`.
    vehicle_type
        Which of the plan's types the problem describes.

    Raises
    ------
    OverloadError
        If calls queue, and arrive faster than the fleet can finish them.
    """
    deployment = Deployment.of(plan)
    periods = problem.all_periods()
    fleets = deployment.fleets(vehicle_type, len(periods), len(problem.site_names))
    problem.standard()
    used = np.flatnonzero(fleets.any(axis=0))
    if method == "auto":
        method = auto_method(*fleets[:, used])
    job = _Job(problem, used, reach_of(problem, used), fleets[:, used], method)

    with_calls = [index for index, period in enumerate(periods) if period.demand.any()]
    with computing(1) if len(periods) > 1 and _takes_much_memory(job) else nullcontext():
        solved, own_performances = zip(*each(_solve_period, job, with_calls), strict=True)
    vehicle_hours = np.array([period.hours for period in periods]) @ job.fleets
    whole = performance(problem, used, job.reach, solved, vehicle_hours)

    ignored = (problem.features() | deployment.features()) - HONOURS
    return replace(
        whole,
        vehicles=fleets,
        periods={one.period.name: own for one, own in zip(solved, own_performances, strict=True) if own},
        ignored=ignored,
        notes=(ignored_note(NAME, ignored),) if ignored else (),
    )


def _takes_much_memory(job: _Job) -> bool:
    """Tell whether the periods are exact models so large that they must be solved one at a time."""
    if job.method not in ("exact", "districts"):
        return False
    kinds = 2 if job.method == "districts" else 1
    return auto_method(*job.fleets, kinds=kinds) != "exact"


def _solve_period(job: _Job, index: int) -> tuple[Solved, Performance | None]:
    """Solve one period, and give its own performance if there are others."""
    problem = job.problem
    period = problem.all_periods()[index]
    fleet = job.fleets[index]
    several = len(job.fleets) > 1
    system = system_of(problem, job.used, job.reach, fleet, index)
    try:
        solution = solve_system(system, job.method)
    except OverloadError as error:
        raise OverloadError(f"In the period {period.name}: {error}" if several else error) from None
    # The states' probabilities are large, and no figure needs them.
    solved = Solved(period, np.flatnonzero(fleet), system, replace(solution, states=None), problem.paces()[index])
    if not several:
        return solved, None
    return solved, performance(problem, job.used, job.reach, [solved], period.hours * fleet)


def system_of(problem: Problem, used: Ints, reach: Reach, fleet: Ints, period: int | None = None) -> System:
    """State the queueing system, in minutes, of those sites in `used` at which `fleet` has vehicles.

    It is that of one period or, by default, of the week's mean demand and pace.
    """
    posted = fleet > 0
    per_hour, after_drive_min = problem.work(used, period)
    pace = problem.mean_pace() if period is None else problem.paces()[period]
    drive_min = reach.mean if pace == 1 else reach.mean_at(pace)
    service_min = drive_min + after_drive_min
    rank = np.where(np.isfinite(service_min), reach.rank, np.inf)[posted]
    if not np.isfinite(rank[:, per_hour > 0]).any():
        raise InputError("No vehicle may answer any call. Raise the longest allowed drive.")
    return System(per_hour / 60, rank, fleet[posted], service_min[posted], problem.queue)


def mean_system(problem: Problem, vehicles: Ints) -> System:
    """State the queueing system of some vehicles, by site, under the week's mean demand."""
    used = np.flatnonzero(vehicles)
    return system_of(problem, used, reach_of(problem, used), vehicles[used])
