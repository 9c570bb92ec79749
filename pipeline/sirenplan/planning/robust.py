"""Steady graded coverage, by a genetic algorithm over Monte Carlo runs (Abdul Moneim, El-Kilany, El-Shentenawy)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.calls import draw_calls
from sirenplan.evaluation.simulation.setup import demand_of
from sirenplan.evaluation.simulation.simulate import interval
from sirenplan.location.accelerators.heuristics import filled, substitute, weighted_cost
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.declaration import LIMITS, location_model
from sirenplan.location.layouts import counts, destinations, homes_of, kicked, moved, nearest_sites, site_minutes
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem

_POPULATION, _PATIENCE, _NEIGHBOURS = 30, 12, 8
_CALLS, _FRESH_RUNS, _FRESH_CALLS = 50_000, 10, 50_000


def graded(minutes: Any, limits: Sequence[float]) -> Any:
    """Give 1 up to the normal time, falling evenly to 0 at the longest: the paper's equations 1 and 2."""
    return np.clip((limits[1] - minutes) / (limits[1] - limits[0]), 0, 1)


class Accidents:
    """One Monte Carlo run. Every layout meets the same accidents and the same failures."""

    def __init__(self, problem: Problem, request: Request, calls: int, run: int) -> None:
        if request.approach_min is None and problem.standard_min is None:
            raise InputError("This needs a time standard in minutes: give --standard, or approach_min.")
        rng, normal = np.random.default_rng([request.seed, run]), problem.standard_min or 0
        self._calls = draw_calls(demand_of(problem, distribution="fixed"), calls, rng)
        self._works = rng.random((len(self._calls.time), request.fleet())) < request.availability
        self._approach = np.array(request.approach_min or (normal, 2 * normal), dtype=np.float64) - problem.delay_min
        self._travel = problem.travel_min
        self._after = np.ascontiguousarray(problem.work()[1])
        transfer_min = np.zeros(len(problem.demand)) if problem.transfer_min is None else problem.transfer_min
        self._transfer = graded(transfer_min, request.transfer_min)

    def coverage(self, homes: Ints) -> tuple[float, float]:
        """Give the mean of the accidents' coverage, and its coefficient of variation."""
        homes, calls = np.sort(homes), self._calls
        late = _approach(homes, calls.time, calls.point, calls.pace, self._works, self._travel, self._after)
        mean, square = _moments(late, calls.point, calls.measured, self._approach, self._transfer)
        return mean, max(square - mean**2, 0) ** 0.5 / mean if mean else np.inf


@location_model(
    takes=[*LIMITS, "vehicles", "goal", "availability", "approach_min", "transfer_min", "calls"],
    goals=["steady", "mean"],
    honours={Feature.PERIODS, Feature.PACE, Feature.OTHER_RUNS, Feature.SOONEST},
    needs_load=True,
    draws_calls=True,
)
def robust_coverage(problem: Problem, request: Request) -> Plan:
    """Find the least coefficient of variation, or the greatest mean. The objective is from fresh accidents."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=False)
    accidents = Accidents(problem, request, int(request.calls or _CALLS), 0)
    evolution = _Evolution(problem, accidents, limits, request)
    homes = evolution.run()
    fresh = np.array([Accidents(problem, request, _FRESH_CALLS, run + 1).coverage(homes) for run in range(_FRESH_RUNS)])
    if not fresh[:, 0].all():
        raise NoPlan(
            "No layout covers the accidents at all: the fleet is overloaded, or too far away. Add vehicles, or "
            "lengthen approach_min and transfer_min.",
            proved=False,
        )
    mean, variation = fresh.mean(axis=0).tolist()
    details = {
        "mean_coverage": mean,
        "coverage_variation": variation,
        "mean_coverage_interval": interval(fresh[:, 0]).tolist(),
        "coverage_variation_interval": interval(fresh[:, 1]).tolist(),
        "availability": request.availability,
    }
    remarks = "No hospital is given, so transfers count as in time." * (problem.transfer_min is None)
    objective = mean if request.goal == "mean" else variation
    return searched(counts(homes, limits), objective, request, remarks, details=details)


class _Evolution:
    """A population of layouts, all within the limits. Lower fitness is better."""

    def __init__(self, problem: Problem, accidents: Accidents, limits: Limits, request: Request) -> None:
        self.accidents, self.limits, self.request = accidents, limits, request
        self.minutes, self.rng = site_minutes(problem), np.random.default_rng(request.seed)
        self.neighbours = nearest_sites(self.minutes, limits, _NEIGHBOURS)
        self.seen: dict[tuple[int, ...], float] = {}
        cost = weighted_cost(problem.travel_min, problem.demand)
        start = filled(cost, request.fleet(), limits.some_plan(request), limits.upper)
        self.start = homes_of(substitute(cost, start, limits.rules))

    def fitness(self, homes: Ints) -> float:
        if (key := tuple(sorted(homes.tolist()))) not in self.seen:
            if self.seen and self.request.seconds_left() <= 0:
                return np.inf
            mean, variation = self.accidents.coverage(homes)
            self.seen[key] = -mean if self.request.goal == "mean" else variation
        return self.seen[key]

    def run(self) -> Ints:
        """Breed until the best has not changed for some generations, then polish the best few."""
        population, stale = [self.start], 0
        while len(population) < _POPULATION:
            population.append(kicked(population[-1], self.limits, self.rng))
        while stale < _PATIENCE and self.request.seconds_left() > 0:
            best = min(map(self.fitness, population))
            children = [self._child(population) for _ in range(_POPULATION)]
            distinct = {tuple(sorted(homes.tolist())): homes for homes in population + children}
            population = sorted(distinct.values(), key=self.fitness)[:_POPULATION]
            stale = 0 if self.fitness(population[0]) < best else stale + 1
            self.request.progress(f"{len(self.seen):,} layouts simulated; the best has {abs(best):.4f}")
        return min(map(self._polished, population[:3]), key=self.fitness)

    def _child(self, population: list[Ints]) -> Ints:
        """Take one parent's vehicles near a random site and the other's far from it, and mutate one."""
        rng, centre = self.rng, self.minutes[self.rng.integers(len(self.minutes))]
        parents = (population[rng.integers(len(population), size=2).min()] for _ in range(2))
        mother, father = (homes[np.argsort(centre[homes], kind="stable")] for homes in parents)
        cut, vehicle = rng.integers(len(mother) + 1), int(rng.integers(len(mother)))
        child = np.r_[mother[:cut], father[cut:]]
        child = child if self.limits.allows(counts(child, self.limits)) else mother
        sites = destinations(child, vehicle, self.limits)
        near = np.intersect1d(sites, self.neighbours[child[vehicle]])
        sites = near if len(near) and rng.random() < 0.7 else sites
        return moved(child, vehicle, rng.choice(sites)) if len(sites) and rng.random() < 0.8 else child

    def _polished(self, homes: Ints) -> Ints:
        vehicle = unmoved = 0
        while unmoved < len(homes):
            vehicle, unmoved = (vehicle + 1) % len(homes), unmoved + 1
            sites = destinations(homes, vehicle, self.limits)
            sites = sites if len(sites) <= 100 else np.intersect1d(sites, self.neighbours[homes[vehicle]])
            trial = min((moved(homes, vehicle, site) for site in sites), key=self.fitness, default=homes)
            if self.fitness(trial) < self.fitness(homes):
                homes, unmoved = trial, 0
        return homes


@kernel()
def _approach(homes: Ints, time: Floats, zone: Ints, pace: Floats, works: Any, travel: Floats, after: Floats) -> Floats:
    """Send the working vehicle that arrives first, even if still busy. Gives each accident's wait for it."""
    free_at, minutes = np.zeros(len(homes)), np.empty(len(time))
    for call, now in enumerate(time):
        chosen, arrival = -1, np.inf
        for vehicle, home in enumerate(homes):
            there = max(free_at[vehicle], now) + travel[home, zone[call]] * pace[call]
            if works[call, vehicle] and there < arrival:
                chosen, arrival = vehicle, there
        minutes[call] = arrival - now
        if chosen >= 0:
            free_at[chosen] = arrival + after[homes[chosen], zone[call]]
    return minutes


@kernel()
def _moments(minutes: Floats, zone: Ints, measured: Any, limits: Floats, transfer: Floats) -> tuple[float, float]:
    total = squares = count = 0.0
    for call in range(len(minutes)):
        if measured[call]:
            grade = min(max((limits[1] - minutes[call]) / (limits[1] - limits[0]), 0.0), 1.0) * transfer[zone[call]]
            total, squares, count = total + grade, squares + grade**2, count + 1
    return total / count, squares / count
