from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from paper_cases import county, square_city
from sirenplan import Plan, Problem, evaluate, solve
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.location.relocations import pair_moves
from sirenplan.location.request import Request
from sirenplan.location.rosters import cheapest_shifts
from sirenplan.model.features import Feature


def reliably_covered(problem, x, method):
    free_in_reach = (evaluate(problem, Plan(vehicles=x), method=method).dispatch * problem.covers()).sum(axis=0)
    return np.average(free_in_reach >= 0.9, weights=problem.demand)


@pytest.mark.parametrize(("seed", "look_ahead"), list(product(range(3), [True, False])))
def test_the_fleet_is_the_smallest_by_enumeration(seed, look_ahead):
    rng = np.random.default_rng(seed)
    minutes = np.abs(np.arange(1, 20, 4.5)[:, None] - rng.uniform(0, 20, 12))
    problem = Problem(
        travel_min=minutes, demand=rng.uniform(0.03, 0.2, 12), standard_min=7, service_min=30, queue=False
    )
    plan = solve("dacl", problem, covered_share=0.9, check_on_time=False, look_ahead=look_ahead)
    assert reliably_covered(problem, plan.vehicles, "jarvis") >= 0.9
    fewer = combinations_with_replacement(range(5), plan.vehicles.sum() - 1)
    assert max(reliably_covered(problem, np.bincount(homes, minlength=5), "jarvis") for homes in fewer) < 0.9


def test_a_quiet_island_does_not_draw_every_vehicle_from_a_mainland_that_overloads_the_first():
    minutes = np.array([[1, 3, 5, np.inf], [5, 3, 1, np.inf], [np.inf, np.inf, np.inf, 1]])
    problem = Problem(travel_min=minutes, demand=[1, 1, 1, 0.03], standard_min=8, service_min=40, count_waiting=True)
    plan = solve("dacl", problem, covered_share=0.6, reliability=0.6)
    assert (plan.vehicles[:2].sum(), plan.vehicles[2]) == (4, 0)


def test_the_papers_test_city_holds_in_another_simulation_with_fewer_vehicles_than_q_plscp():
    problem = square_city(8)
    plan = solve("dacl", problem)
    for index, x in enumerate(plan.by_period):
        assert simulate_plan(problem.during(index), x, calls=200_000, seed=99).mean("on_time") >= 0.94
        assert x.sum() <= solve("q_plscp", problem.during(index)).vehicles.sum()
    assert [row["vehicles"] for row in plan.details["fleets"]] == plan.by_period.sum(axis=1).tolist()


def test_a_penalty_saves_moves_and_the_shifts_staff_every_hour():
    problem = county()
    restless, steady = (solve("dacl", problem, move_penalty=penalty) for penalty in (0, 1))
    assert len(steady.details["period_moves"]) < len(restless.details["period_moves"]) / 2
    assert min(row["reliably_covered"] for row in steady.details["fleets"]) >= 0.95
    on_duty = np.zeros(24)
    for shift in steady.details["roster"]["shifts"]:
        on_duty[(shift["start_hour"] + np.arange(shift["hours"])) % 24] += shift["crews"]
    assert (on_duty >= np.repeat(steady.by_period.sum(axis=1), 3)).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_shifts_are_the_cheapest_by_enumeration(seed):
    need, costs = np.repeat(np.random.default_rng(seed).integers(0, 3, 6), 4), {8: 9, 12: 12}
    shifts = [
        (np.roll(np.arange(24) < hours, start), cost) for hours, cost in costs.items() for start in range(0, 24, 4)
    ]
    least = min(
        sum(cost for _, cost in chosen)
        for count in range(1, 7)
        for chosen in combinations_with_replacement(shifts, count)
        if (sum(duty for duty, _ in chosen) >= need).all()
    )
    assert cheapest_shifts(need, costs, Request())["cost"] == least


def test_crews_change_when_the_fleet_does_if_that_costs_no_more():
    roster = cheapest_shifts(np.repeat([11, 17, 18], 8), {8: 8, 10: 10, 12: 12}, Request())
    assert [tuple(shift.values()) for shift in roster["shifts"]] == [(0, 8, 11), (8, 8, 17), (16, 8, 18)]


def test_moves_are_paired_for_the_least_driving():
    minutes = np.abs(np.arange(5.0)[:, None] - np.arange(5))
    assert sorted(pair_moves(np.array([1, 0, 1, 0, 1]), np.array([0, 1, 1, 1, 0]), minutes)) == [(0, 1), (4, 3)]


def test_a_share_out_of_reach_is_refused_or_said():
    problem = Problem(travel_min=[[2, 7.5, 20]], demand=[1, 1, 0.5], standard_min=8, service_min=10)
    refused = solve("dacl", problem)
    assert (refused.status, refused.unreached) == ("infeasible", ("2",))
    without_spread = solve("dacl", replace(problem, spread=0.3), covered_share=0.75)
    assert "taken as yes or no" in without_spread.message
    assert without_spread.ignored == {Feature.SPREAD}
