"""The phases of a call before the vehicle moves, and which of them each clock counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sirenplan.model.arrays import Floats

ClockName = Literal["travel", "alert", "response"]
"""Where a call's time starts: when the vehicle moves off, when its crew is alerted, or when the call comes in."""

_QUANTILES = 50


@dataclass(frozen=True)
class Phase:
    """A step of a call that is not a drive, such as turnout.

    Parameters
    ----------
    minutes
        Its usual length.
    shape
        Equally likely lengths, as multiples of `minutes`. Without them it always takes the same time.
    """

    minutes: float
    shape: tuple[float, ...] = ()

    @property
    def lengths(self) -> Floats:
        """Its equally likely lengths in minutes."""
        return self.minutes * np.array(self.shape or [1.0])

    @property
    def mean_min(self) -> float:
        """Its mean length."""
        return float(self.lengths.mean())


def on_the_clock(clock: ClockName, dispatch: Phase, turnout: Phase) -> tuple[Phase, ...]:
    """Give the phases that a clock counts besides the drive."""
    return {"travel": (), "alert": (turnout,), "response": (dispatch, turnout)}[clock]


def delay_min(phases: Sequence[Phase]) -> float:
    """Give the usual length of some phases, one after another."""
    return float(sum(phase.minutes for phase in phases))


def delay_samples(phases: Sequence[Phase]) -> Floats | None:
    """Give equally likely lengths of some phases, taken to be independent; or None if their sum does not vary."""
    totals = np.zeros(1)
    for phase in phases:
        totals = np.add.outer(totals, phase.lengths).ravel()
    return equally_likely(totals) if np.ptp(totals) else None


def equally_likely(values: Floats) -> Floats:
    """Sum a sample up in 50 values: the middle of each fiftieth of it."""
    return np.quantile(values, (np.arange(_QUANTILES) + 0.5) / _QUANTILES)
