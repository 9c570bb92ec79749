from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.stats import lognorm
from sirenplan import Plan, Problem, SirenplanError, evaluate, solve
from sirenplan.location.layouts import Ranked, homes_of
from sirenplan.planning.stations import closing_and_opening
from sirenplan.planning.surrogate import SurrogateObjective


def village(seed, sites=6, zones=14, busy=0.4, fleet=3, **more):
    rng = np.random.default_rng(seed)
    minutes = np.abs(rng.uniform(0, 12, (sites, 1, 2)) - rng.uniform(0, 12, (zones, 2))).sum(axis=2)
    demand = rng.lognormal(0, 0.7, zones)
    demand *= busy * fleet * 60 / 36 / demand.sum()
    return Problem(travel_min=minutes, demand=demand, standard_min=7, service_min=30, **more)


def every_plan(problem, fleet):
    sites = len(problem.travel_min)
    return [np.bincount(homes, minlength=sites) for homes in combinations_with_replacement(range(sites), fleet)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("goal", ["on_time", "mean"])
def test_best_equals_enumeration_of_the_exact_hypercube(seed, goal):
    problem = village(seed, spread=0.3 * (seed % 2), count_waiting=seed > 3)
    found = [evaluate(problem, Plan(vehicles=x)) for x in every_plan(problem, 3)]
    wanted = max(each.on_time for each in found) if goal == "on_time" else min(each.mean_min for each in found)
    plan = solve("best", problem, vehicles=3, goal=goal)
    assert (plan.status, plan.bound, plan.objective) == ("feasible", None, pytest.approx(wanted))
    assert all(row["gain"] >= 0 for row in plan.details["gains"])


@pytest.mark.parametrize("seed", range(3))
def test_the_smallest_fleet_equals_enumeration(seed):
    problem = village(seed, sites=5, spread=0.2, queue=False)
    most = [max(evaluate(problem, Plan(vehicles=x)).on_time for x in every_plan(problem, n)) for n in (3, 4)]
    plan = solve("best", problem, target=np.mean(most))
    assert (plan.objective, plan.vehicles.sum(), plan.details["reached"]) == (4, 4, pytest.approx(most[1]))
    assert "Even a free vehicle at every site" in solve("best", problem, target=1).message


@pytest.mark.parametrize("model", ["best", "robust_coverage", "scenario_milp", "mexclp"])
def test_limits_hold_and_a_seed_repeats(model):
    today = np.array([2, 1, 1, 0, 0, 0, 0, 0])
    problem = village(1, sites=8, spread=0.3, existing=today, site_cost=[0, 0, 0, 5, 5, 9, 9, 5])
    options = {"vehicles": 4, "keep": "2", "forbid": "3", "max_moves": 2, "budget": 8, "seed": 3}
    options |= {"calls": 300} if model in ("robust_coverage", "scenario_milp") else {}
    options |= {"scenarios": 1, "calls": 40} if model == "scenario_milp" else {}
    x, again = (solve(model, problem, **options).vehicles for _ in range(2))
    assert x.tolist() == again.tolist()
    assert (x.sum(), x[2] > 0, x[3], np.minimum(x, today).sum() >= 2, problem.site_cost @ (x > 0) <= 8) == (
        4,
        1,
        0,
        1,
        1,
    )


@pytest.mark.parametrize("model", ["best", "robust_coverage", "scenario_milp", "dacl", "ddsm"])
def test_without_time_there_is_still_a_plan_and_no_claim(model):
    plan = solve(model, village(0, 60, 80, fleet=6), time_limit_s=1e-6, **({} if model == "dacl" else {"vehicles": 6}))
    assert (plan.status, plan.vehicles.sum() >= 6) == ("feasible", True)


def test_an_overloaded_fleet_has_no_plan():
    assert solve("best", village(0, busy=1.5), vehicles=3).status == "infeasible"


@pytest.mark.parametrize("options", [{"vehicles": 3, "target": 0.9}, {"goal": "mean", "target": 0.9}, {"goal": "lost"}])
def test_options_that_clash_are_refused(options):
    with pytest.raises(SirenplanError, match=r"fleet size|goal"):
        solve("best", village(0), **options)


@pytest.mark.parametrize("seed", range(8))
def test_mexclp_with_chances_equals_enumeration(seed):
    problem, busy = village(seed, sites=7, spread=0.4), [0, 0.2, 0.5, 0.8][seed % 4]
    chance = lognorm.cdf(7, 0.4, scale=problem.travel_min)

    def expected(x):
        nearest_first = -np.sort(-chance[homes_of(x)], axis=0)
        return (1 - busy) * busy ** np.arange(4) @ nearest_first @ problem.demand

    plan = solve("mexclp", problem, vehicles=4, busy_share=busy)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(max(map(expected, every_plan(problem, 4)))))
    assert plan.objective == pytest.approx(expected(plan.vehicles))
    papers = solve("mexclp", problem, vehicles=4, busy_share=busy, coverage="yes_or_no")
    assert papers.objective == pytest.approx(
        solve("mexclp", replace(problem, spread=0), vehicles=4, busy_share=busy).objective
    )


@pytest.mark.parametrize("seed", range(5))
def test_scoring_every_site_at_once_equals_one_by_one(seed):
    rng = np.random.default_rng(seed)
    ranked, others = Ranked(rng.integers(0, 4, (9, 12)) / 3, rng.random((12, 1 + seed))), rng.integers(9, size=3)
    assert ranked.with_each(others) == pytest.approx([ranked.worth(np.r_[others, site]) for site in range(9)])


@pytest.mark.parametrize("queue", [True, False])
def test_the_surrogate_agrees_with_the_evaluation(queue):
    problem, rng = village(2, 30, 60, fleet=9, spread=0.3, queue=queue), np.random.default_rng(0)
    objective = SurrogateObjective(problem)
    for homes in (rng.choice(30, 9, replace=False) for _ in range(5)):
        found = evaluate(problem, Plan(vehicles=np.bincount(homes, minlength=30)), method="jarvis")
        assert objective.score(homes) == pytest.approx(found.on_time, abs=3e-4)


def test_closing_and_opening_match_evaluating_each_case():
    problem, x = village(3, 8, 30, busy=0.2, spread=0.3), np.array([1, 0, 2, 0, 1, 0, 0, 1])
    found, base = closing_and_opening(problem, x), evaluate(problem, Plan(vehicles=x))
    for rows, change in ((found.closing, lambda at: x * ~at), (found.one_more, lambda at: x + at)):
        for row in rows:
            other = evaluate(problem, Plan(vehicles=change(np.arange(8) == int(row.site))))
            assert row.on_time_change == pytest.approx(other.on_time - base.on_time, abs=0.006)
            assert row.mean_min_change == pytest.approx(other.mean_min - base.mean_min, abs=0.06)
    assert (len(found.closing), len(found.one_more)) == (4, 8)


def test_waits_longer_than_any_drive_are_no_overload():
    problem = village(0, busy=0.88, count_waiting=True)
    means = []
    for x in every_plan(problem, 3):
        with suppress(SirenplanError):
            means.append(evaluate(problem, Plan(vehicles=x)).mean_min)
    assert min(means) > 2 * problem.travel_min.max()
    assert solve("best", problem, vehicles=3, goal="mean").objective == pytest.approx(min(means))
