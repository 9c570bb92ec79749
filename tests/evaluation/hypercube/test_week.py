"""Peaks, priorities, batches and the drive home in the hypercube, against closed forms and the simulator."""

from dataclasses import replace

import numpy as np
import pytest
import sirenplan
from made_scenario import calls, erlang_c, mmc_within, scenario_of
from sirenplan import Deployment
from sirenplan.errors import OverloadError
from sirenplan.evaluation.hypercube.backlog import WeeklyQueue, busy_counts, lagged
from sirenplan.evaluation.hypercube.waits import steady_waits
from sirenplan.location.layouts import homes_of
from sirenplan.model.features import Feature
from sirenplan.model.phases import Phase
from sirenplan.model.queueing import DriveHome, Priority, Queueing
from sirenplan.model.service import DispatchPolicy, Further, Stay
from sirenplan.model.spread import Spread
from sirenplan.planning.stations import closing_and_opening
from sirenplan.planning.surrogate import SurrogateObjective

AT_THE_DOOR = [[0]]
HOUR = np.arange(168)
WAVE = np.cos((HOUR + 0.5) * np.pi / 12)
RNG = np.random.default_rng(0)
TOWN_MIN = 1 + np.abs(np.array([[2, 2], [2, 6], [6, 2], [6, 6], [4, 4]])[:, None] - RNG.uniform(0, 8, (30, 2))).sum(2)
SHAPED = {"on_scene": Stay(35, "lognormal", 0.5), "spread": Spread(0.25), "turnout": Phase(1)}


def with_peak(scenario, size):
    hourly = np.tile(1 + size * WAVE, (len(scenario.classes), 1))
    return replace(scenario, demand=replace(scenario.demand, hourly=hourly))


def town(per_hour, classes, **parts):
    return with_peak(scenario_of(TOWN_MIN, np.outer(per_hour, np.full(30, 1 / 30)), classes, **parts), 0.6)


def ambulance_town():
    return town([2, 3.5], [calls("urgent", 8, **SHAPED), calls("routine", 18, priority=1, pace=1.4, **SHAPED)])


def solve(scenario, counts):
    return sirenplan.evaluate(scenario, Deployment(counts), "hypercube")


def simulate(scenario, counts):
    return sirenplan.simulate(scenario, Deployment(counts), calls=25_000, replications=4)


def test_mean_waits_by_priority_are_cobhams():
    classes = [calls(name, priority=number) for number, name in enumerate("abc")]
    found = solve(scenario_of(AT_THE_DOOR, [[1], [2], [1.5]], classes), [3])
    through = np.cumsum([0, 1, 2, 1.5]) / 6
    expected = erlang_c(3, 2.25) * 10 / ((1 - through[:-1]) * (1 - through[1:]))
    assert [each.wait_min for each in found.classes.values()] == pytest.approx(expected)
    # Nothing goes ahead of the first class, so its wait is exponential.
    assert found.on_time == pytest.approx(1 - erlang_c(3, 2.25) * np.exp(-(1 - 1 / 6)))
    assert "only approximates the order of urgency" in found.notes[0]["text"]


def test_priority_shares_give_the_waits_of_as_many_classes():
    split = solve(scenario_of(AT_THE_DOOR, [[4]], [replace(calls(), priority_shares=(1, 3))]), [3])
    apart = solve(scenario_of(AT_THE_DOOR, [[1], [3]], [calls("a"), calls("b", priority=1)]), [3]).classes
    assert split.on_time == pytest.approx((apart["a"].on_time + 3 * apart["b"].on_time) / 4, abs=0.002)
    assert split.wait_min == pytest.approx(erlang_c(3, 2) * 30)


def test_a_low_prioritys_wait_has_the_distribution_of_its_markov_chain():
    # With one server, the call starts when the runs ahead of it, which urgent arrivals add to, are down to none.
    ahead, level, places = 0.4, 0.35, np.arange(200)
    chance = (1 - ahead - level) * (ahead + level) ** places
    step = 0.01
    for _ in range(300):
        chance += step * (np.r_[chance[1:], 0] + ahead * np.r_[0, chance[:-1]] - (1 + ahead) * chance)
    priority = Priority(1, ahead / 0.75, level / 0.75)
    waits = steady_waits(Queueing(priorities=(priority,)), wait_rate=0.25, run_rate=0.75, fleet=1)
    assert waits.over_within(np.array(3.0)) == pytest.approx(1 - chance.sum(), abs=0.015)


@pytest.mark.parametrize(("stay", "cv"), [(Stay(30, "fixed"), 0), (Stay(30, "lognormal", 1.5), 1.5)])
def test_one_vehicles_wait_is_pollaczek_and_khinchines(stay, cv):
    found = solve(scenario_of(AT_THE_DOOR, [[1.2]], [calls(on_scene=stay)]), [1])
    assert found.wait_min == pytest.approx(30 * 0.6 / 0.4 * (1 + cv**2) / 2)


def test_a_week_of_even_demand_is_erlangs_queue():
    every_hour = np.full(168, 30.0)
    backlog = WeeklyQueue(Queueing(), np.full(168, 4.0), np.full(168, 3)).follow(every_hour, every_hour)
    found = backlog.during(HOUR, every_hour)
    assert (found.p_wait, found.waits.mean_min) == pytest.approx((erlang_c(3, 2), 30), rel=1e-3)


def test_the_offered_load_lags_and_damps_a_wave_as_with_endless_vehicles():
    lag = np.pi / 12 * 2
    expected = 1 + 0.5 * np.cos((HOUR + 0.5) * np.pi / 12 - np.arctan(lag)) / np.hypot(1, lag)
    assert lagged(1 + 0.5 * WAVE, 120, Queueing()) == pytest.approx(expected, abs=0.01)


def test_busy_counts_with_batches_solve_the_balance_equations():
    states = np.arange(300)
    generator = 0.5 * np.eye(300, k=1) + 0.3 * np.eye(300, k=2) + 0.2 * np.eye(300, k=3)
    generator += np.diag(np.minimum(states[1:], 4), k=-1)
    generator -= np.diag(generator.sum(axis=1))
    chance = np.linalg.lstsq(np.vstack([generator.T, np.ones(300)]), np.r_[np.zeros(300), 1])[0]
    found = busy_counts(4, np.array([1.7 / 4]), (0.5, 0.3, 0.2))[0]
    assert found == pytest.approx([*chance[:4], chance[4:].sum()])


def test_only_a_week_that_cannot_clear_is_overloaded():
    scenario = with_peak(scenario_of(AT_THE_DOOR, [[12]]), 0.4)
    # The peak brings work for 8.4 vehicles. A deeper overload is flattered more: see docs/derivation.md.
    assert solve(scenario, [8]).on_time == pytest.approx(simulate(scenario, [8]).on_time, abs=0.03)
    assert solve(scenario, [8]).workload == pytest.approx([6 / 8], abs=0.005)
    with pytest.raises(OverloadError, match=r"work for 6\.0 vehicles"):
        solve(scenario, [6])


@pytest.mark.parametrize("by_hour", [False, True])
def test_a_town_with_a_peak_and_priorities_is_as_simulated(by_hour):
    counts = np.tile([2, 2, 2, 2, 0], (168 if by_hour else 1, 1))
    if by_hour:
        counts[WAVE > 0.3, 4] = 2
        counts[WAVE < -0.5, :2] = 1
    solved, simulated = (method(ambulance_town(), counts) for method in (solve, simulate))
    for name, expected in simulated.classes.items():
        assert solved.classes[name].on_time == pytest.approx(expected.on_time, abs=0.02), name
    assert solved.workload == pytest.approx(simulated.workload, abs=0.03)
    assert solved.vehicles.shape == (1, 5)
    assert Feature.HOURS not in solved.ignored


@pytest.mark.parametrize("queue", [True, False])
def test_calls_that_need_several_vehicles_are_as_simulated(queue):
    fire = replace(calls("fire", 11, {"engine": 2, "ladder": 1}, **SHAPED), dispatch=Phase(1, (0.4, 1, 1.6)))
    medical = calls("medical", 6, **SHAPED)
    need = medical.needs["engine"]
    medical = replace(medical, needs={"engine": replace(need, further=Further((0.1,), need.phases))})
    scenario = town([0.35, 0.8], [fire, medical], types=("engine", "ladder"), dispatch=DispatchPolicy(queue=queue))
    solved, simulated = (method(scenario, [[[1, 1, 1, 1, 1]], [[1, 0, 0, 1, 0]]]) for method in (solve, simulate))
    for one, other in zip(solved.parts(), simulated.parts(), strict=True):
        assert (one.on_time, one.lost) == pytest.approx((other.on_time, other.lost), abs=0.02)
        assert one.mean_min == pytest.approx(other.mean_min, rel=0.08)
    assert solved.first_arrival.on_time == pytest.approx(simulated.first_arrival.on_time, abs=0.02)
    assert np.abs(solved.zone_on_time - simulated.zone_on_time).mean() < 0.025


def test_an_idle_fleet_times_a_call_by_its_second_nearest_vehicle():
    scenario = scenario_of([[2, 9], [5, 4], [9, 7]], [[1e-6, 1e-6]], [calls(standard_min=6, needs={"engine": 2})])
    found = solve(scenario, [1, 1, 1])
    assert found.zone_on_time == pytest.approx([1, 0], abs=1e-4)
    assert found.zone_mean_min == pytest.approx([5, 7], abs=0.2)
    assert (found.first_arrival.on_time, found.first_arrival.mean_min) == pytest.approx((1, 3), abs=0.2)


def test_a_type_without_vehicles_is_never_on_time():
    classes = [calls("medical"), calls("fire", needs={"engine": 1, "ladder": 1})]
    scenario = scenario_of(AT_THE_DOOR, [[1], [0.5]], classes, types=("engine", "ladder"))
    fire = solve(scenario, [[[3]], [[0]]]).classes["fire"]
    assert (fire.on_time, fire.lost, fire.types["ladder"].on_time) == (0, 1, 0)
    assert fire.first_arrival.on_time == pytest.approx(mmc_within(3, 1.5, 30, 10), abs=0.002)


def test_calls_in_hours_without_vehicles_are_never_on_time():
    found = solve(scenario_of(AT_THE_DOOR, [[0.001]]), np.where(HOUR % 24 < 6, 0, 2)[:, None])
    assert (found.on_time, found.lost) == pytest.approx((0.75, 0.25), abs=1e-3)


def test_an_island_has_its_own_backlog():
    islands = with_peak(scenario_of([[0, np.inf, np.inf], [np.inf, 0, np.inf]], [[3, 1, 1]]), 0.5)
    alone = [solve(with_peak(scenario_of(AT_THE_DOOR, [[rate]]), 0.5), [2]).on_time for rate in (3, 1)]
    found = solve(islands, [2, 2])
    assert found.zone_on_time == pytest.approx([*alone, 0])
    assert SurrogateObjective(islands.problem()).score(np.array([0, 0, 1, 1])) == pytest.approx(
        found.on_time, abs=0.005
    )


def test_a_call_that_waited_is_answered_from_where_the_vehicle_clears():
    home = DriveHome(onward_min=np.array([[2.0]]), home_min=np.zeros(1), head_start_min=0.5)
    times = {"service_min": 28, "delay_min": 1, "standard_min": 8, "count_waiting": True}
    problem = sirenplan.Problem(travel_min=[[2]], demand=[2], drive_home=home, **times)
    expected = mmc_within(2, 2, 30, 8 - 0.5 - 2)
    assert sirenplan.evaluate(problem, Deployment([2])).on_time == pytest.approx(expected, abs=1e-4)
    assert SurrogateObjective(problem).score(np.array([0, 0])) == pytest.approx(expected, abs=1e-3)
    far = replace(problem, drive_home=replace(home, onward_min=np.array([[9.0]])))
    found = sirenplan.evaluate(far, Deployment([2]))
    assert found.on_time == pytest.approx(1 - found.p_all_busy)
    assert found.p_all_busy > erlang_c(2, 1) + 0.03


def test_closing_a_station_and_one_more_vehicle_track_the_simulated_change():
    scenario = ambulance_town()
    counts = np.array([2, 2, 2, 2, 1])
    table = closing_and_opening(scenario.problem(), counts)
    today = simulate(scenario, counts).on_time
    for row, change in ((table.closing[0], -table.closing[0].vehicles), (table.one_more[0], 1)):
        changed = counts + change * (np.array(scenario.sites.names) == row.site)
        assert row.on_time_change == pytest.approx(simulate(scenario, changed).on_time - today, rel=0.15)
    assert SurrogateObjective(scenario.problem()).score(homes_of(counts)) == pytest.approx(today, abs=0.03)
