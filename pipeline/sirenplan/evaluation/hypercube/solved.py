"""Solve one type's vehicles in each period, in its own steady state, and hold what was found."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.backlog import busy_counts
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import Solution, System
from sirenplan.evaluation.hypercube.waits import Waits, steady_waits
from sirenplan.evaluation.reach import Reach
from sirenplan.model.arrays import Floats, Ints, Part
from sirenplan.model.problem import Period, Problem


class Stations(NamedTuple):
    """A problem's sites that have a vehicle at any time, their drives, and the hypercube method that solves them."""

    problem: Problem
    used: Ints
    reach: Reach
    method: str


class Queue(NamedTuple):
    """The queue of one part of the roads.

    Attributes
    ----------
    part
        Its zones, and its stations by their places in the system.
    finishing, utilisation
        The runs a minute that its units finish while all are busy, and the busy share of their time.
    busy_count
        The chance that a call finds 0, 1, ... of them busy.
    """

    part: Part
    waits: Waits
    finishing: float
    utilisation: float
    busy_count: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """The state of some hours of one period.

    Attributes
    ----------
    period
        The period's name, the number of those hours, and the judged calls in one.
    posted
        The places of the system's stations among the stations of all periods.
    pace
        The period's factor on every drive.
    queues
        Empty if calls do not wait.
    on_the_road
        The share of the calls that are answered at once whose vehicle is still on its way home.
    """

    period: Period
    posted: Ints
    system: System
    solution: Solution
    pace: float
    queues: list[Queue]
    on_the_road: float = 0.0


def solve_period(stations: Stations, job: tuple[int, Ints]) -> Solved:
    """Solve the steady state of a period, which is given with its vehicles by station."""
    index, fleet = job
    problem = stations.problem
    period = problem.all_periods()[index]
    system = system_of(problem, stations.used, stations.reach, fleet, index)
    try:
        solution = solve_system(system, stations.method)
    except OverloadError as error:
        several = len(problem.all_periods()) > 1
        raise OverloadError(f"In the period {period.name}: {error}" if several else error) from None
    return steady_state(problem, index, np.flatnonzero(fleet), system, solution)


def steady_state(problem: Problem, index: int, posted: Ints, system: System, solution: Solution) -> Solved:
    """Hold the steady state of one of a problem's periods, with the waits of its queues."""
    return Solved(
        period=problem.all_periods()[index],
        posted=posted,
        system=system,
        # The states' probabilities are large, and no figure needs them.
        solution=replace(solution, states=None),
        pace=problem.paces()[index],
        queues=[_steady_queue(problem, system, solution, part) for part in system.parts] if system.queue else [],
    )


def _steady_queue(problem: Problem, system: System, solution: Solution, part: Part) -> Queue:
    wait_rate = float(np.broadcast_to(solution.wait_rate, system.rate.shape)[part.zones[0]])
    run_rate = float(system.rate[part.zones].sum())
    units = system.units[part.stations]
    utilisation = units @ solution.workload[part.stations] / units.sum()
    return Queue(
        part=part,
        waits=steady_waits(problem.queueing, wait_rate, run_rate, int(units.sum())),
        finishing=wait_rate + run_rate,
        utilisation=utilisation,
        busy_count=busy_counts(int(units.sum()), np.array([utilisation]), problem.queueing.batch_shares)[0],
    )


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
    if posted.any() and not np.isfinite(rank[:, per_hour > 0]).any():
        raise InputError("No vehicle may answer any call. Raise the longest allowed drive.")
    return System(per_hour / 60, rank, fleet[posted], service_min[posted], problem.queue)
