"""Play one replication. Each unit's next free time is all the state there is, so no event list is needed."""

from typing import Any, NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.absence import absences
from sirenplan.evaluation.simulation.calls import Calls
from sirenplan.evaluation.simulation.moving import play_moving
from sirenplan.evaluation.simulation.steps import join, new_lines, ready, send, serve_waiting
from sirenplan.evaluation.simulation.world import Arrivals, Fleet
from sirenplan.model.arrays import Bools, Floats, Ints, separate_parts


class Runs(NamedTuple):
    """What became of each call. `station` is -1 for a lost one. `start` is when its unit was alerted.

    `moves` counts the free units that a policy moved after it.
    """

    station: Ints
    start: Floats
    drive: Floats
    end: Floats
    all_busy: Bools
    moves: Ints


class Service(NamedTuple):
    """A fleet's times as the kernels take them, points x stations."""

    travel: Floats
    scene: Floats
    other_scene: Floats
    fixed: Floats
    transport: Floats
    where: Floats
    travel_in_service: float
    spread: float
    decay: float


class Player:
    """A fleet laid out for the kernel, to be played many times."""

    def __init__(self, fleet: Fleet, demand: Arrivals) -> None:
        def by_point(matrix: Any) -> Floats:
            return np.array(np.atleast_2d(matrix).T, dtype=np.float64, order="C")

        self.fleet, self.demand, self._rank = fleet, demand, by_point(fleet.rank)
        reaches = np.isfinite(fleet.rank)
        self._parts = separate_parts(reaches) if fleet.queue and not reaches.all() else []
        if self._parts is None:
            raise InputError("With a queue, every vehicle must be able to answer every call of its part of the roads.")
        if fleet.policy is None:
            self._order = np.argsort(self._rank, axis=1, kind="stable").astype(np.int32)
            self._rank = np.take_along_axis(self._rank, self._order, axis=1)
        self._service = Service(
            by_point(fleet.travel),
            by_point(fleet.scene),
            by_point(fleet.other_scene),
            by_point(fleet.fixed),
            by_point(fleet.fixed_if_transported),
            np.zeros((0, 0)) if fleet.whereabouts is None else np.cumsum(fleet.whereabouts, axis=1),
            float(fleet.travel_in_service),
            float(demand.spread.size),
            float(demand.spread.decay),
        )

    def play(self, calls: Calls, rng: np.random.Generator) -> Runs:
        """Dispatch the calls. `rng` draws the breakdowns."""
        fleet, count = self.fleet, len(calls.time)
        spell, starts, ends = absences(fleet, self.demand, 1.1 * calls.time[-1], rng)
        runs = Runs(
            np.full(count, -1),
            calls.time.copy(),
            np.zeros(count),
            calls.time.copy(),
            np.zeros(count, dtype=bool),
            np.zeros(count, np.int64),
        )
        if not self._parts:
            self._dispatch(calls, fleet.units, (spell, starts, ends), runs)
            return runs
        # Each part of the roads has its own queue, so each is played alone. Calls in none are lost.
        for stations, points in self._parts:
            is_own = np.isin(np.arange(len(fleet.units)), stations)
            own_calls = np.flatnonzero(np.isin(calls.point, points))
            if len(own_calls) and fleet.units[is_own].any():
                own_runs = Runs._make(column[own_calls] for column in runs)
                own_absences = spell[np.repeat(is_own, fleet.units)], starts, ends
                self._dispatch(Calls._make(c[own_calls] for c in calls), fleet.units * is_own, own_absences, own_runs)
                for column, own in zip(runs, own_runs, strict=True):
                    column[own_calls] = own
        return runs

    def _dispatch(self, calls: Calls, by_station: Ints, absent: tuple[Any, ...], runs: Runs) -> None:
        fleet, home = self.fleet, np.repeat(np.arange(len(by_station)), by_station)
        units = home, np.zeros(len(home)), *absent
        if fleet.policy is None:
            choice = self._order, self._rank, np.r_[0, np.cumsum(by_station)]
            _play(calls, choice, self._service, units, fleet.queue, fleet.soonest, runs)
        else:
            play_moving(calls, self._rank, self._service, units, fleet.queue, fleet.policy, runs)


@kernel(inline="always")
def _nearest(now: float, point: int, choice: Any, units: Any, offers: Ints) -> tuple[int, float]:
    """List in `offers` a free unit from each of the nearest stations that have one. Gives their number and rank."""
    order, rank, first_unit = choice
    _, free_at, spell, starts, ends = units
    found, level = 0, np.inf
    for place in range(order.shape[1]):
        if rank[point, place] > level or rank[point, place] == np.inf:
            break
        for unit in range(first_unit[order[point, place]], first_unit[order[point, place] + 1]):
            if free_at[unit] <= now and starts[spell[unit]] <= now:
                free_at[unit], spell[unit] = ready(now, spell[unit], starts, ends)
            if free_at[unit] <= now:
                offers[found], found, level = unit, found + 1, rank[point, place]
                break
    return found, level


@kernel()
def _soonest(now: float, point: int, chosen: int, arrival: float, choice: Any, units: Any) -> tuple[int, float]:
    """Look for a busy unit that would come before the `chosen` one's `arrival`. Gives the unit, and its start."""
    order, rank, first_unit = choice
    _, free_at, spell, starts, ends = units
    start = now
    for place in range(order.shape[1]):
        if now + rank[point, place] >= arrival:
            break
        for unit in range(first_unit[order[point, place]], first_unit[order[point, place] + 1]):
            free = ready(max(free_at[unit], now), spell[unit], starts, ends)[0]
            if free + rank[point, place] < arrival:
                chosen, start, arrival = unit, free, free + rank[point, place]
    return chosen, start


@kernel(error_model="numpy")
def _play(calls: Any, choice: Any, service: Any, units: Any, queue: bool, soonest: bool, runs: Any) -> None:
    home, free_at = units[0], units[1]
    lines, waiting, offers = new_lines(calls.priority), np.int64(0), np.empty(len(home), np.int64)
    for call, now in enumerate(calls.time):
        if waiting:
            waiting = serve_waiting(now, waiting, lines, units, calls, service, runs)
        found, level = _nearest(now, calls.point[call], choice, units, offers)
        chosen, start = offers[int(calls.luck[call] * found)] if found else -1, now
        runs.all_busy[call] = not found and free_at.min() > now
        if soonest and (found or queue):
            chosen, start = _soonest(now, calls.point[call], chosen, now + level, choice, units)
        if chosen >= 0:
            free_at[chosen] = send(call, home[chosen], start, calls, service, runs)
        elif queue:
            join(lines, call, calls.priority[call])
            waiting += 1
    serve_waiting(np.inf, waiting, lines, units, calls, service, runs)
