"""Solve the scenario MILP: whole if it is small, else by its parts.

With the fleet fixed, `foresight` dispatches and bounds. Its prices are linear in the fleet, so they are cuts for
a small model of the fleet alone (Benders). For the smallest fleet, the model is given only the busiest spells.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.errors import InputError
from sirenplan.location.answers import NoPlan, found, no_plan
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import Ranked, counts, destinations, homes_of, moved
from sirenplan.location.limits import LOOSEN, Limits, add_budget, add_vehicles, read_limits
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.location.scenario_model import Timeline, scenario_model
from sirenplan.planning.foresight import dispatch, find_prices, nearest_available
from sirenplan.planning.world import demand_of
from sirenplan.problem import Floats, Ints, Plan, Problem, sums, within
from sirenplan.simulation.calls import draw_calls

_CALLS, _MOST_CALLS = 4000, 1_000_000
_WHOLE_PAIRS, _MOST_CORE_PAIRS = 4000, 60_000
_PATIENCE = 25
_TIE = 1e-6
"""What a minute of service weighs beside a lost call, where lost calls are the goal."""


class Scenarios:
    """The calls of all scenarios on one clock, and what it costs to serve or lose them."""

    def __init__(self, problem: Problem, request: Request) -> None:
        size, self.goal = int(request.calls or _CALLS), request.goal or "time"
        if size * request.scenarios > _MOST_CALLS:
            raise InputError(f"scenarios times calls is past the limit of {_MOST_CALLS:,}. Use fewer.")
        minutes = problem.travel_min + problem.work()[1]
        reach = within(problem.travel_min, problem.max_travel_min) if problem.max_travel_min else problem.covers()
        self.minutes = np.where(reach, minutes, np.inf)
        self.drives = np.where(np.isfinite(self.minutes), problem.travel_min, np.inf)
        self.longest = float(self.minutes[np.isfinite(self.minutes)].max(initial=1))
        self.penalty_min = request.lost_penalty_min or 4 * self.longest
        demand = demand_of(problem, distribution="fixed")
        drawn = [
            draw_calls(demand, size, np.random.default_rng([request.seed, number]))
            for number in range(int(request.scenarios))
        ]
        self.scenario = np.repeat(np.arange(len(drawn)), [len(calls.time) for calls in drawn])
        apart = max(calls.time[-1] for calls in drawn) + 2 * self.longest
        self.time = np.concatenate([calls.time for calls in drawn]) + apart * self.scenario
        self.zone = np.concatenate([calls.point for calls in drawn])
        self.groups = min(len(drawn), 3)
        self.calls_by_zone = sums(self.zone, None, len(problem.demand))

    def line(self, sites: Any, calls: Any = slice(None)) -> Timeline:
        """Give the timeline of some sites and calls."""
        return Timeline.of(self.time[calls], self.zone[calls], self.minutes[sites])

    def nearest(self, homes: Ints) -> Floats:
        """Give each call's service minutes under the nearest-available rule."""
        return nearest_available(self.time, self.zone, self.drives, self.minutes, homes)

    def objective(self, served: Floats) -> float:
        """Give the penalised minutes, or the lost calls."""
        lost = np.isinf(served)
        return float(served[~lost].sum() + self.penalty_min * lost.sum() if self.goal == "time" else lost.sum())

    def merit(self, served: Floats) -> float:
        """Give the objective, with shorter service breaking ties."""
        return (
            self.objective(served) + _TIE * served[np.isfinite(served)].mean() if np.isfinite(served).any() else 1e300
        )

    def ideal(self, x: Ints, effort: int = 1) -> tuple[Floats, Floats, Floats]:
        """Dispatch with foresight. Also bounds each group of scenarios, for any fleet x', by constant - worth @ x'."""
        used, by_time = np.flatnonzero(x), self.goal == "time"
        line, served = self.line(used), self.nearest(homes_of(x))
        guide: Any = None
        penalty, lost, price = self.penalty_min if by_time else 1.0, np.isinf(served), np.zeros(len(line.site))
        # With lost calls alone, all free vehicles tie and the prices never start to rise. So minutes are phased out.
        for weight in (1.0,) if by_time else (0.25 / self.longest, 0.05 / self.longest, 0.0):
            known = weight * served[~lost].sum() + penalty * lost.sum()
            prices = find_prices(
                line, x[used], weight * line.minutes, penalty, known, (150 if by_time else 70) * effort, price
            )
            price, guide = prices.price, (weight, prices.price) if weight else guide
        width = min(8 * effort**2, int(4e7 / len(self.time)))
        guided = dispatch(line, x[used], guide[0] * line.minutes, penalty, guide[1], width)
        count, group = self.groups, self.scenario % self.groups
        worth = np.zeros((count, len(x)))
        np.add.at(worth, (group[line.call], used[line.site]), prices.price)
        # A site without vehicles charges each call what it would save there.
        for site in np.flatnonzero(x == 0):
            own = self.minutes[site, self.zone]
            saved = np.where(np.isinf(own), 0, prices.cheapest - (own if by_time else 0))
            worth[:, site] = sums(group, saved.clip(0), count)
        return min(guided, served, key=self.merit), sums(group, prices.cheapest), worth

    def figures(self, served: Floats) -> dict[str, Any]:
        """Sum up a dispatch as the paper does."""
        lost = np.isinf(served)
        return {
            "lost": float(lost.mean()),
            "service_min": None if lost.all() else float(served[~lost].mean()),
            "penalised_min": float(np.where(lost, self.penalty_min, served).mean()),
        }


def scenario_milp(problem: Problem, request: Request) -> Plan:
    """Place vehicles for drawn lists of calls, each dispatched with foresight (Boyaci and Geroliminis)."""
    calls, sizing = Scenarios(problem, request), request.goal == "fleet"
    limits = read_limits(problem, request, None if sizing else request.fleet(), shared_sites=True)
    pairs = np.isfinite(calls.minutes).sum(axis=0) @ calls.calls_by_zone
    if sizing:
        x, served, bound = _smallest_fleet(calls, limits, request)
    else:
        x, served, bound = _best_fleet(problem, calls, limits, request)
        if pairs <= _WHOLE_PAIRS and not request.settled(calls.objective(served), bound):
            x, served, bound = _whole(calls, limits, request, x, served, bound)
    objective = x.sum() if sizing else calls.objective(served)
    details = {
        "goal": calls.goal,
        "scenario_calls": len(served),
        "lost_penalty_min": calls.penalty_min,
        "ideal": calls.figures(served),
        "nearest_available": calls.figures(calls.nearest(homes_of(x))),
    }
    return found(
        x, objective, min(bound if calls.goal == "time" else np.ceil(bound - 1e-6), objective), details=details
    )


def _served_in(m: Any, line: Timeline) -> Floats:
    served, sent = np.full(len(line.time), np.inf), whole_numbers(m.sent) > 0
    served[line.call[sent]] = line.minutes[sent]
    return served


def _whole(
    calls: Scenarios, limits: Limits, request: Request, x: Ints, served: Floats, bound: float
) -> tuple[Ints, Floats, float]:
    line = calls.line(slice(None))
    m = scenario_model(line, limits, calls.goal, calls.penalty_min, must_send=True)
    outcome = optimise(m, request.deadline, gap=request.gap)
    if outcome.solved and calls.merit(_served_in(m, line)) < calls.merit(served):
        x, served = whole_numbers(m.x), _served_in(m, line)
    return x, served, max(bound, outcome.bound)


def _guide(calls: Scenarios, fleet: int) -> Ranked:
    """Value a site by what it saves against losing the call, all vehicles being equally busy."""
    work = np.nan_to_num(calls.minutes.min(axis=0), posinf=0) @ calls.calls_by_zone
    busy = float(np.clip(work / (calls.time[-1] + 1e-9) / fleet * 1.3, 0.05, 0.9))
    values = ((calls.penalty_min if calls.goal == "time" else 100 * calls.longest) - calls.minutes).clip(0)
    return Ranked(values, np.outer(calls.calls_by_zone, (1 - busy) * busy ** np.arange(min(fleet, 10))))


def _descend(calls: Scenarios, homes: Ints, limits: Limits, request: Request) -> Ints:
    """Move single vehicles while that helps the nearest-available rule."""
    guide, merit, vehicle, unmoved = _guide(calls, len(homes)), calls.merit(calls.nearest(homes)), 0, 0
    while unmoved < len(homes) and request.seconds_left() > 0:
        vehicle, unmoved = (vehicle + 1) % len(homes), unmoved + 1
        sites = destinations(homes, vehicle, limits)
        for site in sites[np.argsort(-guide.with_each(np.delete(homes, vehicle))[sites], kind="stable")[:9]]:
            if (trial := calls.merit(calls.nearest(moved(homes, vehicle, site)))) < merit:
                homes, merit, unmoved = moved(homes, vehicle, site), trial, 0
    return homes


class _Cuts:
    """The fleets dispatched so far, and the model of the fleet alone that their prices bound."""

    def __init__(self, calls: Scenarios, limits: Limits, request: Request, bound: float) -> None:
        self.calls, self.limits, self.request, self.bound = calls, limits, request, bound
        self.x, self.served, self.efforts = 0 * limits.lower, np.full(1, np.inf), dict[tuple[int, ...], int]()
        m = self.model = pyo.ConcreteModel()
        add_vehicles(m, limits)
        add_budget(m, [m], limits)
        m.cost, m.cuts = pyo.Var(range(calls.groups), bounds=(0, None)), pyo.ConstraintList()
        m.least = pyo.Objective(expr=pyo.quicksum(m.cost.values()))

    @property
    def gap(self) -> float:
        """How far the best fleet's objective lies above the bound, or 0 if that is near enough."""
        objective = self.calls.objective(self.served)
        bound = min(self.bound if self.calls.goal == "time" else np.ceil(self.bound - 1e-6), objective)
        return 0 if self.request.settled(objective, bound) else objective - bound

    def judge(self, x: Ints, effort: int) -> None:
        """Dispatch a fleet, and add its cuts."""
        m, (served, constants, worths) = self.model, self.calls.ideal(x, effort)
        self.efforts[tuple(x)] = effort
        if not self.x.any() or self.calls.merit(served) < self.calls.merit(self.served):
            self.x, self.served = x, served
        for cost, constant, worth in zip(m.cost.values(), constants.tolist(), worths.tolist(), strict=True):
            m.cuts.add(cost >= constant - pyo.quicksum(w * v for w, v in zip(worth, m.x.values(), strict=True)))

    def propose(self, *, near: bool) -> Ints:
        """Give the fleet that the cuts like most: of all, which raises the bound; or within one a site of the best."""
        lower, upper = self.limits.lower, self.limits.upper
        if near:
            lower, upper = np.maximum(lower, self.x - 1), np.minimum(upper, self.x + 1)
        for vehicles, low, high in zip(self.model.x.values(), lower.tolist(), upper.tolist(), strict=True):
            vehicles.bounds = low, high
        outcome = optimise(self.model, self.request.deadline, gap=1e-4, mip_max_nodes=1000)
        self.bound = self.bound if near else max(self.bound, outcome.bound)
        return whole_numbers(self.model.x) if outcome.solved else self.x


def _best_fleet(problem: Problem, calls: Scenarios, limits: Limits, request: Request) -> tuple[Ints, Floats, float]:
    """Alternate between dispatching a fleet and asking the cuts for the next; then again, with more effort."""
    guide, search = _guide(calls, request.fleet()), request.part(0.3)
    homes = _descend(calls, guide.descend(guide.greedy(limits, request), limits, search), limits, search)
    cuts = _Cuts(calls, limits, request, _never_busy(problem, calls, request))
    cuts.judge(counts(homes, limits), 1)
    for effort, patience, share in ((1, _PATIENCE, 0.6), (3, 4, 0.7), (8, 1, 1)):
        search, gaps, x = request.part(share), [np.inf] * patience, cuts.x
        while cuts.gap and search.seconds_left() > 0 and cuts.gap < 0.95 * gaps[-patience]:
            gaps.append(cuts.gap)
            if cuts.efforts.get(tuple(x), 0) < effort:
                cuts.judge(x, effort)
            anywhere, x = cuts.propose(near=False), cuts.propose(near=True)
            x = anywhere if cuts.efforts.get(tuple(x), 0) >= effort else x
            request.progress(
                f"{len(cuts.efforts)} fleets: {calls.objective(cuts.served):,.0f}, bound {cuts.bound:,.0f}"
            )
            if cuts.efforts.get(tuple(x), 0) >= effort:
                break
    return cuts.x, cuts.served, cuts.bound


def _never_busy(problem: Problem, calls: Scenarios, request: Request) -> float:
    """Bound the objective by a p-median, in which no vehicle is ever busy."""
    lost = np.isinf(calls.minutes)
    cost = np.minimum(calls.minutes, calls.penalty_min) if calls.goal == "time" else lost * 1.0
    bound = float(cost.min(axis=0) @ calls.calls_by_zone)
    if request.fleet() < len(cost) and calls.goal == "time":
        with suppress(NoPlan):
            median = Problem(travel_min=cost, demand=calls.calls_by_zone, site_names=problem.site_names)
            plain = Request(vehicles=request.vehicles, gap=1e-3, time_limit_s=request.part(0.2).time_limit_s)
            bound = max(bound, p_median(median, plain).bound or 0)
    return bound


def _smallest_fleet(calls: Scenarios, limits: Limits, request: Request) -> tuple[Ints, Floats, float]:
    """Solve for a core of the calls, which bounds the fleet, and widen it wherever the whole list still loses one."""
    if (unreached := np.isinf(calls.minutes[limits.upper > 0]).all(axis=0) & (calls.calls_by_zone > 0)).any():
        raise NoPlan("No site reaches {zones}, so calls there are lost. Add sites, or allow a longer drive.", unreached)
    size, search = np.isfinite(calls.minutes).sum(axis=0)[calls.zone], request.part(0.65)
    x = limits.lower.copy() if limits.must_stay <= 0 else np.clip(limits.today, limits.lower, limits.upper)
    core, bound, served = np.full(len(size), size.sum() <= _WHOLE_PAIRS), 1.0, calls.nearest(homes_of(x))
    # A first core comes from a fleet that is only a little too small.
    x, served = _topped_up(calls, limits, x, served, search, spare=0.01)
    while search.seconds_left() > 0 and search.has_time_to_build(10 * size[core].sum()):
        _widen(core, calls, np.isinf(served))
        if size[core].sum() > _MOST_CORE_PAIRS:
            break
        line = calls.line(slice(None), core)
        m = scenario_model(line, limits, "fleet", 0, must_send=False)
        m.known = pyo.Constraint(expr=m.least.expr >= bound)
        outcome = optimise(m, search.deadline)
        bound = max(bound, np.ceil(outcome.bound - 1e-6))
        if not outcome.solved or (not outcome.finished and whole_numbers(m.x).sum() > bound + 1):
            break
        x = whole_numbers(m.x)
        served = _served_in(m, line) if core.all() else calls.ideal(x, 1)[0]
        served = calls.ideal(x, 5)[0] if np.isinf(served).any() and core[np.isinf(served)].all() else served
        request.progress(f"at least {bound:.0f} vehicles, from the {core.sum():,} hardest calls")
        if np.isfinite(served).all():
            break
    x, served = _topped_up(calls, limits, x, served, request)
    if np.isinf(served).any():
        raise no_plan(bound == np.inf, f"No fleet within the limits answers every call. {LOOSEN}")
    for site in np.flatnonzero(x):
        while not request.settled(x.sum(), min(bound, x.sum())) and request.seconds_left() > 0 and x.sum() > 1:
            fewer = x - (np.arange(len(x)) == site)
            if not limits.allows(fewer) or np.isinf(trial := calls.ideal(fewer, 2)[0]).any():
                break
            x, served = fewer, trial
    return x, served, bound


def _topped_up(
    calls: Scenarios, limits: Limits, x: Ints, served: Floats, request: Request, spare: float = 0
) -> tuple[Ints, Floats]:
    """Add vehicles where calls are lost, until at most a `spare` share is. Foresight is used while there is time."""
    while (lost := np.isinf(served)).mean() > spare:
        helps = (
            (4 * calls.longest - calls.minutes).clip(0)
            @ sums(calls.zone, lost, calls.minutes.shape[1])
            * limits.may_take(x)
        )
        if not helps.any():
            break
        x = x + (np.arange(len(x)) == helps.argmax())
        served = calls.ideal(x, 2)[0] if request.seconds_left() > 0 and not spare else calls.nearest(homes_of(x))
    return x, served


def _widen(core: Any, calls: Scenarios, lost: Any) -> None:
    """Add the spells that lose most calls. A spell already in the core reaches further back."""
    times = calls.time[lost] if lost.any() else calls.time[:1]
    crowded = np.arange(len(times)) - np.searchsorted(times, times - calls.longest)
    ends: list[float] = []
    for end in times[np.argsort(-crowded, kind="stable")].tolist():
        if len(ends) < 6 and all(abs(end - other) > 2 * calls.longest for other in ends):
            ends.append(end)
            last, back = int(np.searchsorted(calls.time, end, "right")), 1.5 * calls.longest
            while core[(first := int(np.searchsorted(calls.time, end - back))) : last].all() and first:
                back *= 2
            core[first:last] = True
