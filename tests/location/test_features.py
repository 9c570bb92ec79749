"""A feature of the service is either honoured or reported as ignored. The pace of drives is never dropped."""

from itertools import combinations

import numpy as np
import pytest
from sirenplan import Problem, solve
from sirenplan.location.redeployment import policy_of
from sirenplan.location.request import Request
from sirenplan.model.features import Feature
from sirenplan.planning.registry import MODELS

POSTS = np.linspace(0, 18, 7)
OPTIONS = {"vehicles": 3, "calls": 30, "scenarios": 2, "covered_share": 0.8, "reliability": 0.7, "check_on_time": False}


def street(stretch=1.0, **settings):
    """Seven posts along a street. Nights bring a quarter of the calls. Every drive is multiplied by `stretch`."""
    rng = np.random.default_rng(0)
    zones = rng.uniform(0, 18, 12)
    demand = rng.uniform(0.02, 0.2, 12)
    return Problem(
        travel_min=np.abs(POSTS[:, None] - zones) * stretch,
        between_sites_min=np.abs(POSTS[:, None] - POSTS) * stretch,
        demand=demand,
        periods=(("night", 1, demand), ("day", 3, demand)),
        standard_min=5,
        service_min=20,
        existing=[2, 1, 0, 0, 0, 0, 1],
        **settings,
    )


def fewest_by_enumeration(problem):
    covers = problem.travel_min <= problem.standard_min
    layouts = (list(sites) for size in range(1, 8) for sites in combinations(range(7), size))
    return next(len(sites) for sites in layouts if covers[sites].any(axis=0).all())


@pytest.mark.parametrize("model", MODELS)
def test_one_pace_everywhere_is_the_same_as_longer_drives(model):
    options = {name: value for name, value in OPTIONS.items() if name in MODELS[model].usage.takes}
    paced = solve(model, street(period_pace=[1.5, 1.5]), **options)
    longer = solve(model, street(1.5), **options)
    assert paced.vehicles.any()
    assert (paced.status, paced.vehicles.tolist()) == (longer.status, longer.vehicles.tolist())
    assert paced.objective == pytest.approx(longer.objective)
    assert paced.notes == []


@pytest.mark.parametrize("paces", [(2.5, 2.5), (2.5, 1), (1, 2.5)])
def test_lscp_covers_every_zone_in_the_slowest_period(paces):
    plan = solve("lscp", street(period_pace=paces))
    assert plan.status == "optimal"
    assert plan.objective == fewest_by_enumeration(street(2.5)) > fewest_by_enumeration(street())
    assert (Feature.PACE in plan.ignored) == (paces[0] != paces[1])


def test_p_median_drives_at_the_mean_pace_of_the_calls():
    usual = solve("p_median", street(), vehicles=2)
    slow_nights = solve("p_median", street(period_pace=[2, 1]), vehicles=2)
    assert slow_nights.objective == pytest.approx(usual.objective * (2 / 4 + 3 / 4))
    assert slow_nights.ignored == {Feature.PACE}


def test_timexclp_gives_each_period_its_own_pace():
    plan = solve("timexclp", street(period_pace=[2, 1]), vehicles=2, busy_share=0.3)
    night, day = (solve("mexclp", street(pace), vehicles=2, busy_share=0.3).objective for pace in (2, 1))
    assert (plan.objective, plan.ignored) == (pytest.approx(night / 4 + 3 * day / 4), set())


def test_ddsm_moves_vehicles_at_the_pace():
    paced, longer = (solve("ddsm", problem) for problem in (street(period_pace=[1.5, 1.5]), street(1.5)))
    assert paced.details["relocations"] == longer.details["relocations"] != []


@pytest.mark.parametrize("by_solve", [False, True])
def test_a_policy_decides_at_the_pace_and_leaves_the_simulator_to_slow_its_moves(by_solve):
    slow = street(period_pace=[1.5, 1.5])
    paced = solve("ddsm", slow).policy if by_solve else policy_of(slow, Request())
    longer = policy_of(street(1.5), Request())
    assert np.array_equal(paced.site_rows, longer.site_rows)
    assert np.array_equal(paced.values, longer.values)
    assert paced.between_min * 1.5 == pytest.approx(longer.between_min)
    assert paced.between_min * paced.cost_per_min == pytest.approx(longer.between_min * longer.cost_per_min)
    assert np.array_equal(paced.between_min > paced.longest_min, longer.between_min > longer.longest_min)


@pytest.mark.parametrize(
    ("model", "options", "ignored"),
    [
        ("existing", {}, set()),
        ("mclp", {"vehicles": 3}, {Feature.SPREAD, Feature.OTHER_RUNS}),
        ("mexclp", {"vehicles": 3}, set()),
        ("mexclp", {"vehicles": 3, "coverage": "yes_or_no"}, {Feature.SPREAD}),
        ("mexclp", {"vehicles": 3, "busy_share": 0.3}, {Feature.OTHER_RUNS}),
        ("malp1", {"vehicles": 3, "reliability": 0.8}, {Feature.SPREAD}),
    ],
)
def test_a_feature_is_reported_as_ignored_exactly_if_it_changes_nothing(model, options, ignored):
    settings = {Feature.SPREAD: {"spread": 0.4}, Feature.OTHER_RUNS: {"other_demand": np.full((2, 12), 0.2)}}
    plain = solve(model, street(other_service_min=20), **options)
    for feature, setting in settings.items():
        plan = solve(model, street(other_service_min=20, **setting), **options)
        assert plan.ignored == ignored & {feature}
        if model != "existing":
            # Even an ignored spread lengthens the mean drive a little, and with it the busy share.
            assert (plan.objective == pytest.approx(plain.objective, rel=1e-3)) == (feature in ignored)
