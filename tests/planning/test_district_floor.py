"""The option `district_floor`, against every layout of a small town."""

from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import pytest
from made_scenario import calls, scenario_of
from sirenplan import Deployment, evaluate, solve
from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.location.request import Request
from sirenplan.model.districts import Districts
from sirenplan.model.floor_outcome import against
from sirenplan.planning.best_fleet import best_fleet
from sirenplan.planning.commission import Commission

ROAD = np.abs(np.arange(0.0, 21, 4)[:, None] - np.arange(0.5, 23, 2))
"""Six sites and twelve zones along one road."""
RATES = np.array([0.2, 0.25, 0.2, 0.15, 0.06, 0.05, 0.03, 0.03, 0.02, 0.02, 0.02, 0.0002])
MEMBERS = np.array([[1] * 4 + [0] * 8, [0] * 4 + [1] * 4 + [0] * 4, [0] * 8 + [1] * 3 + [0], [0] * 11 + [1]])
"""Districts x zones. The last, at the road's end, has very few calls."""


def town(travel_min=ROAD, **more):
    district, zone = np.nonzero(MEMBERS)
    names = ("Town", "Fields", "Hills", "Cape")
    districts = Districts(names=names, piece_district=district, piece_zone=zone, piece_share=np.ones(12))
    return scenario_of(travel_min, [RATES], **{"classes": [calls(standard_min=3.6)], "districts": districts} | more)


def judged(scenario, counts):
    """The share on time of all calls, and that of each district with more than very few."""
    found = evaluate(scenario, Deployment(counts), "hypercube")
    return found.on_time, ((MEMBERS @ (RATES * found.zone_on_time)) / (MEMBERS @ RATES))[:3]


def layouts(fleet):
    return [np.bincount(homes, minlength=6) for homes in combinations_with_replacement(range(6), fleet)]


@cache
def every_layout(fleet):
    scenario = town()
    return [judged(scenario, x) for x in layouts(fleet)]


def planned(scenario, fleets=(), standard_min=None, **options):
    effort = Effort(calls=3000, replications=4)
    asked = Commission(as_reported=scenario, effort=effort, fleets=dict(fleets), standard_min=standard_min)
    plan = best_fleet(asked, Request(**options))
    return plan, plan.details["district_floor"]


@pytest.mark.parametrize("floor", [0.3, 0.69])
def test_the_plan_is_the_best_that_keeps_the_floor_and_its_cost_is_the_gap_to_the_best_of_all(floor):
    plan, outcome = planned(town(), {0: 3}, district_floor=floor)
    best_of_all = max(overall for overall, _ in every_layout(3))
    best_kept = max(overall for overall, shares in every_layout(3) if shares.min() >= floor)
    overall, shares = judged(town(), plan.vehicles)
    assert (outcome["met"], outcome["short"], outcome["exempt"]) == (True, [], ["Cape"])
    assert (overall, outcome["with_floor"]["lowest_on_time"]) == pytest.approx((best_kept, shares.min()))
    assert outcome["on_time_lost"] == pytest.approx(best_of_all - best_kept)
    assert f"costs {100 * (best_of_all - best_kept):.1f} points on time overall" in plan.notes[0]["text"]


def test_a_floor_that_the_best_plan_keeps_anyway_costs_nothing():
    plan, outcome = planned(town(), {0: 4}, district_floor=0.5)
    assert (outcome["with_floor"], outcome["on_time_lost"]) == (outcome["without"], 0)
    assert "It costs nothing" in plan.notes[0]["text"]


def test_a_floor_that_no_layout_keeps_gives_the_nearest_and_is_never_called_met():
    plan, outcome = planned(town(), {0: 3}, district_floor=0.9)
    least_shortfall = min(np.linalg.norm((0.9 - shares).clip(0)) for _, shares in every_layout(3))
    _, shares = judged(town(), plan.vehicles)
    assert np.linalg.norm((0.9 - shares).clip(0)) == pytest.approx(least_shortfall)
    assert outcome["met"] is False
    assert [each["on_time"] for each in outcome["short"]] == pytest.approx(sorted(shares[shares < 0.9]))
    assert plan.notes[0]["kind"] == "warning"
    assert "is NOT met" in plan.notes[0]["text"]
    assert f"Town ({shares[0]:.1%})" in plan.notes[0]["text"]


def test_with_a_target_the_floor_costs_the_vehicles_that_enumeration_adds():
    def fewest(floor):
        fits = (n for n in (2, 3, 4) if any(all_ >= 0.7 and each.min() >= floor for all_, each in every_layout(n)))
        return next(fits)

    plan, outcome = planned(town(), target=0.7, district_floor=0.72)
    overall, shares = judged(town(), plan.vehicles)
    assert (overall >= 0.7, shares.min() >= 0.72, outcome["met"]) == (True, True, True)
    assert (plan.vehicles.sum(), outcome["without"]["vehicles"]) == (fewest(0.72), fewest(0))
    assert outcome["vehicles_added"] == fewest(0.72) - fewest(0) > 0


def test_a_district_beyond_every_site_is_named_and_buys_no_vehicles():
    plan, outcome = planned(town(), target=0.7, district_floor=0.5, forbid=["S4", "S5"])
    assert ([each["district"] for each in outcome["short"]], plan.vehicles[4:].sum()) == (["Hills"], 0)
    assert plan.vehicles.sum() <= 3
    assert "a free vehicle at every site would leave Hills at about 0.0%" in plan.notes[0]["text"]


def test_the_floor_is_on_the_reports_standard_whatever_the_plan_is_made_for():
    plan, outcome = planned(town(), {0: 3}, standard_min=12, district_floor=0.55)
    overall, shares = judged(town(), plan.vehicles)
    assert shares.min() >= 0.55
    assert (outcome["with_floor"]["on_time"], outcome["with_floor"]["lowest_on_time"]) == pytest.approx(
        (overall, shares.min())
    )


def test_two_types_move_together_to_a_district_that_needs_both():
    fire = calls(standard_min=3.6, needs={"engine": 1, "ladder": 1}, scene_min=10)
    scenario = town(classes=[fire], types=("engine", "ladder"))
    plan, outcome = planned(scenario, {0: 3, 1: 3}, district_floor=0.6)
    assert outcome["without"]["lowest_on_time"] < 0.1
    assert outcome["met"]
    assert judged(scenario, plan.counts)[1].min() >= 0.6


def test_a_floor_needs_districts_and_the_reports_figures():
    for place in (replace(town(), districts=None), town().problem()):
        with pytest.raises(InputError, match="district_floor needs districts"):
            solve("best", place, vehicles=3, district_floor=0.5)
    with pytest.raises(InputError, match="leave out `coverage: yes_or_no`"):
        solve("best", town(), vehicles=3, district_floor=0.5, coverage="yes_or_no")
    with pytest.raises(InputError, match="above 0 and below 1, not 80"):
        solve("best", town(), vehicles=3, district_floor=80)


def test_a_share_below_the_floor_is_never_rounded_up_to_it():
    assert [against(share, 0.8) for share in (0.79996, 0.8, 0.7123)] == ["79.9%", "80.0%", "71.2%"]
