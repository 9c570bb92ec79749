import math
from dataclasses import replace

import numpy as np
import pytest
from sirenplan import Plan, Problem, evaluate
from sirenplan.errors import InputError, OverloadError
from sirenplan.queueing.approximate import solve_approximate
from sirenplan.queueing.exact import solve_exact
from sirenplan.queueing.system import System


def dense(rate, lists, service_rate, queue):
    """Solve the whole generator matrix. A queue is 400 more states."""
    units = len(service_rate)
    size = 2**units
    generator = np.zeros((size + 400 * queue,) * 2)
    for state in range(size):
        for zone_rate, order in zip(rate, lists, strict=True):
            if (unit := next((u for u in order if not state >> u & 1), None)) is not None:
                generator[state, state | 1 << unit] += zone_rate
        for unit in range(units):
            generator[state, state & ~(1 << unit)] += service_rate[unit] * (state >> unit & 1)
    for state in range(size, len(generator)):
        generator[state - 1, state], generator[state, state - 1] = sum(rate), sum(service_rate)
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(len(generator))[0])


def random_system(rng, units, load, queue, zones=30):
    stations, places = rng.random((len(units), 1, 2)), rng.random((zones, 2))
    preference = np.argsort(np.abs(stations - places).sum(axis=2), axis=0).T
    service = np.repeat(rng.uniform(0.8, 1.25, (len(units), 1)), zones, axis=1)
    rate = rng.random(zones)
    return System(rate / rate.sum() * load * (units / service[:, 0]).sum(), preference, units, service, queue)


@pytest.mark.parametrize("seed", range(12))
def test_exact_equals_a_dense_solve(seed):
    rng = np.random.default_rng(seed)
    units, queue = rng.integers(1, 3, size=rng.integers(1, 5)), seed % 2 == 0
    system = random_system(rng, units, rng.uniform(0.05, 0.9), queue, zones=6)
    if seed % 4 == 1:
        system.preference[::2, 1:] = -1
    station = np.repeat(np.arange(len(units)), units)
    lists = [[u for s in row for u in np.flatnonzero(station == s)] for row in system.preference]
    expected = dense(system.rate, lists, 1 / system.service_time[station, 0], queue)
    solution = solve_exact(system)
    assert solution.states == pytest.approx(expected[: 2 ** units.sum()], abs=1e-9)
    assert solution.p_all_busy == pytest.approx(expected[2 ** units.sum() - 1 :].sum(), abs=1e-9)
    # Little's law ties the dispatch shares to the workloads.
    work = ((solution.direct + solution.delayed) * system.service_time) @ system.rate
    assert work / units == pytest.approx(solution.workload, abs=1e-9)


@pytest.mark.parametrize("queue", [False, True])
@pytest.mark.parametrize("load", [0.1, 0.3, 0.5, 0.8])
def test_the_approximation_is_near_the_exact_model(load, queue):
    errors = []
    for seed in range(5):
        units = np.array([1, 2, 1, 1, 3, 1, 1] if seed % 2 else [1] * 10)
        system = random_system(np.random.default_rng(seed), units, load, queue)
        rough = solve_approximate(system)
        assert rough.converged
        errors.append(np.abs(rough.workload - solve_exact(system).workload).mean())
    assert np.mean(errors) < 0.01


@pytest.mark.parametrize("load", [1e-6, 0.4, 0.9])
def test_the_approximation_keeps_the_load_of_a_large_fleet(load):
    system = random_system(np.random.default_rng(0), np.tile([1, 2], 100), load, True, zones=300)
    system = replace(system, service_time=np.ones_like(system.service_time))
    solution = solve_approximate(system)
    assert solution.converged
    assert solution.workload @ system.units == pytest.approx(system.rate.sum(), rel=1e-4)


def one_station(vehicles, per_hour=3.0, **options):
    problem = Problem(travel_min=[[5.0]], demand=[per_hour], standard_min=9, service_min=35, **options)
    return problem, Plan(vehicles=[vehicles])


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_one_station_is_erlangs_delay_system(method):
    terms = [2**k / math.factorial(k) for k in range(3)]
    waits = 4 / (sum(terms) + 4)  # Erlang C for a load of 2 on 3 vehicles
    found = evaluate(*one_station(3, delay_min=2, count_waiting=True), method=method)
    assert (found.p_all_busy, found.workload[0]) == pytest.approx((waits, 2 / 3))
    assert found.mean_min == pytest.approx(7 + waits * 40)
    assert found.on_time == pytest.approx(1 - waits * math.exp(-2 / 40))
    assert found.p90_min == pytest.approx(7 + 40 * math.log(waits / 0.1))


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_lost_calls_are_late_and_outside_the_mean(method):
    found = evaluate(*one_station(2, queue=False), method=method)
    assert (found.lost, found.on_time, found.mean_min, found.p90_min) == pytest.approx((0.4, 0.6, 5, 5))


@pytest.mark.parametrize("method", ["exact", "approximate"])
def test_overload_is_said_plainly(method):
    with pytest.raises(OverloadError, match=r"work for 2\.0 vehicles.*only 2"):
        evaluate(*one_station(2), method=method)


def test_the_method_follows_the_fleet_size():
    assert [evaluate(*one_station(size)).method for size in (15, 16)] == ["exact", "approximate"]
    with pytest.raises(InputError, match="approximate"):
        evaluate(*one_station(60), method="exact")


def test_periods_are_weighed_by_their_calls_and_may_have_their_own_fleets():
    problem, _ = one_station(2, queue=False, periods=[("a", 100, [1.5]), ("b", 50, [3]), ("c", 18, [0])])
    found = evaluate(problem, Plan(vehicles=[2], by_period=np.array([[1], [2], [1]])))
    assert {name: each.lost for name, each in found.periods.items()} == pytest.approx({"a": 0.5, "b": 0.4})
    assert found.on_time == pytest.approx(0.55)
    assert found.workload == pytest.approx([(100 * 0.5 + 100 * 0.6) / 218])


def test_times_agree_with_a_plain_simulation():
    rng = np.random.default_rng(3)
    travel = np.abs(rng.random((4, 1, 2)) - rng.random((25, 2))).sum(axis=2) * 12
    problem = Problem(travel_min=travel, demand=np.full(25, 0.12), standard_min=8, service_min=35, count_waiting=True)
    home, free, minutes = [0, 1, 1, 2, 3], np.zeros(5), []
    for now, zone in zip(np.cumsum(rng.exponential(20, 60_000)), rng.integers(25, size=60_000), strict=True):
        idle = np.flatnonzero(free <= now)
        unit = min(idle, key=lambda u: travel[home[u], zone]) if len(idle) else free.argmin()
        start, drive = max(now, free[unit]), travel[home[unit], zone]
        free[unit] = start + rng.exponential(35 + drive)
        minutes.append(start - now + drive)
    found = evaluate(problem, Plan(vehicles=[1, 2, 1, 1]))
    assert found.on_time == pytest.approx(np.mean(np.array(minutes) <= 8), abs=0.01)
    assert (found.mean_min, found.p90_min) == pytest.approx((np.mean(minutes), np.percentile(minutes, 90)), rel=0.04)
