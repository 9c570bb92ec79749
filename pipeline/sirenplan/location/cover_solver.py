"""Solve a covering model: search, bound, shrink, and let HiGHS close the rest."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.answers import no_plan
from sirenplan.location.cover_bound import coverage_bound
from sirenplan.location.cover_model import add_coverage, value_scale
from sirenplan.location.cover_search import anneal, cover_all
from sirenplan.location.coverage import Coverage
from sirenplan.location.heuristics import filled
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.limits import LOOSEN, Limits, add_budget, add_vehicles
from sirenplan.location.median_bound import MedianSearch
from sirenplan.location.reduction import merge_zones, shrink
from sirenplan.location.request import Request
from sirenplan.problem import Floats, Ints

_SMALL_TERMS = 5000
_FEW_VEHICLES = 15
_BRANCHING_WORK = 2.5e11


def most_coverage(coverage: Coverage, limits: Limits, cost: Floats, request: Request) -> tuple[Ints, float]:
    """Give the plan of greatest value for a fixed fleet, and a bound. Spare vehicles go where `cost` falls most."""
    assert limits.fleet is not None
    fleet = limits.fleet
    x = filled(cost, fleet, limits.some_plan(request), limits.upper)
    bound = float(coverage.gains[:, :fleet][coverage.covers[limits.upper > 0].any(axis=0)].sum())
    if request.settled(coverage.value(x), bound):
        return x, bound
    small, sites = shrink(coverage, limits)
    within = replace(limits.take(sites), fleet=min(fleet, int(limits.upper[sites].sum())))

    def better(part: Ints, among: Ints) -> Ints:
        whole = filled(cost, fleet, _spread(part, among, len(x)), limits.upper)
        return whole if limits.allows(whole) and coverage.value(whole) > coverage.value(x) else x

    part = filled(cost[sites], within.fleet or 0, x[sites], within.upper)
    part = anneal(small, within, part, request, 30)
    x = better(part, sites)
    if small.covers.sum() > _SMALL_TERMS and coverage.value(x) > -np.inf:
        bound, with_site = coverage_bound(small, within, coverage.value(x), request, 3000)
        for sweeps in (300, 1000, 3000):
            # Only sites that could be part of a better plan stay, beside the best plan's own.
            hopeful = np.flatnonzero((with_site > coverage.value(x)) | (part > 0))
            small, within, sites = merge_zones(small.take(hopeful)), within.take(hopeful), sites[hopeful]
            part, with_site = part[hopeful], with_site[hopeful]
            work = sweeps * fleet * (small.covers.sum(axis=0) ** 2.0).sum() / len(sites)
            if request.settled(coverage.value(x), bound) or work > 3e10 or small.covers.sum() < 20 * sweeps:
                break
            part = anneal(small, within, part, request, sweeps)
            x = better(part, sites)

    covers_once = small.gains.shape[1] == 1 and not small.need.any()
    if covers_once and within.per_site and fleet <= _FEW_VEHICLES and not request.settled(coverage.value(x), bound):
        # This is a p-median whose costs are a zone's weight or nothing, and branching on that beats HiGHS.
        weight = small.gains[:, 0]
        search = MedianSearch(
            np.ascontiguousarray(~small.covers * weight), within, part, replace(request, gap=0), stake=weight
        )
        search.solve_root()
        search.branch(_BRANCHING_WORK)
        part = filled(cost[sites], within.fleet or 0, search.x, within.upper)
        x, bound = better(part, sites), min(bound, max(weight.sum() - search.bound, 0))

    depth = small.in_reach(part) + 3 if small.concave else None
    while not request.settled(coverage.value(x), bound) and request.has_time_to_build(
        small.covers.sum() + 3 * small.gains.size
    ):
        scale = value_scale(small)
        m = pyo.ConcreteModel()
        add_vehicles(m, within, part if small.value(part) > -np.inf else None)
        add_budget(m, [m], within)
        add_coverage(m, small, scale, None if depth is None else np.maximum(depth, small.need + 1))
        m.most = pyo.Objective(expr=m.earned, sense=pyo.maximize)
        outcome = optimise(m, request.deadline, gap=request.gap)
        bound = min(bound, outcome.bound * scale)
        if not outcome.solved:
            break
        solution = whole_numbers(m.x)
        x = better(solution, sites)
        part = solution if small.value(solution) > small.value(part) else part
        if depth is None or not (np.minimum(small.in_reach(solution), small.gains.shape[1]) > depth).any():
            break
        depth = np.maximum(depth, small.in_reach(solution) + 2)
    if coverage.value(x) == -np.inf:
        advice = "Add vehicles: lscp gives the fewest that can." if limits.per_site else f"Add vehicles. {LOOSEN}"
        raise no_plan(bound == -np.inf, f"{fleet} vehicles cannot cover every zone. {advice}")
    return x, max(bound, coverage.value(x))


def fewest_vehicles(
    coverage: Coverage, limits: Limits, request: Request, enough: int | None = None
) -> tuple[Ints | None, float]:
    """Give the smallest plan found that meets every need, if any, and a bound on its size.

    With `enough`, only plans up to that size count, and the first will do.
    """
    if (coverage.in_reach(limits.upper) < coverage.need).any():
        return None, np.inf
    small, sites = shrink(coverage, limits)
    # Spare vehicles can be posted afterwards, unless that could break a budget.
    within = replace(limits.take(sites), fleet=None if limits.per_site else limits.fleet)
    part = _greedy_cover(small, within)
    bound = float(max(small.need.max(initial=0), limits.lower.sum(), limits.must_stay))
    if within.per_site and small.need.max(initial=0) == 1:
        part = _thin_out(small, within, part, request, enough)
    known = within.allows(part) and (enough is None or part.sum() <= enough)
    if not (known and part.sum() <= (enough or bound)) and request.has_time_to_build(small.covers.sum()):
        # The search's plan is usually the best, so HiGHS is asked only for a smaller one.
        most = int(part.sum()) - 1 if known else enough
        m = pyo.ConcreteModel()
        add_vehicles(m, within)
        add_budget(m, [m], within)
        add_coverage(m, small)
        m.fewest = pyo.Objective(expr=pyo.quicksum(m.x.values()))
        options = {} if most is None else {"objective_bound": most + 0.5}
        outcome = optimise(
            m, request.deadline, gap=request.gap, **options, **({"objective_target": enough + 0.5} if enough else {})
        )
        solution = whole_numbers(m.x) if outcome.solved else None
        if solution is not None and solution.sum() <= (np.inf if most is None else most):
            if within.allows(solution) and small.value(solution) > -np.inf:
                part, known = solution, True
        elif outcome.finished and most is not None and not request.gap:
            bound = most + 1
        bound = max(bound, min(np.ceil(outcome.bound - 1e-6), np.inf if most is None else most + 1))
    return _spread(part, sites, len(limits.upper)) if known else None, bound


def _spread(part: Ints, sites: Ints, count: int) -> Ints:
    x = np.zeros(count, np.int64)
    x[sites] = part
    return x


def _greedy_cover(coverage: Coverage, limits: Limits) -> Ints:
    x = limits.lower.copy() if limits.must_stay <= 0 else np.clip(limits.today, limits.lower, limits.upper)
    short = coverage.need - coverage.in_reach(x)
    while (short > 0).any():
        site = np.argmax(coverage.covers[:, short > 0].sum(axis=1) * (x < limits.upper))
        x[site] += 1
        short -= coverage.covers[site]
    return x


def _thin_out(coverage: Coverage, limits: Limits, x: Ints, request: Request, enough: int | None) -> Ints:
    """Take away one site after another for as long as a search can mend the cover."""
    rest = Coverage.of(coverage.covers[:, coverage.in_reach(limits.lower) == 0])
    free, steps = x - limits.lower, min(int(rest.covers.sum()) + 100, 30_000)
    while free.sum() > max(1, (enough or 0) - limits.lower.sum()) and request.seconds_left() > 0:
        used = np.flatnonzero(free)
        fewer = free.copy()
        fewer[used[rest.covers[used][:, rest.in_reach(free) == 1].sum(axis=1).argmin()]] = 0
        if (mended := cover_all(rest, fewer, steps, request.seed)) is None:
            break
        free = mended
    return np.minimum(limits.lower + free, limits.upper)
