"""Plans for several types and classes, and searches that finish on the simulator."""

from dataclasses import replace
from itertools import combinations_with_replacement, count

import numpy as np
import pytest
from made_scenario import calls, mmc_within, scenario_of
from sirenplan import Deployment, solve
from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.evaluation.simulation.trials import Testbed as Bed
from sirenplan.location.request import Request
from sirenplan.model.features import Feature
from sirenplan.model.service import VehicleType
from sirenplan.planning.best_fleet import best_fleet
from sirenplan.planning.commission import Commission
from sirenplan.planning.dacl_check import checked_roster

EFFORT = Effort(calls=3000, replications=4)
ROAD = np.abs(np.arange(0.0, 20, 4)[:, None] - np.arange(0, 17, 2))
"""Five sites and nine zones along one road."""
DAY = np.arange(168) % 24


def aiming(call_class, target):
    return replace(call_class, target_share=target)


def fire_town(**sites):
    medical = aiming(calls("medical", 5, scene_min=20), 0.8)
    fire = aiming(calls("fire", 9, {"engine": 2, "ladder": 1}, priority=1), 0.7)
    rates = [np.linspace(0.2, 0.02, 9), np.linspace(0.005, 0.05, 9)]
    today = Deployment([[[1, 1, 0, 1, 0]], [[1, 0, 0, 0, 1]]])
    town = scenario_of(ROAD, rates, [medical, fire], ("engine", "ladder"), today=today)
    return replace(town, sites=replace(town.sites, **sites))


def commission(scenario, **more):
    return Commission(as_reported=scenario, effort=EFFORT, **more)


def posts(plan):
    return Deployment.of(plan).counts[:, 0]


@pytest.mark.parametrize("model", ["mexclp", "p_median", "best"])
def test_limits_hold_for_all_types_together(model):
    town = fire_town(cost=np.array([1.0, 1, 5, 1, 1]), capacity=np.array([2.0, 1, 2, 2, 2]))
    limits = {"keep": ["S4"], "forbid": ["S0"], "max_per_site": 2, "budget": 7, "max_moves": 2}
    if model == "best":
        plan = best_fleet(commission(town, fleets={0: 3, 1: 2}), Request(**limits))
    else:
        plan = solve(model, town, vehicles={"ladder": 2, "engine": 3}, **limits)
    x = posts(plan)
    held = x.sum(axis=0)
    assert (x.sum(axis=1).tolist(), held[0], held[4] > 0) == ([3, 2], 0, True)
    assert (held <= town.sites.capacity).all()
    assert town.sites.cost @ (held > 0) <= 7
    assert (town.today.counts[:, 0] - x).clip(0).sum() <= 2


def test_a_plain_number_is_the_lead_types_and_the_others_stay():
    plan = solve("p_median", fire_town(), vehicles=2)
    assert (posts(plan)[0].sum(), posts(plan)[1].tolist()) == (2, [1, 0, 0, 0, 1])
    said = " ".join(each["text"] for each in plan.notes)
    assert ("leaves ladder as today" in said, "engine for medical" in said) == (True, True)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("best", {"vehicles": {"engin": 3}}, "no type of vehicle 'engin'. Choose from: engine, ladder"),
        ("best", {"vehicles": {"engine": 2.5}}, "a whole number from 1"),
        ("best", {"vehicles": 3, "forbid": "S4"}, "forbid cannot hold at S4, since this plan leaves ladder as today"),
        ("team", {"vehicles": 3}, "two types of vehicle of its own"),
    ],
)
def test_what_cannot_be_planned_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        solve(model, fire_town(), **options)


def test_a_needed_type_must_come_from_somewhere():
    with pytest.raises(InputError, match="Calls need the type ladder"):
        solve("mclp", replace(fire_town(), today=None), vehicles=3)


def test_a_trial_plays_only_the_changed_type_and_equals_the_simulation():
    town = fire_town()
    bed = Bed(town, EFFORT)
    first = bed.trial(town.today)
    first.figures(4)
    moved = np.array([[0, 0, 1, 1, 0]])
    figures = first.with_type(1, moved).figures(4)
    other_calls = Commission(as_reported=town, effort=replace(EFFORT, seed=1))
    whole = other_calls.simulate(Deployment([town.today.counts[0], moved]))
    assert [each.on_time for each in figures] == pytest.approx([each.on_time for each in whole.classes.values()])
    assert bed.plays == 3 * 4


def test_best_meets_every_target_before_it_favours_the_first_class():
    town = replace(fire_town(), today=None)
    asked = commission(town, fleets={0: 3, 1: 1})
    ladder = [0, 0, 0, 1, 0]
    layouts = [np.bincount(homes, minlength=5) for homes in combinations_with_replacement(range(5), 3)]
    found = [asked.simulate(Deployment([[x], [ladder]])) for x in layouts]
    greedy = max(found, key=lambda each: each.on_time)
    # Ask more for fires than the layout that is best for medical calls gives.
    classes = (aiming(town.classes[0], 0.5), aiming(town.classes[1], greedy.classes["fire"].on_time + 0.03))
    asked = replace(asked, as_reported=replace(town, classes=classes))
    meeting = [each.on_time for each in found if each.classes["fire"].meets(classes[1].target_share)]
    plan, again = (best_fleet(asked, Request()) for _ in range(2))
    reported = asked.simulate(Deployment.of(plan))
    assert reported.meets()
    assert max(meeting) - 0.005 <= reported.on_time < greedy.on_time
    assert (plan.counts.tolist(), plan.ignored) == (again.counts.tolist(), frozenset())


def test_each_types_smallest_fleet_is_erlangs():
    classes = [aiming(calls("medical", 5), 0.9), aiming(calls("rescue", 5, {"ladder": 1}), 0.8)]
    town = scenario_of([[0]], [[8], [2]], classes, ("engine", "ladder"))
    wanted = [
        next(size for size in count(per_hour // 2 + 1) if mmc_within(size, per_hour, 30, 5) >= target)
        for per_hour, target in ((8, 0.9), (2, 0.8))
    ]
    # Seven engines give 91.8%, which a shorter simulation finds too close to call.
    asked = replace(commission(town, own_targets=True), effort=Effort(calls=10_000, replications=10))
    plan = best_fleet(asked, Request())
    assert posts(plan).sum(axis=1).tolist() == wanted
    assert asked.simulate(Deployment.of(plan)).meets()


def peaked(scenario, hourly):
    return replace(scenario, demand=replace(scenario.demand, hourly=hourly[None] / hourly.mean()))


def test_a_peak_that_drains_later_does_not_rule_a_fleet_out():
    schedule = (DAY == 12).astype(int)
    town = scenario_of([[1]], [[1]])
    rates = np.array([[[0.5], [8]]])
    town = replace(town, demand=replace(town.demand, rates=rates, schedule=schedule, period_names=("rest", "noon")))
    # Noon brings work for four vehicles.
    assert best_fleet(commission(town), Request(target=0.6)).vehicles.sum() < 4


def test_a_target_out_of_reach_is_refused():
    plan = solve("best", scenario_of([[1, 20]], [[1, 1]]), target=0.9)
    assert (plan.status, "only 50.0% on time" in plan.message) == ("infeasible", True)


@pytest.mark.parametrize("model", ["existing", "mexclp", "best"])
def test_a_roster_keeps_its_shape(model):
    on_duty = np.where(DAY < 8, 2, 4)
    today = Deployment(np.array([np.bincount([2, 0, 4, 1][:size], minlength=5) for size in on_duty])[None])
    town = scenario_of(ROAD, [np.full(9, 0.1)], [calls(standard_min=5)], today=today)
    town = replace(town, vehicles=(VehicleType(name="engine", roams=True),))
    if model == "best":
        plan = best_fleet(commission(town, fleets={0: 6}), Request())
    else:
        plan = solve(model, town, vehicles=None if model == "existing" else 6)
    counts = Deployment.of(plan).counts[0]
    assert counts.sum(axis=1).tolist() == (on_duty * (1 if model == "existing" else 1.5)).tolist()
    assert (counts[0] <= counts[12]).all()


def test_dacls_promise_holds_in_the_reported_simulation_despite_a_peak():
    town = scenario_of(ROAD, [np.full(9, 0.4)], [calls(standard_min=7)])
    two_periods = {"schedule": (DAY >= 8).astype(int), "period_names": ("night", "day")}
    town = replace(town, demand=replace(town.demand, rates=town.demand.rates * [[0.5], [1.25]], **two_periods))
    asked = commission(peaked(town, np.where(DAY % 8 < 2, 5.0, 1.0)))
    plan = checked_roster(asked, Request(covered_share=0.9, reliability=0.7))
    reported = asked.simulate(Deployment.of(plan))
    by_period = reported.measures["on_time_by_period"]
    assert min(reported.on_time, *by_period) >= 0.895
    assert [row["simulated_on_time"] for row in plan.details["fleets"]] == by_period.tolist()
    assert (Feature.HOURS in plan.ignored, plan.details["period_moves"]) == (False, [])


def test_vehicles_that_go_in_pairs_are_not_all_put_in_one_place():
    """Two villages lie 20 minutes apart, so each needs its own pair, and few calls find that busy."""
    both = calls(standard_min=8, needs={"engine": 2}, scene_min=10)
    scenario = scenario_of([[2, 20], [20, 2]], [[0.05, 0.05]], [both])
    assert solve("best", scenario, target=0.9).vehicles.tolist() == [2, 2]
