"""The scenario, its matrix view, and deployments."""

from dataclasses import replace

import numpy as np
import pytest
import sirenplan
from made_scenario import calls, scenario_of
from sirenplan.model.demand import CallPoints, Demand
from sirenplan.model.features import Feature, ignored_notes
from sirenplan.model.phases import Phase
from sirenplan.model.places import Zones
from sirenplan.model.scenario import Task
from sirenplan.model.travel import Legs, TravelTimes

DRIVES = [[2, 6], [7, 3]]


@pytest.mark.parametrize(("clock", "delay_min"), [("travel", 0), ("alert", 1.5), ("response", 3.5)])
def test_the_clock_counts_its_own_phases_and_a_call_ties_up_a_vehicle_for_turnout(clock, delay_min):
    call_class = replace(calls(clock=clock, turnout=Phase(1.5)), dispatch=Phase(2))
    problem = scenario_of(DRIVES, [[1, 2]], [call_class]).problem()
    assert (problem.delay_min, problem.service_min, problem.count_waiting) == (delay_min, 31.5, clock != "travel")


def test_a_share_of_calls_goes_by_way_of_the_hospital():
    legs = Legs(out_min=np.array(DRIVES, float), return_min=np.full((2, 2), 4.0), transport_min=np.full((2, 2), 24.0))
    scenario = replace(scenario_of(DRIVES, [[1, 2]]), travel=TravelTimes(to_zones=legs))
    quarter = replace(scenario, classes=(calls(transport_share=0.25),))
    assert (scenario.problem().service_min == 34).all()
    assert (quarter.problem().service_min == 30 + 0.75 * 4 + 0.25 * 24).all()
    with pytest.raises(sirenplan.SirenplanError, match="needs the drives to hospital"):
        replace(quarter, travel=TravelTimes(to_zones=replace(legs, transport_min=None))).problem()


def test_other_classes_load_only_the_types_that_they_need():
    classes = [
        calls(needs={"engine": 1, "ladder": 1}),
        calls("alarms", None, scene_min=10),
        calls("lifts", None, scene_min=40),
    ]
    scenario = scenario_of(DRIVES, [[1, 2], [3, 0], [1, 2]], classes, types=("engine", "ladder"))
    assert scenario.tasks() == [Task(0, 0), Task(0, 1)]
    per_hour, minutes = scenario.problem(Task(0, 0)).work()
    assert per_hour.tolist() == [5, 4]
    assert minutes[0] == pytest.approx([(30 + 3 * 10 + 40) / 5, (2 * 30 + 2 * 40) / 4])
    ladder = scenario.problem(Task(0, 1))
    assert (ladder.standard_min, ladder.other_demand, ladder.features()) == (10, None, {Feature.SEVERAL_VEHICLES})


def test_changes_reach_the_matrix_view_and_are_labelled():
    before = scenario_of(DRIVES, [[1, 2], [1, 1]], [calls(), calls("other", None)])
    after = before.changed(demand_factor=2, drive_factor=1.5, standard_min=6, turnout_min=1, on_scene_min=20)
    problem = after.problem()
    assert (problem.demand.tolist(), problem.other_demand.tolist()) == ([2, 4], [[2, 2]])
    assert (problem.paces().tolist(), problem.standard_min, problem.delay_min) == ([1.5], 6, 1)
    assert (problem.service_min, problem.other_service_min) == (21, 30)
    assert [(each["kind"], "drive_factor 1.5" in each["text"]) for each in after.notes] == [("assumed", True)]
    assert (before.problem().standard_min, before.notes) == (10, ())


@pytest.mark.parametrize("change", [{"demand_factor": 0}, {"turnout_min": -1}, {"drive_factor": float("nan")}])
def test_an_impossible_change_is_refused(change):
    with pytest.raises(sirenplan.SirenplanError, match=next(iter(change))):
        scenario_of(DRIVES, [[1, 2]]).changed(**change)


@pytest.mark.parametrize("seed", range(5))
def test_a_sample_of_points_keeps_each_zones_demand(seed):
    rng = np.random.default_rng(seed)
    zone, weight = rng.integers(8, size=500), rng.integers(1, 9, size=500).astype(float)
    zones = Zones(names=tuple("abcdefghij"))
    demand = Demand(rates=np.ones((1, 1, 10)), zones=zones, points=CallPoints(zone, weight))
    sample = demand.sample(40, seed)
    assert np.bincount(sample.zone, sample.share) == pytest.approx(np.ones(10))
    # Two zones have no position, and stand for themselves.
    assert (sample.points[-2:].tolist(), len(sample.points) <= 42) == ([508, 509], True)
    assert (sample.zone[:-2] == zone[sample.points[:-2]]).all()


def test_a_fleet_counts_every_type_at_its_fullest():
    assert sirenplan.Deployment([[[1, 2], [0, 1]], [[1, 0], [2, 2]]]).vehicles == 3 + 4
    assert sirenplan.Deployment.of(sirenplan.Plan(vehicles=[3, 1], second=np.array([2, 2]))).vehicles == 8
    assert scenario_of(DRIVES, [[1, 2]]).deploy({"S1": 2}).counts.tolist() == [[[0, 2]]]


@pytest.mark.parametrize("vehicles", [{"nowhere": 1}, {"S0": -1}, {"S0": 1.5}])
def test_a_deployment_takes_known_sites_and_whole_vehicles(vehicles):
    with pytest.raises(sirenplan.SirenplanError, match=r"no site 'nowhere'|whole numbers"):
        scenario_of(DRIVES, [[1, 2]]).deploy(vehicles)


def test_plans_that_ignore_the_same_share_one_note():
    both = frozenset({Feature.BREAKDOWNS, Feature.PATROLS})
    notes = ignored_notes({"a": ("the model mclp", both), "b": ("the model mclp", both), "c": ("x", frozenset())})
    assert [each["text"] for each in notes] == ["Plans a, b: the model mclp takes no account of patrols or breakdowns."]


@pytest.mark.parametrize("paces", [[1, 1], [1, 2]])
def test_one_periods_problem_has_its_pace_in_its_drives(paces):
    periods = [("day", 12, [2, 2]), ("night", 12, [0, 2])]
    problem = sirenplan.Problem(travel_min=DRIVES, demand=[1, 2], periods=periods, period_pace=paces)
    night = problem.during(1)
    assert (night.travel_min == paces[1] * np.array(DRIVES)).all()
    assert (night.demand.tolist(), night.paces().tolist()) == ([0, 2], [1])
