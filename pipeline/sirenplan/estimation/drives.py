"""Fit drive times to a log's runs: their median by robust regression on logarithms, and the spread around it.

The model of a logged drive t is::

    log t = log m + s(m) z
    m     = profile(sum over groups g of T_g / f_g, d) * exp(u_period + v_district)
    s(m)  = spread * (m / 3)^-spread_decay

T_g is the route's free-flow time on one group of roads, f_g that group's class factor, and d the route's length. The
profile (`travel.profiles`) has the parameters `acceleration_m_s2`, `speed_factor` and `start_min`. The effects u and v
are the logarithms of `slowdown_by_period` and `slowdown_by_station`. The deviation z is standard normal, unless there
are enough runs to measure `spread_shape` (`model.spread`).

The steps are:

1. Fit the acceleration and the speed factor, set the outliers aside, and fit again (`estimation.drive_regression`).
2. Add a start-up time, and then class factors, each only if it passes Schwarz's criterion.
3. Estimate u, v and the parameters in turn, each with the others held (backfitting).
4. Measure the spread on the residuals.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from sirenplan.config.travel import Driving
from sirenplan.estimation.drive_regression import PROFILE_BOUNDS, MedianRegression
from sirenplan.estimation.drive_sample import LEAST_RUNS, Sample
from sirenplan.estimation.robust import LEAST_SD, robust_sd, shrunk_effects
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.spread import SCORES, TYPICAL_MIN, Spread
from sirenplan.roads.network import Network
from sirenplan.travel.profiles import CLASS_GROUPS

_SUSPECT_SPEED_FACTOR = 1.3
_EASED_PENALTY_SHARE = 0.2
_LEAST_CLASS_SHARE = 0.05
"""A group of roads with a smaller share of all driving gets no factor of its own."""
_REROUTINGS = 2
_BACKFITTING_ROUNDS = 2

_RUNS_FOR_SHAPE = 300
_MOST_SPREAD = 1
_MOST_DECAY = 0.5
_DECAY_RIDGE = 30
"""Draws the decay towards zero where the trips are too few, or too alike in length, to show it."""
_LEAST_DEVIATION = 0.02
"""Keeps the logarithm of a residual's size finite where the fit is exact."""


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The result of a fit, unrounded.

    Parameters
    ----------
    driving
        The starting values, with the profile's parameters and the class factors as fitted.
    spread
        How drives vary around their median.
    by_period, by_station
        Factors on drive times. `by_period` ends at the last period that has a run.
    relative_errors
        Each fitted parameter's standard error, as a share of it.
    unidentified
        The parameters that the runs cannot pin down.
    median_min
        Each run's fitted median.
    outliers
        Which runs from a station lie too far off to be used.
    """

    driving: Driving
    spread: Spread
    by_period: Floats
    by_station: Floats
    relative_errors: dict[str, float]
    unidentified: list[str]
    median_min: Floats
    outliers: Bools


def fit_drives(sample: Sample, network: Network, start: Driving, fixed: Collection[str]) -> Fit:
    """Fit the median drive from the values `start`, holding the keys that are `fixed`, and measure the spread."""
    always = ["acceleration_m_s2", "speed_factor"] if start.profile == "acceleration_cruise" else ["speed_factor"]
    model = MedianRegression(sample, network, start, free=[name for name in always if name not in fixed])
    model.solve()
    model.trim()
    model.solve()
    if "start_min" not in fixed:
        _try_start_time(model)
    if "class_factors" not in fixed:
        _try_class_factors(model)

    period_effects = np.zeros(sample.period.max() + 1)
    district_effects = np.zeros(len(sample.stations))
    for _ in range(_BACKFITTING_ROUNDS):
        if "slowdown_by_period" not in fixed:
            period_effects = _refit_effects(model, sample.period, period_effects)
        if "slowdown_by_station" not in fixed:
            district_effects = _refit_effects(model, sample.district, district_effects)
        model.trim()
        model.solve()

    profile = {name: model.values[name] for name in PROFILE_BOUNDS}
    class_factors = {group: model.values[group] for group in CLASS_GROUPS if model.values[group] != 1}
    median_min = model.medians(model.values)
    return Fit(
        driving=start.model_copy(update={**profile, "class_factors": class_factors}),
        spread=_measure_spread(model.residuals(), median_min, model.used, sample.first),
        by_period=np.exp(period_effects),
        by_station=np.exp(district_effects),
        relative_errors=model.relative_errors,
        unidentified=model.unidentified(),
        median_min=median_min,
        outliers=sample.from_station & ~model.used,
    )


def _try_start_time(model: MedianRegression) -> None:
    # Where short drives are slow, the cruise speed would rather run to its bound than admit a start-up time.
    speed_is_suspect = model.values["speed_factor"] > _SUSPECT_SPEED_FACTOR
    model.try_freeing(["start_min"], penalty_share=_EASED_PENALTY_SHARE if speed_is_suspect else 1)


def _try_class_factors(model: MedianRegression) -> None:
    # The most driven group keeps its factor, since `speed_factor` already scales all speeds together.
    shares = model.class_min.sum(axis=1) / model.class_min.sum()
    groups = [
        group for group, share in zip(CLASS_GROUPS, shares, strict=True) if _LEAST_CLASS_SHARE < share < shares.max()
    ]
    if groups and model.try_freeing(groups):
        # Other speeds make other routes.
        for _ in range(_REROUTINGS):
            model.reroute()
            model.solve()


def _refit_effects(model: MedianRegression, group: Ints, effects: Floats) -> Floats:
    """Estimate one kind of effect anew, and put it in place of `effects` in the model's offset."""
    model.offset -= effects[group]
    effects = shrunk_effects(model.residuals()[model.used], group[model.used], len(effects))
    model.offset += effects[group]
    return effects


def _measure_spread(residuals: Floats, median_min: Floats, used: Bools, first: Bools) -> Spread:
    """Measure the spread's size on the `used` runs, and its shape on all `first` arrivals, however far off."""
    decay = _measure_decay(residuals[used], median_min[used])
    # Each residual as it would be on a drive of 3 minutes.
    scaled = residuals / Spread(1, decay).sigma(median_min)
    size = float(np.clip(robust_sd(scaled[used]), LEAST_SD, _MOST_SPREAD))
    if first.sum() >= _RUNS_FOR_SHAPE:
        shape = np.quantile(scaled[first], ndtr(SCORES)) / size
        return Spread(size, decay, tuple(shape.tolist()))
    if first.sum() >= LEAST_RUNS:
        # Too few for a shape, but they may still show that callers wait longer than the clean runs suggest.
        size = float(np.clip(robust_sd(scaled[first]), size, _MOST_SPREAD))
    return Spread(size, decay)


def _measure_decay(residuals: Floats, median_min: Floats) -> float:
    """Regress log |r| on log m, with a ridge penalty. By the model of the spread, the slope is minus the decay."""
    log_length = np.log(median_min.clip(1) / TYPICAL_MIN)
    log_deviation = np.log(np.abs(residuals) + _LEAST_DEVIATION)
    covariance = np.cov(log_length, log_deviation)[0, 1]
    slope = covariance / (log_length.var() + _DECAY_RIDGE / len(residuals))
    return float(np.clip(-slope, 0, _MOST_DECAY))
