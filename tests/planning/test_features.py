"""The searches take into account the features that they declare."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from sirenplan import Plan, Problem, evaluate, solve
from sirenplan.evaluation.reach import reach_of


def town(seed, sites=5, zones=14, calls=1.5, **more):
    rng = np.random.default_rng(seed)
    site_at, zone_at = rng.uniform(0, 12, (sites, 1, 2)), rng.uniform(0, 12, (zones, 2))
    return Problem(
        travel_min=np.abs(site_at - zone_at).sum(axis=2),
        between_zones_min=np.abs(zone_at[:, None] - zone_at).sum(axis=2),
        demand=rng.dirichlet(np.full(zones, 2)) * calls,
        service_min=30,
        **{"standard_min": 7, **more},
    )


def every_plan(problem, fleet):
    sites = len(problem.travel_min)
    return [np.bincount(homes, minlength=sites) for homes in combinations_with_replacement(range(sites), fleet)]


@pytest.mark.parametrize(("seed", "goal"), [(0, "on_time"), (1, "on_time"), (2, "mean")])
def test_best_with_patrols_equals_enumeration_of_the_exact_hypercube(seed, goal):
    problem = town(seed, sites=7, patrol_share=0.8)
    found = [evaluate(problem, Plan(vehicles=x)) for x in every_plan(problem, 3)]
    wanted = max(each.on_time for each in found) if goal == "on_time" else min(each.mean_min for each in found)
    plan = solve("best", problem, vehicles=3, goal=goal)
    assert (plan.objective, plan.ignored) == (pytest.approx(wanted), frozenset())


def test_a_patrol_may_meet_a_target_that_no_site_can():
    problem = Problem(travel_min=[[20]], between_zones_min=[[0]], demand=[0.01], standard_min=8, service_min=10)
    for model, options in {"best": {"target": 0.9}, "dacl": {"covered_share": 0.9}}.items():
        assert solve(model, problem, **options).status == "infeasible"
        assert solve(model, replace(problem, patrol_share=0.5), **options).status == "unknown"
        assert solve(model, replace(problem, patrol_share=0.95), **options).vehicles.tolist() == [1]


def reliably_covered(problem, x):
    """A zone is covered as often as the vehicle that it gets is, at that moment, in reach."""
    used = np.flatnonzero(x)
    reach = reach_of(problem, used)
    in_reach = reach.whereabouts @ (reach.travel <= problem.standard_min)
    dispatch = evaluate(problem, Plan(vehicles=x), method="approximate").dispatch[used]
    return np.average((dispatch * in_reach).sum(axis=0) >= 0.9, weights=problem.demand)


def test_dacl_with_patrols_is_the_smallest_by_enumeration():
    problem = town(0, calls=0.8, standard_min=12, patrol_share=0.7, queue=False)
    plan = solve("dacl", problem, covered_share=0.9, check_on_time=False, max_per_site=4)
    assert plan.details["fleets"][0]["reliably_covered"] == pytest.approx(reliably_covered(problem, plan.vehicles))
    assert reliably_covered(problem, plan.vehicles) >= 0.9
    assert max(reliably_covered(problem, x) for x in every_plan(problem, plan.vehicles.sum() - 1)) < 0.9


@pytest.mark.parametrize(
    ("model", "options", "features"),
    [
        ("best", {"vehicles": 3}, {"spread": 0.3, "patrol_share": 0.5}),
        ("best", {"vehicles": 3, "goal": "mean"}, {"standard_min": None}),
        ("dacl", {"covered_share": 0.7}, {"standard_min": 12, "patrol_share": 0.3}),
        ("robust_coverage", {"vehicles": 3, "calls": 500}, {}),
        ("scenario_milp", {"vehicles": 3, "calls": 30, "scenarios": 1}, {}),
    ],
)
def test_a_uniform_pace_gives_the_plan_of_drives_that_much_longer(model, options, features):
    base = town(3, sites=7, **features)
    base = replace(base, periods=[("day", 2, base.demand * 1.4), ("night", 2, base.demand * 0.6)])
    paced = solve(model, replace(base, period_pace=[1.5, 1.5]), **options)
    longer = replace(base, travel_min=base.travel_min * 1.5, between_zones_min=base.between_zones_min * 1.5)
    wanted = solve(model, longer, **options)
    assert paced.vehicles.any()
    assert (paced.vehicles.tolist(), paced.objective) == (wanted.vehicles.tolist(), pytest.approx(wanted.objective))
    assert np.array_equal(paced.by_period, wanted.by_period)
    drives = ([move["drive_min"] for move in each.details.get("period_moves", [])] for each in (paced, wanted))
    assert next(drives) == pytest.approx(next(drives))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("robust_coverage", {"calls": 500, "goal": "mean"}),
        ("scenario_milp", {"calls": 300, "scenarios": 1, "gap": 0.5}),
    ],
)
def test_rush_hours_and_other_runs_make_drawn_calls_fare_worse(model, options):
    def share_missed(problem):
        details = solve(model, problem, vehicles=3, **options).details
        return details["nearest_available"]["lost"] if model == "scenario_milp" else 1 - details["mean_coverage"]

    even = town(0, standard_min=10)
    rush = replace(even, periods=[("rush", 8, even.demand * 2.8), ("calm", 16, even.demand * 0.1)])
    shared = replace(even, other_demand=even.demand, other_service_min=30)
    assert min(share_missed(rush), share_missed(shared)) > share_missed(even) + 0.05
