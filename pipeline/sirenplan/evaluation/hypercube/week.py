"""Solve one type's vehicles through a week whose demand or fleet changes by the hour.

The work is split in two. Who answers a call, given that some unit is free, hardly depends on the queue. So the
hypercube gives it for a few `levels`, with calls lost, which no load can overload. How often no unit is free, and how
long calls then wait, comes hour by hour from the `backlog`.
"""

from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.backlog import Backlog, WeeklyQueue, busy_counts
from sirenplan.evaluation.hypercube.levels import Level
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.parts import solve_by_parts
from sirenplan.evaluation.hypercube.solved import Queue, Solved, Stations, system_of
from sirenplan.evaluation.hypercube.system import LEAST_SERVICE_TIME, Solution, System, overload
from sirenplan.model.arrays import Floats, Ints, Part
from sirenplan.model.problem import Problem
from sirenplan.parallel import each

_LEAST_RUNS = 1e-9
"""Runs an hour that stand in for none."""


class _Spatial(NamedTuple):
    """A level, its system, and the solution of that with calls lost."""

    level: Level
    system: System
    lossy: Solution

    def places(self, part: Part) -> Ints:
        """Give the places in the system of a part's stations that have vehicles."""
        return np.flatnonzero(np.isin(np.flatnonzero(self.level.fleet), part.stations))


def solve_week(stations: Stations, roster: Ints, levels: list[Level]) -> list[Solved]:
    """Solve each level. `roster` is hours x stations.

    Raises
    ------
    OverloadError
        If calls queue, and the week brings more of them than the roster can finish.
    """
    problem = stations.problem
    spatial = each(_solve_spatial, stations, levels)
    backlogs = []
    if problem.queue:
        parts = system_of(problem, stations.used, stations.reach, roster.max(axis=0)).parts
        backlogs = [(part, _backlog(stations, roster, spatial, part, alone=len(parts) == 1)) for part in parts]
    return [_solved(stations, one, backlogs) for one in spatial]


def queued_service_min(problem: Problem, sites: Ints, zones: Ints, period: int | None = None) -> Floats:
    """Give, for each of some sites, the mean length of a run from the queue, which may go to any of some zones."""
    per_hour, after_drive_min = problem.work(sites, period)
    pace = problem.mean_pace() if period is None else problem.paces()[period]
    drive_min = problem.travel_min[sites] if problem.drive_home is None else problem.drive_home.onward_min
    mean_min = problem.spread.mean(pace * drive_min[:, zones])
    if problem.drive_home:
        mean_min = mean_min.mean(axis=0)
    service_min = np.average(mean_min + after_drive_min[:, zones], axis=1, weights=per_hour[zones] + 1e-200)
    return service_min.clip(LEAST_SERVICE_TIME)


def share_on_the_road(runs_a_minute: float, free_vehicles: float, home_min: float) -> float:
    """Give the chance that a vehicle that starts for its post is sent before it gets there.

    `runs_a_minute` are those that start at once, each of which takes one of the `free_vehicles`.
    """
    return float(-np.expm1(-runs_a_minute / max(free_vehicles, 1e-9) * home_min))


def _solve_spatial(stations: Stations, level: Level) -> _Spatial:
    system = system_of(stations.problem, stations.used, stations.reach, level.fleet, level.period)
    system = replace(system, rate=system.rate * max(level.runs, _LEAST_RUNS) / 60 / system.total_rate)

    def with_calls_lost(system: System) -> Solution:
        return solve_system(replace(system, queue=False), stations.method)

    if not system.fleet:
        nobody = np.zeros(system.rank.shape)
        lossy = Solution(
            method=stations.method,
            workload=np.zeros(0),
            direct=nobody,
            delayed=nobody,
            busy_count=np.ones(1),
            p_queue=0,
            wait_rate=1,
            converged=True,
        )
    else:
        lossy = solve_by_parts(system, with_calls_lost) if system.in_parts else with_calls_lost(system)
    return _Spatial(level, system, replace(lossy, states=None))


def _backlog(stations: Stations, roster: Ints, spatial: list[_Spatial], part: Part, *, alone: bool) -> Backlog:
    """Follow the queue of one part of the roads, with the lengths of runs that the levels have there."""
    problem = stations.problem
    sites = stations.used[part.stations]
    # The hours without calls that are judged have no level.
    queued_min = np.full(len(roster), queued_service_min(problem, sites, part.zones).mean())
    direct_min = queued_min.copy()
    for one in spatial:
        places = one.places(part)
        runs = one.lossy.direct[places] * one.system.rate
        if not runs.any():
            continue
        units = one.level.fleet[part.stations]
        finishing = units / queued_service_min(problem, sites, part.zones, one.level.period)
        queued_min[one.level.hours] = units.sum() / finishing.sum()
        direct_min[one.level.hours] = max(np.average(one.system.finite_time[places], weights=runs), LEAST_SERVICE_TIME)

    calls, others = problem.by_hour(part.zones)
    fleet = roster[:, part.stations].sum(axis=1)
    queue = WeeklyQueue(problem.queueing, calls + others, fleet)
    backlog = queue.follow(direct_min, queued_min)
    if backlog is None:
        where = "" if alone else "In a part of the roads that has only its own vehicles: "
        raise overload(queue.saturation(queued_min) * fleet.mean(), fleet.mean(), where)
    return backlog


def _solved(stations: Stations, spatial: _Spatial, backlogs: list[tuple[Part, Backlog]]) -> Solved:
    """Join who answers at once with the queue, in the hours of one level."""
    problem = stations.problem
    level, system, solution = spatial
    queues: list[Queue] = []
    if backlogs and system.fleet:
        solution, queues = _with_queues(problem, spatial, backlogs)

    on_the_road = 0.0
    if problem.drive_home and system.fleet:
        home_min = np.average(problem.drive_home.home_min[stations.used], weights=level.fleet)
        free = float(system.units @ (1 - solution.workload))
        on_the_road = share_on_the_road(solution.direct.sum(axis=0) @ system.rate, free, home_min)

    period = problem.all_periods()[level.period]
    period_hours = np.count_nonzero(problem.hourly_periods() == level.period)
    factor = 1 if problem.hourly is None else problem.hourly[level.hours].mean()
    return Solved(
        period=period._replace(hours=period.hours * len(level.hours) / period_hours, demand=period.demand * factor),
        posted=np.flatnonzero(level.fleet),
        system=system,
        solution=solution,
        pace=problem.paces()[level.period],
        queues=queues,
        on_the_road=on_the_road,
    )


def _with_queues(
    problem: Problem, spatial: _Spatial, backlogs: list[tuple[Part, Backlog]]
) -> tuple[Solution, list[Queue]]:
    """Scale a solution with calls lost to the share of calls that find a unit free, and let the others wait."""
    level, system, lossy = spatial
    calls = problem.by_hour()[0][level.hours] + 1e-200
    direct = np.zeros(system.rank.shape)
    delayed = np.zeros(system.rank.shape)
    workload = np.zeros(len(system.units))
    queues = []
    for part, backlog in backlogs:
        places = spatial.places(part)
        staffed = backlog.fleet[level.hours] > 0
        if not len(places):
            continue
        hours = level.hours[staffed]
        found = backlog.during(hours, calls[staffed])
        block = np.ix_(places, part.zones)
        units = system.units[places]
        answered = lossy.direct[block].sum(axis=0)
        direct[block] = lossy.direct[block] / answered * (1 - found.p_wait)
        delayed[block] = (found.p_wait * units / units.sum())[:, None]

        # The idle time is shared among the stations as it is with calls lost.
        busy = 1 - (1 - lossy.workload[places]) / answered.mean() * (1 - found.p_wait)
        workload[places] = (busy * found.utilisation / max(units @ busy / units.sum(), 1e-300)).clip(0, 1)
        by_hour = busy_counts(int(units.sum()), backlog.utilisation[hours], problem.queueing.batch_shares)
        busy_count = np.average(by_hour, axis=0, weights=calls[staffed])
        queues.append(Queue(Part(places, part.zones), found.waits, found.finishing, found.utilisation, busy_count))

    solution = replace(
        lossy,
        workload=workload,
        direct=direct,
        delayed=delayed,
        busy_count=reduce(np.convolve, (queue.busy_count for queue in queues)),
        p_own_busy=float(np.average(delayed.sum(axis=0), weights=system.rate)),
    )
    return solution, queues
