"""Times that vary, other calls and slow periods: against closed forms, and against the simulator."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import lognorm
from sirenplan import Plan, Problem, SirenplanError, evaluate
from sirenplan.evaluation.simulation.matrix_world import simulate_plan
from sirenplan.model.spread import SCORES, Spread


def test_an_idle_vehicle_is_log_normal():
    problem = Problem(travel_min=[[3.0]], demand=[1e-9], standard_min=4, service_min=30, spread=0.4)
    found, drive = evaluate(problem, Plan(vehicles=[1])), lognorm(0.4, scale=3)
    assert (found.on_time, found.mean_min, found.p90_min) == pytest.approx(
        (drive.cdf(4), drive.mean(), drive.ppf(0.9)), rel=3e-4
    )
    assert found.measures["response_curve"][30] == pytest.approx(drive.cdf(6), abs=3e-4)


def test_a_wait_and_a_varying_delay_are_added_to_the_drive():
    drive = lognorm(0.3, scale=3)
    problem = Problem(
        travel_min=[[3.0]], demand=[1], standard_min=9, service_min=30 - drive.mean(), spread=0.3, count_waiting=True,
        delay_min=2, delay_samples=[1, 2, 4],
    )  # fmt: skip

    def on_time(left):  # M/M/1 at half load: half the calls wait, for an hour on average
        return (
            0.5 * drive.cdf(left)
            + 0.5 * quad(lambda wait: np.exp(-wait / 60) / 60 * drive.cdf(left - wait), 0, left)[0]
        )

    found = evaluate(problem, Plan(vehicles=[1]))
    assert found.on_time == pytest.approx(np.mean([on_time(9 - delay) for delay in (1, 2, 4)]), abs=2e-4)
    assert found.mean_min == pytest.approx(30 + 7 / 3 + drive.mean())


@pytest.mark.parametrize("seed", range(4))
def test_the_hypercube_and_the_simulator_agree(seed):
    rng = np.random.default_rng(seed)
    demand = rng.uniform(0.02, 0.2, (2, 12))
    problem = Problem(
        travel_min=rng.uniform(1, 9, (5, 12)),
        demand=demand.mean(axis=0),
        periods=(("calm", 500, demand[0]), ("slow", 500, demand[1])),
        period_pace=[1, 1.4],
        other_demand=rng.uniform(0, 0.15, (2, 12)),
        other_service_min=45,
        service_min=35,
        standard_min=6,
        spread=Spread(0.35, 0.2, tuple(SCORES + 0.15 * SCORES**2) if seed % 2 else ()),
        delay_min=1.5,
        delay_samples=[0.5, 1.5, 3],
        queue=seed > 1,
    )
    x = np.ones(5, dtype=int)
    found, run = evaluate(problem, Plan(vehicles=x)), simulate_plan(problem, x, calls=300_000, seed=seed)
    assert found.on_time == pytest.approx(run.mean("on_time"), abs=0.005)
    assert (found.mean_min, found.p90_min) == pytest.approx((run.mean("mean"), run.mean("p90")), rel=0.01)
    assert found.workload == pytest.approx(run.mean("workload"), abs=0.006)
    assert found.workload.sum() > 1.4 * evaluate(replace(problem, other_demand=None), Plan(vehicles=x)).workload.sum()


@pytest.mark.parametrize(
    "wrong",
    [{"spread": -1}, {"period_pace": [0]}, {"other_demand": [1, 2]}, {"delay_samples": [np.nan]}, {"schedule": [1]}],
)
def test_impossible_values_are_refused(wrong):
    with pytest.raises(SirenplanError, match=next(iter(wrong))):
        Problem(travel_min=[[1]], demand=[1], **wrong)


def test_a_varying_delay_with_fixed_drives_is_counted_exactly():
    """Of the six equally likely times 3, 4, 6, 8, 9 and 11, four are within 8 minutes: one of them only just."""
    problem = Problem(
        travel_min=[[2, 7]], demand=[1e-9, 1e-9], standard_min=8, service_min=1, delay_min=2, delay_samples=[1, 2, 4]
    )
    found = evaluate(problem, Plan(vehicles=[1]))
    assert (found.on_time, found.p90_min) == pytest.approx((4 / 6, 11))
