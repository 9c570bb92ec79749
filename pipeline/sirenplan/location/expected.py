"""MEXCLP where arriving on time is a matter of chance (Ingolfsson, Budge and Erkut, 2008).

A zone's k-th nearest vehicle answers with chance (1 - q) q^k, and is on time with its own chance. Sort a zone's
sites by that chance. Each drop from one to the next is a layer of demand, which only the sites above it cover,
and earns g(n) = 1 - q^n from its n vehicles. g is concave, so any slope for each layer gives a linear bound.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.compiled import kernel
from sirenplan.location.answers import found
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import Ranked, answer_chances, counts, homes_of, kicked
from sirenplan.location.limits import Limits, add_budget, add_vehicles
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem

_KICKS, _MOST_STEPS, _BOUND_WORK = 20, 1000, 3e9
_GROUPS, _PATIENCE, _MOST_TERMS = 40, 8, 60_000


class _Layers:
    """The layers of some sites, with a slope for each."""

    def __init__(self, chances: Floats, demand: Floats, gains: Floats) -> None:
        self.order = np.argsort(-chances.T, axis=1, kind="stable").astype(np.int32)
        ranked = np.take_along_axis(chances.T, self.order, axis=1)
        self.size = -np.diff(ranked, axis=1, append=0) * demand[:, None]
        self.gains, self.slopes = gains, np.zeros(self.size.shape)

    def touch(self, x: Ints, left: float) -> None:
        """Take slopes that are exact at a plan: between those to the `left` (1) and the right (0) of its counts."""
        count = np.minimum(np.cumsum(x[self.order], axis=1), len(self.gains))
        padded = np.r_[self.gains[0], self.gains, 0]
        self.slopes = left * padded[count] + (1 - left) * padded[count + 1]

    def linear(self, groups: int = 1) -> tuple[Floats, Floats]:
        """Bound the value of each group of zones by a constant plus a worth for each vehicle at each site."""
        return _linear(self.order, self.size, self.slopes, self.gains, groups)


def most_expected(problem: Problem, request: Request, limits: Limits, busy: float) -> Plan:
    """Search, bound, and close the gap by cutting planes on the sites that the bound leaves."""
    gains = answer_chances(busy, request.fleet())
    gains, chances = gains[gains > 1e-15], problem.chances()
    ranked, rng = Ranked(chances, np.outer(problem.demand, gains)), np.random.default_rng(request.seed)
    search, quick = request.part(0.4), Ranked(chances, ranked.weights[:, gains > 1e-5 * gains[0]])
    homes = quick.descend(quick.greedy(limits, request), limits, search)
    for _ in range(_KICKS):
        homes = max(homes, quick.descend(kicked(homes, limits, rng), limits, search), key=ranked.worth)
    x, value = counts(homes, limits), ranked.worth(homes)
    bound, with_site = _bound(_Layers(chances, problem.demand, gains), limits, x, value, request)
    sites = np.flatnonzero((x > 0) | ((with_site > value) & (limits.upper > 0)))
    if not request.settled(value, bound):
        layers = _Layers(chances[sites], problem.demand, gains)
        small = Ranked(chances[sites], ranked.weights)
        x[sites], bound = _cut(layers, small, limits.take(sites), x[sites], bound, request)
        value = ranked.worth(homes_of(x))
    return found(x, value, max(bound, value), details={"busy_share": busy, "coverage": "probability"})


def _bound(layers: _Layers, limits: Limits, x: Ints, value: float, request: Request) -> tuple[float, Floats]:
    """Lower the bound by subgradient steps. Also bounds the plans that use each site."""
    layers.touch(x, 0.5)
    best, with_site, scale, stalled, mean = np.inf, np.full(len(x), np.inf), 1.0, 0, x.astype(np.float64)
    for _ in range(int(np.clip(_BOUND_WORK / layers.size.size, 1, _MOST_STEPS))):
        (constant,), (worth,) = layers.linear()
        chosen = limits.best_linear(worth)
        bound, last = constant + worth @ chosen, worth[chosen > limits.lower].min(initial=np.inf)
        with_site = np.minimum(with_site, bound - np.where(chosen > 0, 0, last - worth))
        stalled, best = 0 if bound < best else stalled + 1, min(best, bound)
        scale *= 0.7 if stalled % 10 == 9 else 1
        if request.settled(value, best) or request.seconds_left() <= 0 or scale < 1e-3:
            break
        mean += 0.1 * (chosen - mean)
        _descend(layers.order, layers.size, layers.slopes, layers.gains, mean, 0.1 * scale * (best - value))
    return best, with_site


def _cut(
    layers: _Layers, ranked: Ranked, limits: Limits, x: Ints, bound: float, request: Request
) -> tuple[Ints, float]:
    """Maximise the sum of the groups' values, each held below its linear bounds at the plans seen so far."""
    value, groups, plan = ranked.worth(homes_of(x)), min(_GROUPS, len(layers.size)), x
    scale, gaps = (value or 1.0) / 1e4, [np.inf] * _PATIENCE
    m = pyo.ConcreteModel()
    add_vehicles(m, limits)
    add_budget(m, [m], limits)
    m.value, m.cuts = pyo.Var(range(groups)), pyo.ConstraintList()
    m.most = pyo.Objective(expr=pyo.quicksum(m.value.values()), sense=pyo.maximize)
    while not request.settled(value, bound) and bound - value < 0.7 * gaps[-_PATIENCE]:
        if (len(m.cuts) + 3 * groups) * len(x) > _MOST_TERMS or not request.has_time_to_build(len(m.cuts) * len(x)):
            break
        gaps.append(bound - value)
        for left in (0, 0.5, 1):
            layers.touch(plan, left)
            for group, constant, worth in zip(m.value.values(), *layers.linear(groups), strict=True):
                earned = pyo.quicksum(w / scale * v for w, v in zip(worth.tolist(), m.x.values(), strict=True))
                m.cuts.add(group <= constant / scale + earned)
        outcome = optimise(m, request.deadline, gap=0.05 * (bound / (value or 1.0) - 1), mip_max_nodes=500)
        bound = min(bound, outcome.bound * scale)
        if not outcome.solved:
            break
        plan = whole_numbers(m.x)
        homes = ranked.descend(homes_of(plan), limits, request)
        if ranked.worth(homes) > value and limits.allows(counts(homes, limits)):
            x, value = counts(homes, limits), ranked.worth(homes)
    return x, bound


@kernel()
def _linear(order: Any, size: Floats, slopes: Floats, gains: Floats, groups: int) -> tuple[Floats, Floats]:
    constant, worth = np.zeros(groups), np.zeros((groups, order.shape[1]))
    for zone in range(len(order)):
        group, below, count, earned = zone * groups // len(order), 0.0, 0, 0.0
        for layer in range(order.shape[1] - 1, -1, -1):
            slope = slopes[zone, layer]
            while count < len(gains) and gains[count] > slope:
                earned, count = earned + gains[count], count + 1
            while count and gains[count - 1] < slope:
                earned, count = earned - gains[count - 1], count - 1
            below += size[zone, layer] * slope
            constant[group] += size[zone, layer] * (earned - count * slope)
            worth[group, order[zone, layer]] += below
    return constant, worth


@kernel()
def _descend(order: Any, size: Floats, slopes: Floats, gains: Floats, x: Floats, drop: float) -> None:
    """Step the slopes, each in proportion to itself, so that the bound would fall by `drop`."""
    step = 0.0
    for _ in range(2):
        norm = 1e-300
        for zone in range(len(order)):
            posted, count = 0.0, 0
            for layer in range(order.shape[1]):
                slope, posted = slopes[zone, layer], posted + x[order[zone, layer]]
                while count < len(gains) and gains[count] > slope:
                    count += 1
                while count and gains[count - 1] < slope:
                    count -= 1
                weight = slope + 1e-3 * gains[0] * (len(gains) < 3)
                norm += size[zone, layer] * weight * (posted - count) ** 2
                slopes[zone, layer] = min(max(slope - step * weight * (posted - count), slope / 2), gains[0])
        step = drop / norm
