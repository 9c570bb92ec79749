from itertools import product

import made_world
import numpy as np
import pytest
import sirenplan
from sirenplan import Problem, solve
from sirenplan.evaluation.simulation.policy import empty_state, repost
from sirenplan.evaluation.simulation.simulate import interval
from sirenplan.evaluation.simulation.world import Clock, Fleet
from sirenplan.location import redeployment
from sirenplan.location.request import Request
from support import degrees, write_city, write_table


def street(seed, sites=6, zones=10):
    rng = np.random.default_rng(seed)
    posts = np.linspace(0, 20, sites)
    return Problem(
        travel_min=np.abs(posts[:, None] - rng.uniform(0, 20, zones)),
        demand=rng.uniform(0.05, 0.3, zones),
        standard_min=5,
        between_sites_min=np.abs(posts[:, None] - posts),
    )


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("exact", [True, False])
def test_the_moves_equal_enumeration(seed, exact, monkeypatch):
    monkeypatch.setattr(redeployment, "_EXACT_TERMS", 5000 * exact)
    problem, rng = street(seed), np.random.default_rng(seed)
    start, recent, came_from = rng.integers(6, size=4), [0, 0, 1, 2], rng.integers(6)
    free = [{"site": str(site), "recent_moves": moves} for site, moves in zip(start, recent, strict=True)]
    free[2]["came_from"] = str(came_from)
    shares, values = problem.demand / problem.demand.sum(), []
    for posts in map(np.array, product(range(6), range(6), range(6), start[3:])):
        minutes, count = problem.between_sites_min[start, posts], problem.covers()[posts].sum(axis=0)
        allowed = minutes.max() <= 13 and posts[2] in {start[2], *set(range(6)) - {came_from}}
        if allowed and problem.travel_min[posts].min(axis=0).max() <= 10 and shares @ (count > 0) >= 0.7:
            values.append(shares @ (count > 1) - 0.01 * minutes @ (1 + np.array(recent)))
    plan = solve("ddsm", problem, free=free, covered_share=0.7, move_cost=0.01, max_move_min=13)
    assert plan.objective == pytest.approx(max(values) * problem.demand.sum(), abs=1e-6)
    assert plan.status == ("optimal" if exact else "feasible")
    assert "4" not in [move["vehicle"] for move in plan.details["relocations"]]


def test_too_few_vehicles_still_get_an_answer_that_says_so():
    plan = solve("ddsm", street(0), free=[{"site": "0"}])
    assert "fall short" in plan.message
    assert plan.details["covered_outer"] > plan.details["before"]["covered_outer"]


def test_a_cover_does_not_drift_however_often_it_is_updated():
    policy, rng = redeployment.policy_of(street(1, 11, 40), Request()), np.random.default_rng(0)
    cover, posted = empty_state(policy), np.zeros(11, np.int64)
    for wanted in [*rng.poisson(0.3, (500, 11)), posted.copy()]:
        repost(policy, cover, posted, wanted)
    assert not cover.totals.any()
    assert np.array_equal(cover.gains, empty_state(policy).gains)


def test_the_policy_gains_in_the_simulator_and_standing_still_changes_nothing():
    problem, units = street(1, 11, 40), np.array([0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0])

    def run(**options):
        policy = redeployment.policy_of(problem, Request(**options)) if options else None
        fleet = Fleet(posted=units, rank=problem.travel_min, travel=problem.travel_min, scene=120, policy=policy)
        world = made_world.world_of(
            problem.demand / problem.demand.sum() / 70, fleet, clock=Clock(count_waiting=False), standard=5
        )
        return made_world.run(world, 3000, replications=10)

    fixed, barred, moving = run(), run(max_move_min=0.1), run(move_cost=0.002)
    assert barred.samples["mean"] == pytest.approx(fixed.samples["mean"])
    assert (barred.mean("moves_per_call"), moving.mean("moves_per_call") > 0.1) == (0, True)
    assert interval(moving.samples["on_time"] - fixed.samples["on_time"])[0] > 0.01


def test_a_citys_plan_is_simulated_moving_and_answers_from_the_command_line(tmp_path, cli):
    plans = [{"name": "moving", "model": "ddsm", "vehicles": 4, "covered_share": 0.8, "max_move_min": 15}]
    summary = sirenplan.run(write_city(tmp_path, plans=plans), out=tmp_path / "out")
    assert summary["plans"]["moving"]["details"][0]["simulation"]["moves_per_call"] > 0
    rows = [(name, *degrees(0, 0), moves) for name, moves in (("A", 0), ("B", ""), ("tired", 2))]
    free = write_table(tmp_path / "free.csv", ["vehicle", "lon", "lat", "recent_moves"], rows)
    found = cli("redeploy", tmp_path / "out", "--free", free, "--json").json
    assert {move["vehicle"] for move in found["relocations"]} == {"A", "B"}
    assert found["covered_once"] > found["before"]["covered_once"]
    refused = cli("redeploy", tmp_path / "out", "--free", write_table(free, ["site"], [["nowhere"]]))
    assert (refused.code, "row 2" in refused.err, "'nowhere'" in refused.err) == (2, True, True)
