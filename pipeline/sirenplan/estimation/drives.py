"""Fit drive times to a log's runs: their median by robust regression on logarithms, and the spread around it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import ndtr

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.model.spread import SCORES, TYPICAL_MIN, Spread
from sirenplan.roads.network import Spots
from sirenplan.travel.profiles import CLASS_GROUPS, make_profile
from sirenplan.travel.routing import Router

LEAST_RUNS = 30
BOUNDS = {"acceleration_m_s2": (0.1, 3.0), "speed_factor": (0.25, 1.6), "start_min": (0.0, 3.0)}
"""What a road vehicle can do. City trips seldom reach cruise, and alone would fit any cruise speed."""
_CLASS_BOUNDS = 0.5, 2.0
_PRIOR_SD, _MOST_ERROR, _FAR_SIGMAS = 0.5, 0.15, 3.0
_RUNS_FOR_SHAPE, _NUDGE = 300, 1e-5


@dataclass(frozen=True)
class Sample:
    """Runs with sound stamps. Those `from_station` fit the median; those `first` on scene give the spread."""

    stations: Spots
    station: Ints
    calls: Spots
    period: Ints
    district: Ints
    """The station that each call lies nearest to."""
    minutes: Floats
    from_station: Bools
    first: Bools


@dataclass(frozen=True)
class Fit:
    """Fitted settings, by the names of the config; what the data could not tell; and each run's median minutes.

    `errors` are relative standard errors. `far` marks the runs from a station that lie too far off to be used.
    """

    values: dict[str, Any]
    by_period: Floats
    by_station: Floats
    errors: dict[str, float]
    bounded: list[str]
    median_min: Floats
    far: Bools


def robust_sd(values: Floats) -> float:
    """Estimate a standard deviation from the quartiles."""
    return float(np.subtract(*np.percentile(values, [75, 25])) / 1.349)


def fit(sample: Sample, router: Callable[[Mapping[str, float]], Router], start: dict[str, Any], fixed: set[str]) -> Fit:
    """Fit what is not `fixed`, from the settings `start`. `router` makes a router with some class factors.

    A start-up time and speeds by class are kept only if they pay for themselves, by Schwarz's criterion.
    """
    free = ["acceleration_m_s2"] * (start["profile"] == "acceleration_cruise") + ["speed_factor"]
    model = _Regression(sample, router, start, [name for name in free if name not in fixed])
    model.solve()
    model.solve(trim=True)
    if "start_min" not in fixed:
        # Where short drives are slow, the cruise speed would rather run to its bound than admit a start-up time.
        model.try_adding(["start_min"], price=0.2 if model.values["speed_factor"] > 1.3 else 1)
    shares = model.by_class.sum(axis=1) / model.by_class.sum()
    groups = [group for group, share in zip(CLASS_GROUPS, shares, strict=True) if 0.05 < share < shares.max()]
    if "class_factors" not in fixed and groups and model.try_adding(groups):
        for _ in range(2):  # other speeds make other routes
            model.reroute()
            model.solve()
    effects = {"period": np.zeros(sample.period.max() + 1), "station": np.zeros(len(sample.stations))}
    for _ in range(2):
        for name in (name for name in effects if f"slowdown_by_{name}" not in fixed):
            group, used = sample.period if name == "period" else sample.district, model.used
            model.offset -= effects[name][group]
            effects[name] = _shrunk(model.residuals()[used], group[used], len(effects[name]))
            model.offset += effects[name][group]
        model.solve(trim=True)
    values = {name: model.values[name] for name in BOUNDS}
    values["class_factors"] = {name: model.values[name] for name in CLASS_GROUPS if model.values[name] != 1}
    median_min = model.medians(model.values)
    values |= _spread(model.residuals(), median_min, model.used, sample.first)
    unsure = [name for name in model.free if model.errors[name] > _MOST_ERROR and name != "start_min"]
    bounded = sorted({*unsure, *model.at_bounds()})
    slowdowns = (np.exp(effect) for effect in effects.values())
    return Fit(values, *slowdowns, model.errors, bounded, median_min, sample.from_station & ~model.used)  # type: ignore[call-arg]


class _Regression:
    """The median's parameters. `offset` holds each run's effects of period and station, in logarithms."""

    def __init__(self, sample: Sample, router: Any, start: dict[str, Any], free: list[str]) -> None:
        self.sample, self.router, self.profile, self.free = sample, router, start["profile"], free
        self.prior = {name: start[name] for name in BOUNDS} | dict.fromkeys(CLASS_GROUPS, 1.0) | start["class_factors"]
        self.values, self.errors = dict(self.prior), dict[str, float]()
        self.used, self.offset, self.scale = sample.from_station.copy(), np.zeros(len(sample.minutes)), 0.3
        self.reroute()

    def reroute(self) -> None:
        """Find each route's length, and its minutes on each class: from how its time answers a nudge to that class."""
        factors, sample = {name: self.values[name] for name in CLASS_GROUPS}, self.sample

        def routes(changed: Mapping[str, float]) -> Floats:
            return self.router({**factors, **changed}).paired_routes(sample.stations, sample.calls, sample.station)

        minutes, self.metres = routes({})
        self.by_class = np.array(
            [(routes({name: f / (1 + _NUDGE)})[0] - minutes).clip(0) / _NUDGE * f for name, f in factors.items()]
        )

    def medians(self, values: Mapping[str, float]) -> Floats:
        profile = make_profile(self.profile, **{name: values[name] for name in BOUNDS})
        free_flow = np.array([1 / values[name] for name in CLASS_GROUPS]) @ self.by_class
        return np.maximum(profile(free_flow, self.metres), 0.1) * np.exp(self.offset)

    def residuals(self, values: Mapping[str, float] | None = None) -> Floats:
        return np.log(self.sample.minutes / self.medians(values or self.values))

    def solve(self, *, trim: bool = False) -> float:
        """Fit the free values, drawn weakly to their defaults. Gives twice the negative log-likelihood, roughly."""
        if trim:
            residuals = self.residuals()
            self.scale = max(robust_sd(residuals[self.used]), 0.01)
            self.used = self.sample.from_station & (np.abs(residuals - np.median(residuals)) < _FAR_SIGMAS * self.scale)
        if self.free:
            pulled = np.array([name != "start_min" for name in self.free])
            prior = np.array([self.prior[name] for name in self.free])

            def misfit(point: Floats) -> Floats:
                off = self.residuals(self.values | dict(zip(self.free, point, strict=True)))[self.used] / self.scale
                return np.r_[off, np.log(point[pulled] / prior[pulled]) / _PRIOR_SD]

            low, high = np.array([BOUNDS.get(name, _CLASS_BOUNDS) for name in self.free]).T
            first = np.clip([self.values[name] for name in self.free], low + 0.01, high - 0.01)
            found = least_squares(misfit, first, bounds=(low, high), loss="soft_l1", f_scale=0.7)
            self.values |= dict(zip(self.free, found.x.tolist(), strict=True))
            errors = np.sqrt(np.diag(np.linalg.pinv(found.jac.T @ found.jac)) / 2) / found.x.clip(1e-9)
            self.errors = dict(zip(self.free, errors.tolist(), strict=True))
        return float(self.used.sum() * 2 * np.log(np.abs(self.residuals()[self.used]).mean() + 1e-9))

    def at_bounds(self) -> list[str]:
        """List the speeds and the acceleration that have run to a bound."""
        limits = {name: BOUNDS.get(name, _CLASS_BOUNDS) for name in self.free if name != "start_min"}
        return [name for name, (low, high) in limits.items() if not 1.01 * low < self.values[name] < 0.99 * high]

    def try_adding(self, names: list[str], price: float = 1) -> bool:
        """Free more values, and keep that if the fit gains enough without running into another bound."""
        before, state = self.solve(), (self.free, dict(self.values), self.errors)
        self.free, was_bounded = self.free + names, set(self.at_bounds())
        pays = before - self.solve() > price * len(names) * np.log(self.used.sum())
        if pays and not set(self.at_bounds()) - was_bounded:
            return True
        self.free, self.values, self.errors = state
        return False


def _shrunk(residuals: Floats, group: Ints, count: int) -> Floats:
    """Give each group's mean, drawn to zero as far as chance explains it; or all zero, unless they clearly differ."""
    size, scale = sums(group, None, count), max(robust_sd(residuals), 0.01)
    values = (residuals - np.median(residuals)).clip(-1.5 * scale, 1.5 * scale)
    means, noise, groups = sums(group, values - values.mean(), count) / size.clip(1), values.var(), (size > 0).sum()
    excess = size @ means**2 / max(noise, 1e-12) - (groups - 1)
    if groups < 2 or excess < 2 * np.sqrt(2 * (groups - 1)):
        return np.zeros(count)
    between = excess * noise / (size.sum() - size @ size / size.sum())
    # Clipping shrinks a mean by the share of values that it touches.
    return means * size / (size + noise / between) / max(np.mean(np.abs(values) < 1.5 * scale), 0.5)


def _spread(residuals: Floats, median_min: Floats, used: Bools, first: Bools) -> dict[str, Any]:
    """Measure the spread's size on the clean runs, and its shape on all first arrivals, however far off."""
    length, deviation = np.log(median_min[used].clip(1) / TYPICAL_MIN), np.log(np.abs(residuals[used]) + 0.02)
    # The slope is drawn to zero where the trips are too alike in length to show it.
    decay = float(np.clip(-np.cov(length, deviation)[0, 1] / (length.var() + 30 / used.sum()), 0, 0.5))
    scaled = residuals / Spread(1, decay).sigma(median_min)
    size = float(np.clip(robust_sd(scaled[used]), 0.01, 1))
    shape: list[float] = []
    if first.sum() >= _RUNS_FOR_SHAPE:
        shape = (np.quantile(scaled[first], ndtr(SCORES)) / size).tolist()
    elif first.sum() >= LEAST_RUNS:
        size = float(np.clip(robust_sd(scaled[first]), size, 1))
    return {"spread": size, "spread_decay": decay, "spread_shape": shape}
