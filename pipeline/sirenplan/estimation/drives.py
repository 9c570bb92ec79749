"""Fit drive times to a log's runs: their median by robust regression on logarithms, and the spread around it.

The model of a logged drive t is::

    log t = log m + s(m) z
    m     = profile(sum over groups g of T_g / f_g, d) * exp(p_task + u_period + v_district)
    s(m)  = spread * (m / 3)^-spread_decay

T_g is the route's free-flow time on one group of roads, f_g that group's class factor, and d the route's length. The
profile (`travel.profiles`) has the parameters `acceleration_m_s2`, `speed_factor` and `start_min`. The effect p is the
logarithm of the pace of a class and a type, and is 0 for the first (`estimation.paces`). The effects u and v are the
logarithms of `slowdown_by_period` and `slowdown_by_station`. The deviation z is standard normal, unless there are
enough runs to measure `spread_shape` (`model.spread`).

The steps are:

1. Estimate p, fit the acceleration and the speed factor (`estimation.drive_regression`), set the outliers aside, and
   do both again.
2. Add a start-up time, and then class factors, each only if it passes Schwarz's criterion.
3. Estimate p, u, v and the parameters in turn, each with the others held (backfitting).
4. Measure the spread on the residuals (`estimation.spreads`).
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sirenplan.config.travel import Driving
from sirenplan.estimation.drive_regression import PROFILE_BOUNDS, MedianRegression
from sirenplan.estimation.drive_sample import Sample
from sirenplan.estimation.paces import Paces, pace_effects
from sirenplan.estimation.robust import shrunk_effects
from sirenplan.estimation.spreads import measure_spreads
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.spread import Spread
from sirenplan.roads.network import Network
from sirenplan.travel.profiles import CLASS_GROUPS

_SUSPECT_SPEED_FACTOR = 1.3
_EASED_PENALTY_SHARE = 0.2
_LEAST_CLASS_SHARE = 0.05
"""A group of roads with a smaller share of all driving gets no factor of its own."""
_REROUTINGS = 2
_BACKFITTING_ROUNDS = 2


@dataclass(frozen=True, kw_only=True)
class Fit:
    """The result of a fit, unrounded.

    Parameters
    ----------
    driving
        The starting values, with the profile's parameters and the class factors as fitted.
    spread
        How drives vary around their median.
    paces
        Each class's and type's factor on drive times, and the spreads that differ.
    by_period, by_station
        Factors on drive times. `by_period` ends at the last period that has a run.
    relative_errors
        Each fitted parameter's standard error, as a share of it.
    unidentified
        The parameters that the runs cannot pin down.
    median_min
        Each run's fitted median.
    outliers
        Which of the runs for the median lie too far off to be used.
    """

    driving: Driving
    spread: Spread
    paces: Paces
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
    paces = _refit_paces(model, sample, np.zeros(sample.shape))
    model.solve()
    model.trim()
    paces = _refit_paces(model, sample, paces)
    model.solve()
    if "start_min" not in fixed:
        _try_start_time(model)
    if "class_factors" not in fixed:
        _try_class_factors(model)

    period_effects = np.zeros(sample.period.max() + 1)
    district_effects = np.zeros(len(sample.stations))
    for _ in range(_BACKFITTING_ROUNDS):
        paces = _refit_paces(model, sample, paces)
        if "slowdown_by_period" not in fixed:
            period_effects = _refit_effects(model, sample.period, period_effects)
        if "slowdown_by_station" not in fixed:
            district_effects = _refit_effects(model, sample.district, district_effects)
        model.trim()
        model.solve()

    profile = {name: model.values[name] for name in PROFILE_BOUNDS}
    class_factors = {group: model.values[group] for group in CLASS_GROUPS if model.values[group] != 1}
    median_min = model.medians(model.values)
    spread, own_spreads = measure_spreads(sample, model.residuals(), median_min, model.used)
    return Fit(
        driving=start.model_copy(update={**profile, "class_factors": class_factors}),
        spread=spread,
        paces=Paces(np.exp(paces), own_spreads),
        by_period=np.exp(period_effects),
        by_station=np.exp(district_effects),
        relative_errors=model.relative_errors,
        unidentified=model.unidentified(),
        median_min=median_min,
        outliers=sample.for_median & ~model.used,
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


def _refit_paces(model: MedianRegression, sample: Sample, effects: Floats) -> Floats:
    """Estimate the paces' logarithms anew, and put them in place of `effects` in the model's offset."""
    task = (sample.call_class, sample.vehicle_type)
    model.offset -= effects[task]
    own = sample.from_station
    effects = pace_effects(model.residuals()[own], sample.call_class[own], sample.vehicle_type[own], sample.shape)
    model.offset += effects[task]
    return effects
