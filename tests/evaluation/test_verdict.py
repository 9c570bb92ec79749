"""The verdict on a forecast, and the intervals behind it, against times whose distribution is known."""

import numpy as np
import pytest
from scipy.stats import binomtest
from sirenplan.evaluation.luck import mean_interval, quantile_interval, share_interval
from sirenplan.evaluation.validation import Allowance, Headlines, joint_verdict, verdict

STANDARD_MIN = 2.0
TRUE = Headlines(on_time=1 - np.exp(-STANDARD_MIN), mean_min=1.0, p90_min=np.log(10))
"""Of exponential times with a mean of a minute."""


def verdicts(calls, forecast, logs=400, **options):
    rng = np.random.default_rng(calls)
    return [verdict(rng.exponential(size=calls), STANDARD_MIN, forecast, Allowance(**options)) for _ in range(logs)]


@pytest.mark.parametrize("calls", [20, 60, 300, 3000])
def test_luck_seldom_fails_a_true_model(calls):
    assert verdicts(calls, TRUE).count(False) <= 0.05 * 400


def test_luck_fails_many_classes_no_more_often_than_one():
    by_log = np.reshape(verdicts(80, TRUE, logs=1600, classes=8), (200, 8))
    assert [joint_verdict(row) for row in by_log].count(False) <= 0.05 * 200


def test_a_handful_of_calls_never_passes_a_model():
    assert True not in verdicts(40, TRUE)
    assert verdict(np.full(30, 1.0), STANDARD_MIN, Headlines(1.0, 1.0, 1.0), Allowance()) is None


def test_a_handful_of_calls_still_fails_a_model_that_is_far_off():
    assert verdicts(40, Headlines(0.4, 4.0, 9.0)).count(False) == 400


def test_many_calls_pass_a_small_error_and_fail_a_large_one():
    def off_by(points, p90_factor=1.0):
        forecast = Headlines(TRUE.on_time + points / 100, 1.0, TRUE.p90_min * p90_factor)
        return set(verdicts(50_000, forecast, logs=5))

    assert (off_by(2), off_by(-2), off_by(0, 1.07)) == ({True}, {True}, {True})
    assert (off_by(4), off_by(-4), off_by(0, 1.15), off_by(0, 0.85)) == ({False}, {False}, {False}, {False})


def test_a_noisy_simulation_is_not_failed_for_its_noise():
    forecast = Headlines(TRUE.on_time + 0.04, 1.0, TRUE.p90_min)
    assert set(verdicts(50_000, forecast, logs=5, noise=0.06)) == {None}


def test_a_day_without_a_backlog_does_not_fail_a_model_that_expects_some():
    calm_day = -np.log(np.arange(1, 201) * 0.618034 % 1)
    with_backlogs = Headlines(TRUE.on_time - 0.12, 1.0, TRUE.p90_min)
    assert verdict(calm_day, STANDARD_MIN, with_backlogs, Allowance()) is False
    assert verdict(calm_day, STANDARD_MIN, with_backlogs, Allowance(design_effect=8)) is None


def test_a_model_of_endless_backlogs_is_not_excused_by_them():
    overloaded = Headlines(0.5, 30.0, 90.0)
    assert set(verdicts(300, overloaded, logs=20, design_effect=150)) == {False}


def test_all_classes_must_pass_and_one_can_fail():
    assert [joint_verdict(each) for each in ([True, True], [True, None], [None, False], [])] == [
        True,
        None,
        False,
        None,
    ]


def test_a_share_of_independent_calls_has_the_binomial_interval():
    evenly_spread = np.arange(400) % 10 > 0
    assert share_interval(evenly_spread) == pytest.approx(tuple(binomtest(360, 400).proportion_ci()))


def test_intervals_hold_the_truth_when_calls_share_their_luck():
    rng = np.random.default_rng(0)
    held = []
    for _ in range(300):
        # Each time comes five times in a row, so the intervals of independent calls would hold the truth in 62%.
        minutes = rng.exponential(size=600).repeat(5)
        intervals = share_interval(minutes <= STANDARD_MIN), mean_interval(minutes), quantile_interval(minutes, 0.9)
        held.append([low <= true <= high for (low, high), true in zip(intervals, vars(TRUE).values(), strict=True)])
    assert np.mean(held, axis=0) == pytest.approx([0.95] * 3, abs=0.035)
