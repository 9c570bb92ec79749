import numpy as np
import pytest
from sirenplan.config.calls import Periods
from sirenplan.estimation.hourly_profile import hourly_profiles
from sirenplan.estimation.periods import split_week
from sirenplan.logs.exposure import measure_exposure

HOURS = np.arange(168)
FLAT = np.ones(168)
WAVE = 1 + 0.5 * np.sin(2 * np.pi * (HOURS - 9) / 24)
IN_OFFICE = (HOURS % 24 >= 8) & (HOURS % 24 < 17) & (HOURS < 120)
SATURDAY_NIGHT = (HOURS >= 140) & (HOURS < 147)
A_MONDAY_H = 96


def drawn(shape, calls, days, seed=0):
    rng = np.random.default_rng(seed)
    counts = rng.poisson(np.resize(shape / shape.mean(), days * 24) * calls / days / 24)
    return 3600 * (A_MONDAY_H + np.repeat(np.arange(days * 24), counts) + rng.random(counts.sum()))


def profiles(*classes, timed=True, **periods):
    exposure = measure_exposure(np.concatenate(classes), None, None, timed=timed)
    return hourly_profiles(classes, exposure, split_week(Periods(**periods)), [5, 6])


@pytest.mark.parametrize(
    ("shape", "days"),
    [(WAVE, 10), (0.5 + 3.5 * IN_OFFICE, 90), (1.0 * IN_OFFICE, 90), (WAVE + 1.5 * SATURDAY_NIGHT, 90)],
    ids=["wave in ten days", "office hours", "closed otherwise", "weekly peak"],
)
def test_a_peak_is_recovered_at_its_height(shape, days):
    truth = shape / shape.mean()
    (found,) = profiles(drawn(shape, 12_000, days))
    at_peak = truth > 0.8 * truth.max()
    assert found[at_peak].mean() == pytest.approx(truth[at_peak].mean(), rel=0.07)
    assert np.sqrt(np.mean((found - truth) ** 2)) < 0.1


def test_neither_chance_nor_a_storm_makes_a_peak():
    storm = 3600 * (A_MONDAY_H + 735 + np.linspace(0, 3, 300))
    assert [profiles(drawn(FLAT, 500, 28, seed)) for seed in range(4)] == [[None]] * 4
    assert profiles(np.r_[drawn(FLAT, 4000, 180), storm]) == [None]


def test_a_thin_class_follows_the_others_and_a_large_one_itself():
    office = 0.5 + 3.5 * IN_OFFICE
    _, even, thin = profiles(drawn(office, 8000, 91), drawn(FLAT, 2000, 91, 1), drawn(office, 25, 91, 2))
    assert even[IN_OFFICE].mean() == pytest.approx(1, abs=0.1)
    assert thin[IN_OFFICE].mean() > 2


def test_each_period_keeps_its_rate_and_dates_alone_give_only_days():
    (found,) = profiles(drawn(WAVE, 5000, 28), block_hours=12)
    assert found.reshape(7, 2, 12).mean(axis=(0, 2)) == pytest.approx([1, 1])
    (by_day,) = profiles(drawn(WAVE * (1 + (HOURS >= 120)), 5000, 56) // 86_400 * 86_400, timed=False)
    assert by_day == pytest.approx(np.where(HOURS >= 120, 14 / 9, 7 / 9), rel=0.06)
