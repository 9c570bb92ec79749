"""The model `scenario_milp`: place vehicles for drawn lists of calls, each dispatched with foresight.

HiGHS cannot solve the model whole at the paper's size. So a local search finds a first fleet, and Benders decomposition
improves and bounds it. Only a small case then goes to HiGHS whole.
"""

import numpy as np

from sirenplan.location.answers import NoPlan, found
from sirenplan.location.declaration import LIMITS, location_model
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import Ranked, answer_chances, counts, destinations, homes_of, moved
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.location.scenario_model import scenario_model
from sirenplan.model.arrays import Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Details, Plan
from sirenplan.model.problem import Problem
from sirenplan.planning import scenarios
from sirenplan.planning.benders import benders
from sirenplan.planning.scenario_fleet import smallest_fleet
from sirenplan.planning.scenarios import Scenarios, Solution, served_in

# Shares of the time that is left.
_TIME_FOR_FIRST_FLEET = 0.3
_TIME_FOR_FIRST_BOUND = 0.2
_FIRST_BOUND_GAP = 1e-3

_TRIED_SITES = 9
"""How many of the guide's best sites for a vehicle are tried on the calls themselves."""
_GUIDE_DEPTH = 10
"""The guide counts only this many of a zone's nearest vehicles."""
_LOAD_ALLOWANCE = 1.3
"""Calls do not all get their nearest site, so the guide takes the vehicles to be this much busier than if they did."""
_GUIDE_BUSY_RANGE = (0.05, 0.9)
_LOST_CALL_SERVICES = 100
"""Where only lost calls count, the guide values one at this many of the longest services, so minutes break ties."""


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
    calls = Scenarios(problem, request)
    if calls.goal == "fleet":
        solution = smallest_fleet(calls, read_limits(problem, request, None, shared_sites=True), request)
        objective = float(solution.x.sum())
    else:
        solution = _best_fleet(problem, calls, request)
        objective = calls.objective(solution.served)
    details: Details = {
        "goal": calls.goal,
        "scenario_calls": len(solution.served),
        "lost_penalty_min": calls.penalty_min,
        "ideal": calls.figures(solution.served),
        "nearest_available": calls.figures(calls.nearest(homes_of(solution.x))),
    }
    return found(solution.x, objective, min(calls.tightened(solution.bound), objective), details=details)


def _best_fleet(problem: Problem, calls: Scenarios, request: Request) -> Solution:
    """Place a fleet of a given size."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=True)
    start = _first_fleet(calls, limits, request.part(_TIME_FOR_FIRST_FLEET))
    solution = benders(calls, limits, request, start, _never_busy_bound(problem, calls, request))
    is_small = calls.pairs_by_call().sum() <= scenarios.WHOLE_PAIRS
    if is_small and not request.settled(calls.objective(solution.served), solution.bound):
        return _solve_whole(calls, limits, request, solution)
    return solution


def _solve_whole(calls: Scenarios, limits: Limits, request: Request, known: Solution) -> Solution:
    """Give the whole model to HiGHS, and keep the better fleet and the better bound."""
    timeline = calls.timeline()
    m = scenario_model(timeline, limits, calls.goal, calls.penalty_min, must_send=True)
    outcome = optimise(m, request.deadline, gap=request.gap)
    bound = max(known.bound, outcome.bound)
    if outcome.solved:
        served = served_in(m, timeline)
        if calls.merit(served) < calls.merit(known.served):
            return Solution(whole_numbers(m.x), served, bound)
    return known._replace(bound=bound)


def _first_fleet(calls: Scenarios, limits: Limits, request: Request) -> Ints:
    """Build a layout on the guide. Then move single vehicles, for as long as that helps without foresight."""
    guide = _guide(calls, request.fleet())
    homes = guide.descend(guide.greedy(limits, request), limits, request)
    merit = calls.merit(calls.nearest(homes))
    vehicle = 0
    unmoved = 0
    while unmoved < len(homes) and request.seconds_left() > 0:
        vehicle = (vehicle + 1) % len(homes)
        unmoved += 1
        sites = destinations(homes, vehicle, limits)
        promise = guide.with_each(np.delete(homes, vehicle))[sites]
        for site in sites[np.argsort(-promise, kind="stable")[:_TRIED_SITES]]:
            trial = moved(homes, vehicle, site)
            trial_merit = calls.merit(calls.nearest(trial))
            if trial_merit < merit:
                homes = trial
                merit = trial_merit
                unmoved = 0
    return counts(homes, limits)


def _guide(calls: Scenarios, fleet: int) -> Ranked:
    """Value a site by what it saves against losing the call, all vehicles being equally and independently busy."""
    least_work_min = np.nan_to_num(calls.minutes.min(axis=0), posinf=0) @ calls.calls_by_zone
    least_load = least_work_min / (calls.time[-1] + 1e-9)
    busy = float(np.clip(least_load / fleet * _LOAD_ALLOWANCE, *_GUIDE_BUSY_RANGE))
    penalty_min = calls.penalty_min if calls.goal == "time" else _LOST_CALL_SERVICES * calls.longest_min
    savings = (penalty_min - calls.minutes).clip(0)
    return Ranked(savings, np.outer(calls.calls_by_zone, answer_chances(busy, min(fleet, _GUIDE_DEPTH))))


def _never_busy_bound(problem: Problem, calls: Scenarios, request: Request) -> float:
    """Bound the objective as if no vehicle were ever busy, which makes the model a p-median."""
    if calls.goal != "time":
        # Then only the calls that no site reaches are lost.
        return float(np.isinf(calls.minutes).all(axis=0) @ calls.calls_by_zone)
    cost = np.minimum(calls.minutes, calls.penalty_min)
    with_every_site = float(cost.min(axis=0) @ calls.calls_by_zone)
    if request.fleet() >= len(cost):
        return with_every_site
    median = Problem(travel_min=cost, demand=calls.calls_by_zone, site_names=problem.site_names)
    # The planner's limits are left out, which keeps the bound valid.
    time_limit_s = request.part(_TIME_FOR_FIRST_BOUND).time_limit_s
    unlimited = Request(vehicles=request.vehicles, gap=_FIRST_BOUND_GAP, time_limit_s=time_limit_s)
    try:
        return max(with_every_site, p_median(median, unlimited).bound or 0)
    except NoPlan:
        return with_every_site
