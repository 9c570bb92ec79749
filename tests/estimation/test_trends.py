import numpy as np
import pandas as pd
import pytest
from sirenplan.estimation.trends import find_drift, trend_notes
from support import log_of


def notes_of(folder, more_calls=0.0, slower=0.0, days=180):
    """Calls at 30 a day, twice as many at weekends, whose rate and times change evenly by these shares."""
    rng = np.random.default_rng(0)
    progress = np.arange(days) / days
    day = np.repeat(np.arange(days), rng.poisson(30 * (1 + more_calls * progress) * (1 + (np.arange(days) % 7 > 4))))
    received = pd.Timestamp("2024-01-01") + pd.to_timedelta(day + rng.random(len(day)), unit="D").round("s")
    took = (rng.gamma(9, 35, len(day)) * (1 + slower * progress[day])).round()
    table = pd.DataFrame({"received": received, "call_to_scene_s": took, "lon": rng.uniform(23, 24, len(day))})
    table.assign(lat=38.01).to_csv(folder / "log.csv", index=False)
    return [each["text"] for each in trend_notes(log_of(folder / "log.csv"))]


@pytest.mark.parametrize(
    ("change", "said"),
    [({}, []), ({"more_calls": 0.3}, ["its calls rose"]), ({"slower": -0.12}, ["from the call to the scene fell"])],
)
def test_a_trend_is_named_and_a_steady_log_is_not_warned_of(tmp_path, change, said):
    texts = notes_of(tmp_path, **change)
    assert len(texts) == len(said)
    assert all(words in text for words, text in zip(said, texts, strict=True))


def test_stormy_weeks_are_no_trend_and_a_tiny_one_does_not_matter():
    rng = np.random.default_rng(1)
    days, ones = np.arange(364), np.ones(364)
    stormy = [rng.poisson(300 * np.repeat(rng.lognormal(0, 0.2, 52), 7)).astype(float) for _ in range(200)]
    assert np.mean([find_drift(days, counts, ones, 0.07) is not None for counts in stormy]) <= 0.03
    sure_but_tiny = rng.poisson(1e6 * (1 + 0.02 * days / 364)).astype(float)
    assert find_drift(days, sure_but_tiny, ones, 0.07) is None
    assert find_drift(days, sure_but_tiny, ones, 0.01).change == pytest.approx(0.02 * 2 / 3, rel=0.3)
