"""Find the best layouts of one fleet, by iterated local search on the surrogate objective."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from sirenplan.location.answers import NoPlan
from sirenplan.location.covering import mclp, mexclp
from sirenplan.location.layouts import Ranked, destinations, homes_of, kicked, moved
from sirenplan.location.limits import read_limits
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.problem import Problem
from sirenplan.planning.surrogate import LayoutKey, layout_key

_TRIED_SITES = 4
"""How many of the guide's best sites for a vehicle the surrogate scores."""
_LEAST_MOVE_GAIN = 1e-7
"""A smaller gain may be the solver's noise, on which a descent could cycle."""
_PATIENCE = 12
"""The search ends after this many kicks in a row that gain no more than `_LEAST_KICK_GAIN`."""
_LEAST_KICK_GAIN = 2e-5

# Shares of the time that is left.
_TIME_FOR_A_CLASSIC = 0.15
_TIME_FOR_DESCENTS = 0.85
_CLASSIC_GAP = 0.005
"""The classic plans are only starts and yardsticks, and need no full proof."""


@dataclass(frozen=True)
class Goal:
    """The share on time or, `by_mean`, the mean time; and the `target` for it, if the fleet is to be sized."""

    by_mean: bool
    target: float | None

    @classmethod
    def of(cls, request: Request) -> "Goal":
        """Read the goal from a plan's options."""
        if request.target_min is not None:
            return cls(by_mean=True, target=request.target_min)
        return cls(by_mean=request.goal == "mean", target=request.target)

    @property
    def name(self) -> str:
        """The goal's name in a config, and that of the simulator's measure."""
        return "mean" if self.by_mean else "on_time"

    @property
    def sign(self) -> int:
        """A figure times this is better the higher it is."""
        return -1 if self.by_mean else 1


@dataclass(frozen=True)
class Gain:
    """How much better the winner is than a classic model's plan: by the hypercube, and in a paired simulation."""

    over: str
    gain: float | None
    simulated_gain: float
    simulated_interval: list[float]


class Objective(Protocol):
    """What a search needs of a surrogate. `SurrogateObjective` describes each method."""

    def score(self, homes: Ints) -> float:
        """Score a layout."""

    def guide(self, homes: Ints) -> Ranked:
        """Give a guide near a layout."""

    def rough_guide(self, fleet: int) -> Ranked:
        """Give a guide for making a first layout."""


class LayoutSearch:
    """The search on the surrogate, for one size of fleet. `cut_short` tells whether time ran out in `explore`."""

    def __init__(self, problem: Problem, objective: Objective, request: Request, fleet: int) -> None:
        self.problem = problem
        self.request = request.part(1, vehicles=fleet)
        self.limits = read_limits(problem, request, fleet, shared_sites=True)
        self.cut_short = False
        self.objective = objective
        self._scores: dict[LayoutKey, float] = {}

    def score(self, homes: Ints) -> float:
        """Score a layout. Only an overloaded one scores below zero."""
        key = layout_key(homes)
        if key not in self._scores:
            self._scores[key] = self.objective.score(homes)
        return self._scores[key]

    def seems_overloaded(self) -> bool:
        """Tell whether the surrogate finds the rough guide's layout overloaded."""
        return self.score(self._rough_layout) < 0

    def first_layout(self) -> Ints:
        """Give one local optimum."""
        return self.descend(self._rough_layout, self.request)

    def explore(self) -> tuple[Ints, dict[str, Ints]]:
        """Descend from every start, and then again and again from a random kick to the best layout.

        Gives that layout, and the classic plans among the starts: their vehicles by site, under the model's name.
        """
        homes = self.first_layout()
        classics = self._classic_plans()
        rng = np.random.default_rng(self.request.seed)
        clock = self.request.part(_TIME_FOR_DESCENTS)
        descended = [self.descend(homes_of(x), clock) for x in classics.values()]
        homes = max([homes, *descended], key=self.score)
        idle_kicks = 0
        while idle_kicks < _PATIENCE and clock.seconds_left() > 0:
            trial = kicked(homes, self.limits, rng)
            # The guide knows nothing of patrols, and would lead every kick back to what is best without them.
            if not self.problem.patrol_share:
                trial = self.objective.guide(homes).descend(trial, self.limits, clock)
            trial = self.descend(trial, clock)
            idle_kicks = 0 if self.score(trial) > self.score(homes) + _LEAST_KICK_GAIN else idle_kicks + 1
            homes = max(homes, trial, key=self.score)
            clock.progress(f"{len(homes)} vehicles: {len(self._scores):,} layouts judged")
        self.cut_short = idle_kicks < _PATIENCE
        return homes, classics

    def runners_up(self, count: int) -> list[Ints]:
        """List the best layouts met, after the very best."""
        best_first = sorted(self._scores, key=self._scores.__getitem__, reverse=True)
        return [np.array(key) for key in best_first[1 : count + 1]]

    def neighbours(self, homes: Ints) -> list[Ints]:
        """List the layouts with one vehicle at a site that the guide likes for it, the best first."""
        guide = self.objective.guide(homes)
        _, one_from_each_site = np.unique(homes, return_index=True)
        layouts = [each for vehicle in one_from_each_site.tolist() for each in self._moved(homes, vehicle, guide)]
        return sorted(layouts, key=self.score, reverse=True)

    def descend(self, homes: Ints, clock: Request) -> Ints:
        """Try each vehicle in turn at the few sites that the guide likes most, until none moves."""
        guide = self.objective.guide(homes)
        vehicle = 0
        unmoved = 0
        while unmoved < len(homes) and clock.seconds_left() > 0:
            vehicle = (vehicle + 1) % len(homes)
            unmoved += 1
            trial = max(self._moved(homes, vehicle, guide), key=self.score, default=homes)
            if self.score(trial) > self.score(homes) + _LEAST_MOVE_GAIN:
                homes = trial
                guide = self.objective.guide(homes)
                unmoved = 0
        return homes

    @cached_property
    def _rough_layout(self) -> Ints:
        """A layout that is built greedily, and improved on the rough guide."""
        guide = self.objective.rough_guide(self.request.fleet())
        return guide.descend(guide.greedy(self.limits, self.request), self.limits, self.request)

    def _moved(self, homes: Ints, vehicle: int, guide: Ranked) -> list[Ints]:
        sites = destinations(homes, vehicle, self.limits)
        promise = guide.with_each(np.delete(homes, vehicle))[sites]
        return [moved(homes, vehicle, site) for site in sites[np.argsort(-promise, kind="stable")[:_TRIED_SITES]]]

    def _classic_plans(self) -> dict[str, Ints]:
        """Give, by the model's name, those of the classic plans that exist within the limits."""
        plans = {}
        for model in (mexclp, p_median, mclp):
            with suppress(NoPlan):
                request = self.request.part(_TIME_FOR_A_CLASSIC, gap=_CLASSIC_GAP)
                x = model(self.problem.within_reach(), request).vehicles
                if self.limits.allows(x):
                    plans[model.name] = x
        return plans
