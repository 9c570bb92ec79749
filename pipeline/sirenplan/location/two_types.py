"""Two kinds of vehicle, both of which must arrive on time (Schilling, Elzinga, Cohon, Church and ReVelle, 1979)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.accelerators.cover_bound import coverage_bound
from sirenplan.location.accelerators.cover_search import anneal
from sirenplan.location.accelerators.heuristics import filled, substitute, total_cost, weighted_cost
from sirenplan.location.accelerators.reduction import merge_zones
from sirenplan.location.answers import found, no_plan
from sirenplan.location.cover_model import add_reach
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.limits import LOOSEN, Limits, add_budget, add_vehicles, read_limits
from sirenplan.location.median_model import add_assignment
from sirenplan.location.request import Request
from sirenplan.location.ties import wants_exact_ties
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "second_vehicles", "second_standard_min", "hierarchy"])
def team(problem: Problem, request: Request) -> Plan:
    """Cover the most demand with both types, where one type may be posted only beside the other."""
    host = {"first_needs_second": 1, "second_needs_first": 0, "none": None}[request.hierarchy]
    return _solve(problem, request, host, None)


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "second_vehicles", "second_standard_min", "stations"])
def fleet(problem: Problem, request: Request) -> Plan:
    """Cover the most demand with both types, from a limited number of stations."""
    return _solve(problem, request, None, request.stations or max(request.fleet(), request.second_vehicles or 0))


@dataclass(frozen=True)
class _Pair:
    """Both types' covers and limits. Type `host`, if any, must be wherever the other is. Plans are 2 x sites."""

    covers: list[Bools]
    limits: list[Limits]
    demand: Floats
    host: int | None
    stations: int | None

    def value(self, x: Ints) -> float:
        return float(self.demand @ (self.covers[0][x[0] > 0].any(axis=0) & self.covers[1][x[1] > 0].any(axis=0)))

    def allows(self, x: Ints) -> bool:
        used = x.sum(axis=0) > 0
        return bool(
            all(limits.allows(row) for limits, row in zip(self.limits, x, strict=True))
            and (self.host is None or (x[self.host] > 0)[used].all())
            and used.sum() <= (self.stations or len(used))
            and self.limits[0].cost @ used <= self.limits[0].budget * (1 + 1e-9)
        )

    def given_other(self, kind: int, x: Ints) -> tuple[Coverage, Limits]:
        """State one type's problem while the other stands still."""
        limits, other = self.limits[kind], x[1 - kind] > 0
        limits = replace(limits, cost=limits.cost * ~other, budget=limits.budget - limits.cost @ other)
        if self.stations is not None and limits.budget == np.inf:
            limits = replace(limits, cost=1.0 * ~other, budget=self.stations - other.sum())
        elif self.host == 1 - kind or self.stations is not None:
            limits = replace(limits, upper=limits.upper * x.any(axis=0))
        if self.host == kind:
            limits = replace(limits, lower=np.maximum(limits.lower, other))
        gains = self.demand * self.covers[1 - kind][other].any(axis=0)
        return merge_zones(Coverage.of(self.covers[kind], gains[:, None])), limits

    def model(self, start: Ints | None, with_zones: bool = True) -> Any:
        """Build the formulation: y[j] is 1 only if both types are in reach of zone j."""
        m = pyo.ConcreteModel()
        m.kind = pyo.Block([0, 1])
        for kind, block in m.kind.items():
            add_vehicles(block, self.limits[kind], None if start is None else start[kind])
        add_budget(m, list(m.kind.values()), self.limits[0], self.stations)
        if self.host is not None:
            host, guest = m.kind[self.host], m.kind[1 - self.host]
            m.hierarchy = pyo.Constraint(host.sites, rule=lambda m, i: guest.x[i] <= max(guest.x[i].ub, 1) * host.x[i])
        weight = self.demand[:, None] * (1e5 / self.demand.sum()) * with_zones
        merged = merge_zones(Coverage.of(np.vstack(self.covers), weight))
        both = np.split(merged.covers, 2)
        for kind, block in m.kind.items():
            add_reach(block, both[kind])
        zones = m.kind[0].zones
        m.y = pyo.Var(
            zones,
            bounds=(0, 1),
            initialize=None if start is None else lambda m, j: int(all(both[k][start[k] > 0, j].any() for k in (0, 1))),
        )
        m.covered = pyo.Constraint([0, 1], zones, rule=lambda m, k, j: m.y[j] <= m.kind[k].in_reach[j])
        m.earned = pyo.Expression(expr=pyo.quicksum(float(merged.gains[j, 0]) * m.y[j] for j in zones))
        m.most = pyo.Objective(expr=m.earned, sense=pyo.maximize)
        return m


def _solve(problem: Problem, request: Request, host: int | None, stations: int | None) -> Plan:
    sizes = request.fleet(), request.second_vehicles or request.fleet()
    second = replace(problem, standard_min=request.second_standard_min or problem.standard_min)
    limits = [
        read_limits(problem, request, sizes[0], shared_sites=False),
        read_limits(problem, request.but(keep=None, max_moves=None), sizes[1], shared_sites=False),
    ]
    pair = _Pair([problem.covers(), second.covers()], limits, problem.demand, host, stations)
    cost = weighted_cost(problem.travel_min, problem.demand)
    x = _start(pair, cost, request)
    for kind in (0, 1, 0, 1):
        x[kind] = anneal(*pair.given_other(kind, x), x[kind], request, 30)
    bound = pair.value(np.array([each.upper for each in limits]))
    for covers, each in zip(pair.covers, limits, strict=True):  # neither type can do better than on its own
        alone = merge_zones(Coverage.of(covers, problem.demand[:, None]))
        if alone.covers.any():
            bound = min(bound, coverage_bound(alone, each, pair.value(x), request, 1000)[0])

    def solved(m: Any) -> Ints | None:
        other = np.array([whole_numbers(block.x) for block in m.kind.values()])
        return other if pair.allows(other) and pair.value(other) >= pair.value(x) * (1 - 1e-12) else None

    if not request.settled(pair.value(x), bound) and request.has_time_to_build(sum(c.sum() for c in pair.covers)):
        outcome = optimise(m := pair.model(x), request.deadline, gap=request.gap)
        bound = min(bound, outcome.bound * problem.demand.sum() / 1e5)
        x = x if (other := solved(m)) is None else other
    for kind in (0, 1, 0, 1):
        guard, within = pair.given_other(kind, x)
        x[kind] = substitute(cost, x[kind], within.rules, guard)
    if wants_exact_ties(cost, request) and (travel := sum(total_cost(cost, row) for row in x)):
        m = pair.model(x)
        for block in m.kind.values():
            add_assignment(block, cost * (1e5 / travel), cost <= travel)
        m.most.deactivate()
        m.as_good = pyo.Constraint(expr=m.earned >= pair.value(x) * 1e5 / problem.demand.sum() - 1e-6)
        m.least = pyo.Objective(expr=m.kind[0].travel + m.kind[1].travel)
        optimise(m, request.deadline)
        x = x if (other := solved(m)) is None else other
    plan = found(x[0], pair.value(x), max(bound, pair.value(x)), second=x[1])
    return replace(plan, second_standard_min=request.second_standard_min)


def _start(pair: _Pair, cost: Floats, request: Request) -> Ints:
    """Post both types at the same good sites; or, where the limits forbid that, anywhere that they allow."""
    sizes = [limits.fleet or 0 for limits in pair.limits]
    small = int(np.argmin(sizes))
    if sizes[small] >= pair.limits[0].lower.sum():
        shared = filled(cost, sizes[small], pair.limits[0].lower, pair.limits[small].upper)
        none = np.zeros_like(shared)
        free = Limits(
            pair.limits[0].lower, pair.limits[small].upper, none, 0, np.zeros(len(none)), np.inf, sizes[small]
        )
        both = merge_zones(
            Coverage.of(
                pair.covers[small] if sizes[0] != sizes[1] else pair.covers[0] & pair.covers[1], pair.demand[:, None]
            )
        )
        shared = anneal(both, free, shared, request, 100)
        if (shared <= pair.limits[1 - small].upper).all():
            x = np.array(
                [filled(cost, size, shared, each.upper) for size, each in zip(sizes, pair.limits, strict=True)]
            )
            if pair.allows(x):
                return x
    outcome = optimise(m := pair.model(None, with_zones=False), max(request.deadline, request.started + 5))
    if not outcome.solved:
        cause = (
            f"No plan posts {sizes[0]} and {sizes[1]} vehicles within the hierarchy and the number of stations. "
            f"{LOOSEN}"
        )
        raise no_plan(outcome.infeasible, cause)
    return np.array([whole_numbers(block.x) for block in m.kind.values()])
