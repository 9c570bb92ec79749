"""Choose one fleet's layout for a bare `Problem`.

The surrogate ranks thousands of layouts, the evaluator picks among the best few, and a simulation checks the winner
against the classic models' plans.
"""

from contextlib import suppress
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.location.answers import NoPlan
from sirenplan.location.layouts import counts
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem
from sirenplan.model.verdict import MOST_LOST
from sirenplan.planning.layout_search import Gain, Goal, LayoutSearch
from sirenplan.planning.surrogate import SurrogateObjective

_FINALISTS = 6
_MOST_PERIODS_FOR_FINALISTS = 4
"""With more periods than this a full evaluation is slow, and only the best layout gets one."""
_SIMULATED_CALLS = 400_000


class Choice(NamedTuple):
    """A plan and its figure by the evaluator. `gains` is None if no simulation has checked it."""

    x: Ints
    figure: float
    gains: list[Gain] | None = None

    def details(self, goal: Goal) -> Details:
        """Give the figures that a plan reports besides its objective."""
        if self.gains is None:
            return {}
        return {"goal": goal.name, "gains": [asdict(gain) for gain in self.gains]}


class LayoutChoice:
    """The choice for one size of fleet."""

    def __init__(
        self, problem: Problem, objective: SurrogateObjective, goal: Goal, request: Request, fleet: int
    ) -> None:
        self._problem = problem
        self._objective = objective
        self._goal = goal
        self._search = LayoutSearch(problem, objective, request, fleet)
        self._request = self._search.request
        self._limits = self._search.limits
        out_of_reach = np.isinf(problem.travel_min[self._limits.upper > 0]).all(axis=0)
        self._share_out_of_reach = np.average(out_of_reach, weights=problem.demand)

    def quick(self) -> Choice:
        """Give one local optimum."""
        x = counts(self._search.first_layout(), self._limits)
        return Choice(x, self._figure(x))

    def thorough(self) -> Choice:
        """Give the best of a whole search."""
        homes, classics = self._search.explore()
        if self._search.score(homes) < 0:
            raise NoPlan(
                f"{len(homes)} vehicles are overloaded, or cannot all reach every zone, in every layout tried. "
                "Add vehicles, or set `queue: none`.",
                proved=self._objective.least_load() >= len(homes),
            )
        return self._choose(homes, classics)

    def _figure(self, x: Ints) -> float:
        """Give a plan's share on time or mean time by the evaluator. A plan that will not do is infinitely bad."""
        try:
            found = evaluate(self._problem, Plan(vehicles=x))
        except (OverloadError, InputError):
            return -self._goal.sign * np.inf
        # Against a target, waiting counts even if the clock does not show it. Else too small a fleet would pass.
        sizing = self._goal.target is not None
        if not self._goal.by_mean:
            return found.on_time_strict if sizing else found.on_time
        if found.measures["unreached"] > self._share_out_of_reach + 1e-12:
            # A mean over the calls that are reached would reward giving an island up.
            return np.inf
        if sizing and found.lost > self._share_out_of_reach + MOST_LOST:
            return np.inf
        if sizing and not self._problem.count_waiting:
            return found.mean_min + found.wait_min
        return found.mean_min

    def _finalists(self, best: Ints) -> list[Ints]:
        """List the plans that the evaluator is to compare: the best layout, and the next best if that is affordable."""
        layouts = [best]
        if len(self._problem.periods) <= _MOST_PERIODS_FOR_FINALISTS and self._request.seconds_left() > 0:
            layouts += self._search.runners_up(_FINALISTS - 1)
        return [counts(homes, self._limits) for homes in layouts]

    def _choose(self, best: Ints, classics: dict[str, Ints]) -> Choice:
        """Let the evaluator pick among the finalists and the classic plans, and a simulation overrule it."""
        sign = self._goal.sign
        plans = [*classics.values(), *self._finalists(best)]
        figures = [self._figure(x) for x in plans]
        winner = int(np.argmax(sign * np.array(figures)))
        if np.isinf(figures[winner]):
            raise NoPlan(
                "The fleet is overloaded in its busiest period, or leaves a part of the roads without a vehicle. "
                "Add vehicles.",
                proved=False,
            )

        working_classics = [index for index in range(len(classics)) if np.isfinite(figures[index])]
        samples: dict[int, Floats] = {}
        for index in sorted({winner, *working_classics}):
            with suppress(OverloadError):
                samples[index] = sign * self._simulate(plans[index])
        if winner not in samples:
            return Choice(plans[winner], figures[winner])
        # All plans meet the same calls, so their differences are paired. Only a significant one changes the winner.
        for index in samples:
            least_lead, _ = interval_of(samples[index] - samples[winner])
            if least_lead > 0:
                winner = index

        gains = []
        for index, name in enumerate(classics):
            if index in samples:
                leads = samples[winner] - samples[index]
                gain = sign * (figures[winner] - figures[index])
                gains.append(Gain(name, gain, float(leads.mean()), list(interval_of(leads))))
        return Choice(plans[winner], figures[winner], gains)

    def _simulate(self, x: Ints) -> Floats:
        """Give the goal's figure in each replication."""
        run = simulate_plan(self._problem, x, calls=_SIMULATED_CALLS, seed=self._request.seed + 1)
        return run.samples[self._goal.name]
