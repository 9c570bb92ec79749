"""Smooth counts by a Poisson regression whose penalties are chosen by the data.

The counts are Poisson with means `expected * exp(f)`. The prior of f is Gaussian, with a covariance that is a weighted
sum of given kernels: a Gaussian process, or what a mixed model calls variance components. The weights maximise the
marginal likelihood in Laplace's approximation, so a kernel for which the counts show no need drops out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sirenplan.model.arrays import Floats

_FIRST_VARIANCE = 0.05
_MOST_VARIANCE = 10.0
_MOST_ROUNDS = 60
_SETTLED = 2e-3
"""The fit ends once no value of f moves by more than this in a round."""
_LONGEST_STEP = 1.0
"""Newton's step on f is cut to this length, since the exponential makes a longer one overshoot."""


class Smoothed(NamedTuple):
    """A fit: the part of f that the kernels of unknown weight explain, and the log of the marginal likelihood.

    The likelihood lacks a constant, so it serves only to compare fits to the same counts.
    """

    log_factor: Floats
    log_evidence: float


def smooth_counts(counts: Floats, expected: Floats, kernels: Sequence[Floats], nuisance: Floats) -> Smoothed:
    """Fit the log of the factor by which counts differ from those expected.

    Parameters
    ----------
    expected
        It may be 0 where nothing was observed. The kernels then carry the fit there.
    kernels
        Covariance matrices whose weights are to be found.
    nuisance
        The covariance of effects that are allowed for, and left out of the result.
    """
    stacked = np.reshape(kernels, (len(kernels), len(counts), len(counts)))
    variances = np.full(len(kernels), _FIRST_VARIANCE)
    f = np.zeros(len(counts))
    for _ in range(_MOST_ROUNDS):
        signal = np.tensordot(variances, stacked, axes=1)
        prior = signal + nuisance
        mean = expected * np.exp(f)

        # Newton's step, in the form that needs no inverse of the prior, which is singular.
        root = np.sqrt(mean)
        scaled = np.eye(len(f)) + root[:, None] * prior * root
        precision = root[:, None] * np.linalg.inv(scaled) * root
        gradient = mean * f + counts - mean
        weights = gradient - precision @ (prior @ gradient)
        step = prior @ weights - f
        longest = np.abs(step).max()
        f = f + step * _LONGEST_STEP / max(longest, _LONGEST_STEP)
        if longest < _SETTLED:
            break

        # At the maximum, what each kernel explains equals what it would by chance. MacKay's update is their ratio.
        explained = stacked @ weights @ weights
        by_chance = np.tensordot(stacked, precision, axes=2)
        variances = np.minimum(variances * explained.clip(0) / by_chance.clip(1e-12), _MOST_VARIANCE)

    log_likelihood = counts @ f - expected @ np.exp(f)
    log_evidence = log_likelihood - weights @ f / 2 - np.linalg.slogdet(scaled).logabsdet / 2
    return Smoothed(signal @ weights, float(log_evidence))
