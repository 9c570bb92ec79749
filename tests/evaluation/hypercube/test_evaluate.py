import math

import numpy as np
import pytest
from sirenplan import Plan, Problem, evaluate
from sirenplan.errors import OverloadError


def one_station(vehicles, per_hour=3.0, **options):
    problem = Problem(travel_min=[[5.0]], demand=[per_hour], standard_min=9, service_min=35, **options)
    return problem, Plan(vehicles=[vehicles])


@pytest.mark.parametrize("method", ["exact", "districts", "approximate", "jarvis", "larson"])
def test_one_station_is_erlangs_delay_system(method):
    terms = [2**k / math.factorial(k) for k in range(3)]
    waits = 4 / (sum(terms) + 4)  # Erlang C for a load of 2 on 3 vehicles
    found = evaluate(*one_station(3, delay_min=2, count_waiting=True), method=method)
    assert (found.p_all_busy, found.workload[0]) == pytest.approx((waits, 2 / 3))
    assert found.mean_min == pytest.approx(7 + waits * 40)
    assert found.on_time == pytest.approx(1 - waits * math.exp(-2 / 40))
    assert found.p90_min == pytest.approx(7 + 40 * math.log(waits / 0.1))


@pytest.mark.parametrize("method", ["exact", "districts", "approximate", "jarvis", "larson"])
def test_lost_calls_are_late_and_outside_the_mean(method):
    found = evaluate(*one_station(2, queue=False), method=method)
    assert (found.lost, found.on_time, found.mean_min, found.p90_min) == pytest.approx((0.4, 0.6, 5, 5))


@pytest.mark.parametrize("method", ["exact", "districts", "approximate", "jarvis", "larson"])
def test_overload_is_said_plainly(method):
    with pytest.raises(OverloadError, match=r"work for 2\.0 vehicles.*only 2"):
        evaluate(*one_station(2), method=method)


def test_the_method_follows_the_number_of_states():
    problem = Problem(travel_min=np.arange(16.0)[:, None], demand=[3], standard_min=9, service_min=35)
    fleets = [[1] * 15 + [0], [1] * 16, [5] * 4 + [0] * 12]
    assert [evaluate(problem, Plan(vehicles=fleet)).method for fleet in fleets] == ["exact", "approximate", "exact"]


def test_a_vehicle_too_far_away_is_not_sent():
    problem = Problem(
        travel_min=[[5.0, 20]], demand=[1.5, 1.5], standard_min=30, service_min=35, queue=False, max_travel_min=10
    )
    found = evaluate(problem, Plan(vehicles=[1]))
    assert (found.lost, found.workload[0], found.mean_min) == pytest.approx((0.75, 0.5, 5))


def test_a_patrol_is_on_time_from_where_it_happens_to_be():
    between = np.array([[0.0, 10], [10, 0]])
    problem = Problem(
        travel_min=[[5.0, 5]],
        demand=[3e-9, 1e-9],
        standard_min=4,
        service_min=35,
        patrol_share=0.8,
        between_zones_min=between,
    )
    found = evaluate(problem, Plan(vehicles=[1]))
    assert (found.on_time, found.mean_min) == pytest.approx((0.8 * 10 / 16, 0.2 * 5 + 0.8 * 10 * 6 / 16))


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
