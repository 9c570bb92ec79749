"""Estimate the time on scene from a log that does not say when vehicles cleared.

The longer calls hold their vehicles, the more often the nearest is out. A log shows that in who responded or, failing
that, in slower times soon after other calls. The time on scene is the one with which a replay of the log shows it as
strongly: the method of simulated moments (McFadden, 1989).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from sirenplan.config.calibration import Lengths
from sirenplan.estimation.lengths import DECIMALS, stay_lengths
from sirenplan.estimation.service import DEFAULT_MIN
from sirenplan.model.arrays import Floats, Ints

_STAY_MIN = (4.0, 240.0)
_FIRST_STAY_MIN = 10.0
_STEP = 1.3
_SIGNIFICANT_ERRORS = 2
_MOST_RELATIVE_ERROR = 0.25
_GAMMA_SHAPE = 3
"""The log cannot show how stays vary. This gives them a standard deviation of 58% of their mean."""
_RECENT_MIN = 45.0
_ELSEWHERE_WEIGHT = 2.0
"""How much a recent call anywhere counts beside one in the same district, times the number of districts."""


class Moment(NamedTuple):
    """A statistic of the log, which rises with the time on scene, and its standard error."""

    value: float
    error: float


def matching_stay_min(logged: Moment, simulated: Callable[[float], float], start_min: float | None) -> float | None:
    """Find the mean stay whose `simulated` statistic is the log's.

    Give None if the log neither pins it down nor speaks against the default. Without a `start_min` the search rises
    from a short stay, since in an overloaded fleet the statistic may fall again.
    """
    near_min = start_min or _FIRST_STAY_MIN
    near = simulated(near_min)
    factor = _STEP if near < logged.value else 1 / _STEP
    while _STAY_MIN[0] <= (far_min := near_min * factor) <= _STAY_MIN[1]:
        far = simulated(far_min)
        if (near < logged.value) != (far < logged.value):
            slope = (far - near) / np.log(factor)
            stay_min = float(near_min * np.exp((logged.value - near) / slope))
            log_error = logged.error / slope
            is_not_default = abs(np.log(stay_min / DEFAULT_MIN["on_scene_min"])) > _SIGNIFICANT_ERRORS * log_error
            return stay_min if log_error <= _MOST_RELATIVE_ERROR or is_not_default else None
        near_min, near = far_min, far
    return None


def as_stay(mean_min: float) -> Lengths:
    """Give a stay with this mean, and the assumed shape."""
    shape = stay_lengths(gammaincinv(_GAMMA_SHAPE, (np.arange(1000) + 0.5) / 1000)).shape
    return Lengths(minutes=round(mean_min, DECIMALS), shape=shape)


def recent_calls(minutes: Floats, district: Ints) -> Floats:
    """Measure for each call how many came shortly before it, against what is usual in its district at its hour.

    So neither the rush hour nor a slow district can pass for a vehicle that was out. `minutes` are on the local clock.
    """
    own = np.zeros(len(minutes))
    districts = np.unique(district)
    for each in districts:
        own[district == each] = _just_before(minutes[district == each])
    recent = pd.Series(own + _ELSEWHERE_WEIGHT / len(districts) * _just_before(minutes))
    for group in (district, minutes // 60 % 24):
        recent -= recent.groupby(group).transform("mean")
    return np.array(recent, np.float64)


def _just_before(minutes: Floats) -> Floats:
    in_order = np.sort(minutes)
    return (np.searchsorted(in_order, minutes) - np.searchsorted(in_order, minutes - _RECENT_MIN)).astype(np.float64)
