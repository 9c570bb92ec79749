from dataclasses import replace

import numpy as np
import pytest
import sirenplan
from made_scenario import calls, mmc_within, scenario_of
from sirenplan.model.performance import Figures
from sirenplan.model.service import DispatchPolicy
from sirenplan.model.verdict import around, at_least, share_margin
from sirenplan.planning.results import ClassResult


def figures(share, margin=0.0, **others):
    usual = {"method": "exact", "mean_min": 6, "p90_min": 9, "p_all_busy": 0, "lost": 0, "wait_min": 0}
    return Figures(on_time=share, on_time_strict=share, on_time_margin=margin, **usual | others)


@pytest.mark.parametrize(
    ("found", "verdict"),
    [
        ({"figures": figures(0.92, 0.01)}, "met"),
        ({"figures": figures(0.905, 0.01)}, "too close to call"),
        ({"figures": figures(0.895, 0.01)}, "too close to call"),
        ({"figures": figures(0.88, 0.01)}, "missed"),
        ({"figures": None}, "missed"),
        ({"figures": figures(0.905), "simulated": figures(0.898, 0.001)}, "too close to call"),
        ({"figures": figures(0.92, 0.01), "held_out_shares": [0.896]}, "too close to call"),
        ({"figures": figures(0.92, 0.01), "optimism": 0.04}, "missed"),
        ({"figures": figures(0.895, 0.001), "optimism": -0.02}, "too close to call"),
        ({"figures": figures(0.95), "target_mean_min": 7}, "met"),
        ({"figures": figures(0.95, mean_min=9.7), "target_mean_min": 7}, "missed"),
        ({"figures": figures(0.95, mean_min=6.9, mean_margin_min=0.2), "target_mean_min": 7}, "too close to call"),
        ({"figures": figures(0.95, lost=0.04), "target_mean_min": 7}, "missed"),
    ],
)
def test_a_target_of_90_percent_is_met_only_if_all_the_evidence_says_so(found, verdict):
    asked = {"name": "calls", "standard_min": 15, "clock": "response", "needs": {"vehicle": 1}, "calls_per_hour": 1}
    result = ClassResult(**asked, target_share=0.9, **found)
    assert (result.verdict(), result.meets()) == (verdict, verdict == "met")


@pytest.mark.parametrize("logged", [400, 5000])
def test_a_service_that_just_misses_is_seldom_passed_by_the_luck_of_its_log(logged):
    shares = np.random.default_rng(0).binomial(logged, 0.8999, 4000) / logged
    passed = [at_least(around(share, share_margin(share, logged)), 0.9) == "met" for share in shares]
    assert 0.01 < np.mean(passed) < 0.05


def test_a_simulation_cannot_call_a_target_that_lies_at_the_truth():
    scenario = scenario_of([[0]], [[3.0]])
    true = mmc_within(3, 3.0, 30, 10)
    found = sirenplan.simulate(scenario, sirenplan.Deployment([3]), calls=2000)
    assert [found.verdict(true + off) for off in (-0.05, 0, 0.05)] == ["met", "too close to call", "missed"]
    assert not found.meets(true)


def test_a_mean_time_is_not_met_by_losing_calls():
    """With 3 Erlangs, the loss formula first falls below 1% at 8 vehicles: B(7) = 2.2% and B(8) = 0.8%."""
    problem = sirenplan.Problem(travel_min=[[2.0]], demand=[6.0], standard_min=8, service_min=28, queue=False)
    scenario = scenario_of([[2]], [[6.0]], [calls(scene_min=28)], dispatch=DispatchPolicy(queue=False))
    for asked in (problem, scenario):
        assert sirenplan.solve("best", asked, target_min=8).vehicles.sum() == 8


def test_a_fleet_is_sized_for_its_mean_time_too():
    """With a drive of 5 and a load of 1.75, Erlang's mean wait is 9.3 minutes at 3 vehicles, and 1.8 at 4."""
    by_share = replace(calls(standard_min=60), target_share=0.9)
    sizes = [
        sirenplan.solve("best", scenario_of([[5]], [[3.0]], [each]), target="own").vehicles.sum()
        for each in (by_share, replace(by_share, target_mean_min=8))
    ]
    assert sizes == [3, 4]
