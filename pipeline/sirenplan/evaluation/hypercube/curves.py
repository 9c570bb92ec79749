"""The distribution of each zone's time on the clock: any wait, the delay, and the drive."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sirenplan.model.arrays import Floats, sums, within
from sirenplan.model.problem import Problem
from sirenplan.model.spread import Spread

_STEP = 0.02
"""Between neighbouring times of the tables, in natural logarithms."""


class Part(NamedTuple):
    """Shares of each zone's calls, origins x zones; their median drives; and 1 / their mean wait, if they wait."""

    shares: Floats
    drive_min: Floats
    wait_rate: float | None = None


class FixedCurves:
    """For drives and delays that never vary."""

    def __init__(self, problem: Problem, parts: Sequence[Part]) -> None:
        self._parts = [part._replace(drive_min=part.drive_min + problem.delay_min) for part in parts]
        self._longest = max(
            minutes[np.isfinite(minutes)].max(initial=0) + (3 / rate if rate else 0) for _, minutes, rate in self._parts
        )

    def reached_by(self, limit_min: Floats | float) -> Floats:
        """Give the share of each zone's calls that are reached within a limit."""
        return np.sum(
            [
                (
                    shares
                    * (-np.expm1(-rate * (limit_min - minutes).clip(0)) if rate else within(minutes - limit_min, 0))
                ).sum(axis=0)
                for shares, minutes, rate in self._parts
            ],
            axis=0,
        )

    def time_for(self, share: Floats, weights: Floats | None = None) -> Floats:
        """Give the least time by which each zone has its `share` reached; or, with `weights`, all zones together."""
        high = np.full(len(share) if weights is None else 1, self._longest)
        low = np.zeros_like(high)
        for _ in range(40):
            middle = (low + high) / 2
            excess = self.reached_by(middle) - share
            reached = (excess if weights is None else weights @ excess) >= -1e-12
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high


class RandomCurves:
    """For drives or delays that vary. The curves are tabulated at times 2% apart, among them the standard."""

    def __init__(self, problem: Problem, parts: Sequence[Part]) -> None:
        standard, delays = problem.standard_min or 1.0, tuple(problem.delays().tolist())
        drive = max(part.drive_min[part.shares > 0].max(initial=0) for part in parts)
        longest = 5 * drive + max(delays) + max(8 / (part.wait_rate or np.inf) for part in parts)
        doublings = int(np.ceil(np.log2(max(longest / standard, 4))))
        self._times, table = _table(problem.spread, delays, standard, doublings)
        zones, count = parts[0].shares.shape[1], len(self._times)
        self._curves = np.zeros((zones, count))
        for shares, drive_min, rate in parts:
            at = np.nonzero(shares > 1e-13)
            place = np.interp(drive_min[at], self._times, np.arange(count))
            below = np.minimum(place.astype(np.int64), count - 2)
            cells, above = at[1] * count + below, shares[at] * (place - below)
            weights = sums(np.r_[cells, cells + 1], np.r_[shares[at] - above, above], zones * count)
            self._curves += weights.reshape(zones, count) @ (_after_wait(table, self._times, rate) if rate else table)

    def reached_by(self, limit_min: float) -> Floats:
        """Give the share of each zone's calls that are reached within a limit."""
        place = np.interp(limit_min, self._times, np.arange(len(self._times)))
        below = min(int(place), len(self._times) - 2)
        return self._curves[:, below : below + 2] @ np.array([below + 1 - place, place - below])

    def time_for(self, share: Floats, weights: Floats | None = None) -> Floats:
        """Give the least time by which each zone has its `share` reached; or, with `weights`, all zones together."""
        excess = self._curves - share[:, None]
        excess = excess if weights is None else (weights @ excess)[None]
        after = (excess < 0).sum(axis=1).clip(1, len(self._times) - 1)
        low, high = (excess[np.arange(len(excess)), at] for at in (after - 1, after))
        return self._times[after - 1] + np.diff(self._times)[after - 1] * (-low / (high - low).clip(1e-300)).clip(0, 1)


@lru_cache(8)
def _table(spread: Spread, delays: tuple[float, ...], standard: float, doublings: int) -> tuple[Floats, Floats]:
    """Give the times, and the chance that a drive with each as its median (rows) is over by each (columns)."""
    times = np.r_[0, standard * np.exp(np.arange(-200, doublings * np.log(2) / _STEP) * _STEP)]
    return times, np.mean([spread.chance(times[:, None], times - delay) for delay in delays], axis=0)


def _after_wait(table: Floats, times: Floats, rate: float) -> Floats:
    """Add an exponential wait. The recursion is exact for curves that are straight between the times."""
    curves, waited = table.T.copy(), np.zeros(table.T.shape)
    for step, decay in enumerate((rate * np.diff(times)).tolist()):
        rise = (curves[step + 1] - curves[step]) * -np.expm1(-decay) / decay
        waited[step + 1] = (waited[step] - curves[step]) * np.exp(-decay) + curves[step + 1] - rise
    return waited.T
