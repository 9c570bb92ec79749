"""Backup coverage (Hogan and ReVelle, 1986)."""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sirenplan.location.coverage import Coverage
from sirenplan.location.covering import maximise
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.limits import read_limits
from sirenplan.location.request import Request
from sirenplan.location.set_covering import check_reach, lscp
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem

MOST_CURVE_SOLVES = 15
_SLIGHT_WEIGHT = 1e-4
"""At an end of the curve the other aim keeps this weight, so that it breaks ties."""


class _Point(NamedTuple):
    """The demand that a plan covers at least once, and at least twice."""

    once: float
    twice: float

    def dominates(self, other: "_Point") -> bool:
        return self != other and self.once >= other.once and self.twice >= other.twice


class _Solved(NamedTuple):
    """The best plan found for a weight on covering twice."""

    weight: float
    plan: Plan
    point: _Point


@location_model(
    takes=[*LIMITS, *PROOF, "vehicles"], vehicles_optional=True, needs_every_zone=True, promises_every_zone=True
)
def bacop1(problem: Problem, request: Request) -> Plan:
    """Cover every zone once, and the most demand twice. The fleet is by default the fewest that can."""
    if request.vehicles is None:
        smallest = lscp(problem, request.but(exact_ties=False, time_limit_s=request.time_limit_s / 2))
        request = request.but(vehicles=int(smallest.vehicles.sum()))
    limits = read_limits(problem, request, request.fleet(), shared_sites=True)
    coverage = Coverage.of(problem.covers(), np.outer(problem.demand, [0, 1]), need=1)
    check_reach(problem, coverage, limits)
    return maximise(problem, request, coverage, limits)


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "backup_weight"])
def bacop2(problem: Problem, request: Request) -> Plan:
    """Weigh demand covered once against demand covered twice, and trace the trade-off in the time left.

    The curve holds the plans that are best for some weight. It is traced by the weighting method: first its two ends,
    and then, between two neighbours, the weight at which they tie, until no new plan appears.
    """
    limits = read_limits(problem, request, request.fleet(), shared_sites=True)
    covers = problem.covers()

    def solve_at(weight: float, step: Request) -> _Solved:
        coverage = Coverage.of(covers, np.outer(problem.demand, [1 - weight, weight]))
        plan = maximise(problem, step, coverage, limits)
        count = coverage.in_reach(plan.vehicles)
        point = _Point(once=float(problem.demand @ (count >= 1)), twice=float(problem.demand @ (count >= 2)))
        return _Solved(weight, plan, point)

    asked = solve_at(request.backup_weight, request.but(time_limit_s=request.time_limit_s / 2))
    by_point = {asked.point: asked}
    tried = {asked.weight}
    waiting = [_SLIGHT_WEIGHT, 1 - _SLIGHT_WEIGHT]
    while waiting and len(tried) < MOST_CURVE_SOLVES and request.seconds_left() > 0:
        weight = waiting.pop(0)
        tried.add(weight)
        # The step keeps the request's clock, and ends when a third of the time now left has passed.
        limit_s = request.time_limit_s - request.seconds_left() * 2 / 3
        solved = solve_at(weight, request.but(exact_ties=False, time_limit_s=limit_s))
        by_point.setdefault(solved.point, solved)
        if not waiting:
            waiting = [tie for tie in _tying_weights(_pareto_front(by_point)) if tie not in tried]

    details: Details = {
        **_shares(problem, asked.point),
        "curve": [_curve_row(problem, by_point[point]) for point in reversed(_pareto_front(by_point))],
        "curve_complete": not waiting,
    }
    return replace(asked.plan, details=details)


def _pareto_front(points: Collection[_Point]) -> list[_Point]:
    """Sort the points that no other dominates, by the demand covered once."""
    return sorted(point for point in points if not any(other.dominates(point) for other in points))


def _tying_weights(front: list[_Point]) -> list[float]:
    """Give, for each two neighbours, the w at which (1 - w) once + w twice is the same for both."""
    return [(b.once - a.once) / (b.once - a.once + a.twice - b.twice) for a, b in pairwise(front)]


def _shares(problem: Problem, point: _Point) -> Details:
    total = problem.demand.sum()
    return {"covered_once": point.once / total, "covered_twice": point.twice / total}


def _curve_row(problem: Problem, solved: _Solved) -> Details:
    vehicles = solved.plan.vehicles
    return {
        "backup_weight": solved.weight,
        **_shares(problem, solved.point),
        "status": solved.plan.status,
        "sites": {problem.site_names[site]: int(vehicles[site]) for site in np.flatnonzero(vehicles)},
    }
