"""How real drives vary around their median."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sirenplan.errors import InputError

SCORES = np.arange(-3, 3.1, 0.5)
"""The normal scores at which a `shape` is given."""
TYPICAL_MIN = 3.0
_FAR_SCORE = 6.0


@dataclass(frozen=True)
class Spread:
    """A drive with median m takes m exp(s z), where s is `size` for a drive of 3 minutes.

    s = size (m / 3)^-decay, and stops growing below 1 minute. z is standard normal, unless `shape` gives its
    values at `SCORES`: real drives have more very slow ones than a log-normal has.
    """

    size: float = 0.0
    decay: float = 0.0
    shape: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if not (0 <= self.size <= 2 and 0 <= self.decay <= 0.5):
            raise InputError(f"The spread must be from 0 to 2, and its decay from 0 to 0.5, not {self}.")

    def __bool__(self) -> bool:
        return self.size > 0

    def sigma(self, median_min: Any) -> Any:
        """Give s."""
        return self.size * (np.clip(median_min, 1, 1e6) / TYPICAL_MIN) ** -self.decay

    def deviates(self, normal: Any) -> Any:
        """Turn standard normal values into z."""
        return np.interp(normal, *self._knots()) if self.shape else normal

    def chance(self, median_min: Any, limit_min: Any) -> Any:
        """Give the chance that a drive takes no longer than a limit."""
        from scipy.special import ndtr

        if not self:
            return (median_min <= limit_min + 1e-9) * 1.0
        z = np.log(np.maximum(limit_min, 1e-12) / np.clip(median_min, 1e-30, 1e30)) / self.sigma(median_min)
        score = np.interp(z, *self._knots()[::-1], left=-np.inf, right=np.inf) if self.shape else z
        return ndtr(score) * (np.asarray(limit_min) >= 0) * np.isfinite(median_min)

    def mean(self, median_min: Any) -> Any:
        """Give the mean drive."""
        if not self.shape:
            return median_min * np.exp(self.sigma(median_min) ** 2 / 2) if self else median_min
        normal, sigmas = np.linspace(-_FAR_SCORE, _FAR_SCORE, 481), np.linspace(0, 2 * self.size, 200)
        factors = np.average(np.exp(np.outer(sigmas, self.deviates(normal))), 1, np.exp(-(normal**2) / 2))
        return median_min * np.interp(self.sigma(median_min), sigmas, factors)

    def _knots(self) -> tuple[Any, Any]:
        """Past the last measured value the tails are short, so that they cannot drive the mean."""
        rising = np.maximum.accumulate(self.shape) + 1e-9 * SCORES
        return np.r_[-_FAR_SCORE, SCORES, _FAR_SCORE], np.r_[rising[0] - 3, rising, rising[-1] + 3]
