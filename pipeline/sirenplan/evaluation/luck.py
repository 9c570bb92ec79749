"""How far the luck of which calls came may have moved a figure.

Values are given in order of time. Calls that follow one another share their luck, since one busy spell or one storm
delays them all, so every interval is that of a smaller, effective number of independent calls.
"""

import math

import numpy as np
from scipy.special import betaincinv, stdtrit

from sirenplan.model.arrays import Bools, Floats
from sirenplan.model.performance import Interval

USUAL_RISK = 0.05
"""The chance that an interval misses the truth."""


def design_effect(values: Floats | Bools) -> float:
    """Give how many of these values are worth one independent value, from the means of batches of sqrt(n)."""
    size = math.isqrt(len(values))
    if size < 2 or not values.var():
        return 1.0
    batch_means = values[: len(values) - len(values) % size].reshape(-1, size).mean(axis=1)
    return float(max(size * batch_means.var(ddof=1) / values.var(), 1))


def effective_count(values: Floats | Bools, least_design_effect: float = 1.0) -> float:
    """Give the number of independent values whose mean would be as sure."""
    return len(values) / max(design_effect(values), least_design_effect)


def share_interval(hits: Bools, risk: float = USUAL_RISK, least_design_effect: float = 1.0) -> Interval:
    """Give an interval for the share of hits. It has a width also if all are hits, or none."""
    return _clopper_pearson(float(hits.mean()), effective_count(hits, least_design_effect), risk)


def mean_interval(values: Floats, risk: float = USUAL_RISK) -> Interval:
    """Give Student's interval for the mean of two or more times."""
    margin = stdtrit(len(values) - 1, 1 - risk / 2) * values.std(ddof=1) / math.sqrt(effective_count(values))
    return float(max(values.mean() - margin, 0)), float(values.mean() + margin)


def quantile_interval(values: Floats, share: float, risk: float = USUAL_RISK) -> Interval:
    """Give Woodruff's interval: the quantiles at the ends of the interval for the share below this one."""
    count = effective_count(values <= np.quantile(values, share))
    low, high = np.quantile(values, _clopper_pearson(share, count, risk)).tolist()
    return low, high


def _clopper_pearson(share: float, count: float, risk: float) -> Interval:
    """Give the exact binomial interval, which beta quantiles extend to a count that is not whole."""
    hits = share * count
    misses = count - hits
    low = betaincinv(hits, misses + 1, risk / 2) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - risk / 2) if misses else 1.0
    return float(low), float(high)
