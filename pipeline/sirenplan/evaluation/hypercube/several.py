"""The times of calls that need several vehicles: until the first of them arrives, and until the last.

A call that needs k vehicles of a type gets the k nearest that are free. So each zone's list of units is walked as a
Markov chain, whose state is the number of free ones found so far. Along it go the chance that all those found are
there by each time, and the chance that none is. Each type is walked alone, and the types are then joined. The time to
handle the call is the same for all its vehicles, so it is added last.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.curves import after_wait, read_off
from sirenplan.evaluation.hypercube.solved import Queue, Solved, Stations
from sirenplan.evaluation.hypercube.waits import Waits
from sirenplan.evaluation.measures import CURVE_STEPS, ratio
from sirenplan.model.arrays import Floats, Ints, Part
from sirenplan.model.spread import Spread

TIMES = np.r_[CURVE_STEPS, CURVE_STEPS[-1] * np.geomspace(1, 100, 37)[1:]]
"""The times at which the curves are worked out, as multiples of the standard."""

_MEDIANS = np.r_[0, np.exp(np.arange(-400, 350) * 0.01)]
"""The median drives, 1% apart, to which all are rounded, as multiples of the standard."""
_NEGLIGIBLE = 1e-7
"""The rest of a zone's list is passed over once so small a share of its calls still lacks a vehicle."""


class Reached(NamedTuple):
    """When some vehicle of a call arrives, by zone.

    Attributes
    ----------
    curves, unwaited
        Zones x `TIMES`: the share of calls to which it has come, and to which it has come without a wait.
    p_wait, wait_min
        The share of calls for which it is not free at once, and the mean wait of all calls.
    """

    curves: Floats
    unwaited: Floats
    p_wait: Floats
    wait_min: Floats


class Arrivals(NamedTuple):
    """Those of a call's first vehicle, and of its last."""

    first: Reached
    last: Reached


class Timing(NamedTuple):
    """How many `vehicles` of a type a call needs, its standard, and each one's equally likely `delays` on the clock."""

    vehicles: int
    standard_min: float
    delays: tuple[float, ...]


def arrivals(stations: Stations, levels: Sequence[Solved], timing: Timing) -> Arrivals:
    """Give the arrivals of one type's vehicles in a period, from its levels."""
    calls = np.array([level.period.hours * level.period.demand.sum() for level in levels]) + 1e-200
    by_level = [_of_level(stations, level, timing) for level in levels]
    return Arrivals._make(
        Reached._make(np.average(figure, axis=0, weights=calls) for figure in zip(*vehicle, strict=True))
        for vehicle in zip(*by_level, strict=True)
    )


def nobody(zones: int) -> Arrivals:
    """Give the arrivals of a type without vehicles."""
    shape = (zones, len(TIMES))
    return Arrivals._make(Reached(np.zeros(shape), np.zeros(shape), np.ones(zones), np.zeros(zones)) for _ in range(2))


def together(one: Arrivals, other: Arrivals, correlation: float) -> Arrivals:
    """Give the arrivals of the vehicles of two types, whose numbers of busy units have some `correlation`."""

    def both(chance: Floats, other_chance: Floats) -> Floats:
        """Join two chances by a Gaussian copula, to the first order in the correlation."""
        densities = np.exp(-(ndtri(chance.clip(0, 1)) ** 2 + ndtri(other_chance.clip(0, 1)) ** 2) / 2) / (2 * np.pi)
        return np.minimum(chance * other_chance + correlation * densities, np.minimum(chance, other_chance))

    def either(chance: Floats, other_chance: Floats) -> Floats:
        return chance + other_chance - both(chance, other_chance)

    first = Reached(
        curves=either(one.first.curves, other.first.curves),
        unwaited=either(one.first.unwaited, other.first.unwaited),
        p_wait=both(one.first.p_wait, other.first.p_wait),
        wait_min=_first_wait_min(one.first, other.first),
    )
    last = Reached(
        curves=both(one.last.curves, other.last.curves),
        unwaited=both(one.last.unwaited, other.last.unwaited),
        p_wait=either(one.last.p_wait, other.last.p_wait),
        wait_min=one.last.wait_min + other.last.wait_min - _first_wait_min(one.last, other.last),
    )
    return Arrivals(first, last)


def _first_wait_min(one: Reached, other: Reached) -> Floats:
    """Give the mean of the shorter of two waits, taken to be exponential. The wait for no vehicle never ends."""
    one_rate, other_rate = (ratio(each.p_wait, each.wait_min) for each in (one, other))
    return np.nan_to_num(ratio(one.p_wait * other.p_wait, np.nan_to_num(one_rate) + np.nan_to_num(other_rate)))


def after_delay(curves: Floats, times: Floats, delays: Floats) -> Floats:
    """Add equally likely delays to the curve in each row."""
    identity = np.eye(len(times))
    return curves @ np.mean([read_off(identity, times, times - delay) for delay in delays], axis=0)


def _of_level(stations: Stations, level: Solved, timing: Timing) -> Arrivals:
    problem = stations.problem
    zones = len(problem.demand)
    found = nobody(zones)
    system = level.system
    if not system.fleet:
        return found
    head_start_min = problem.drive_home.head_start_min if problem.drive_home else 0.0
    from_post = _table(problem.spread, timing.delays, timing.standard_min, 0.0)
    from_road = _table(problem.spread, timing.delays, timing.standard_min, head_start_min)
    table = from_post + level.on_the_road * (from_road - from_post)
    rows = _rows(stations.reach.rank[level.posted] * level.pace, timing.standard_min)

    if not system.queue:
        everything = Part(np.arange(len(system.units)), np.arange(zones))
        walked = _walk_part(level, everything, level.solution.busy_count, table, rows, timing.vehicles)
        return walked.at_once()

    for queue in level.queues:
        own = queue.part.zones
        walked = _walk_part(level, queue.part, queue.busy_count, table, rows, timing.vehicles)
        if problem.drive_home:
            onward = _rows(problem.drive_home.onward_min[:, own] * level.pace, timing.standard_min)
            queued_drive = from_road[onward].mean(axis=0)
        else:
            by_unit = np.repeat(rows[np.ix_(queue.part.stations, own)], system.units[queue.part.stations], axis=0)
            queued_drive = sum(from_post[each] for each in by_unit) / len(by_unit)
        first, last = _with_queue(stations, queue, walked, queued_drive, timing)
        for whole, of_part in zip((*found.first, *found.last), (*first, *last), strict=True):
            whole[own] = of_part
    return found


class _Walked(NamedTuple):
    """What the calls of some zones get at once.

    Attributes
    ----------
    chance
        Zones x (0 ... k): the chance of getting so many vehicles.
    all_there
        Zones x (0 ... k) x times: that, and that they have all come.
    first
        Zones x times: the chance that one of them has come.
    """

    chance: Floats
    all_there: Floats
    first: Floats

    def at_once(self) -> Arrivals:
        """Give the arrivals if no vehicle comes later."""
        last = self.all_there[:, -1]
        no_wait = np.zeros(len(last))
        return Arrivals(
            Reached(self.first, self.first, self.chance[:, 0], no_wait),
            Reached(last, last, 1 - self.chance[:, -1], no_wait),
        )


def _walk_part(level: Solved, part: Part, busy_count: Floats, table: Floats, rows: Ints, vehicles: int) -> _Walked:
    block = np.ix_(part.stations, part.zones)
    rank = level.system.rank[block].T
    units = level.system.units[part.stations]
    workload = level.solution.workload[part.stations].clip(1e-9, 1 - 1e-9)
    mean_workload = units @ workload / units.sum()
    chance, all_there, none_there = _walk(
        np.ascontiguousarray(np.argsort(rank, axis=1, kind="stable")),
        np.isfinite(rank).sum(axis=1),
        units,
        np.ascontiguousarray(level.solution.direct[block].T),
        workload / (1 - workload) * (1 - mean_workload) / mean_workload,
        _next_busy(busy_count, vehicles),
        np.ascontiguousarray(rows[block].T),
        table,
    )
    return _Walked(chance, all_there, (chance.sum(axis=1)[:, None] - none_there.sum(axis=1)).clip(0))


def _with_queue(stations: Stations, queue: Queue, walked: _Walked, drive: Floats, timing: Timing) -> Arrivals:
    """Let the vehicles that a call lacks come from the queue, each with the curve `drive` once it is sent."""
    problem = stations.problem
    times = timing.standard_min * TIMES
    # Once a call is at the head of its line, only more urgent work holds up its next vehicle.
    ahead = sum(each.share * each.ahead for each in problem.queueing.priorities) * queue.utilisation
    next_vehicle = Waits(np.ones(1), np.array([queue.finishing * (1 - ahead)]))

    def after(curves: Floats, waits: Waits) -> Floats:
        return after_wait(curves, times, waits) if problem.count_waiting else curves

    last = walked.all_there[:, -1].copy()
    wait_min = np.zeros(len(last))
    for got in range(timing.vehicles):
        # A call that got some vehicles found no queue.
        waits = [next_vehicle if got else queue.waits] + [next_vehicle] * (timing.vehicles - got - 1)
        # Unless the wait is off the clock, those sent earlier are nearly always there before the last.
        lacking = drive if problem.count_waiting else drive ** len(waits)
        for each in waits:
            lacking = after(lacking, each)
        last += walked.all_there[:, got] * lacking
        wait_min += walked.chance[:, got] * sum(each.mean_min for each in waits)
    first = walked.first + walked.chance[:, :1] * after(drive, queue.waits)
    at_once = walked.at_once()
    return Arrivals(
        at_once.first._replace(curves=first, wait_min=walked.chance[:, 0] * queue.waits.mean_min),
        at_once.last._replace(curves=last, wait_min=wait_min),
    )


def _rows(median_min: Floats, standard_min: float) -> Ints:
    """Give the row of the table for each drive."""
    return np.interp(median_min / standard_min, _MEDIANS, np.arange(len(_MEDIANS))).round().astype(np.int64)


@lru_cache(16)
def _table(spread: Spread, delays: tuple[float, ...], standard_min: float, head_start_min: float) -> Floats:
    """Give the chance that a delay and a drive of each of the `_MEDIANS` (rows) are over by each of the `TIMES`."""
    limits = standard_min * TIMES + head_start_min
    return np.mean([spread.chance(standard_min * _MEDIANS[:, None], limits - delay) for delay in delays], axis=0)


def _next_busy(busy_count: Floats, vehicles: int) -> Floats:
    """Give the chance that the next unit is busy, by the units asked (rows) and the free ones among them.

    This is Larson's argument, carried past the first free unit: any n units are as likely to be the busy ones.
    """
    fleet = len(busy_count) - 1
    busy = np.arange(fleet + 1)
    free_found = np.arange(vehicles)[:, None]
    # For each number of free ones found: the chance of one such order of answers, and of each number of busy units.
    joint = np.where(free_found == 0, busy_count, 0.0)
    chances = np.zeros((fleet, vehicles))
    for asked in range(fleet):
        then_busy = joint * ((busy - (asked - free_found)) / (fleet - asked)).clip(0, 1)
        chances[asked] = then_busy.sum(axis=1) / joint.sum(axis=1).clip(1e-300)
        then_free = joint - then_busy
        joint = then_busy
        if asked + 1 < vehicles:
            joint[asked + 1] = then_free[asked]
    return chances


@kernel(error_model="numpy")
def _walk(
    order: Ints, length: Ints, units: Ints, direct: Floats, odds: Floats, next_busy: Floats, rows: Ints, table: Floats
) -> tuple[Floats, Floats, Floats]:
    """Walk each zone's list. Gives the chance of each number found; that, and that all are there; and that none is.

    Parameters
    ----------
    order, length
        Zones x stations: each zone's list, and how many at its head may be sent.
    direct, rows
        Zones x stations: the hypercube's shares, which the first vehicle keeps, and each drive's row in the `table`.
    odds
        Each station's odds of a busy unit, over the fleet's. They tilt `next_busy`.
    """
    vehicles = next_busy.shape[1]
    chance = np.zeros((len(order), vehicles + 1))
    all_there = np.zeros((len(order), vehicles + 1, table.shape[1]))
    none_there = np.zeros(all_there.shape)
    for zone in range(len(order)):
        chance[zone, 0] = 1
        all_there[zone, 0] = 1
        none_there[zone, 0] = 1
        asked = 0
        for station in order[zone, : length[zone]]:
            there = table[rows[zone, station]]
            full = max(1 - direct[zone, station] / max(chance[zone, 0], 1e-300), 0.0)
            for _ in range(units[station]):
                for found in range(vehicles - 1, -1, -1):
                    tilted = odds[station] * next_busy[asked, found]
                    busy = tilted / (tilted + 1 - next_busy[asked, found]) if found else full ** (1 / units[station])
                    chance[zone, found + 1] += (1 - busy) * chance[zone, found]
                    chance[zone, found] *= busy
                    for time in range(len(there)):
                        all_there[zone, found + 1, time] += (1 - busy) * all_there[zone, found, time] * there[time]
                        none_there[zone, found + 1, time] += (
                            (1 - busy) * none_there[zone, found, time] * (1 - there[time])
                        )
                        all_there[zone, found, time] *= busy
                        none_there[zone, found, time] *= busy
                asked += 1
            if chance[zone, vehicles] > 1 - _NEGLIGIBLE:
                break
    return chance, all_there, none_there
