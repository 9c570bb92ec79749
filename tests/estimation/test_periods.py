import datetime as dt

import numpy as np
import pytest
from sirenplan.config.calls import Calls, Periods
from sirenplan.errors import ConfigError
from sirenplan.estimation.periods import split_week, weekly_rates
from support import log_of, write_table


def test_periods():
    names, of_hour = split_week(Periods(days="weekday_weekend", weekend=["fri", "sat"], block_hours=12))
    assert dict(zip(names, np.bincount(of_hour), strict=True)) == {
        "weekday 00-12": 60,
        "weekday 12-24": 60,
        "weekend 00-12": 24,
        "weekend 12-24": 24,
    }
    assert names[of_hour[4 * 24 + 13]] == "weekend 12-24"
    night = {"name": "night", "days": ["sun"], "hours": [22, 6]}
    names, of_hour = split_week(Periods(custom=[night]))
    assert (names, np.flatnonzero(of_hour == 0).tolist()) == (["night", "other"], [0, 1, 2, 3, 4, 5, 166, 167])
    with pytest.raises(ConfigError, match="early overlaps night"):
        split_week(Periods(custom=[night, {"name": "early", "hours": [5, 8]}]))


def test_each_period_divides_its_calls_by_its_own_hours(tmp_path):
    # Nine days from a Monday hold seven weekdays with one call each, and two weekend days with three each.
    noons = [dt.datetime(2024, 3, 11, 12) + dt.timedelta(days=day) for day in range(9)]
    times = [noon + dt.timedelta(minutes=call) for noon in noons for call in range(3 if noon.weekday() > 4 else 1)]
    path = write_table(tmp_path / "l.csv", ["time", "lon", "lat"], [(time, 23.1, 39.4) for time in times])
    log = log_of(path)
    settings = Calls(file=path, periods={"days": "weekday_weekend"}, growth=2)
    rates = weekly_rates(log.calls["local_s"], log.exposure, settings)
    assert {period.name: period.per_hour for period in rates.periods} == pytest.approx(
        {"weekday": 2 * 1 / 24, "weekend": 2 * 3 / 24}
    )
    assert rates.by_hour[12::24].tolist() == [1, 1, 1, 1, 1, 3, 3]
