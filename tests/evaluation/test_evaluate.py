"""The one way in to the evaluators, against the closed forms of M/M/c queues."""

from dataclasses import replace

import numpy as np
import pytest
import sirenplan
from made_scenario import calls, erlang_c, mmc_within, scenario_of
from sirenplan.errors import OverloadError
from sirenplan.model.features import Feature
from sirenplan.model.service import DispatchPolicy, Need, SceneTime

AT_THE_DOOR = [[0]]
METHODS = [("exact", 1e-9), ("simulate", 0.006)]


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_each_type_is_a_queue_of_its_own_with_its_own_standard(method, tolerance):
    scenario = scenario_of(AT_THE_DOOR, [[2]], [calls(engine=5, ladder=15)], types=("engine", "ladder"))
    found = sirenplan.evaluate(scenario, sirenplan.Deployment([[[3]], [[2]]]), method)
    engine, ladder = mmc_within(3, 2, 30, 5), mmc_within(2, 2, 30, 15)
    assert [each.on_time for each in found.types.values()] == pytest.approx([engine, ladder], abs=tolerance)
    assert found.on_time == found.types["engine"].on_time
    assert (found.meets(ladder - 0.01), found.meets(ladder + 0.01), engine > ladder + 0.05) == (True, False, True)


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_classes_share_the_vehicles_and_only_judged_ones_have_figures(method, tolerance):
    classes = [calls("urgent", engine=5), calls("routine", engine=20), calls("drills", engine=None)]
    found = sirenplan.evaluate(
        scenario_of(AT_THE_DOOR, [[1], [1.5], [0.5]], classes), sirenplan.Deployment([3]), method
    )
    expected = {"urgent": mmc_within(3, 3, 30, 5), "routine": mmc_within(3, 3, 30, 20)}
    assert {name: each.on_time for name, each in found.classes.items()} == pytest.approx(expected, abs=tolerance)
    assert found.workload == pytest.approx([0.5], abs=tolerance)
    assert found.ignored == {Feature.CLASS_ORDER}


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_a_wait_off_the_clock_still_misses_a_target(method, tolerance):
    scenario = scenario_of(AT_THE_DOOR, [[2]], [calls(clock="travel")])
    found = sirenplan.evaluate(scenario, sirenplan.Deployment([2]), method)
    assert (found.on_time, found.on_time_strict) == pytest.approx((1, 1 - erlang_c(2, 1)), abs=tolerance)
    assert (found.meets(0.6), found.meets(0.7)) == (True, False)


def test_the_simulation_gives_the_hypercubes_figures_by_zone_and_site():
    scenario = scenario_of([[2, 6, 9], [50, 50, 50], [8, 5, 1]], [[0.3, 0.2, 0.4]], [calls(engine=5.5)])
    deployment = scenario.deploy({"S0": 1, "S2": 2})
    solved, simulated = sirenplan.evaluate(scenario, deployment), sirenplan.simulate(scenario, deployment)
    for name in ("zone_on_time", "dispatch", "workload"):
        assert getattr(simulated, name) == pytest.approx(getattr(solved, name), abs=0.01), name
    assert simulated.zone_mean_min == pytest.approx(solved.zone_mean_min, rel=0.03)
    low, high = simulated.intervals["on_time"]
    assert low < simulated.on_time < high < low + 0.005


def with_feature(feature):
    scenario = scenario_of([[1, 4], [4, 1]], [[1.5, 1.5]], [calls(engine=3)])
    first, vehicle = scenario.classes[0], scenario.vehicles[0]
    changes = {
        Feature.BREAKDOWNS: {"vehicles": (replace(vehicle, availability=0.9),)},
        Feature.SCENE_SHAPE: {"classes": (replace(first, on_scene=SceneTime(30, "fixed")),)},
        Feature.PRIORITIES: {"classes": (replace(first, priority_shares=(1, 1)),)},
        Feature.SOONEST: {"dispatch": DispatchPolicy(soonest=True)},
        Feature.SEVERAL_VEHICLES: {"classes": (replace(first, needs={"engine": Need(3, vehicles=2)}),)},
        None: {},
    }
    return replace(scenario, **changes[feature])


@pytest.mark.parametrize(
    "feature", [Feature.BREAKDOWNS, Feature.SCENE_SHAPE, Feature.PRIORITIES, Feature.SOONEST, Feature.SEVERAL_VEHICLES]
)
def test_a_feature_changes_a_methods_answer_or_is_noted(feature):
    deployment = sirenplan.Deployment([2, 2])
    for method in (sirenplan.evaluate, lambda *both: sirenplan.simulate(*both, calls=2000, replications=2)):
        plain, found = (method(with_feature(each), deployment) for each in (None, feature))
        noted = any(feature.value in each["text"] for each in found.notes)
        assert (plain.ignored, plain.notes) == (frozenset(), ())
        assert noted == (feature in found.ignored) == (found.mean_min == plain.mean_min)
    assert feature in sirenplan.solve("p_median", with_feature(feature), vehicles=1).ignored


def test_a_team_plan_brings_its_second_type():
    scenario = scenario_of([[1, 9], [9, 1]], [[0.2, 0.2]], [calls(engine=5)])
    plan = sirenplan.solve("team", scenario, vehicles=2, second_vehicles=2, second_standard_min=12)
    alone = sirenplan.evaluate(scenario.changed(standard_min=12), sirenplan.Deployment(plan.second))
    assert sirenplan.evaluate(scenario, plan).types["second"].on_time == alone.on_time
    with pytest.raises(sirenplan.SirenplanError, match="has 2 types of vehicle, and the scenario has 1"):
        sirenplan.evaluate(scenario, sirenplan.Deployment.of(plan))


def test_a_fleet_that_is_barely_overloaded_is_not_simulated():
    with pytest.raises(OverloadError):
        sirenplan.simulate(scenario_of(AT_THE_DOOR, [[2.01]]), sirenplan.Deployment([1]), calls=100)


def test_a_problem_is_evaluated_as_released():
    problem = sirenplan.Problem(travel_min=[[0]], demand=[2], standard_min=5, service_min=30, count_waiting=True)
    found = sirenplan.evaluate(problem=problem, plan=sirenplan.Plan(vehicles=np.array([2])), method="exact")
    assert found.on_time == found.measures["on_time_strict"] == pytest.approx(mmc_within(2, 2, 30, 5))
    with pytest.raises(sirenplan.SirenplanError, match="Only a Scenario"):
        sirenplan.simulate(problem, sirenplan.Plan(vehicles=[2]))
