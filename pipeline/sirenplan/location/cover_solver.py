"""Solve a covering model: search, bound, shrink, and let HiGHS close the rest."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.accelerators.cover_bound import coverage_bound
from sirenplan.location.accelerators.cover_search import anneal, cover_all
from sirenplan.location.accelerators.heuristics import filled
from sirenplan.location.accelerators.median_bound import MedianSearch
from sirenplan.location.accelerators.reduction import merge_zones, shrink
from sirenplan.location.answers import no_plan
from sirenplan.location.cover_model import add_coverage, value_scale
from sirenplan.location.coverage import Coverage
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.limits import LOOSEN, Limits, add_budget, add_vehicles
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints

_SMALL_TERMS = 5000
_FEW_VEHICLES = 15
_ANNEALING_WORK, _BRANCHING_WORK = 3e10, 2.5e11


def most_coverage(coverage: Coverage, limits: Limits, cost: Floats, request: Request) -> tuple[Ints, float]:
    """Give the plan of greatest value for a fixed fleet, and a bound. Spare vehicles go where `cost` falls most."""
    search = _Search(coverage, limits, cost, request)
    for step in (search.start, search.narrow, search.branch, search.finish):
        if not search.settled:
            step()
    if search.value == -np.inf:
        advice = "Add vehicles: lscp gives the fewest that can." if limits.per_site else f"Add vehicles. {LOOSEN}"
        raise no_plan(search.bound == -np.inf, f"{limits.fleet} vehicles cannot cover every zone. {advice}")
    return search.x, max(search.bound, search.value)


class _Search:
    """The best plan `x` and its bound; and the `small` problem on `sites` that holds any better one.

    `within` is the small problem's limits, and `part` its best plan.
    """

    def __init__(self, coverage: Coverage, limits: Limits, cost: Floats, request: Request) -> None:
        self.coverage, self.limits, self.cost, self.request = coverage, limits, cost, request
        self.fleet = limits.fleet or 0
        self.x = filled(cost, self.fleet, limits.some_plan(request), limits.upper)
        self.value = coverage.value(self.x)
        self.bound = float(coverage.gains[:, : self.fleet][coverage.covers[limits.upper > 0].any(axis=0)].sum())
        self.small, self.within, self.sites, self.part = coverage, limits, np.arange(len(self.x)), self.x

    @property
    def settled(self) -> bool:
        return self.request.settled(self.value, self.bound)

    def start(self) -> None:
        """Merge zones, drop dominated sites, and search briefly."""
        self.small, self.sites = shrink(self.coverage, self.limits)
        room = int(self.limits.upper[self.sites].sum())
        self.within = replace(self.limits.take(self.sites), fleet=min(self.fleet, room))
        self.part = self._topped_up(self.x[self.sites])
        self._offer(anneal(self.small, self.within, self.part, self.request, 30))

    def narrow(self) -> None:
        """Bound the value, and search ever longer among the sites that the bound leaves."""
        if self.small.covers.sum() <= _SMALL_TERMS or self.value == -np.inf:
            return
        self.bound, with_site = coverage_bound(self.small, self.within, self.value, self.request, 3000)
        for sweeps in (300, 1000, 3000):
            hopeful = np.flatnonzero((with_site > self.value) | (self.part > 0))
            self.small, self.within = merge_zones(self.small.take(hopeful)), self.within.take(hopeful)
            self.sites, self.part, with_site = self.sites[hopeful], self.part[hopeful], with_site[hopeful]
            work = sweeps * self.fleet * (self.small.covers.sum(axis=0) ** 2.0).sum() / len(self.sites)
            if self.settled or work > _ANNEALING_WORK or self.small.covers.sum() < 20 * sweeps:
                return
            self._offer(anneal(self.small, self.within, self.part, self.request, sweeps))

    def branch(self) -> None:
        """Covering once is a p-median with costs of a zone's weight or nothing. For few vehicles that beats HiGHS."""
        covers_once = self.small.gains.shape[1] == 1 and not self.small.need.any()
        if not (covers_once and self.within.per_site and self.fleet <= _FEW_VEHICLES):
            return
        weight = self.small.gains[:, 0]
        cost = np.ascontiguousarray(~self.small.covers * weight)
        search = MedianSearch(cost, self.within, self.part, self.request.but(gap=0), stake=weight)
        search.solve_root()
        search.branch(_BRANCHING_WORK)
        self._offer(self._topped_up(search.x))
        self.bound = min(self.bound, max(weight.sum() - search.bound, 0))

    def finish(self) -> None:
        """Solve in HiGHS, with levels of coverage added where a solution reaches past them."""
        small, scale = self.small, value_scale(self.small)
        depth = np.maximum(small.in_reach(self.part) + 3, small.need + 1) if small.concave else None
        while not self.settled and self.request.has_time_to_build(small.covers.sum() + 3 * small.gains.size):
            m = pyo.ConcreteModel()
            add_vehicles(m, self.within, self.part if small.value(self.part) > -np.inf else None)
            add_budget(m, [m], self.within)
            add_coverage(m, small, scale, depth)
            m.most = pyo.Objective(expr=m.earned, sense=pyo.maximize)
            outcome = optimise(m, self.request.deadline, gap=self.request.gap)
            self.bound = min(self.bound, outcome.bound * scale)
            if not outcome.solved:
                return
            self._offer(solution := whole_numbers(m.x))
            if depth is None or not (np.minimum(small.in_reach(solution), small.gains.shape[1]) > depth).any():
                return
            depth = np.maximum(depth, small.in_reach(solution) + 2)

    def _topped_up(self, part: Ints) -> Ints:
        return filled(self.cost[self.sites], self.within.fleet or 0, part, self.within.upper)

    def _offer(self, part: Ints) -> None:
        """Keep a plan of the small problem, if it is the best so far."""
        if self.small.value(part) >= self.small.value(self.part):
            self.part = part
        whole = filled(self.cost, self.fleet, _spread(part, self.sites, len(self.x)), self.limits.upper)
        if self.limits.allows(whole) and (value := self.coverage.value(whole)) > self.value:
            self.x, self.value = whole, value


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
        options = {} if most is None else {"objective_bound": most + 0.01}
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
