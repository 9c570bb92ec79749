"""Jarvis's approximation for searches, which judge thousands of layouts that each differ little from the last."""

from typing import Any, NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.correction import NO_SHARES, step
from sirenplan.model.arrays import Floats, Ints, separate_parts, within
from sirenplan.model.problem import Problem

_MOST_STEPS = 100


class Dispatches(NamedTuple):
    """The share of each zone's calls that each vehicle answers at once, zones x vehicles; and from the queue.

    `order` lists each zone's vehicles, nearest first. `load` is the work offered, in vehicles. Where the roads
    fall into parts, a vehicle's `delayed` is a share of its own part's calls, and `wait_rate` is by vehicle.
    """

    direct: Floats
    delayed: Floats
    order: Any
    load: float
    wait_rate: Floats | float

    @property
    def overloaded(self) -> bool:
        """Whether a queue would grow without end."""
        return bool(np.any(self.wait_rate <= 0))


class Rapid:
    """One period's problem. A layout is `homes`, the site of each vehicle. Each solve starts from the last."""

    def __init__(self, problem: Problem, tolerance: float = 1e-5, zones: Ints | slice = slice(None)) -> None:
        per_hour, after_drive = problem.work()
        per_hour, travel = per_hour[zones], problem.travel_min[:, zones]
        service = problem.spread.mean(travel) + after_drive[:, zones]
        sent = within(travel, problem.max_travel_min or np.inf) & np.isfinite(service)
        # Equally near sites take turns by zone, in an order that no layout changes.
        rank = np.where(sent, travel + 1e-10 * np.random.default_rng(0).random(travel.shape), np.inf)
        self._rank = np.ascontiguousarray(rank)
        self._service, self._rate = np.ascontiguousarray(service), per_hour / 60
        self._queue, self._tolerance = problem.queue, tolerance
        self._guess, self._order = np.zeros(0), np.zeros((0, 0), np.uint16)

    def solve(self, homes: Ints) -> Dispatches:
        """Iterate with Barzilai and Borwein's step length."""
        count, zones, total_rate = len(homes), len(self._rate), self._rate.sum()
        if len(self._guess) != count + 1:
            self._order = np.tile(np.arange(count, dtype=np.uint16), (zones, 1))
            self._guess = np.full(count + 1, np.nan)
        length, time, anywhere = _sort(homes, self._rank, self._service, self._rate, self._order)
        lists = np.arange(zones), self._order, length, np.ones(zones), self._rate, time, np.ones(count, np.int64)
        load = max(float(self._rate @ time[:, 0]), 1e-12)
        if self._queue and (load >= count or length.min() < count):
            return Dispatches(np.zeros((zones, count)), np.zeros(count), self._order, max(load, count), 0)
        guess, share, pace, last = self._guess, min(load / count, 0.9), 1.0, None
        guess = np.r_[np.full(count, np.log(share / (1 - share))), np.log(load)] if np.isnan(guess[0]) else guess
        for _ in range(_MOST_STEPS):
            move = step(lists, anywhere, self._queue, guess, self._tolerance / 10, NO_SHARES)[0] - guess
            felt = move / (2 + 2 * np.cosh(guess + move / 2))
            felt[-1] = move[-1]
            if last is not None:
                pace = min(max(pace / max(1 - felt @ last / (last @ last), 0.1), 0.02), 1.3)
            guess, last = (guess + (pace * move).clip(-3, 3)).clip(-60, 30), felt
            if np.abs(felt).max() < self._tolerance:
                break
        direct = np.zeros((zones, count))
        delayed = step(lists, anywhere, self._queue, guess, self._tolerance / 100, direct)[2]
        load = float(np.exp(guess[-1]))
        wait_rate = max(total_rate * (count / load - 1), 0) if self._queue else np.inf
        self._guess = guess if wait_rate else np.zeros(0)
        return Dispatches(direct, delayed, self._order.copy(), load, wait_rate)


class RapidByParts:
    """The same where the roads fall into parts, each with its own vehicles and its own queue."""

    def __init__(self, problem: Problem, tolerance: float, parts: list[tuple[Ints, Ints]]) -> None:
        per_hour = problem.work()[0]
        self._zones = len(per_hour)
        self._parts = [
            (sites, zones, Rapid(problem, tolerance, zones)) for sites, zones in parts if per_hour[zones].any()
        ]

    def solve(self, homes: Ints) -> Dispatches:
        """Solve each part that has vehicles. The others' calls are answered by none."""
        count, load = len(homes), 0.0
        direct, delayed, wait_rate = np.zeros((self._zones, count)), np.zeros(count), np.ones(count)
        order = np.tile(np.arange(count, dtype=np.uint16), (self._zones, 1))
        for sites, zones, rapid in self._parts:
            is_own = np.isin(homes, sites)
            if len(own := np.flatnonzero(is_own)):
                found = rapid.solve(homes[own])
                direct[np.ix_(zones, own)], delayed[own], wait_rate[own] = found.direct, found.delayed, found.wait_rate
                order[zones, : len(own)], order[zones, len(own) :] = own[found.order], np.flatnonzero(~is_own)
                load += found.load
        return Dispatches(direct, delayed, order, load, wait_rate)


def rapid_for(problem: Problem, tolerance: float) -> Rapid | RapidByParts:
    """Choose the solver that suits the problem's roads."""
    reaches = np.isfinite(problem.travel_min)
    parts = separate_parts(reaches) if problem.queue and not reaches.all() else None
    return RapidByParts(problem, tolerance, parts) if parts else Rapid(problem, tolerance)


@kernel()
def _sort(homes: Ints, rank: Floats, service: Floats, rate: Floats, order: Any) -> tuple[Any, Floats, Floats]:
    """Mend each zone's order by insertion. Gives the lists' lengths and service times, and each vehicle's mean."""
    length, time, anywhere = np.zeros(len(order), np.uint64), np.zeros(order.shape), np.zeros(len(homes))
    keys, total_rate = np.empty(len(homes)), rate.sum()
    for zone in range(len(order)):
        for place in range(len(homes)):
            vehicle = order[zone, place]
            key = rank[homes[vehicle], zone]
            while place and (keys[place - 1] > key or (keys[place - 1] == key and order[zone, place - 1] > vehicle)):
                keys[place], order[zone, place] = keys[place - 1], order[zone, place - 1]
                place -= 1
            keys[place], order[zone, place] = key, vehicle
        for place in range(len(homes)):
            if keys[place] < np.inf:
                vehicle = order[zone, place]
                length[zone], time[zone, place] = place + 1, service[homes[vehicle], zone]
                anywhere[vehicle] += rate[zone] / total_rate * time[zone, place]
    return length, time, anywhere
