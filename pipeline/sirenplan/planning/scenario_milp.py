"""Solve the scenario MILP: whole if it is small, else by its parts.

With the fleet fixed, `foresight` dispatches and bounds. Its prices are linear in the fleet, so they are cuts for
a small model of the fleet alone (Benders).
"""

from contextlib import suppress

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.answers import NoPlan, found
from sirenplan.location.declaration import LIMITS, location_model
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import Ranked, answer_chances, counts, destinations, homes_of, moved
from sirenplan.location.limits import Limits, add_budget, add_vehicles, read_limits
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.location.scenario_model import scenario_model
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning import scenarios
from sirenplan.planning.scenario_fleet import smallest_fleet
from sirenplan.planning.scenarios import Scenarios, served_in

_PATIENCE = 25


@location_model(
    takes=[*LIMITS, "gap", "vehicles", "goal", "scenarios", "calls", "lost_penalty_min"],
    goals=["time", "lost", "fleet"],
    honours={Feature.PERIODS, Feature.OTHER_RUNS, Feature.MAX_TRAVEL},
    needs_load=True,
    draws_calls=True,
    needs_every_zone=True,
)
def scenario_milp(problem: Problem, request: Request) -> Plan:
    """Place vehicles for drawn lists of calls, each dispatched with foresight (Boyaci and Geroliminis)."""
    calls, sizing = Scenarios(problem, request), request.goal == "fleet"
    limits = read_limits(problem, request, None if sizing else request.fleet(), shared_sites=True)
    pairs = np.isfinite(calls.minutes).sum(axis=0) @ calls.calls_by_zone
    if sizing:
        x, served, bound = smallest_fleet(calls, limits, request)
    else:
        x, served, bound = _best_fleet(problem, calls, limits, request)
        if pairs <= scenarios.WHOLE_PAIRS and not request.settled(calls.objective(served), bound):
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


def _whole(
    calls: Scenarios, limits: Limits, request: Request, x: Ints, served: Floats, bound: float
) -> tuple[Ints, Floats, float]:
    line = calls.line(slice(None))
    m = scenario_model(line, limits, calls.goal, calls.penalty_min, must_send=True)
    outcome = optimise(m, request.deadline, gap=request.gap)
    if outcome.solved and calls.merit(served_in(m, line)) < calls.merit(served):
        x, served = whole_numbers(m.x), served_in(m, line)
    return x, served, max(bound, outcome.bound)


def _guide(calls: Scenarios, fleet: int) -> Ranked:
    """Value a site by what it saves against losing the call, all vehicles being equally busy."""
    work = np.nan_to_num(calls.minutes.min(axis=0), posinf=0) @ calls.calls_by_zone
    busy = float(np.clip(work / (calls.time[-1] + 1e-9) / fleet * 1.3, 0.05, 0.9))
    values = ((calls.penalty_min if calls.goal == "time" else 100 * calls.longest) - calls.minutes).clip(0)
    return Ranked(values, np.outer(calls.calls_by_zone, answer_chances(busy, min(fleet, 10))))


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
