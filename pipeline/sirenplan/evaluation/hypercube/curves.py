"""The distribution of each zone's time on the clock: any wait, the delay, and the drive.

A zone's *response curve* F(t) is the share of its calls that are reached within t minutes. It is a mixture, with one
term for each origin that a vehicle drives from, each pace of traffic, and each way of waiting:

    F(t) = sum of  share * P(wait + delay + drive <= t).

The three times are independent. The wait is zero, or a mixture of exponentials. F rises to the share of calls that
are answered, which is less than 1 where some are lost.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.waits import Waits
from sirenplan.model.arrays import Floats, sums, within
from sirenplan.model.problem import Problem
from sirenplan.model.spread import Spread

_BISECTIONS = 40
"""These narrow a time down to about 1e-12 of the longest."""

_ROUNDING_SHARE = 1e-12
"""How far a curve may fall short of a share by rounding alone."""

_BISECTED_WAITS = 3
"""Bisection looks this many mean waits past the longest drive. By then 95% of the calls that wait are reached."""

_LOG_STEP = 0.02
"""Between neighbouring times of a table, in natural logarithms."""

_STEPS_BELOW_STANDARD = 200
"""A table's first time above zero is this many steps below the standard: about 2% of it."""

# A table runs to the longest delay, plus so many times the longest median drive, plus so many mean waits; and at
# least to so many times the standard.
_TABULATED_DRIVES = 5
_TABULATED_WAITS = 8
_TABULATED_STANDARDS = 4

_NEGLIGIBLE_SHARE = 1e-13


class Component(NamedTuple):
    """Some terms of the mixture, which all wait alike.

    Attributes
    ----------
    shares
        Origins x zones: the share of a zone's calls that are answered from an origin in this way.
    drive_min
        Origins x zones: the median drives.
    waits
        None if these calls do not wait.
    head_start_min
        How much shorter their delay is than the usual one.
    """

    shares: Floats
    drive_min: Floats
    waits: Waits | None = None
    head_start_min: float = 0.0

    def mean_waits(self, count: float) -> float:
        """Give the minutes of so many mean waits, of the longest kind."""
        return count / float(self.waits.rates.min()) if self.waits else 0.0


class FixedCurves:
    """Response curves in closed form, for drives that never vary. The delay takes one of a few values."""

    def __init__(self, problem: Problem, components: Sequence[Component]) -> None:
        delays = problem.delays()
        # The least delay is the same as a longer drive. Any more of it is the same as a shorter limit.
        self._components = [
            each._replace(drive_min=each.drive_min + delays.min() - each.head_start_min) for each in components
        ]
        self._extra_delays = delays - delays.min()
        self._longest_min = self._extra_delays.max() + max(
            each.drive_min[np.isfinite(each.drive_min)].max(initial=0) + each.mean_waits(_BISECTED_WAITS)
            for each in self._components
        )

    def reached_by(self, limit_min: Floats | float) -> Floats:
        """Give the share of each zone's calls that are reached within a limit: one for all zones, or one each."""
        by_delay = [self._after_least_delay(limit_min - extra_min) for extra_min in self._extra_delays]
        return by_delay[0] if len(by_delay) == 1 else np.mean(by_delay, axis=0)

    def _after_least_delay(self, limit_min: Floats | float) -> Floats:
        by_component = []
        for shares, drive_min, waits, _ in self._components:
            if waits:
                chance = waits.over_within((limit_min - drive_min).clip(0))
                by_component.append((shares * chance).sum(axis=0))
            else:
                by_component.append((shares * within(drive_min - limit_min, 0)).sum(axis=0))
        return np.sum(by_component, axis=0)

    def time_for(self, share: Floats, weights: Floats | None = None) -> Floats:
        """Give the least time by which each zone has its `share` reached; or, with `weights`, all zones together.

        It is found by bisection, and so needs shares of at most 95% of the answered calls.
        """
        high = np.full(len(share) if weights is None else 1, self._longest_min)
        low = np.zeros_like(high)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            excess = self.reached_by(middle) - share
            if weights is not None:
                excess = weights @ excess
            reached = excess >= -_ROUNDING_SHARE
            low = np.where(reached, low, middle)
            high = np.where(reached, middle, high)
        return high


class RandomCurves:
    """Response curves for drives that vary.

    They are tabulated at times 2% apart, among them the standard, and are straight in between. One table holds the
    curve of a drive with each of those times as its median. Every real drive's share is split between the two
    nearest medians, so that all zones' curves are one product of matrices.
    """

    def __init__(self, problem: Problem, components: Sequence[Component]) -> None:
        standard_min = problem.standard_min or 1.0
        delays = tuple(problem.delays().tolist())
        longest_drive = max(each.drive_min[each.shares > 0].max(initial=0) for each in components)
        longest_wait = max(each.mean_waits(_TABULATED_WAITS) for each in components)
        longest_min = _TABULATED_DRIVES * longest_drive + max(delays) + longest_wait
        # Rounding the span up to a power of two lets most plans and periods share one cached table.
        doublings = int(np.ceil(np.log2(max(longest_min / standard_min, _TABULATED_STANDARDS))))
        self._times, table = _table(problem.spread, delays, standard_min, doublings)

        zones = components[0].shares.shape[1]
        self._curves = np.zeros((zones, len(self._times)))
        for each in components:
            shares = _shares_by_median(each, self._times)
            medians = np.flatnonzero(shares.any(axis=0))
            by_median = table[medians]
            if each.head_start_min:
                by_median = read_off(by_median, self._times, self._times + each.head_start_min)
            if each.waits:
                by_median = after_wait(by_median, self._times, each.waits)
            self._curves += shares[:, medians] @ by_median

    def reached_by(self, limit_min: float) -> Floats:
        """Give the share of each zone's calls that are reached within a limit."""
        place = np.interp(limit_min, self._times, np.arange(len(self._times)))
        below = min(int(place), len(self._times) - 2)
        return self._curves[:, below : below + 2] @ np.array([below + 1 - place, place - below])

    def time_for(self, share: Floats, weights: Floats | None = None) -> Floats:
        """Give the least time by which each zone has its `share` reached; or, with `weights`, all zones together."""
        excess = self._curves - share[:, None]
        if weights is not None:
            excess = (weights @ excess)[None]
        return time_of_zero(excess, self._times)


def time_of_zero(excess: Floats, times: Floats) -> Floats:
    """Give the time at which each row rises through zero. It is straight between the `times`."""
    after = (excess < 0).sum(axis=1).clip(1, len(times) - 1)
    before = after - 1
    rows = np.arange(len(excess))
    low = excess[rows, before]
    high = excess[rows, after]
    fraction = (-low / (high - low).clip(1e-300)).clip(0, 1)
    return times[before] + np.diff(times)[before] * fraction


def response_curves(problem: Problem, components: Sequence[Component]) -> FixedCurves | RandomCurves:
    """Give each zone's response curve, in the form that suits the problem."""
    return RandomCurves(problem, components) if problem.spread else FixedCurves(problem, components)


@lru_cache(8)
def _table(spread: Spread, delays: tuple[float, ...], standard_min: float, doublings: int) -> tuple[Floats, Floats]:
    """Give the times, and the chance that the delay and a drive of each median (rows) are over by each (columns).

    The times run from zero to the standard doubled so many times. The `delays` are equally likely.
    """
    steps = np.arange(-_STEPS_BELOW_STANDARD, doublings * np.log(2) / _LOG_STEP)
    times = np.append(0, standard_min * np.exp(steps * _LOG_STEP))
    return times, np.mean([spread.chance(times[:, None], times - delay) for delay in delays], axis=0)


def _shares_by_median(component: Component, times: Floats) -> Floats:
    """Give the shares as zones x tabulated medians, each split between the two medians either side of its drive."""
    zones = component.shares.shape[1]
    origin, zone = np.nonzero(component.shares > _NEGLIGIBLE_SHARE)
    share = component.shares[origin, zone]
    place = np.interp(component.drive_min[origin, zone], times, np.arange(len(times)))
    below = np.minimum(place.astype(np.int64), len(times) - 2)
    share_above = share * (place - below)
    cell_below = zone * len(times) + below
    cells = np.concatenate([cell_below, cell_below + 1])
    split_shares = np.concatenate([share - share_above, share_above])
    return sums(cells, split_shares, zones * len(times)).reshape(zones, len(times))


def read_off(curves: Floats, times: Floats, wanted: Floats) -> Floats:
    """Give the curve in each row at other times. It is straight between its `times`, and zero before them."""
    place = np.interp(wanted, times, np.arange(len(times)))
    below = np.minimum(place.astype(np.int64), len(times) - 2)
    return (curves[:, below] * (below + 1 - place) + curves[:, below + 1] * (place - below)) * (wanted >= 0)


def after_wait(curves: Floats, times: Floats, waits: Waits) -> Floats:
    """Add a wait to the curve in each row."""
    return _after_exponentials(np.ascontiguousarray(curves.T), times, waits.shares, waits.rates).T


@kernel()
def _after_exponentials(plain: Floats, times: Floats, shares: Floats, rates: Floats) -> Floats:
    """Add a mixture of exponential waits to the curve in each column.

    With a wait of rate w, a curve F becomes G(t) = integral of F(t - u) w exp(-w u) du, which solves G' = w (F - G).
    Over a step of length h on which F is straight, and with x = w h, the exact solution is

        G(t + h) = (G(t) - F(t)) exp(-x) + F(t + h) - (F(t + h) - F(t)) (1 - exp(-x)) / x.
    """
    mixed = np.zeros(plain.shape)
    for kind in range(len(rates)):
        waited = np.zeros(plain.shape[1])
        for step in range(len(times) - 1):
            decay = rates[kind] * (times[step + 1] - times[step])
            kept = np.exp(-decay)
            lag = -np.expm1(-decay) / decay
            for curve in range(len(waited)):
                before = plain[step, curve]
                after = plain[step + 1, curve]
                waited[curve] = (waited[curve] - before) * kept + after - (after - before) * lag
                mixed[step + 1, curve] += shares[kind] * waited[curve]
    return mixed
