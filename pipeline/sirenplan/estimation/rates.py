"""Share a city's call rates among its zones, where the log has few calls in each."""

import numpy as np
from scipy.special import gammaln

from sirenplan.model.arrays import Floats

PRIOR_CALLS = 5.0
"""A zone's own pattern over the periods counts as much as the city's once it has this many calls a period."""
_SHAPES = np.geomspace(0.1, 1e5, 61)
"""The shapes that are tried for a prior: from factors that differ widely between zones, to none that differs."""


def zone_rates(counts: Floats, period_per_hour: Floats, weekly_share: Floats) -> Floats:
    """Share each period's rate among the zones, periods x zones. Each period's total stays as observed.

    Within a period, thin counts are shrunk towards the zone's share s of the whole week. If it has n calls where its
    calls of the whole week would give it e, its share is in proportion to s (n + k) / (e + k), with k = `PRIOR_CALLS`.
    That is the posterior mean if n is Poisson with mean e times a factor, with a gamma prior of mean 1 and shape k.

    Parameters
    ----------
    counts
        The logged calls, periods x zones.
    period_per_hour
        Each period's calls an hour.
    """
    shares = weekly_share * (counts + PRIOR_CALLS) / (_expected(counts) + PRIOR_CALLS)
    return period_per_hour[:, None] * shares / shares.sum(axis=1, keepdims=True)


def _expected(counts: Floats) -> Floats:
    """Give the counts that a table would hold if every row were spread over the zones alike."""
    return np.outer(counts.sum(axis=1), counts.sum(axis=0) / counts.sum())


def class_rates(counts: Floats, per_hour: Floats, pooled: Floats) -> Floats:
    """Share each class's rates among the zones, classes x periods x zones. Its total in each period stays as observed.

    A class has the pooled shares, times a factor for each zone. If it has n calls there where all classes' calls would
    give it e, the factor is (n + k) / (e + k), as in `zone_rates`. But here k is the one that makes the counts most
    likely (empirical Bayes): large for a class that is spread like the rest, and small for one with places of its own.

    Parameters
    ----------
    counts
        The logged calls, classes x periods x zones.
    per_hour
        Calls an hour, classes x periods.
    pooled
        The zones' shares of all these classes' calls, periods x zones.
    """
    shares = np.repeat(pooled[None], len(counts), axis=0)
    calls = counts.sum(axis=1)
    if np.count_nonzero(calls.sum(axis=1)) > 1:
        expected = _expected(calls)
        for index in range(len(counts)):
            shape = _likeliest_shape(calls[index], expected[index])
            shares[index] *= (calls[index] + shape) / (expected[index] + shape)
        shares /= shares.sum(axis=2, keepdims=True)
    return per_hour[:, :, None] * shares


def _likeliest_shape(calls: Floats, expected: Floats) -> float:
    """Give the shape of the gamma prior under which the counts, which are then negative binomial, are most likely."""
    shape = _SHAPES[:, None]
    # Terms that do not depend on the shape are left out.
    log_likelihood = (
        gammaln(calls + shape) - gammaln(shape) + shape * np.log(shape) - (calls + shape) * np.log(expected + shape)
    )
    return float(_SHAPES[log_likelihood.sum(axis=1).argmax()])
