"""Several classes and types, and the week, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
import sirenplan
from made_scenario import calls, erlang_c, scenario_of
from sirenplan.model.service import DispatchPolicy, Further, RunPhases, Stay
from sirenplan.model.spread import Spread


def test_classes_wait_as_cobham_says_whichever_is_listed_first():
    classes = [calls("routine", priority=5), calls("urgent"), calls("drills", None, priority=9)]
    found = sirenplan.simulate(scenario_of([[0]], [[1.5], [1], [1]], classes), sirenplan.Deployment([3]))
    first_free_min = erlang_c(3, 1.75) * 30 / 3
    urgent, both = 0.5 / 3, 1.25 / 3
    expected = [first_free_min / (1 - urgent) / (1 - both), first_free_min / (1 - urgent)]
    assert [each.wait_min for each in found.classes.values()] == pytest.approx(expected, rel=0.03)


def test_the_clock_stops_at_the_last_vehicle_and_the_first_is_reported_too():
    fire = calls(standard_min=6, needs={"engine": 2, "ladder": 1}, scene_min=0, spread=Spread(0.3))
    scenario = scenario_of([[3], [5], [6], [9]], [[1e-4]], [fire], types=("engine", "ladder"))
    found = sirenplan.simulate(scenario, sirenplan.Deployment([[[1, 1, 0, 1]], [[0, 0, 1, 0]]]))
    near, second, ladder = (0.5 + math.erf(math.log(6 / drive) / 0.3 / 2**0.5) / 2 for drive in (3, 5, 6))
    assert found.on_time == pytest.approx(near * second * ladder, abs=0.003)
    assert found.first_arrival.on_time == pytest.approx(1 - (1 - near) * (1 - second) * (1 - ladder), abs=0.003)
    assert [each.on_time for each in found.types.values()] == pytest.approx([near * second, ladder], abs=0.003)


def test_further_vehicles_are_tied_up_but_not_waited_for():
    medical = calls(clock="travel")
    further = Further((0.3, 0.1), RunPhases(on_scene=Stay(12), pace=100))
    medical = replace(medical, needs={"engine": replace(medical.needs["engine"], further=further)})
    found = sirenplan.simulate(scenario_of([[0.1]], [[1]], [medical]), sirenplan.Deployment([10]))
    assert found.mean_min == pytest.approx(0.1)
    assert found.workload == pytest.approx([(30.1 + 0.5 * 22) / 60 / 10], rel=0.01)


def test_the_weekend_comes_however_few_calls_are_asked_for():
    """With 100 calls an hour, a run that stopped at 100 calls would end on Monday morning."""
    scenario = scenario_of([[1], [20]], [[100]], [calls(scene_min=0)], dispatch=DispatchPolicy(queue=False))
    hourly = np.where(np.arange(168) < 120, 0.7, 1.75)
    scenario = replace(scenario, demand=replace(scenario.demand, hourly=hourly[None]))
    roster = np.where(hourly[:, None] < 1, [90, 0], [0, 90])
    found = sirenplan.simulate(scenario, sirenplan.Deployment(roster), calls=100, replications=4)
    assert found.on_time == pytest.approx(120 * 0.7 / 168, abs=0.01)
