from itertools import product

import made_world
import numpy as np
import openpyxl
import pytest
import sirenplan
from sirenplan import Problem, solve
from sirenplan.evaluation.simulation.posting import fill_gains, new_poster
from sirenplan.evaluation.simulation.simulate import interval
from sirenplan.evaluation.simulation.world import Clock, Fleet
from sirenplan.model.policy import Posting
from sirenplan.planning.doubts import policy_notes
from sirenplan.planning.results import PolicyResult, Rival
from support import write_city, write_table


def expected_coverage(values, posts, busy):
    """Go through every set of vehicles that may be free. The best of them answers."""
    total = 0
    for is_free in map(np.array, product([False, True], repeat=len(posts))):
        if is_free.any():
            total += np.where(is_free, 1 - busy, busy).prod() * values[np.array(posts)[is_free]].max(axis=0).sum()
    return total


def two_villages(**changes):
    """Nine calls in ten are in the first, and neither is reached on time from the other."""
    values = np.diag([0.9, 0.1]).astype(np.float32)
    policy = Posting(np.arange(2), np.full(2, 1), values, 0.0, 0.0, np.zeros((2, 2)), np.arange(2))._replace(**changes)
    fleet = Fleet(
        posted=np.ones(2, int),
        rank=1 - np.eye(2),
        travel=1 - np.eye(2),
        travel_in_service=0,
        queue=False,
        policy=policy,
    )
    world = made_world.world_of(np.array([0.9, 0.1]), fleet, clock=Clock(count_waiting=False), standard=0.5)
    return made_world.run(world, 10_000, replications=8)


def test_what_a_vehicle_adds_equals_enumeration():
    values = np.random.default_rng(0).random((5, 30), np.float32)
    poster = new_poster(Posting(np.arange(5), np.full(5, 4), values, 0.4, 0.0, np.zeros((5, 5)), np.arange(4)), 4)
    others, gains = [1, 3, 3], np.zeros(5)
    fill_gains(values, poster.weights, np.bincount(others, minlength=5), poster.best, gains)
    with_each = np.array([expected_coverage(values, [*others, post], 0.4) for post in range(5)])
    assert gains == pytest.approx(with_each - expected_coverage(values, others, 0.4), rel=1e-5)


def test_the_policy_and_the_table_give_the_shares_of_their_markov_chains():
    # By Erlang's loss formula, 0.4 of the calls find both vehicles free, and 0.4 find one.
    # The table keeps that one in the first village.
    assert two_villages(follows_table=True).mean("on_time") == pytest.approx(0.4 + 0.4 * 0.9, abs=0.006)
    # The policy leaves it in the second after a call in the first: a flow of 0.4 x 0.9 in, and a rate of 2 out.
    in_second = 0.4 * 0.9 / 2
    on_time = 0.4 + 0.1 * in_second + 0.9 * (0.4 - in_second)
    assert two_villages().mean("on_time") == pytest.approx(on_time, abs=0.006)


def test_a_move_takes_time_even_without_drives_home():
    at_once, slow = (two_villages(follows_table=True, between_min=time * (1 - np.eye(2))) for time in (0.0, 2.0))
    assert interval(at_once.samples["on_time"] - slow.samples["on_time"])[0] > 0.05


def street():
    rng, sites = np.random.default_rng(3), np.linspace(0, 20, 6)
    travel_min = np.abs(sites[:, None] - rng.uniform(0, 20, 25))
    demand = rng.uniform(0, 0.1, 25)
    existing = [1, 0, 1, 0, 0, 1]
    return Problem(travel_min=travel_min, demand=demand, standard_min=5, service_min=50, spread=0.3, existing=existing)


def test_the_table_is_the_best_nested_one_and_keeps_to_the_given_posts():
    problem = street()
    policy = solve("dmexclp", problem, vehicles=3, posts=list("012345"), busy_share=0.2).policy
    busy = solve("mexclp", problem, vehicles=3).details["busy_share"]
    chances = [3 * (1 - busy) * busy**2, 3 * (1 - busy) ** 2 * busy, (1 - busy) ** 3]
    values = problem.chances() * problem.demand

    def worth(order):
        return sum(chance * expected_coverage(values, order[:free], 0.2) for free, chance in enumerate(chances, 1))

    assert worth(policy.table) == pytest.approx(max(map(worth, product(range(6), repeat=3))))
    assert solve("dmexclp", problem, vehicles=4, posts="existing").details["posts"] == ["0", "2", "5"]


@pytest.mark.parametrize(("gain", "words"), [(0.05, None), (0.0, "nothing certain"), (-0.07, "loses 7.0 points")])
def test_a_policy_that_does_not_beat_a_static_plan_is_warned_of(gain, words):
    def rival(gain):
        return Rival(on_time=0.7 - gain, moves_per_call=0, gain=gain, gain_interval=(gain - 0.01, gain + 0.01))

    result = PolicyResult(
        on_time=0.7, moves_per_call=1, standing_still=rival(0.1), by_table=None, static_plans={"fixed": rival(gain)}
    )
    texts = [each["text"] for each in policy_notes("live", "ddsm", result)]
    assert [words in text and "plan fixed" in text for text in texts] == ([True] if words else [])


def test_a_citys_policy_is_compared_printed_and_asked(tmp_path, cli):
    plans = [
        {"name": "posting", "model": "dmexclp", "vehicles": 3},
        {"name": "by_table", "model": "dmexclp", "vehicles": 3, "follow_table": True},
        {"name": "rooted", "model": "ddsm", "vehicles": 3, "max_move_min": 0.001},
        {"name": "fixed", "model": "mexclp", "vehicles": 3},
        {"name": "larger", "model": "mexclp", "vehicles": 4},
    ]
    out = tmp_path / "out"
    config = write_city(tmp_path, plans=plans, evaluation={"simulation": {"calls": 1000, "replications": 4}})
    found = {name: plan["details"][0] for name, plan in sirenplan.run(config, out=out)["plans"].items()}
    assert found["rooted"]["policy"]["standing_still"]["gain_interval"] == [0, 0]
    assert list(found["posting"]["policy"]["static_plans"]) == ["fixed"]
    assert "standing still on its first posts" in (out / "report.html").read_text()

    assert found["by_table"]["policy"]["on_time"] == found["posting"]["policy"]["by_table"]["on_time"]

    order = found["posting"]["compliance_table"]
    assert [row["hold"] for row in cli("redeploy", out, "--plan", "posting", "--json").json["table"]] == [
        order[:1],
        order[:2],
        order,
    ]
    sheet = openpyxl.load_workbook(out / "redeploy/posting.table.xlsx").active
    assert [cell.value for cell in sheet["B"][2:]] == order
    assert "synthetic" in sheet["A1"].value
    assert "synthetic" in (out / "redeploy/posting.table.html").read_text()
    assert cli("redeploy", out, "--plan", "rooted").code == 2

    free = write_table(
        tmp_path / "free.csv", ["vehicle", "site", "cleared"], [("A", order[0], ""), ("B", order[0], "x")]
    )
    (move,) = cli("redeploy", out, "--plan", "posting", "--free", free, "--json").json["relocations"]
    assert (move["vehicle"], move["to"] in found["posting"]["posts"], move["to"] != order[0]) == ("B", True, True)
    write_table(free, ["vehicle", "site"], [("A", order[1]), ("B", order[2])])
    (move,) = cli("redeploy", out, "--plan", "by_table", "--free", free, "--json").json["relocations"]
    assert (move["from"], move["to"]) == (order[2], order[0])
