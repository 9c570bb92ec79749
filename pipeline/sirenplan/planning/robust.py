"""Steady graded coverage, by a genetic algorithm over Monte Carlo runs (Abdul Moneim, El-Kilany, El-Shentenawy)."""

import numpy as np

from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.location.accelerators.heuristics import filled, substitute, weighted_cost
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.declaration import LIMITS, location_model
from sirenplan.location.layouts import counts, destinations, homes_of, kicked, moved, nearest_sites, site_minutes
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.accidents import Accidents
from sirenplan.planning.surrogate import LayoutKey, layout_key

_SEARCH_CALLS = 50_000
# The winner was picked for its luck too, so it is scored again on fresh runs.
_FRESH_RUNS = 10
_FRESH_CALLS = 50_000

_POPULATION = 30
_PATIENCE = 12
"""Breeding ends after this many generations without a better layout."""
_MUTATION_CHANCE = 0.8
_NEAR_MUTATION_CHANCE = 0.7
"""The chance that a mutation goes to one of the `_NEIGHBOURS` nearest sites, and not to any."""
_NEIGHBOURS = 8
_POLISHED_LAYOUTS = 3
_MOST_POLISH_SITES = 100
"""If a vehicle may move to more sites than this, polishing tries only its neighbours."""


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
    accidents = Accidents(problem, request, request.calls or _SEARCH_CALLS, run=0)
    homes = _GeneticSearch(problem, accidents, limits, request).run(_median_layout(problem, limits, request))

    fresh = np.array([Accidents(problem, request, _FRESH_CALLS, run + 1).coverage(homes) for run in range(_FRESH_RUNS)])
    means, variations = fresh.T
    if not means.all():
        raise NoPlan(
            "No layout covers the accidents at all: the fleet is overloaded, or too far away. Add vehicles, or "
            "lengthen approach_min and transfer_min.",
            proved=False,
        )
    mean, variation = fresh.mean(axis=0).tolist()
    details: Details = {
        "mean_coverage": mean,
        "coverage_variation": variation,
        "mean_coverage_interval": list(interval_of(means)),
        "coverage_variation_interval": list(interval_of(variations)),
        "availability": request.availability,
    }
    remarks = "No hospital is given, so transfers count as in time." if problem.transfer_min is None else ""
    objective = mean if request.goal == "mean" else variation
    return searched(counts(homes, limits), objective, request, remarks, details=details)


def _median_layout(problem: Problem, limits: Limits, request: Request) -> Ints:
    """Give a layout within the limits that has short drives."""
    cost = weighted_cost(problem.travel_min, problem.demand)
    x = filled(cost, request.fleet(), limits.some_plan(request), limits.upper)
    return homes_of(substitute(cost, x, limits.rules))


class _GeneticSearch:
    """An elitist genetic algorithm on layouts, all of them within the limits. It lowers their `_cost`."""

    def __init__(self, problem: Problem, accidents: Accidents, limits: Limits, request: Request) -> None:
        self._accidents = accidents
        self._limits = limits
        self._request = request
        self._rng = np.random.default_rng(request.seed)
        self._between_sites_min = site_minutes(problem)
        self._neighbours = nearest_sites(self._between_sites_min, limits, _NEIGHBOURS)
        self._costs: dict[LayoutKey, float] = {}

    def run(self, start: Ints) -> Ints:
        """Breed until the best has not changed for some generations, then polish the best few."""
        # The first generation is a random walk from the start.
        population = [start]
        while len(population) < _POPULATION:
            population.append(kicked(population[-1], self._limits, self._rng))
        idle_generations = 0
        while idle_generations < _PATIENCE and self._request.seconds_left() > 0:
            best = min(map(self._cost, population))
            children = [self._mutated(self._child(population)) for _ in range(_POPULATION)]
            distinct = {layout_key(homes): homes for homes in population + children}
            population = sorted(distinct.values(), key=self._cost)[:_POPULATION]
            idle_generations = 0 if self._cost(population[0]) < best else idle_generations + 1
            self._request.progress(f"{len(self._costs):,} layouts simulated; the best has {abs(best):.4f}")
        return min(map(self._polished, population[:_POLISHED_LAYOUTS]), key=self._cost)

    def _cost(self, homes: Ints) -> float:
        """Give the coefficient of variation, or minus the mean. Once the time is up, a new layout costs infinity."""
        key = layout_key(homes)
        if key not in self._costs:
            if self._costs and self._request.seconds_left() <= 0:
                return np.inf
            coverage = self._accidents.coverage(homes)
            self._costs[key] = -coverage.mean if self._request.goal == "mean" else coverage.variation
        return self._costs[key]

    def _child(self, population: list[Ints]) -> Ints:
        """Cross two parents in space: take one's vehicles near a random site, and the other's far from it."""
        from_centre_min = self._between_sites_min[self._rng.integers(len(self._between_sites_min))]
        mother = _nearest_first(self._parent(population), from_centre_min)
        father = _nearest_first(self._parent(population), from_centre_min)
        cut = self._rng.integers(len(mother) + 1)
        child = np.r_[mother[:cut], father[cut:]]
        return child if self._limits.allows(counts(child, self._limits)) else mother

    def _parent(self, population: list[Ints]) -> Ints:
        """Hold a tournament of two. After the first generation, the population is sorted best first."""
        return population[self._rng.integers(len(population), size=2).min()]

    def _mutated(self, homes: Ints) -> Ints:
        """Perhaps move one vehicle, most likely to a site nearby."""
        vehicle = int(self._rng.integers(len(homes)))
        sites = destinations(homes, vehicle, self._limits)
        near = np.intersect1d(sites, self._neighbours[homes[vehicle]])
        if len(near) and self._rng.random() < _NEAR_MUTATION_CHANCE:
            sites = near
        if len(sites) and self._rng.random() < _MUTATION_CHANCE:
            return moved(homes, vehicle, self._rng.choice(sites))
        return homes

    def _polished(self, homes: Ints) -> Ints:
        """Move one vehicle after another to its best site, until none moves."""
        vehicle = 0
        unmoved = 0
        while unmoved < len(homes):
            vehicle = (vehicle + 1) % len(homes)
            unmoved += 1
            sites = destinations(homes, vehicle, self._limits)
            if len(sites) > _MOST_POLISH_SITES:
                sites = np.intersect1d(sites, self._neighbours[homes[vehicle]])
            trial = min((moved(homes, vehicle, site) for site in sites), key=self._cost, default=homes)
            if self._cost(trial) < self._cost(homes):
                homes = trial
                unmoved = 0
        return homes


def _nearest_first(homes: Ints, minutes_by_site: Floats) -> Ints:
    return homes[np.argsort(minutes_by_site[homes], kind="stable")]
