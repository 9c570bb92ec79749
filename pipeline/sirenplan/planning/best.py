"""Search on the hypercube itself, from the classic plans."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.evaluation.simulation.setup import simulate_plan
from sirenplan.evaluation.simulation.simulate import interval
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.covering import mclp, mexclp
from sirenplan.location.declaration import LIMITS, QUEUEING_FEATURES, location_model
from sirenplan.location.layouts import counts, destinations, homes_of, kicked, moved
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.surrogate import SurrogateObjective, as_asked

_TRIED_SITES, _PATIENCE, _FINALISTS = 4, 12, 6
_SIMULATED_CALLS = 400_000


@location_model(
    takes=[*LIMITS, "vehicles", "goal", "target", "target_min", "coverage"],
    goals=["on_time", "mean"],
    honours=QUEUEING_FEATURES,
    needs_load=True,
)
def best(problem: Problem, request: Request) -> Plan:
    """Give the most calls on time or the least mean time; or the smallest fleet that meets a target."""
    problem = as_asked(problem, request)
    by_mean = request.goal == "mean" or request.target_min is not None
    if by_mean and problem.standard_min is None:
        problem = replace(problem, standard_min=float(np.median(np.nan_to_num(problem.travel_min, posinf=0))) or 1.0)
    judge = SurrogateObjective(problem, by_mean=by_mean)
    if request.target is None and request.target_min is None:
        x, figure, details = _Search(problem, judge, request, request.fleet(), by_mean).thorough()
        return searched(x, figure, request, details=details)
    return _smallest(problem, judge, request, by_mean)


class _Search:
    """The layouts of one fleet size. `seen` keeps each one's score."""

    def __init__(
        self, problem: Problem, judge: SurrogateObjective, request: Request, fleet: int, by_mean: bool
    ) -> None:
        self.problem, self.judge, self.by_mean = problem, judge, by_mean
        self.request = request.part(1, vehicles=fleet)
        self.limits: Limits = read_limits(problem, request, fleet, shared_sites=True)
        stranded = np.isinf(problem.travel_min[self.limits.upper > 0]).all(axis=0)
        self._out_of_reach = np.average(stranded, weights=problem.demand)
        self.seen: dict[tuple[int, ...], float] = {}

    def score(self, homes: Ints) -> float:
        if (key := tuple(sorted(homes.tolist()))) not in self.seen:
            self.seen[key] = self.judge.score(homes)
        return self.seen[key]

    def descend(self, homes: Ints, request: Request) -> Ints:
        """Try each vehicle at the few sites that the guide likes most, until none moves."""
        vehicle, unmoved, guide = 0, 0, self.judge.guide(homes)
        while unmoved < len(homes) and request.seconds_left() > 0:
            vehicle, unmoved = (vehicle + 1) % len(homes), unmoved + 1
            sites = destinations(homes, vehicle, self.limits)
            liked = np.argsort(-guide.with_each(np.delete(homes, vehicle))[sites], kind="stable")[:_TRIED_SITES]
            trial = max((moved(homes, vehicle, site) for site in sites[liked]), key=self.score, default=homes)
            if self.score(trial) > self.score(homes) + 1e-7:
                homes, unmoved, guide = trial, 0, self.judge.guide(trial)
        return homes

    def quick(self) -> Ints:
        """Make one good layout."""
        guide = self.judge.rough_guide(self.request.fleet())
        homes = guide.descend(guide.greedy(self.limits, self.request), self.limits, self.request)
        return self.descend(homes, self.request)

    def figure(self, x: Ints) -> float:
        """Give a plan's share on time or mean time, as the evaluation will. Against a target, waiting counts."""
        try:
            found = evaluate(self.problem, Plan(vehicles=x))
        except (OverloadError, InputError):
            return np.inf if self.by_mean else -np.inf
        if self.by_mean and found.measures["unreached"] > self._out_of_reach + 1e-12:
            # A mean over the calls that are reached would reward giving an island up.
            return np.inf
        if self.request.target is None and self.request.target_min is None:
            return found.mean_min if self.by_mean else found.on_time
        return (
            found.mean_min + found.wait_min * (not self.problem.count_waiting)
            if self.by_mean
            else found.measures["on_time_strict"]
        )

    def thorough(self) -> tuple[Ints, float, dict[str, Any]]:
        """Descend from every start, then from ever new disturbances of the best. Gives it, with its gains."""
        homes, starts, rng = self.quick(), self._classics(), np.random.default_rng(self.request.seed)
        search, stale = self.request.part(0.85), 0
        homes = max(homes, *(self.descend(homes_of(x), search) for x in starts.values()), homes, key=self.score)
        while stale < _PATIENCE and search.seconds_left() > 0:
            trial = self.judge.guide(homes).descend(kicked(homes, self.limits, rng), self.limits, search)
            trial = self.descend(trial, search)
            stale = 0 if self.score(trial) > self.score(homes) + 2e-5 else stale + 1
            homes = max(homes, trial, key=self.score)
            search.progress(f"{len(homes)} vehicles: {len(self.seen):,} layouts judged")
        if self.score(homes) < 0:
            raise NoPlan(
                f"{len(homes)} vehicles are overloaded, or cannot all reach every zone, in every layout tried. "
                "Add vehicles, or set `queue: none`.",
                proved=self.judge.least_load() >= len(homes),
            )
        return self._choose(homes, starts)

    def _classics(self) -> dict[str, Ints]:
        starts: dict[str, Ints] = {}
        for model in (mexclp, p_median, mclp):
            with suppress(NoPlan):
                x = model(self.problem.within_reach(), self.request.part(0.15, gap=0.005)).vehicles
                starts |= {model.name: x} if self.limits.allows(x) else {}
        return starts

    def _choose(self, homes: Ints, starts: dict[str, Ints]) -> tuple[Ints, float, dict[str, Any]]:
        """Let the full evaluation pick among the best few, and a simulation overrule it for a classic plan."""
        sign = -1 if self.by_mean else 1
        few = _FINALISTS if len(self.problem.periods) <= 4 and self.request.seconds_left() > 0 else 0
        finalists = [homes, *map(np.array, sorted(self.seen, key=self.seen.__getitem__, reverse=True)[1:few])]
        plans = [*starts.values(), *(counts(each, self.limits) for each in finalists)]
        figures = [self.figure(x) for x in plans]
        winner = int(np.argmax(sign * np.array(figures)))
        if np.isinf(figures[winner]):
            raise NoPlan(
                "The fleet is overloaded in its busiest period, or leaves a part of the roads without a vehicle. "
                "Add vehicles.",
                proved=False,
            )
        samples = {}
        for index in {winner, *np.flatnonzero(np.isfinite(figures[: len(starts)])).tolist()}:
            with suppress(OverloadError):
                run = simulate_plan(self.problem, plans[index], calls=_SIMULATED_CALLS, seed=self.request.seed + 1)
                samples[index] = sign * run.samples["mean" if self.by_mean else "on_time"]
        if winner not in samples:
            return plans[winner], figures[winner], {}
        for index in sorted(samples):
            winner = index if interval(samples[index] - samples[winner])[0] > 0 else winner
        gains = [
            {
                "over": name,
                "gain": sign * (figures[winner] - figures[index]),
                "simulated_gain": float((samples[winner] - samples[index]).mean()),
                "simulated_interval": interval(samples[winner] - samples[index]).tolist(),
            }
            for index, name in enumerate(starts)
            if index in samples
        ]
        return plans[winner], figures[winner], {"goal": "mean" if self.by_mean else "on_time", "gains": gains}


def _smallest(problem: Problem, judge: SurrogateObjective, request: Request, by_mean: bool) -> Plan:
    """Bracket the fleet size with quick searches, then search thoroughly at each size below."""
    limits = read_limits(problem, request.but(max_moves=None), None, shared_sites=True)
    sign, target = (-1, request.target_min or 0) if by_mean else (1, request.target or 0)
    _check_target(problem, judge, limits, target, by_mean)
    room = min(MOST_VEHICLES, int(limits.upper.sum()))
    if request.max_moves is not None and not request.max_per_site:
        room = MOST_VEHICLES
    met: dict[int, tuple[Ints, float, dict[str, Any]]] = {}

    def meets(fleet: int, thorough: bool = False) -> bool:
        request.progress(f"trying {fleet} vehicles")
        with suppress(NoPlan):
            search = _Search(problem, judge, request.part(0.5 if thorough else 0.2), fleet, by_mean)
            if thorough:
                found = search.thorough()
            else:
                x = counts(search.quick(), limits)
                found = x, search.figure(x), {}
            if sign * found[1] >= sign * target - 1e-12 and (
                fleet not in met or sign * found[1] >= sign * met[fleet][1]
            ):
                met[fleet] = found
        return fleet in met

    low = max(int(judge.least_load() * (1 if problem.queue else (request.target or 0))), int(limits.lower.sum()) - 1, 0)
    high = min(low + 1, room)
    while not meets(high):
        if high == room or request.seconds_left() < -request.time_limit_s:
            raise NoPlan(f"No layout of up to {high} vehicles was found that meets the target. Ease it.", proved=False)
        low, high = high, min(high + high // 2 + 1, room)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if meets(middle) else (middle, high)
    while high > 1 and request.seconds_left() > 0 and meets(high - 1, thorough=True):
        high -= 1
    if not met[high][2] and request.seconds_left() > 0:
        meets(high, thorough=True)
    x, figure, details = met[high]
    return searched(x, high, request, details={**details, "target": target, "reached": figure})


def _check_target(problem: Problem, judge: SurrogateObjective, limits: Limits, target: float, by_mean: bool) -> None:
    """Refuse a target that not even a free vehicle at every site would meet."""
    usable, ideal = limits.upper > 0, 0.0
    for share, part in judge.bands:
        drive = problem.spread.mean(part.problem.travel_min[usable].min(axis=0)) + problem.delays().mean()
        ideal += (
            share
            * part.weights
            @ (np.nan_to_num(drive, posinf=0) if by_mean else part.chances[: len(usable)][usable].max(axis=0))
        )
    if ideal > target if by_mean else ideal < target - 1e-12:
        figure = f"a mean of {ideal:.2f} minutes" if by_mean else f"{ideal:.1%} on time"
        raise NoPlan(f"Even a free vehicle at every site gives only {figure}. Ease the target, or add sites.")
