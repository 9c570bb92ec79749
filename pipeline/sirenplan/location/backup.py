"""Backup coverage (Hogan and ReVelle, 1986)."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from sirenplan.location.coverage import Coverage
from sirenplan.location.covering import maximise
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.limits import read_limits
from sirenplan.location.request import Request
from sirenplan.location.set_covering import check_reach, lscp
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem

MOST_CURVE_SOLVES = 15
_ALMOST = 1e-4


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

    The curve holds the plans that are best for some weight. Between two neighbours, the weight at which they
    tie is tried, until no new plan appears.
    """
    limits, covers = read_limits(problem, request, request.fleet(), shared_sites=True), problem.covers()

    def solve(weight: float, asked: Request) -> tuple[Plan, tuple[float, float]]:
        coverage = Coverage.of(covers, np.outer(problem.demand, [1 - weight, weight]))
        plan = maximise(problem, asked, coverage, limits)
        count = coverage.in_reach(plan.vehicles)
        return plan, (float(problem.demand @ (count >= 1)), float(problem.demand @ (count >= 2)))

    plan, point = solve(request.backup_weight, request.but(time_limit_s=request.time_limit_s / 2))
    points = {point: (request.backup_weight, plan)}
    waiting, tried = [_ALMOST, 1 - _ALMOST], {request.backup_weight}
    while waiting and len(tried) < MOST_CURVE_SOLVES and request.seconds_left() > 0:
        tried.add(weight := waiting.pop(0))
        share = request.time_limit_s - request.seconds_left() * 2 / 3
        other, at = solve(weight, request.but(exact_ties=False, time_limit_s=share))
        points.setdefault(at, (weight, other))
        front = sorted(p for p in points if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in points))
        ties = [(b[0] - a[0]) / (b[0] - a[0] + a[1] - b[1]) for a, b in pairwise(front)]
        waiting = waiting or [tie for tie in ties if tie not in tried]
    total = problem.demand.sum()
    curve = [
        {
            "backup_weight": weight,
            "covered_once": once / total,
            "covered_twice": twice / total,
            "status": each.status,
            "sites": {problem.site_names[site]: int(each.vehicles[site]) for site in np.flatnonzero(each.vehicles)},
        }
        for (once, twice), (weight, each) in sorted(points.items(), reverse=True)
        if not any(q != (once, twice) and q[0] >= once and q[1] >= twice for q in points)
    ]
    details = {
        "covered_once": point[0] / total,
        "covered_twice": point[1] / total,
        "curve": curve,
        "curve_complete": not waiting,
    }
    return replace(plan, details=details)
