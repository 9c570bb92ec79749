"""The one way in to the evaluators, against the closed forms of M/M/c queues."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import sirenplan
from made_scenario import calls, erlang_c, mmc_within, scenario_of
from sirenplan.errors import OverloadError
from sirenplan.evaluation.evaluate import by_simulation
from sirenplan.evaluation.simulation.setup import world_of
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.model.features import Feature
from sirenplan.model.service import DispatchPolicy, Stay

AT_THE_DOOR = [[0]]
METHODS = [("exact", 1e-9), ("simulate", 0.006)]


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_each_type_is_a_queue_of_its_own_with_its_own_standard(method, tolerance):
    scenario = scenario_of(AT_THE_DOOR, [[2]], [calls(standard_min=5)]).with_second_type(15)
    found = sirenplan.evaluate(scenario, sirenplan.Deployment([[[3]], [[2]]]), method)
    first, second = mmc_within(3, 2, 30, 5), mmc_within(2, 2, 30, 15)
    assert [each.on_time for each in found.types.values()] == pytest.approx([first, second], abs=tolerance)
    assert found.on_time == found.types["engine"].on_time
    assert (found.meets(second - 0.01), found.meets(second + 0.01), first > second + 0.05) == (True, False, True)


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_classes_share_the_vehicles_and_only_judged_ones_have_figures(method, tolerance):
    classes = [calls("urgent", 5), calls("routine", 20), calls("drills", None)]
    found = sirenplan.evaluate(
        scenario_of(AT_THE_DOOR, [[1], [1.5], [0.5]], classes), sirenplan.Deployment([3]), method
    )
    expected = {"urgent": mmc_within(3, 3, 30, 5), "routine": mmc_within(3, 3, 30, 20)}
    assert {name: each.on_time for name, each in found.classes.items()} == pytest.approx(expected, abs=tolerance)
    assert found.workload == pytest.approx([0.5], abs=tolerance)
    assert not found.ignored


def test_each_class_is_held_to_its_own_target():
    def meets(urgent, routine):
        classes = [
            replace(calls("urgent", 5), target_share=urgent),
            replace(calls("routine", 20), target_share=routine),
        ]
        return sirenplan.evaluate(scenario_of(AT_THE_DOOR, [[1], [2]], classes), sirenplan.Deployment([3])).meets()

    urgent, routine = mmc_within(3, 3, 30, 5), mmc_within(3, 3, 30, 20)
    assert meets(urgent - 0.01, routine - 0.01)
    assert meets(None, routine - 0.01)
    assert not meets(urgent - 0.01, routine + 0.01)
    with pytest.raises(sirenplan.SirenplanError, match="No class has a target_share"):
        meets(None, None)


def test_the_headline_is_the_simulations_once_the_hypercube_leaves_something_out():
    deployment = sirenplan.Deployment([2, 2])
    assert sirenplan.evaluate(with_feature(None), deployment).method == "exact"
    scenario = with_feature(Feature.BREAKDOWNS)
    found = sirenplan.evaluate(scenario, deployment)
    solved = sirenplan.evaluate(scenario, deployment, "hypercube")
    assert (found.method, found.ignored, found.hypercube.on_time) == ("simulate", frozenset(), solved.on_time)
    assert found.on_time == sirenplan.simulate(scenario, deployment).on_time < solved.on_time - 0.02
    assert found.zone_p90_min.tolist() == solved.zone_p90_min.tolist()


def test_a_class_without_any_vehicle_of_a_type_that_it_needs_is_never_on_time():
    classes = [calls("medical"), calls("fire", needs={"engine": 1, "ladder": 1})]
    scenario = scenario_of(AT_THE_DOOR, [[1], [0.5]], classes, types=("engine", "ladder"))
    fire = sirenplan.simulate(scenario, scenario.deploy({"S0": {"engine": 3}})).classes["fire"]
    assert (fire.on_time, fire.lost) == (0, 1)
    assert fire.first_arrival.on_time == pytest.approx(mmc_within(3, 1.5, 30, 10), abs=0.005)


@pytest.mark.parametrize(("method", "tolerance"), METHODS)
def test_a_wait_off_the_clock_still_misses_a_target(method, tolerance):
    scenario = scenario_of(AT_THE_DOOR, [[2]], [calls(clock="travel")])
    found = sirenplan.evaluate(scenario, sirenplan.Deployment([2]), method)
    assert (found.on_time, found.on_time_strict) == pytest.approx((1, 1 - erlang_c(2, 1)), abs=tolerance)
    assert (found.meets(0.6), found.meets(0.7)) == (True, False)


def test_the_simulation_gives_the_hypercubes_figures_by_zone_and_site():
    scenario = scenario_of([[2, 6, 9], [50, 50, 50], [8, 5, 1]], [[0.3, 0.2, 0.4]], [calls(standard_min=5.5)])
    deployment = scenario.deploy({"S0": 1, "S2": 2})
    solved, simulated = sirenplan.evaluate(scenario, deployment), sirenplan.simulate(scenario, deployment)
    for name in ("zone_on_time", "dispatch", "workload"):
        assert getattr(simulated, name) == pytest.approx(getattr(solved, name), abs=0.01), name
    assert simulated.zone_mean_min == pytest.approx(solved.zone_mean_min, rel=0.03)
    low, high = simulated.intervals["on_time"]
    assert low < simulated.on_time < high < low + 0.005


def with_feature(feature):
    scenario = scenario_of([[1, 4], [4, 1]], [[1, 1]], [calls(standard_min=3)])
    first, vehicle = scenario.classes[0], scenario.vehicles[0]
    changes = {
        Feature.BREAKDOWNS: {"vehicles": (replace(vehicle, availability=0.9),)},
        Feature.SCENE_SHAPE: {"classes": (calls(standard_min=3, on_scene=Stay(30, "fixed")),)},
        Feature.PRIORITIES: {"classes": (replace(first, priority_shares=(1, 1)),)},
        Feature.SOONEST: {"dispatch": DispatchPolicy(soonest=True)},
        Feature.SEVERAL_VEHICLES: {"classes": (calls(standard_min=3, needs={"engine": 2}),)},
        None: {},
    }
    return replace(scenario, **changes[feature])


@pytest.mark.parametrize(
    "feature", [Feature.BREAKDOWNS, Feature.SCENE_SHAPE, Feature.PRIORITIES, Feature.SOONEST, Feature.SEVERAL_VEHICLES]
)
def test_a_feature_changes_a_methods_answer_or_is_noted(feature):
    deployment = sirenplan.Deployment([2, 2])
    for method in (
        partial(sirenplan.evaluate, method="hypercube"),
        partial(sirenplan.simulate, calls=2000, replications=2),
    ):
        plain, found = (method(with_feature(each), deployment) for each in (None, feature))
        noted = any(feature.value in each["text"] for each in found.notes)
        assert (plain.ignored, plain.notes) == (frozenset(), ())
        assert noted == (feature in found.ignored)
        assert noted or found.mean_min != plain.mean_min
    assert feature in sirenplan.solve("p_median", with_feature(feature), vehicles=1).ignored


def test_a_team_plan_brings_its_second_type():
    scenario = scenario_of([[1, 9], [9, 1]], [[0.2, 0.2]], [calls(standard_min=5)])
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


def test_only_the_measured_hours_count():
    """Three vehicles meet two calls an hour for half of the week, and four for the other half."""
    scenario = scenario_of(AT_THE_DOOR, [[3]])
    hourly = np.repeat([2 / 3, 4 / 3], 84)
    world = world_of(replace(scenario, demand=replace(scenario.demand, hourly=hourly[None])), sirenplan.Deployment([3]))
    quiet_hours = tuple(1.0 * ((np.arange(168) >= 12) & (hourly < 1)))
    found = by_simulation(world, Effort(replications=5, measured=quiet_hours))
    assert found.on_time == pytest.approx(mmc_within(3, 2, 30, 10), abs=0.006)
