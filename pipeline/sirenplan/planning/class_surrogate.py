"""The surrogate objective of one type of vehicle, over all the classes of call that need it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import comb

from sirenplan.location.layouts import Ranked
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Problem
from sirenplan.planning.surrogate import LayoutKey, SurrogateObjective, layout_key

_DEPTH = 10
"""A zone's last vehicle is looked for among this many, after those that must come before it."""
_BUSY_RANGE = (0.02, 0.9)


class TaskSurrogate:
    """Scores layouts for one class, whose clock waits for `needed` vehicles of the type.

    With several, all vehicles are taken to be equally and independently busy, as in `mexclp`. The k-th free one is then
    the j-th nearest with the negative binomial chance C(j - 1, k - 1) (1 - busy)^k busy^(j - k).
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
            self._scores[key] = self._objective.score(homes) if single else self.rough_guide(len(homes)).worth(homes)
        return self._scores[key]

    def guide(self, homes: Ints) -> Ranked:
        """As in `SurrogateObjective`."""
        return self._objective.guide(homes) if self._needed == 1 else self.rough_guide(len(homes))

    def rough_guide(self, fleet: int) -> Ranked:
        """As in `SurrogateObjective`."""
        guide = self._objective.rough_guide(fleet)
        if self._needed == 1:
            return guide
        busy = np.clip(self._least_load / fleet, *_BUSY_RANGE)
        needed = self._needed
        place = np.arange(1, needed + _DEPTH)
        chances = comb(place - 1, needed - 1) * (1 - busy) ** needed * busy ** (place - needed).clip(0)
        guide.weights = np.outer(self._problem.demand / self._problem.demand.sum(), chances)
        return guide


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
