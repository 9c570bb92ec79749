"""The surrogate objective of one type of vehicle, over all the classes of call that need it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import comb

from sirenplan.location.layouts import Ranked
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.problem import Problem
from sirenplan.planning.period_surrogate import PeriodSurrogate
from sirenplan.planning.surrogate import LayoutKey, SurrogateObjective, layout_key

MINOR_WEIGHT = 0.1
"""The weight of a class beside one that is favoured. It is enough to settle that one's ties."""
_DEPTH = 10
"""A zone's last vehicle is looked for among this many, after those that must come before it."""
_BUSY_RANGE = (0.02, 0.9)


def kth_free_chances(busy: float, k: int, places: int) -> Floats:
    """Give the chance that the k-th free vehicle is the nearest, the second nearest, and so on, for some places.

    If all are equally and independently busy, it is the j-th with the chance C(j - 1, k - 1) (1 - busy)^k busy^(j - k).
    """
    place = np.arange(1, places + 1)
    return comb(place - 1, k - 1) * (1 - busy) ** k * busy ** (place - k).clip(0)


class TaskSurrogate:
    """Scores layouts for one class, whose clock waits for `needed` vehicles of the type.

    With several, all vehicles are taken to be equally and independently busy, as in `mexclp`.
    """

    def __init__(self, problem: Problem, needed: int, *, by_mean: bool) -> None:
        self._problem = problem
        self._needed = needed
        self._by_mean = by_mean
        self._objective = SurrogateObjective(problem, by_mean=by_mean)
        self._least_load = self._objective.least_load()
        self._scores: dict[LayoutKey, float] = {}
        # A mean time is scored in units of the standard, so that it can be added to shares.
        self.scale = 1 / problem.standard() if by_mean else 1.0

    def without_queue(self) -> "TaskSurrogate":
        """Give the same with waiting calls lost, which no load overwhelms."""
        return TaskSurrogate(replace(self._problem, queue=False), self._needed, by_mean=self._by_mean)

    def score(self, homes: Ints) -> float:
        """As in `SurrogateObjective`."""
        key = layout_key(homes)
        if key not in self._scores:
            single = self._needed == 1
            self._scores[key] = self._objective.score(homes) if single else self.guide(homes).worth(homes)
        return self._scores[key]

    def guide(self, homes: Ints) -> Ranked:
        """As in `SurrogateObjective`."""
        if self._needed == 1:
            return self._objective.guide(homes)
        return self._weighted(len(homes), self._chances_by_place(len(homes)))

    def rough_guide(self, fleet: int) -> Ranked:
        """As in `SurrogateObjective`.

        Where a call needs several vehicles, each of them counts here, and not only the last. A single vehicle at a new
        site would otherwise be worth nothing, and a layout that is built one by one would have them all in one place.
        """
        if self._needed == 1:
            return self._objective.rough_guide(fleet)
        places = self._needed + _DEPTH - 1
        by_turn = [kth_free_chances(self._busy(fleet), turn, places) for turn in range(1, self._needed + 1)]
        return self._weighted(fleet, np.mean(by_turn, axis=0))

    def _weighted(self, fleet: int, by_place: Floats) -> Ranked:
        guide = self._objective.rough_guide(fleet)
        guide.weights = np.outer(self._problem.demand / self._problem.demand.sum(), by_place)
        return guide

    def zone_on_time(self, homes: Ints) -> Floats:
        """Estimate each zone's share on time."""
        return np.sum([band.share * self._band_on_time(band.surrogate, homes) for band in self._objective.bands], 0)

    def ideal_on_time(self, usable: Bools) -> Floats:
        """Give each zone's share on time with a free vehicle at every usable site, or anywhere on patrol."""
        origins = slice(None) if self._problem.patrol_share else np.flatnonzero(usable)
        bands = self._objective.bands
        return np.sum([band.share * band.surrogate.chances[origins].max(axis=0, initial=0) for band in bands], 0)

    def _band_on_time(self, surrogate: PeriodSurrogate, homes: Ints) -> Floats:
        solved = surrogate.solve(homes) if self._needed == 1 else None
        if solved is None or solved.dispatches.overloaded:
            by_place = self._chances_by_place(len(homes))[: len(homes)]
            return by_place @ -np.sort(-surrogate.chances[homes], axis=0)[: len(by_place)]
        at_once = surrogate.at_once(solved, surrogate.chances)
        # The rest is mostly calls that waited. Each got whichever vehicle cleared first, however far away.
        from_any = surrogate.chances[homes].mean(axis=0)
        rest = surrogate.on_time(solved) - surrogate.weights @ at_once
        return at_once + rest * from_any / max(surrogate.weights @ from_any, 1e-300)

    def _chances_by_place(self, fleet: int) -> Floats:
        """Give the chance that a call's last vehicle is its nearest, its second nearest, and so on."""
        return kth_free_chances(self._busy(fleet), self._needed, self._needed + _DEPTH - 1)

    def _busy(self, fleet: int) -> float:
        return float(np.clip(self._least_load / fleet, *_BUSY_RANGE))


class ClassesObjective:
    """Adds some classes' scores up, each times its weight. Both mappings go by the position of the class."""

    def __init__(self, surrogates: Mapping[int, TaskSurrogate], weights: Mapping[int, float]) -> None:
        self._surrogates = list(surrogates.values())
        own_weights = np.array([weights[index] for index in surrogates])
        self._weights: Floats = own_weights / own_weights.sum() * [each.scale for each in self._surrogates]

    def score(self, homes: Ints) -> float:
        """As in `SurrogateObjective`."""
        scores = np.array([each.score(homes) for each in self._surrogates])
        return float(scores.min() if scores.min() < 0 else scores @ self._weights)

    def guide(self, homes: Ints) -> Ranked:
        """As in `SurrogateObjective`."""
        return Ranked.summed([each.guide(homes) for each in self._surrogates], self._weights)

    def rough_guide(self, fleet: int) -> Ranked:
        """As in `SurrogateObjective`."""
        return Ranked.summed([each.rough_guide(fleet) for each in self._surrogates], self._weights)
