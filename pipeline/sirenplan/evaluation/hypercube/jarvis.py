"""Jarvis's approximation for searches, which score thousands of layouts that each differ little from the last.

The equations are those of `correction`, with every vehicle a station of its own (Jarvis, 1985). What differs from
`approximate.solve_jarvis` is the cost: each solve starts from the last one's preference lists and busy shares, ties
are broken once and for all, and the iteration stops at a looser tolerance.

A layout is given as `homes`: the site of each vehicle. Times are in minutes.
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.correction import (
    LOG_ODDS_RANGE,
    NO_SHARES,
    first_guess,
    inverse_slope,
    step,
)
from sirenplan.evaluation.hypercube.preferences import Orders, PreferenceLists
from sirenplan.model.arrays import Floats, Ints, Part, separate_parts, within
from sirenplan.model.problem import Problem

_MOST_STEPS = 100

_LEAST_LOAD = 1e-12
"""Stands in for a load of zero, which has no logarithm."""

_TIE_BREAK_MIN = 1e-10
"""The most that is added to a drive to break ties: far less than any real difference between drives."""

_STEP_LENGTH_RANGE = (0.02, 1.3)
"""The shortest and longest step, as a multiple of the plain fixed-point step."""

_LEAST_SHRINKAGE = 0.1
"""A step is taken to have removed at least this share of the residual, so the next is at most ten times as long."""

_LONGEST_MOVE = 3.0
"""The most that one step changes any log-odds."""


class Dispatches(NamedTuple):
    """Which vehicles answer the calls of a layout.

    Attributes
    ----------
    direct
        Zones x vehicles: the share of a zone's calls that a vehicle answers at once.
    delayed
        The share of the calls that each vehicle answers from the queue. Where the roads fall into parts, it is a
        share of the calls of the vehicle's own part.
    order
        Zones x vehicles: each zone's vehicles, nearest first.
    load
        The offered load, in vehicles (erlangs).
    wait_rate
        One over the mean wait of a queued call, per minute. It is by vehicle where the roads fall into parts.
    """

    direct: Floats
    delayed: Floats
    order: Orders
    load: float
    wait_rate: Floats | float

    @property
    def overloaded(self) -> bool:
        """Whether a queue would grow without end."""
        return bool(np.any(self.wait_rate <= 0))


class JarvisSolver:
    """Solves layouts for one period's problem, each starting from the solution of the last.

    Parameters
    ----------
    tolerance
        The iteration stops when a step would move no busy share by more than this.
    zones
        The zones whose calls count. By default, all.
    """

    def __init__(self, problem: Problem, tolerance: float = 1e-5, zones: Ints | slice = slice(None)) -> None:
        per_hour, after_drive = problem.work()
        travel = problem.travel_min[:, zones]
        service = problem.spread.mean(travel) + after_drive[:, zones]
        sent = within(travel, problem.max_travel_min or np.inf) & np.isfinite(service)
        # Equally near sites take turns by zone, in an order that no layout changes.
        tie_break = _TIE_BREAK_MIN * np.random.default_rng(0).random(travel.shape)
        self._rank = np.ascontiguousarray(np.where(sent, travel + tie_break, np.inf))
        self._service = np.ascontiguousarray(service)
        self._rate = per_hour[zones] / 60
        self._queue = problem.queue
        self._tolerance = tolerance
        # What the last solve left for the next to start from.
        self._guess: Floats | None = None
        self._order: Orders | None = None

    def solve(self, homes: Ints) -> Dispatches:
        """Find which vehicles answer each zone's calls. An overloaded layout gets no dispatches."""
        vehicles = len(homes)
        zones = len(self._rate)
        if self._order is None or self._order.shape[1] != vehicles:
            self._order = _unsorted_orders(zones, vehicles)
            self._guess = None
        order = self._order
        lists = _sort_lists(homes, self._rank, self._service, self._rate, order)

        # The load is least if every call gets its nearest vehicle.
        least_load = max(float(self._rate @ lists.service_time[:, 0]), _LEAST_LOAD)
        if self._queue and (least_load >= vehicles or lists.length.min() < vehicles):
            return Dispatches(np.zeros((zones, vehicles)), np.zeros(vehicles), order, max(least_load, vehicles), 0)

        start = first_guess(least_load, vehicles, vehicles) if self._guess is None else self._guess
        guess = self._iterate(lists, start)
        direct = np.zeros((zones, vehicles))
        delayed = step(lists, self._queue, guess, self._tolerance / 100, direct).delayed
        load = float(np.exp(guess[-1]))
        wait_rate = max(self._rate.sum() * (vehicles / load - 1), 0) if self._queue else np.inf
        if wait_rate:
            self._guess = guess
        else:
            # An overloaded solution is a poor start for the next layout.
            self._order = None
        return Dispatches(direct, delayed, order.copy(), load, wait_rate)

    def _iterate(self, lists: PreferenceLists, guess: Floats) -> Floats:
        """Approach the fixed point by steps of Barzilai and Borwein's length, which needs only the last residual."""
        step_length = 1.0
        last_residual = None
        for _ in range(_MOST_STEPS):
            move = step(lists, self._queue, guess, self._tolerance / 10, NO_SHARES).following - guess
            # The residual is in busy shares, so that the log-odds of an all but idle vehicle cannot dominate it.
            residual = move / inverse_slope(guess + move / 2)
            residual[-1] = move[-1]
            if last_residual is not None:
                step_length = _secant_length(step_length, residual, last_residual)
            guess = (guess + (step_length * move).clip(-_LONGEST_MOVE, _LONGEST_MOVE)).clip(*LOG_ODDS_RANGE)
            last_residual = residual
            if np.abs(residual).max() < self._tolerance:
                break
        return guess


class _SolvedPart(NamedTuple):
    """A part of the roads, with the solver of its zones."""

    sites: Ints
    zones: Ints
    solver: JarvisSolver


class JarvisSolverByParts:
    """Solves layouts where the roads fall into parts, each with its own vehicles and its own queue."""

    def __init__(self, problem: Problem, tolerance: float, parts: list[Part]) -> None:
        per_hour, _ = problem.work()
        self._zones = len(per_hour)
        self._parts = [
            _SolvedPart(sites, zones, JarvisSolver(problem, tolerance, zones))
            for sites, zones in parts
            if per_hour[zones].any()
        ]

    def solve(self, homes: Ints) -> Dispatches:
        """Solve each part that has vehicles. No vehicle answers the calls of the other parts."""
        vehicles = len(homes)
        direct = np.zeros((self._zones, vehicles))
        delayed = np.zeros(vehicles)
        order = _unsorted_orders(self._zones, vehicles)
        load = 0.0
        wait_rate = np.ones(vehicles)
        for part in self._parts:
            is_own = np.isin(homes, part.sites)
            own = np.flatnonzero(is_own)
            if not len(own):
                continue
            found = part.solver.solve(homes[own])
            direct[np.ix_(part.zones, own)] = found.direct
            delayed[own] = found.delayed
            wait_rate[own] = found.wait_rate
            order[part.zones, : len(own)] = own[found.order]
            order[part.zones, len(own) :] = np.flatnonzero(~is_own)
            load += found.load
        return Dispatches(direct, delayed, order, load, wait_rate)


def jarvis_solver(problem: Problem, tolerance: float, *, queue: bool) -> JarvisSolver | JarvisSolverByParts:
    """Choose the solver that suits the problem's roads. With a `queue`, be it solved apart, each part is alone."""
    reaches = np.isfinite(problem.travel_min)
    if queue and not reaches.all():
        parts = separate_parts(reaches)
        if parts:
            return JarvisSolverByParts(problem, tolerance, parts)
    return JarvisSolver(problem, tolerance)


def _secant_length(last_length: float, residual: Floats, last_residual: Floats) -> float:
    """Give the length at which the last step would have removed all of its residual, were the map linear."""
    shrinkage = 1 - float(residual @ last_residual / (last_residual @ last_residual))
    shortest, longest = _STEP_LENGTH_RANGE
    return min(max(last_length / max(shrinkage, _LEAST_SHRINKAGE), shortest), longest)


def _unsorted_orders(zones: int, vehicles: int) -> Orders:
    return np.tile(np.arange(vehicles, dtype=np.uint16), (zones, 1))


@kernel()
def _sort_lists(homes: Ints, rank: Floats, service: Floats, rate: Floats, order: Orders) -> PreferenceLists:
    """Sort each zone's vehicles in `order`, in place, and make one preference list a zone of them.

    Insertion sort takes about one pass, since the last layout's order is nearly right. Vehicles at the same site
    are asked by their number. `rank` and `service` are sites x zones.
    """
    zones, vehicles = order.shape
    length = np.zeros(zones, np.uint64)
    service_time = np.zeros(order.shape)
    queued_service_time = np.zeros(vehicles)
    keys = np.empty(vehicles)
    total_rate = rate.sum()
    for zone in range(zones):
        for place in range(vehicles):
            vehicle = order[zone, place]
            key = rank[homes[vehicle], zone]
            while place and (keys[place - 1] > key or (keys[place - 1] == key and order[zone, place - 1] > vehicle)):
                keys[place] = keys[place - 1]
                order[zone, place] = order[zone, place - 1]
                place -= 1
            keys[place] = key
            order[zone, place] = vehicle
        for place in range(vehicles):
            if keys[place] < np.inf:
                vehicle = order[zone, place]
                length[zone] = place + 1
                service_time[zone, place] = service[homes[vehicle], zone]
                queued_service_time[vehicle] += rate[zone] / total_rate * service_time[zone, place]
    return PreferenceLists(
        zone=np.arange(zones),
        weight=np.ones(zones),
        order=order,
        length=length,
        service_time=service_time,
        rate=rate,
        units=np.ones(vehicles, np.int64),
        queued_service_time=queued_service_time,
    )
