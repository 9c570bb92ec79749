import numpy as np
import pytest
from sirenplan.config.calls import Periods
from sirenplan.errors import ConfigError
from sirenplan.estimation.periods import split_week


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
