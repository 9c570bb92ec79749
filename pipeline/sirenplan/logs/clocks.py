"""Convert between the local clock and UTC. Moments are seconds from 1970, as floats, so that NaN can mark a gap."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import WEEK_HOURS as WEEK_HOURS

HOUR_S = 3600
DAY_S = 86_400
_MONDAY_TO_THURSDAY_H = 72
"""1970 began on a Thursday."""

Seconds = NDArray[np.floating]
"""Seconds within a day. Single precision holds them exactly, and halves the memory that a long log needs."""


def instants(wall_s: Floats, offset_s: Seconds, timezone: str | None) -> tuple[Floats, Floats]:
    """Give moments on the local clock, and in UTC.

    A time in the hour that autumn repeats is taken as the first; one in the hour that spring skips moves on.

    Parameters
    ----------
    wall_s
        The moments as written.
    offset_s
        The distance from UTC that was written beside each, or NaN.
    timezone
        The local clock. Without one, local time is as written, and so is UTC unless every moment states its offset.
    """
    stated = np.isfinite(offset_s)
    if timezone is None:
        if stated[np.isfinite(wall_s)].all():
            return wall_s, wall_s - offset_s
        return wall_s, wall_s
    as_summer_time = np.ones(len(wall_s), dtype=bool)
    local = _as_index(wall_s).tz_localize(timezone, ambiguous=as_summer_time, nonexistent="shift_forward")
    utc_s = np.where(stated, wall_s - offset_s, _as_seconds(local.tz_convert(None)))
    return local_seconds(utc_s, timezone), utc_s


def local_seconds(utc_s: Floats, timezone: str | None) -> Floats:
    """Show UTC moments on the local clock."""
    return _as_seconds(timestamps(utc_s, timezone).tz_localize(None))


def timestamps(seconds: ArrayLike, timezone: str | None) -> pd.DatetimeIndex:
    """Turn seconds from 1970 into timestamps: from UTC to the time zone if there is one, else naive."""
    index = _as_index(seconds)
    return index.tz_localize("UTC").tz_convert(timezone) if timezone else index


def hour_of_week(local_s: ArrayLike) -> Ints:
    """Count hours from Monday 00:00."""
    return ((np.asarray(local_s) // HOUR_S + _MONDAY_TO_THURSDAY_H) % WEEK_HOURS).astype(np.int64)


def _as_index(seconds: ArrayLike) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds, dtype=np.float64).astype("M8[s]"))


def _as_seconds(naive: pd.DatetimeIndex) -> Floats:
    return np.where(naive.isna(), np.nan, naive.as_unit("s").to_numpy().view(np.int64))
