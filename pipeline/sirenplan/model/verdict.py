"""The one rule that says whether a target is met.

A figure is known only within a range. It meets its target if the whole range does, and misses it if none of the range
does. Anything else is too close to call.
"""

import math
from collections.abc import Iterable
from typing import Literal

Interval = tuple[float, float]
"""The low and the high end of a 95% confidence interval."""

Verdict = Literal["met", "too close to call", "missed"]
MET: Verdict = "met"
TOO_CLOSE: Verdict = "too close to call"
MISSED: Verdict = "missed"

Z_95 = 1.96
"""The standard errors on each side of a 95% interval."""
MOST_LOST = 0.01
"""A mean time leaves out the calls that are lost. With a greater share of them, it meets no target."""
_TIME_CV = 0.5
"""A typical standard deviation of response times, over their mean."""


def at_least(found: Interval, target: float) -> Verdict:
    """Judge a figure that should reach a target, as a share on time should."""
    low, high = found
    if low >= target:
        return MET
    return TOO_CLOSE if high >= target else MISSED


def at_most(found: Interval, target: float) -> Verdict:
    """Judge a figure that should stay within a target, as a mean time should."""
    low, high = found
    return at_least((-high, -low), -target)


def worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    """Judge several targets together. None stands for no target."""
    given = set(verdicts)
    return next((each for each in (MISSED, TOO_CLOSE, MET) if each in given), None)


def is_met(verdict: Verdict | None) -> bool | None:
    """Give a verdict as yes or no. What is too close to call is not met."""
    return None if verdict is None else verdict == MET


def around(figure: float, margin: float) -> Interval:
    """Give the range of a figure that may be off by a margin either way."""
    return figure - margin, figure + margin


def share_margin(share: float, logged_calls: int | None) -> float:
    """Give the 95% margin that the luck of a log leaves on a share: that of a binomial count of its calls.

    The model is fitted to those calls, so it knows a share no better than counting them would.
    """
    if not logged_calls or not 0 < share < 1:
        return 0.0
    return Z_95 * math.sqrt(share * (1 - share) / logged_calls)


def mean_margin(mean_min: float, logged_calls: int | None) -> float:
    """Give the same for a mean time."""
    if not logged_calls or not math.isfinite(mean_min):
        return 0.0
    return Z_95 * _TIME_CV * mean_min / math.sqrt(logged_calls)
