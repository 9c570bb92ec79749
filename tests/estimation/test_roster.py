import numpy as np
import pandas as pd
import pytest
from sirenplan.estimation.roster import estimate_roster

MONDAY_S = 4 * 86400
ALL_WEEK = np.arange(168)


def every_day(start, length):
    return (ALL_WEEK - start) % 24 < length


def logged(shifts, per_hour, days, seed=0):
    """Send a random free unit to each call. `shifts` says in which hours of the week each unit is on duty."""
    rng, free_at, rows = np.random.default_rng(seed), np.zeros(len(shifts)), []
    on_duty, keenness = np.array(shifts), rng.uniform(0.5, 1.5, len(shifts))
    for now in np.sort(rng.uniform(0, 24 * days, int(1.5 * per_hour * 24 * days))):
        chances = keenness * (on_duty[:, int(now) % 168] & (free_at <= now))
        if chances.any() and 1.5 * rng.random() < 1 - 0.5 * np.cos((now - 4) * np.pi / 12):
            unit = rng.choice(len(shifts), p=chances / chances.sum())
            free_at[unit] = now + rng.lognormal(-0.1, 0.4)
            rows.append((f"M{unit}", MONDAY_S + 3600 * now, MONDAY_S + 3600 * free_at[unit]))
    unit, alert, cleared = zip(*rows, strict=True)
    stamps = dict.fromkeys(["local_s", "time", "dispatched", "en_route"], alert)
    return pd.DataFrame({"unit": unit, "cleared": cleared, **stamps})


def estimated(runs, *days):
    return estimate_roster(runs, MONDAY_S + 86400.0 * np.reshape(days, (-1, 2)), usual_busy_min=60).on_duty


STAGGERED = [every_day(start, 12) for start in (5, 6, 6, 7, 8, 9, 10, 11, 12, 14, 17, 18, 18, 19, 20, 22)]
DAY_AND_NIGHT = 3 * [every_day(0, 24)] + 3 * [every_day(8, 12)]


@pytest.mark.parametrize(
    ("shifts", "per_hour", "days"),
    [(STAGGERED, 4, 28), (STAGGERED, 4, 4), (10 * [every_day(0, 24)], 3, 14), (DAY_AND_NIGHT, 1, 56)],
    ids=["staggered", "under a week", "always on duty", "quiet"],
)
def test_a_known_roster_is_recovered(shifts, per_hour, days):
    truth = np.sum(shifts, axis=0)
    found = estimated(logged(shifts, per_hour, days), 0, days)
    assert found.mean() == pytest.approx(truth.mean(), rel=0.06)
    assert np.abs(found - truth).mean() < 0.1 * truth.mean()


def test_a_smaller_weekend_roster_shows():
    shifts = 6 * [every_day(0, 24)] + 4 * [ALL_WEEK < 120]
    found = estimated(logged(shifts, 3, 112), 0, 112)
    assert (np.median(found[:120]), np.median(found[120:])) == (10, 6)


def test_days_without_a_log_do_not_count_as_days_off():
    runs = logged(6 * [every_day(0, 24)], 3, 21)
    day = (runs["local_s"] - MONDAY_S) / 86400
    assert estimated(runs[(day < 7) | (day >= 14)], 0, 7, 14, 21).mean() == pytest.approx(6, abs=0.1)
