"""The model `best` on a whole scenario: several types against several targets, finished on the simulator."""

from dataclasses import asdict, replace
from typing import cast

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.evaluate import honours_all
from sirenplan.evaluation.simulation.simulate import interval_of
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.request import Request
from sirenplan.model.floor_outcome import floor_sentences
from sirenplan.model.option_types import OWN_TARGETS
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Details, Plan
from sirenplan.notes import note
from sirenplan.planning.aims import Aims
from sirenplan.planning.best import best
from sirenplan.planning.by_type import Views, plan_by_type
from sirenplan.planning.commission import Commission
from sirenplan.planning.district_floor import FloorPlanning, floor_of
from sirenplan.planning.fleet_search import Finalist, FleetSearch
from sirenplan.planning.fleet_sizing import FleetSizing
from sirenplan.planning.layout_search import Gain, Goal
from sirenplan.planning.shared_limits import SharedLimits
from sirenplan.planning.type_search import TypeSearch
from sirenplan.planning.whole_fleet import fleet_remarks, roster_shape, with_deployment

_SIZED_ON_THE_ESTIMATE = (
    "the log, or the simulation, is too short to know a share on time within 3 points. So this is the smallest fleet "
    "whose estimate reaches the target, which may be too close to call."
)
_TIME_WITHOUT_FLOOR = 0.5
"""The share of the time in which a plan with a `district_floor` is first made without it."""


def best_fleet(commission: Commission, request: Request) -> Plan:
    """Give the best layout of the fleets that are asked for, or the smallest fleet that meets the targets."""
    scenario = commission.scenario
    # The simulator cannot take coverage as yes or no, so that is left to the hypercube.
    if request.coverage == "yes_or_no":
        if commission.own_targets:
            raise InputError(f"`target: {OWN_TARGETS}` is met in a simulation, so leave out `coverage: yes_or_no`.")
        if request.district_floor is not None:
            raise InputError("district_floor is met in the report's figures, so leave out `coverage: yes_or_no`.")
        return plan_by_type(best, commission, request, Views(scenario, request.seed))
    goal = Goal.of(request)
    floor = None if request.district_floor is None else floor_of(commission.as_reported, request.district_floor)
    search = _search(commission, request, goal)
    sizing = search.aims.sizing
    clock = request.part(_TIME_WITHOUT_FLOOR) if floor else request
    winner = FleetSizing(search, clock).smallest() if sizing else search.thorough(commission.fleets, clock)
    if winner.simulated is None:
        too_few = any(search.types[index].mean_load() >= size for index, size in commission.fleets.items())
        message = "The fleet is overloaded in every layout tried. Add vehicles, or set `queue: none`."
        raise NoPlan(message, proved=too_few)

    outcome = None
    if floor:
        search.cut_short |= clock.seconds_left() <= 0
        # This winner has no `classics`. They know no floor, so a gain over them would say nothing.
        winner, outcome = FloorPlanning(search, floor, request).plan(winner)
    assert winner.simulated is not None, "a floor never leads to an overloaded fleet"

    deployment = winner.candidate.deployment
    solved = commission.solve(deployment)
    headline = solved if solved and honours_all(solved, scenario) else winner.simulated
    details: Details = {"goal": goal.name}
    objective = _figure(headline, goal)
    if sizing:
        objective = deployment.vehicles
        target = search.aims.targets[0]
        details["target"] = None if np.isnan(target) else float(target)
        details["reached"] = search.aims.against_target(headline)
    hurried = search.cut_short and request.seconds_left() > 0
    remark = "The time limit cut a part of the search short." if hurried else ""
    plan = with_deployment(searched(deployment.largest(), objective, request, remark), deployment)
    details["gains"] = [asdict(gain) for gain in _gains(search, winner, solved, goal, request)]

    shaped = [index for index in search.types if roster_shape(scenario, index) is not None]
    remarks = tuple(note(*each) for each in fleet_remarks(scenario, search.types, shaped))
    if sizing and not search.aims.cautious:
        remarks += (note("warning", _SIZED_ON_THE_ESTIMATE),)
    if outcome:
        details["district_floor"] = cast(Details, outcome)
        text = " ".join(floor_sentences(outcome))
        remarks += (note("info" if outcome["met"] else "warning", text[0].lower() + text[1:]),)
    return replace(plan, details=details, ignored=winner.simulated.ignored, remarks=remarks)


def _search(commission: Commission, request: Request, goal: Goal) -> FleetSearch:
    """Set up the types that are asked for or, in sizing, those that a class with a target needs."""
    scenario = commission.scenario
    problems = {
        task: scenario.problem(task)
        for task in scenario.tasks()
        if scenario.classes[task.call_class].awaited_types and scenario.demand.rates[task.call_class].any()
    }
    aims = Aims.of(commission, goal, problems[scenario.lead])
    if aims.sizing:
        planned = sorted({task.vehicle_type for task in problems if task.call_class in aims.with_target})
    elif not (planned := list(commission.fleets)):
        raise InputError("This model needs a fleet size: give vehicles, or a target.")
    shared = SharedLimits(scenario, problems[scenario.lead], request, planned)
    types = {}
    for index in planned:
        by_class = {task.call_class: problem for task, problem in problems.items() if task.vehicle_type == index}
        if not by_class:
            raise InputError(f"vehicles: no call needs the type {scenario.type_names[index]}. Leave it out.")
        types[index] = TypeSearch(scenario, index, by_class, shared, goal.by_mean)
    return FleetSearch(commission, aims, shared, types)


def _figure(performance: Performance, goal: Goal) -> float:
    return performance.mean_min if goal.by_mean else performance.on_time


def _gains(
    search: FleetSearch, winner: Finalist, solved: Performance | None, goal: Goal, request: Request
) -> list[Gain]:
    """Compare the first class with what it has if the lead type stands as a classic model would place it."""
    assert winner.simulated is not None, "an overloaded fleet has been refused"
    lead = search.commission.scenario.lead.vehicle_type
    figure_name = "mean_min" if goal.by_mean else "on_time"
    gains = []
    for name, x in (winner.classics or {}).items():
        if request.seconds_left() <= 0 or not search.allows(winner.candidate.posts, lead, x, request):
            continue
        classic = search.finalist(search.changed(winner.candidate, lead, x))
        if classic.simulated is None:
            continue
        leads = goal.sign * (winner.simulated.samples[figure_name] - classic.simulated.samples[figure_name])
        other = search.commission.solve(classic.candidate.deployment)
        gain = goal.sign * (_figure(solved, goal) - _figure(other, goal)) if solved and other else None
        gains.append(Gain(name, gain, float(np.nanmean(leads)), list(interval_of(leads))))
    return gains
