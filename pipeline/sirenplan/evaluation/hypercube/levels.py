"""Group the hours of each period into a few levels of load and fleet, for which the hypercube is solved."""

from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.backlog import lagged
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Problem

_LEVELS_A_WEEK = 6
_MOST_LOADS = 2
"""The most levels of load for one fleet in one period. The waits are worked out hour by hour, so a few are enough."""
_MOST_FLEETS = 4
"""The most fleets that stand for a period's roster."""


class Level(NamedTuple):
    """Some `hours` of one period, the `fleet` that stands for theirs, and the `runs` an hour that their calls meet."""

    period: int
    hours: Ints
    fleet: Ints
    runs: float


def offered_runs(problem: Problem) -> Floats:
    """Give each hour's modified offered load, as runs an hour. Busy vehicles lag behind the calls, and smooth them."""
    per_hour, after_drive_min = problem.work()
    least_min = np.nan_to_num((problem.travel_min + after_drive_min).min(axis=0), posinf=0)
    calls, others = problem.by_hour()
    return lagged(calls + others, float(np.average(least_min, weights=per_hour)), problem.queueing)


def levels_of(problem: Problem, roster: Ints) -> list[Level]:
    """Group the hours of the periods that have calls. `roster` is hours x stations."""
    schedule = problem.hourly_periods()
    calls, _ = problem.by_hour()
    offered = offered_runs(problem)
    on_duty = roster.sum(axis=1)
    by_fleet = [
        hours
        for period in np.unique(schedule[calls > 0])
        for hours in _by_fleet(np.flatnonzero(schedule == period), roster)
    ]
    loads = min(-(-_LEVELS_A_WEEK // len(by_fleet)), _MOST_LOADS)
    levels = []
    for alike in by_fleet:
        for hours in _split(alike, offered[alike] / on_duty[alike].clip(1), loads):
            weights = calls[hours] + 1e-200
            usual = np.average(roster[hours], axis=0, weights=weights)
            fleet = roster[hours[np.abs(roster[hours] - usual).sum(axis=1).argmin()]]
            # The fleet that stands for the others gets as much work a vehicle as they have.
            runs = np.average(offered[hours] / on_duty[hours].clip(1), weights=weights) * max(fleet.sum(), 1)
            levels.append(Level(int(schedule[hours[0]]), hours, fleet, float(runs)))
    return levels


def _by_fleet(hours: Ints, roster: Ints) -> list[Ints]:
    """Group hours by their fleets or, if those are many, by their size. Hours without vehicles stay apart."""
    fleets, which = np.unique(roster[hours], axis=0, return_inverse=True)
    if len(fleets) <= _MOST_FLEETS:
        return [hours[which.ravel() == index] for index in range(len(fleets))]
    size = roster[hours].sum(axis=1)
    staffed = size > 0
    # Fleets of one size follow one another in the order that puts similar ones together.
    place = size * len(fleets) + which.ravel()
    groups = [hours[~staffed], *_split(hours[staffed], place[staffed].astype(np.float64), _MOST_FLEETS)]
    return [group for group in groups if len(group)]


def _split(hours: Ints, key: Floats, count: int) -> list[Ints]:
    """Split hours into up to `count` groups of about equal size, by a key. Hours with equal keys stay together."""
    key = key.round(9)
    edges = np.quantile(key, np.arange(1, count) / count)
    group = np.searchsorted(edges, key)
    return [hours[group == each] for each in np.unique(group)]
