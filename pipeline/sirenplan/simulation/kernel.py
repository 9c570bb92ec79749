"""Play one replication. Each unit's next free time is all the state there is, so no event list is needed."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

from sirenplan.problem import Bools, Floats, Ints
from sirenplan.simulation.absence import absences
from sirenplan.simulation.calls import Calls
from sirenplan.simulation.world import Demand, Fleet


class Runs(NamedTuple):
    """What became of each call. `station` is -1 for a lost one. `start` is when its unit was alerted."""

    station: Ints
    start: Floats
    drive: Floats
    end: Floats
    all_busy: Bools


class Player:
    """A fleet laid out for the kernel, to be played many times."""

    def __init__(self, fleet: Fleet, demand: Demand) -> None:
        def by_point(matrix: Any) -> Floats:
            return np.array(np.atleast_2d(matrix).T, dtype=np.float64, order="C")

        self._fleet, self._demand = fleet, demand
        rank, travel = by_point(fleet.rank), by_point(fleet.travel)
        order = np.argsort(rank, axis=1, kind="stable")
        where = np.zeros((0, 0)) if fleet.whereabouts is None else np.cumsum(fleet.whereabouts, axis=1)
        self._choice = (
            order.astype(np.int32),
            np.take_along_axis(rank, order, axis=1),
            np.r_[0, np.cumsum(fleet.units)],
        )
        times = (by_point(matrix) for matrix in (fleet.scene, fleet.fixed, fleet.fixed_if_transported))
        self._service = (travel, where, *times, float(fleet.travel_in_service))

    def play(self, calls: Calls, rng: np.random.Generator) -> Runs:
        """Dispatch the calls. `rng` draws the breakdowns."""
        away = absences(self._fleet, self._demand, 1.1 * calls.time[-1], rng)
        count = len(calls.time)
        runs = Runs(
            np.full(count, -1), calls.time.copy(), np.zeros(count), calls.time.copy(), np.zeros(count, dtype=bool)
        )
        _play(tuple(calls), self._choice, self._service, away, self._fleet.queue, self._fleet.soonest, tuple(runs))
        return runs


@njit(cache=True, inline="always")
def _at(matrix: Floats, point: int, column: int) -> float:
    return float(matrix[min(point, matrix.shape[0] - 1), min(column, matrix.shape[1] - 1)])


@njit(cache=True, inline="always")
def _ready(time: float, spell: int, starts: Floats, ends: Floats) -> tuple[float, int]:
    """Give the first moment from `time` at which a unit is not absent, and its next spell."""
    while starts[spell] <= time:
        time, spell = max(time, ends[spell]), spell + 1
    return time, spell


@njit(cache=True, inline="always")
def _send(call: int, station: int, start: float, calls: Any, service: Any, runs: Any) -> float:
    travel, where, scene, fixed, fixed_if_transported, travel_in_service = service
    point, origin = calls[1][call], station
    if len(where):
        # The tie took the first digits of the call's luck.
        origin = np.searchsorted(where[station], calls[5][call] * 4096 % 1 * where[station, -1], side="right")
    drive = _at(travel, point, origin)
    rest = _at(fixed_if_transported, point, station) if calls[4][call] else _at(fixed, point, station)
    end = start + drive * travel_in_service + calls[3][call] * _at(scene, point, station) + rest
    runs[0][call], runs[1][call], runs[2][call], runs[3][call] = station, start, drive, end
    return float(end)


@njit(cache=True, nogil=True, error_model="numpy")
def _play(calls: Any, choice: Any, service: Any, away: Any, queue: bool, soonest: bool, runs: Any) -> None:
    time, point, priority, luck = calls[0], calls[1], calls[2], calls[5]
    order, rank, first_unit = choice
    spell, starts, ends = away[0].copy(), away[1], away[2]
    stations = len(first_unit) - 1
    home, free_at, offers = np.empty(first_unit[-1], np.int64), np.zeros(first_unit[-1]), np.empty(stations, np.int64)
    for station in range(stations):
        home[first_unit[station] : first_unit[station + 1]] = station
    # One first-in, first-out line for each priority, linked through `behind`.
    front, back, behind, waiting = (
        np.full(priority.max() + 1, -1),
        np.full(priority.max() + 1, -1),
        np.full(len(time), -1),
        0,
    )
    for call in range(len(time) + 1):
        now = time[call] if call < len(time) else np.inf
        while waiting:
            unit = int(free_at.argmin())
            start = free_at[unit]
            if start > now:
                break
            free_at[unit], spell[unit] = _ready(start, spell[unit], starts, ends)
            if free_at[unit] == start:
                line = 0
                while front[line] < 0:
                    line += 1
                taken, waiting = front[line], waiting - 1
                front[line] = behind[taken]
                free_at[unit] = _send(taken, home[unit], start, calls, service, runs)
        if call == len(time):
            break

        at, found, level = point[call], 0, np.inf
        for place in range(stations):
            if rank[at, place] > level or rank[at, place] == np.inf:
                break
            for unit in range(first_unit[order[at, place]], first_unit[order[at, place] + 1]):
                if free_at[unit] <= now and starts[spell[unit]] <= now:
                    free_at[unit], spell[unit] = _ready(now, spell[unit], starts, ends)
                if free_at[unit] <= now:
                    offers[found], found, level = unit, found + 1, rank[at, place]
                    break
        chosen, start = offers[int(luck[call] * found)] if found else -1, now
        runs[4][call] = not found and free_at.min() > now
        if soonest and (found or queue):
            arrival = now + level
            for place in range(stations):
                if now + rank[at, place] >= arrival:
                    break
                for unit in range(first_unit[order[at, place]], first_unit[order[at, place] + 1]):
                    ready = _ready(max(free_at[unit], now), spell[unit], starts, ends)[0]
                    if ready + rank[at, place] < arrival:
                        chosen, start, arrival = unit, ready, ready + rank[at, place]
        if chosen >= 0:
            free_at[chosen] = _send(call, home[chosen], start, calls, service, runs)
        elif queue:
            line = priority[call]
            if front[line] < 0:
                front[line] = call
            else:
                behind[back[line]] = call
            back[line], waiting = call, waiting + 1
