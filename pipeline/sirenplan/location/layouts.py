"""Layouts as searches hold them: `homes`, the site of each vehicle."""

from collections.abc import Sequence

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Problem

_FELT = 1e-15
"""The least chance that can change a sum of chances in floating point."""
_FEWEST_KICKED = 2
_MOST_KICKED = 3
_FAR = 1e300
"""Stands for infinity where a value must be finite."""


def homes_of(x: Ints) -> Ints:
    """List each vehicle's site."""
    return np.repeat(np.arange(len(x)), x)


def counts(homes: Ints, limits: Limits) -> Ints:
    """Count the vehicles at each site."""
    return np.bincount(homes, minlength=len(limits.upper))


def on_all_sites(x: Ints, sites: Ints, limits: Limits) -> Ints:
    """Turn the vehicles at some sites into a count for every site."""
    everywhere = np.zeros(len(limits.upper), np.int64)
    everywhere[sites] = x
    return everywhere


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
    count = min(len(homes), int(rng.integers(_FEWEST_KICKED, _MOST_KICKED + 1)))
    for vehicle in rng.choice(len(homes), count, replace=False):
        sites = destinations(homes, vehicle, limits)
        if len(sites):
            homes = moved(homes, vehicle, rng.choice(sites))
    return homes


def site_minutes(problem: Problem) -> Floats:
    """Give the minutes from site to site: as stated, or else the shortest way through a zone."""
    return _through_zones(problem.travel_min) if problem.between_sites_min is None else problem.between_sites_min


def nearest_sites(minutes: Floats, limits: Limits, count: int) -> Ints:
    """List, for each site, the nearest others that may hold a vehicle."""
    eligible = (limits.upper > 0) & ~np.eye(len(minutes), dtype=bool)
    # An eligible site that cannot be reached still sorts before those that are not eligible.
    apart = np.where(eligible, np.minimum(minutes, _FAR), np.inf)
    return np.argsort(apart, axis=1, kind="stable")[:, : min(count, len(minutes) - 1)]


def answer_chances(busy: float, count: int) -> Floats:
    """Give the chance that a zone's k-th vehicle answers, if all are equally busy: it is free, and those before not."""
    return (1 - busy) * busy ** np.arange(count)


def felt_answer_chances(busy: float, count: int) -> Floats:
    """Give the `answer_chances`, without the last ones that are too small to count."""
    chances = answer_chances(busy, count)
    return chances[chances > _FELT]


class Ranked:
    """An ordered-median objective: a zone's k-th best vehicle counts `weights[zone, k]` times its value there.

    Parameters
    ----------
    values
        What a vehicle at each site is worth to each zone, sites x zones. None is negative.
    weights
        Zones x ranks, the best first. Vehicles past the last rank count for nothing.
    """

    def __init__(self, values: Floats, weights: Floats) -> None:
        self._values = np.ascontiguousarray(values.T)
        self.weights = weights

    @classmethod
    def summed(cls, parts: Sequence["Ranked"], factors: Floats) -> "Ranked":
        """Add some objectives up, each times its factor, by setting their zones side by side."""
        if len(parts) == 1 and factors[0] == 1:
            return parts[0]
        depth = max(part.weights.shape[1] for part in parts)
        weights = [
            factor * np.pad(part.weights, ((0, 0), (0, depth - part.weights.shape[1])))
            for part, factor in zip(parts, factors, strict=True)
        ]
        return cls(np.concatenate([part._values for part in parts]).T, np.concatenate(weights))

    def with_each(self, others: Ints) -> Floats:
        """Give the worth of some vehicles together with one more, at each site."""
        return _with_each(self._values, np.ascontiguousarray(self.weights), others)

    def after_moves(self, homes: Ints, origins: Ints) -> Floats:
        """Give a layout's worth once one vehicle has gone from each of some sites (rows) to each site (columns).

        A vehicle's leaving matters only to the zones that rank it, so only those are worked out again.
        """
        with_one_more = self.with_each(homes)
        ranked = -np.sort(-self._values[:, homes], axis=1)
        last_that_counts = ranked[:, min(self.weights.shape[1], len(homes)) - 1]
        worth = np.zeros((len(origins), len(with_one_more)))
        for row, origin in enumerate(origins):
            value = self._values[:, origin]
            zones = np.flatnonzero((value >= last_that_counts) & (value > 0))
            values, weights = self._values[zones], self.weights[zones]
            others = np.delete(homes, np.flatnonzero(homes == origin)[0])
            worth[row] = with_one_more - _with_each(values, weights, homes) + _with_each(values, weights, others)
        return worth

    def worth(self, homes: Ints) -> float:
        """Give a layout's worth."""
        ranked = -np.sort(-self._values[:, homes], axis=1)[:, : self.weights.shape[1]]
        return float((ranked * self.weights[:, : ranked.shape[1]]).sum())

    def greedy(self, limits: Limits, request: Request) -> Ints:
        """Build a layout within the limits, each vehicle where it adds most."""
        homes = homes_of(limits.some_plan(request))
        while len(homes) < (limits.fleet or 0):
            allowed = limits.may_take(counts(homes, limits))
            best_site = np.where(allowed, self.with_each(homes), -1).argmax()
            homes = np.r_[homes, best_site]
        return homes

    def descend(self, homes: Ints, limits: Limits, request: Request) -> Ints:
        """Move one vehicle after another to its best site, until none moves."""
        vehicle = 0
        unmoved = 0
        while unmoved < len(homes) and request.seconds_left() > 0:
            vehicle = (vehicle + 1) % len(homes)
            unmoved += 1
            sites = destinations(homes, vehicle, limits)
            if not len(sites):
                continue
            worth = self.with_each(np.delete(homes, vehicle))
            best_site = sites[worth[sites].argmax()]
            # A gain by rounding alone could send a vehicle to and fro for ever.
            if worth[best_site] > worth[homes[vehicle]] * (1 + 1e-12):
                homes = moved(homes, vehicle, best_site)
                unmoved = 0
        return homes


@kernel(fastmath={"contract", "nnan", "nsz"})
def _with_each(values: Floats, weights: Floats, others: Ints) -> Floats:
    """Give the worth with a newcomer at each site. Here `values` is zones x sites.

    A zone's k-th best value is the newcomer's, held between the others' k-th best and the one above it. So the others
    are sorted once, and each rank then takes one pass over the sites, without branches.
    """
    depth = min(weights.shape[1], len(others) + 1)
    worth = np.zeros(values.shape[1])
    best = np.zeros(depth + 1)
    for zone in range(len(values)):
        row = values[zone]
        # An insertion sort of the others' best values. The last place takes what falls off the end.
        best[:] = 0
        for site in others:
            rank = depth
            while rank > 0 and best[rank - 1] < row[site]:
                best[rank] = best[rank - 1]
                rank -= 1
            best[rank] = row[site]
        above = _FAR
        for rank in range(depth):
            weight = weights[zone, rank]
            below = best[rank]
            for site in range(len(row)):
                worth[site] += weight * max(min(row[site], above), below)
            above = below
    return worth


@kernel()
def _through_zones(travel: Floats) -> Floats:
    """Give the least sum of two sites' drives to one zone, as if the second drive could be made backwards."""
    minutes = np.zeros((len(travel), len(travel)))
    for one in range(len(travel)):
        for other in range(one):
            shortest = np.inf
            for zone in range(travel.shape[1]):
                shortest = min(shortest, travel[one, zone] + travel[other, zone])
            minutes[one, other] = shortest
            minutes[other, one] = shortest
    return minutes
