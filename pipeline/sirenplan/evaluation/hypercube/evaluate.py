"""Evaluate one type's vehicles by the hypercube: solve them in each period, and mix the results."""

from contextlib import nullcontext
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.levels import levels_of
from sirenplan.evaluation.hypercube.methods import auto_method
from sirenplan.evaluation.hypercube.performance import performance
from sirenplan.evaluation.hypercube.solved import Solved, Stations, solve_period, system_of
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.hypercube.week import solve_week
from sirenplan.evaluation.reach import reach_of
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Feature, Features, ignored_note, present
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.parallel import computing, each

NAME = "the hypercube"
HONOURS = frozenset(
    {
        Feature.PERIODS,
        Feature.HOURS,
        Feature.PACE,
        Feature.SPREAD,
        Feature.PATROLS,
        Feature.OTHER_RUNS,
        Feature.MAX_TRAVEL,
    }
)
APPROXIMATES = frozenset(
    {
        Feature.PRIORITIES,
        Feature.CLASS_ORDER,
        Feature.SCENE_SHAPE,
        Feature.SEVERAL_VEHICLES,
        Feature.DRIVE_HOME,
        Feature.SHIFTS,
    }
)
"""These count as ignored, so that the headline is the simulation's, though the hypercube makes allowance for them."""

_MOST_STATES_A_LEVEL = 2**12
"""Levels are many, and only approximate the week, so a larger exact model of each is not worth its time."""


class SolvedFleet(NamedTuple):
    """One type's vehicles, solved.

    Attributes
    ----------
    vehicles
        Periods x sites. Of a roster by the hour, each period has the fleet of its hour of middling size.
    solved
        The periods that have calls, or their levels.
    """

    stations: Stations
    vehicles: Ints
    solved: list[Solved]


def evaluate(problem: Problem, plan: Plan | Deployment, *, method: str = "auto", vehicle_type: int = 0) -> Performance:
    """Predict workloads and response times.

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
    by_the_hour = deployment.counts.shape[1] == len(problem.hourly_periods()) > len(problem.all_periods())
    if not (by_the_hour and deployment.counts[vehicle_type].any()):
        deployment.fleets(vehicle_type, len(problem.all_periods()), len(problem.site_names))
    found = fleet_performance(solve_fleet(problem, deployment, method, vehicle_type))
    return with_ignored(found, problem, deployment.features())


def solve_fleet(problem: Problem, deployment: Deployment, method: str, vehicle_type: int) -> SolvedFleet:
    """Solve a type that has vehicles at some time: each period in its own steady state if it has one, or the week."""
    problem.standard()
    schedule = problem.hourly_periods()
    periods = problem.all_periods()
    roster = deployment.by_hour(vehicle_type, schedule)
    if roster.shape[1] != len(problem.site_names):
        raise InputError("The plan needs one count for each site.")
    vehicles = np.array([_middling(roster[schedule == index]) for index in range(len(periods))])
    used = np.flatnonzero(roster.any(axis=0))
    steady = problem.steady and (roster == vehicles[schedule]).all() and vehicles.any(axis=1).all()
    levels = [] if steady else levels_of(problem, roster[:, used])
    fleets = [level.fleet for level in levels] or list(vehicles[:, used])
    if method == "auto":
        method = auto_method(*fleets) if steady else auto_method(*fleets, most_states=_MOST_STATES_A_LEVEL)
    stations = Stations(problem, used, reach_of(problem, used), method)

    with computing(1) if _takes_much_memory(stations.method, fleets) else nullcontext():
        if steady:
            with_calls = [(index, fleets[index]) for index, period in enumerate(periods) if period.demand.any()]
            return SolvedFleet(stations, vehicles, each(solve_period, stations, with_calls))
        return SolvedFleet(stations, vehicles, solve_week(stations, roster[:, used], levels))


def fleet_performance(fleet: SolvedFleet) -> Performance:
    """Give the figures of the first vehicle to each call: over the week and, if there are several, in each period."""
    problem, used, reach, _ = fleet.stations
    periods = problem.all_periods()
    by_period = by_name(fleet.solved)
    # The vehicles of a period without calls are on duty too.
    without_calls = np.array([period.hours * (period.name not in by_period) for period in periods])
    vehicle_hours = _vehicle_hours(fleet.stations, fleet.solved) + without_calls @ fleet.vehicles[:, used]
    whole = performance(problem, used, reach, fleet.solved, vehicle_hours)
    own = each(_own_performance, fleet.stations, list(by_period.values())) if len(periods) > 1 else []
    return replace(whole, vehicles=fleet.vehicles, periods=dict(zip(by_period, own, strict=False)))


def with_ignored(found: Performance, problem: Problem, further: Features) -> Performance:
    """Record the features, of a problem or `further` ones, that the hypercube does not honour."""
    ignored = (problem.features() | further) - HONOURS
    approximated = APPROXIMATES - present({Feature.DRIVE_HOME: problem.drive_home is None})
    return replace(found, ignored=ignored, notes=(ignored_note(NAME, ignored, (), approximated),) if ignored else ())


def by_name(solved: list[Solved]) -> dict[str, list[Solved]]:
    """Gather the levels of each period."""
    by_period: dict[str, list[Solved]] = {}
    for one in solved:
        by_period.setdefault(one.period.name, []).append(one)
    return by_period


def _middling(fleets: Ints) -> Ints:
    return fleets[np.argsort(fleets.sum(axis=1), kind="stable")[len(fleets) // 2]]


def _takes_much_memory(method: str, fleets: list[Ints]) -> bool:
    """Tell whether the periods are exact models so large that they must be solved one at a time."""
    if len(fleets) == 1 or method not in ("exact", "districts"):
        return False
    return auto_method(*fleets, kinds=2 if method == "districts" else 1) != "exact"


def _vehicle_hours(stations: Stations, solved: list[Solved]) -> Floats:
    hours = np.zeros(len(stations.used))
    for one in solved:
        hours[one.posted] += one.period.hours * one.system.units
    return hours


def _own_performance(stations: Stations, solved: list[Solved]) -> Performance:
    return performance(stations.problem, stations.used, stations.reach, solved, _vehicle_hours(stations, solved))


def mean_system(problem: Problem, vehicles: Ints) -> System:
    """State the queueing system of some vehicles, by site, under the week's mean demand."""
    used = np.flatnonzero(vehicles)
    return system_of(problem, used, reach_of(problem, used), vehicles[used])
