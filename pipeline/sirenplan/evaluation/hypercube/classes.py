"""Evaluate a scenario's classes by the hypercube, with each type of vehicle as a queueing system of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import combinations

import numpy as np

from sirenplan.evaluation.hypercube import several
from sirenplan.evaluation.hypercube.curves import time_of_zero
from sirenplan.evaluation.hypercube.evaluate import SolvedFleet, by_name, fleet_performance, solve_fleet, with_ignored
from sirenplan.evaluation.hypercube.performance import PERCENTILE, unanswered
from sirenplan.evaluation.hypercube.several import TIMES, Arrivals, Reached
from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.model.arrays import Floats
from sirenplan.model.deployment import Deployment
from sirenplan.model.features import Features
from sirenplan.model.performance import Figures, Performance
from sirenplan.model.phases import Phase, on_the_clock
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario, Task

_DELAYS = 10
"""Where a call needs several vehicles, each phase before the drive takes one of this many lengths."""
_LOST_DIGITS = 4
"""The curves end at a finite time, so past this many decimals the calls that they lack are not lost, but very late."""
_AT_STANDARD = int(np.searchsorted(TIMES, 1))


def evaluate(scenario: Scenario, deployment: Deployment, method: str) -> dict[str, Performance]:
    """Give each judged class's performance by its name."""
    return {
        call_class.name: _class_performance(scenario, deployment, index, method)
        for index, call_class in enumerate(scenario.classes)
        if call_class.awaited_types
    }


def _class_performance(scenario: Scenario, deployment: Deployment, index: int, method: str) -> Performance:
    call_class = scenario.classes[index]
    tasks = {scenario.type_names[task.vehicle_type]: task for task in scenario.tasks() if task.call_class == index}
    awaited = [name for name in tasks if name in call_class.awaited_types]
    by_type = {}
    arrivals = {}
    for name, task in tasks.items():
        problem = scenario.problem(task)
        has_vehicles = deployment.counts[task.vehicle_type].any()
        fleet = solve_fleet(problem, deployment, method, task.vehicle_type) if has_vehicles else None
        found = fleet_performance(fleet) if fleet else _without_vehicles(problem, method)
        vehicles = scenario.need(task).vehicles
        if vehicles > 1 or (name in awaited and len(awaited) > 1):
            arrivals[name] = _arrivals(scenario, task, problem, fleet)
        if vehicles > 1:
            found = _Clock.of(scenario, task).until_last(found, arrivals[name])
        by_type[name] = with_ignored(found, problem, deployment.features())

    whole = by_type[awaited[0]]
    if awaited[0] in arrivals:
        clock = _Clock.of(scenario, tasks[awaited[0]])
        join = partial(several.together, correlation=_busy_correlation(scenario, awaited))
        periods = arrivals[awaited[0]]
        joint = {period: reduce(join, [arrivals[name][period] for name in awaited]) for period in periods}
        first = clock.until_first(whole, joint)
        ignored: Features = frozenset().union(*(by_type[name].ignored for name in awaited))
        whole = replace(clock.until_last(whole, joint), first_arrival=first)
        whole = with_ignored(whole, problem, ignored)
    return replace(whole, types=by_type if len(by_type) > 1 else {})


def _busy_correlation(scenario: Scenario, types: list[str]) -> float:
    """Give the mean correlation between some types' numbers of busy vehicles, which calls that take both bring about.

    It is that of endless fleets, with exponential times on scene: two runs of one call, with the means s and t, are
    both under way for s t / (s + t).
    """

    def covariance(one: str, other: str) -> float:
        total = 0.0
        for index, call_class in enumerate(scenario.classes):
            if one in call_class.needs and other in call_class.needs:
                needs = (call_class.needs[one], call_class.needs[other])
                one_min, other_min = (need.phases.on_scene.mean_min + 1e-9 for need in needs)
                pairs = needs[0].vehicles * needs[1].vehicles
                # A run overlaps itself for all its length, not half.
                pairs += needs[0].vehicles if one == other else 0
                total += scenario.demand.mean_rates(index).sum() * pairs * one_min * other_min / (one_min + other_min)
        return total

    pairs = list(combinations(types, 2))
    return sum(covariance(a, b) / np.sqrt(covariance(a, a) * covariance(b, b)) for a, b in pairs) / max(len(pairs), 1)


def _without_vehicles(problem: Problem, method: str) -> Performance:
    found = unanswered(problem, "exact" if method == "auto" else method)
    return replace(found, vehicles=np.zeros((len(problem.periods), len(problem.site_names)), np.int64))


def _arrivals(scenario: Scenario, task: Task, problem: Problem, fleet: SolvedFleet | None) -> dict[str, Arrivals]:
    """Give the arrivals of a task's vehicles in each period that has calls."""
    if fleet is None:
        return {period.name: several.nobody(len(period.demand)) for period in problem.periods if period.demand.any()}
    call_class = scenario.classes[task.call_class]
    need = scenario.need(task)
    turnout = _lengths(on_the_clock(call_class.clock, Phase(0.0), need.phases.turnout))
    # The least time to handle a call is no matter of chance, and is exact if it counts as each vehicle's own.
    delays = turnout + _handling_min(scenario, task).min()
    timing = several.Timing(need.vehicles, problem.standard(), tuple(delays.tolist()))
    return {name: several.arrivals(fleet.stations, levels, timing) for name, levels in by_name(fleet.solved).items()}


def _handling_min(scenario: Scenario, task: Task) -> Floats:
    """Give equally likely times on the clock from the call to the alert."""
    call_class = scenario.classes[task.call_class]
    return _lengths(on_the_clock(call_class.clock, call_class.dispatch, Phase(0.0)))


def _lengths(phases: tuple[Phase, ...]) -> Floats:
    """Give a few equally likely lengths, which keep the mean, of the one phase among some that takes any time."""
    lengths = max((phase.lengths for phase in phases), key=np.sum, default=np.zeros(1))
    if len(lengths) <= _DELAYS:
        return lengths
    return np.repeat(np.sort(lengths), _DELAYS).reshape(_DELAYS, -1).mean(axis=1)


@dataclass(frozen=True, eq=False)
class _Clock:
    """Turns the arrivals of a class's vehicles into its figures. `calls` are each period's, by zone."""

    times: Floats
    shared_delays: Floats
    counts_waiting: bool
    calls: Mapping[str, Floats]

    @classmethod
    def of(cls, scenario: Scenario, task: Task) -> "_Clock":
        demand = scenario.demand
        handling_min = _handling_min(scenario, task)
        # The trace gives a zone without calls the plain mean of the periods.
        calls = demand.rates[task.call_class] * demand.period_hours[:, None] + 1e-200
        return cls(
            times=scenario.standard_min(task) * TIMES,
            shared_delays=handling_min - handling_min.min(),
            counts_waiting=scenario.classes[task.call_class].counts_waiting,
            calls=dict(zip(demand.period_names, calls, strict=True)),
        )

    def until_last(self, found: Performance, by_period: Mapping[str, Arrivals]) -> Performance:
        """Time a performance until the last vehicle arrives. Its figures by site stay those of the first."""
        periods = {name: self._timed(own, {name: by_period[name].last}) for name, own in found.periods.items()}
        return replace(self._timed(found, {name: each.last for name, each in by_period.items()}), periods=periods)

    def until_first(self, found: Performance, by_period: Mapping[str, Arrivals]) -> Figures:
        """Give the figures of the first vehicle to arrive."""
        return self._timed(found, {name: each.first for name, each in by_period.items()}).figures()

    def _timed(self, found: Performance, by_period: Mapping[str, Reached]) -> Performance:
        calls = np.array([self.calls[name] for name in by_period])
        zone_share = calls.sum(axis=0) / calls.sum()
        reached = Reached._make(
            np.einsum("pz,pz...->z...", calls / calls.sum(axis=0), np.array(each))
            for each in zip(*by_period.values(), strict=True)
        )
        curves = several.after_delay(reached.curves, self.times, self.shared_delays).clip(0, 1)
        curve = zone_share @ curves
        on_time = float(curve[_AT_STANDARD])
        strict = on_time
        if not self.counts_waiting:
            unwaited = several.after_delay((zone_share @ reached.unwaited)[None], self.times, self.shared_delays)
            strict = float(unwaited[0, _AT_STANDARD])
        zone_mean_min, zone_p90_min = self._mean_and_p90(curves, np.inf)
        mean_min, p90_min = self._mean_and_p90(curve[None], np.nan)
        return replace(
            found,
            on_time=on_time,
            on_time_strict=strict,
            mean_min=mean_min.item(),
            p90_min=p90_min.item(),
            p_all_busy=float(zone_share @ reached.p_wait),
            lost=round(max(1 - float(curve[-1]), 0), _LOST_DIGITS),
            wait_min=float(zone_share @ reached.wait_min),
            zone_on_time=curves[:, _AT_STANDARD],
            zone_mean_min=zone_mean_min,
            zone_p90_min=zone_p90_min,
            measures=found.measures | {"response_curve": curve[: len(CURVE_STEPS)].tolist(), "on_time_strict": strict},
        )

    def _mean_and_p90(self, curves: Floats, unanswered_min: float) -> tuple[Floats, Floats]:
        """Read the times of the answered calls off the curve in each row."""
        answered = curves[:, -1]
        still_to_come = 1 - curves / answered[:, None].clip(1e-300)
        mean_min = np.trapezoid(still_to_come, self.times, axis=1)
        p90_min = time_of_zero(1 - PERCENTILE - still_to_come, self.times)
        return np.where(answered > 0, mean_min, unanswered_min), np.where(answered > 0, p90_min, unanswered_min)
