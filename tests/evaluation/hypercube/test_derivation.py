"""The equations of docs/derivation.md, written out plainly, against the code that the page names."""

import math
import re
from pkgutil import resolve_name

import numpy as np
import pytest
from sirenplan import Plan, Problem, evaluate
from sirenplan.evaluation.hypercube.approximate import solve_approximate
from sirenplan.evaluation.hypercube.exact import solve_exact
from sirenplan.evaluation.hypercube.system import System
from support import ROOT

UNITS = np.array([2, 1, 3, 1])


def small_system(seed, queue):
    rng = np.random.default_rng(seed)
    drive = rng.uniform(1, 9, (len(UNITS), 6))
    return System(rng.uniform(0.002, 0.03, 6), drive, UNITS, 30 + drive, queue)


def erlang(load, fleet, queue):
    weights = np.array([load**n / math.factorial(n) for n in range(fleet + 1)])
    if queue:
        weights[-1] /= 1 - load / fleet
    return weights / weights.sum()


def corrected_shares(system, workload, busy_count):
    """Steps 5 and 6."""
    fleet = system.fleet
    mean = busy_count @ np.arange(fleet + 1) / fleet

    def all_busy(z):
        return sum(busy_count[n] * math.prod((n - u) / (fleet - u) for u in range(z)) for n in range(z, fleet))

    shares = np.zeros(system.rank.shape)
    for zone, rank in enumerate(system.rank.T):
        asked = 0
        ratios = 1.0
        for station in np.argsort(rank):
            size = system.units[station]
            before = all_busy(asked)
            after = all_busy(asked + size)
            shares[station, zone] = (before - after) * ratios * (1 - workload[station] ** size) / (1 - mean**size)
            ratios *= min((workload[station] / mean) ** size, before / after if after else np.inf)
            asked += size
    return shares * (1 - busy_count[-1]) / shares.sum(axis=0)


@pytest.mark.parametrize("queue", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_approximation_is_a_fixed_point_of_its_equations(seed, queue):
    system = small_system(seed, queue)
    found = solve_approximate(system)
    calls = (found.direct + found.delayed) * system.rate
    work = (calls * system.service_time).sum(axis=1)
    load = system.total_rate * work.sum() / calls.sum()
    assert UNITS * found.workload == pytest.approx(work)
    assert found.busy_count == pytest.approx(erlang(load, system.fleet, queue))
    assert found.direct == pytest.approx(corrected_shares(system, found.workload, found.busy_count))
    assert found.delayed.sum(axis=0) == pytest.approx(found.busy_count[-1] if queue else 0)
    assert found.wait_rate == pytest.approx(system.total_rate * (system.fleet / load - 1))


def test_a_queue_adds_a_geometric_tail_to_the_states_without_one():
    service = np.array([30.0, 35, 40, 45])
    base = small_system(0, queue=False)
    times = np.repeat(service[:, None], len(base.rate), axis=1)
    lost, queued = (solve_exact(System(base.rate, base.rank, UNITS, times, queue)) for queue in (False, True))
    finishing = UNITS / service
    utilisation = base.total_rate / finishing.sum()
    tail = lost.p_all_busy * utilisation / (1 - utilisation)
    assert queued.states == pytest.approx(lost.states / (1 + tail))
    assert queued.p_all_busy == pytest.approx((lost.p_all_busy + tail) / (1 + tail))
    assert queued.delayed[:, 0] == pytest.approx(queued.p_all_busy * finishing / finishing.sum())
    assert queued.wait_rate == pytest.approx(finishing.sum() - base.total_rate)


@pytest.mark.parametrize("count_waiting", [False, True])
def test_periods_are_mixed_by_each_zones_calls(count_waiting):
    rng = np.random.default_rng(0)
    drive = rng.uniform(1, 9, (len(UNITS), 6))
    per_hour = rng.uniform(0.2, 1.5, (2, 6))
    hours = np.array([100, 68])
    paces = [1, 1.3]
    problem = Problem(
        travel_min=drive,
        demand=hours @ per_hour / hours.sum(),
        periods=[("calm", hours[0], per_hour[0]), ("slow", hours[1], per_hour[1])],
        period_pace=paces,
        service_min=30,
        delay_min=1,
        standard_min=7,
        count_waiting=count_waiting,
    )
    found = evaluate(problem, Plan(vehicles=UNITS))
    solutions = [
        solve_exact(System(rate / 60, drive, UNITS, 30 + drive * pace, True))
        for rate, pace in zip(per_hour, paces, strict=True)
    ]
    call_shares = hours[:, None] * per_hour / (hours @ per_hour).sum()

    def mixed(by_period):
        periods = zip(solutions, paces, call_shares, strict=True)
        return sum(by_period(each, 1 + drive * pace).sum(axis=0) @ share for each, pace, share in periods)

    def reached_by(limit):
        def shares(each, minutes):
            waited = 1 - np.exp(-each.wait_rate * (limit - minutes)) if count_waiting else 1
            return (each.direct + each.delayed * waited) * (minutes <= limit)

        return mixed(shares)

    wait = mixed(lambda each, _: each.delayed / each.wait_rate)
    without_wait = mixed(lambda each, minutes: (each.direct + each.delayed) * minutes)
    at_once = mixed(lambda each, minutes: each.direct * (minutes <= 7))
    assert found.on_time == pytest.approx(reached_by(7))
    assert found.on_time_strict == pytest.approx(found.on_time if count_waiting else at_once)
    assert found.wait_min == pytest.approx(wait)
    assert found.mean_min == pytest.approx(without_wait + wait if count_waiting else without_wait)
    assert reached_by(found.p90_min - 1e-6) < 0.9 <= reached_by(found.p90_min + 1e-6)
    assert found.p_all_busy == pytest.approx(call_shares.sum(axis=1) @ [each.p_all_busy for each in solutions])
    assert found.workload == pytest.approx(hours @ [each.workload for each in solutions] / hours.sum())


def test_the_code_that_the_page_names_exists():
    page = (ROOT / "docs" / "derivation.md").read_text(encoding="utf-8")
    names = set(re.findall(r"`([a-z_]+)\.([\w.]+)`", page)) - {("module", "function")}
    assert names
    for module, name in names:
        package = "evaluation" if module in ("reach", "measures") else "evaluation.hypercube"
        assert resolve_name(f"sirenplan.{package}.{module}:{name}")
