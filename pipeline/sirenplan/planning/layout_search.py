"""Find the best layout of one fleet, by iterated local search on the surrogate objective.

The surrogate ranks thousands of layouts, the evaluator picks among the best few, and a simulation checks the winner
against the classic models' plans.
"""

from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.location.answers import NoPlan
from sirenplan.location.covering import mclp, mexclp
from sirenplan.location.layouts import counts, destinations, homes_of, kicked, moved
from sirenplan.location.limits import read_limits
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.surrogate import LayoutKey, SurrogateObjective, layout_key

_TRIED_SITES = 4
"""How many of the guide's best sites for a vehicle the surrogate scores."""
_LEAST_MOVE_GAIN = 1e-7
"""A smaller gain may be the solver's noise, on which a descent could cycle."""
_PATIENCE = 12
"""The search ends after this many kicks in a row that gain no more than `_LEAST_KICK_GAIN`."""
_LEAST_KICK_GAIN = 2e-5

_FINALISTS = 6
_MOST_PERIODS_FOR_FINALISTS = 4
"""With more periods than this a full evaluation is slow, and only the best layout gets one."""
_SIMULATED_CALLS = 400_000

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
    """How much better the winner is than a classic model's plan: by the evaluator, and in a paired simulation."""

    over: str
    gain: float
    simulated_gain: float
    simulated_interval: list[float]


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


class LayoutSearch:
    """The search for one size of fleet."""

    def __init__(
        self, problem: Problem, objective: SurrogateObjective, goal: Goal, request: Request, fleet: int
    ) -> None:
        self._problem = problem
        self._objective = objective
        self._goal = goal
        self._request = request.part(1, vehicles=fleet)
        self._limits = read_limits(problem, request, fleet, shared_sites=True)
        out_of_reach = np.isinf(problem.travel_min[self._limits.upper > 0]).all(axis=0)
        self._share_out_of_reach = np.average(out_of_reach, weights=problem.demand)
        self._scores: dict[LayoutKey, float] = {}

    def quick(self) -> Choice:
        """Give one local optimum."""
        x = counts(self._first_layout(), self._limits)
        return Choice(x, self._figure(x))

    def thorough(self) -> Choice:
        """Descend from every start, and then again and again from a random kick to the best layout."""
        homes = self._first_layout()
        classics = self._classic_plans()
        rng = np.random.default_rng(self._request.seed)
        clock = self._request.part(_TIME_FOR_DESCENTS)
        descended = [self._descend(homes_of(x), clock) for x in classics.values()]
        homes = max([homes, *descended], key=self._score)
        idle_kicks = 0
        while idle_kicks < _PATIENCE and clock.seconds_left() > 0:
            trial = kicked(homes, self._limits, rng)
            # The guide knows nothing of patrols, and would lead every kick back to what is best without them.
            if not self._problem.patrol_share:
                trial = self._objective.guide(homes).descend(trial, self._limits, clock)
            trial = self._descend(trial, clock)
            idle_kicks = 0 if self._score(trial) > self._score(homes) + _LEAST_KICK_GAIN else idle_kicks + 1
            homes = max(homes, trial, key=self._score)
            clock.progress(f"{len(homes)} vehicles: {len(self._scores):,} layouts judged")
        if self._score(homes) < 0:
            raise NoPlan(
                f"{len(homes)} vehicles are overloaded, or cannot all reach every zone, in every layout tried. "
                "Add vehicles, or set `queue: none`.",
                proved=self._objective.least_load() >= len(homes),
            )
        return self._choose(homes, classics)

    def _score(self, homes: Ints) -> float:
        key = layout_key(homes)
        if key not in self._scores:
            self._scores[key] = self._objective.score(homes)
        return self._scores[key]

    def _first_layout(self) -> Ints:
        """Build a layout greedily, and descend on the rough guide and then on the surrogate."""
        guide = self._objective.rough_guide(self._request.fleet())
        homes = guide.greedy(self._limits, self._request)
        homes = guide.descend(homes, self._limits, self._request)
        return self._descend(homes, self._request)

    def _descend(self, homes: Ints, clock: Request) -> Ints:
        """Try each vehicle in turn at the few sites that the guide likes most, until none moves."""
        guide = self._objective.guide(homes)
        vehicle = 0
        unmoved = 0
        while unmoved < len(homes) and clock.seconds_left() > 0:
            vehicle = (vehicle + 1) % len(homes)
            unmoved += 1
            sites = destinations(homes, vehicle, self._limits)
            promise = guide.with_each(np.delete(homes, vehicle))[sites]
            tried = sites[np.argsort(-promise, kind="stable")[:_TRIED_SITES]]
            trial = max((moved(homes, vehicle, site) for site in tried), key=self._score, default=homes)
            if self._score(trial) > self._score(homes) + _LEAST_MOVE_GAIN:
                homes = trial
                guide = self._objective.guide(homes)
                unmoved = 0
        return homes

    def _classic_plans(self) -> dict[str, Ints]:
        """Give, by the model's name, those of the classic plans that exist within the limits."""
        plans = {}
        for model in (mexclp, p_median, mclp):
            with suppress(NoPlan):
                request = self._request.part(_TIME_FOR_A_CLASSIC, gap=_CLASSIC_GAP)
                x = model(self._problem.within_reach(), request).vehicles
                if self._limits.allows(x):
                    plans[model.name] = x
        return plans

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
        if sizing and not self._problem.count_waiting:
            return found.mean_min + found.wait_min
        return found.mean_min

    def _finalists(self, best: Ints) -> list[Ints]:
        """List the plans that the evaluator is to compare: the best layout, and the next best if that is affordable."""
        layouts = [best]
        if len(self._problem.periods) <= _MOST_PERIODS_FOR_FINALISTS and self._request.seconds_left() > 0:
            best_first = sorted(self._scores, key=self._scores.__getitem__, reverse=True)
            layouts += [np.array(key) for key in best_first[1:_FINALISTS]]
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
