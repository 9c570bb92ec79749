"""Layouts as searches hold them: `homes`, the site of each vehicle."""

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Problem


def homes_of(x: Ints) -> Ints:
    """List each vehicle's site."""
    return np.repeat(np.arange(len(x)), x)


def counts(homes: Ints, limits: Limits) -> Ints:
    """Count the vehicles at each site."""
    return np.bincount(homes, minlength=len(limits.upper))


def moved(homes: Ints, vehicle: int, site: int) -> Ints:
    """Give the layout with one vehicle elsewhere."""
    homes = homes.copy()
    homes[vehicle] = site
    return homes


def destinations(homes: Ints, vehicle: int, limits: Limits) -> Ints:
    """List the other sites to which the limits let a vehicle move."""
    allowed = limits.may_take(counts(np.delete(homes, vehicle), limits))
    allowed[homes[vehicle]] = False
    return np.flatnonzero(allowed)


def kicked(homes: Ints, limits: Limits, rng: np.random.Generator) -> Ints:
    """Move two or three vehicles at random, within the limits."""
    for vehicle in rng.choice(len(homes), min(len(homes), int(rng.integers(2, 4))), replace=False):
        if len(sites := destinations(homes, vehicle, limits)):
            homes = moved(homes, vehicle, rng.choice(sites))
    return homes


def site_minutes(problem: Problem) -> Floats:
    """Give the minutes from site to site: as stated, or else the shortest way through a zone."""
    return _through_zones(problem.travel_min) if problem.between_sites_min is None else problem.between_sites_min


def nearest_sites(minutes: Floats, limits: Limits, count: int) -> Ints:
    """List, for each site, the nearest others that may hold a vehicle."""
    apart = np.where((limits.upper > 0) & ~np.eye(len(minutes), dtype=bool), np.minimum(minutes, 1e300), np.inf)
    return np.argsort(apart, axis=1, kind="stable")[:, : min(count, len(minutes) - 1)]


def answer_chances(busy: float, count: int) -> Floats:
    """Give the chance that a zone's k-th vehicle answers, if all are equally busy: it is free, and those before not."""
    return (1 - busy) * busy ** np.arange(count)


class Ranked:
    """A layout's worth: each zone's k-th best vehicle counts `weights[zone, k]` times its `values[site, zone]`."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        self._values, self.weights = np.ascontiguousarray(values.T), weights

    def with_each(self, others: Ints) -> Floats:
        """Give the worth of some vehicles together with one more, at each site."""
        return _with_each(self._values, np.ascontiguousarray(self.weights), others)

    def worth(self, homes: Ints) -> float:
        """Give a layout's worth."""
        ranked = -np.sort(-self._values[:, homes], axis=1)[:, : self.weights.shape[1]]
        return float((ranked * self.weights[:, : ranked.shape[1]]).sum())

    def greedy(self, limits: Limits, request: Request) -> Ints:
        """Build a layout within the limits, each vehicle where it adds most."""
        homes = homes_of(limits.some_plan(request))
        while len(homes) < (limits.fleet or 0):
            homes = np.r_[homes, np.where(limits.may_take(counts(homes, limits)), self.with_each(homes), -1).argmax()]
        return homes

    def descend(self, homes: Ints, limits: Limits, request: Request) -> Ints:
        """Move one vehicle after another to its best site, until none moves."""
        vehicle = unmoved = 0
        while unmoved < len(homes) and request.seconds_left() > 0:
            vehicle, unmoved = (vehicle + 1) % len(homes), unmoved + 1
            if len(sites := destinations(homes, vehicle, limits)):
                worth = self.with_each(np.delete(homes, vehicle))
                if worth[sites].max() > worth[homes[vehicle]] * (1 + 1e-12):
                    homes, unmoved = moved(homes, vehicle, sites[worth[sites].argmax()]), 0
        return homes


@kernel(fastmath={"contract", "nnan", "nsz"})
def _with_each(values: Floats, weights: Floats, others: Ints) -> Floats:
    """A zone's k-th best value is the newcomer's, held between the others' k-th best and the one above it."""
    depth = min(weights.shape[1], len(others) + 1)
    worth, best = np.zeros(values.shape[1]), np.zeros(depth + 1)
    for zone in range(len(values)):
        best[:], row, above = 0, values[zone], 1e300
        for site in others:
            place = depth
            while place and best[place - 1] < row[site]:
                best[place] = best[place - 1]
                place -= 1
            best[place] = row[site]
        for place in range(depth):
            weight, below = weights[zone, place], best[place]
            for site in range(len(row)):
                worth[site] += weight * max(min(row[site], above), below)
            above = below
    return worth


@kernel()
def _through_zones(travel: Floats) -> Floats:
    minutes = np.zeros((len(travel), len(travel)))
    for one in range(len(travel)):
        for other in range(one):
            shortest = np.inf
            for zone in range(travel.shape[1]):
                shortest = min(shortest, travel[one, zone] + travel[other, zone])
            minutes[one, other] = minutes[other, one] = shortest
    return minutes
