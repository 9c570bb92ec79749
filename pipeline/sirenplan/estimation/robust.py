"""Statistics that a few wrong stamps do not upset."""

import numpy as np

from sirenplan.model.arrays import Floats, Ints, sums

LEAST_SD = 0.01
"""A floor under the standard deviation of logarithms, so that a log without noise divides nothing by zero."""

_NORMAL_IQR = 1.349
"""The distance between a normal distribution's quartiles, in standard deviations."""
_CLIP_SDS = 1.5


def robust_sd(values: Floats) -> float:
    """Estimate a standard deviation from the quartiles."""
    upper, lower = np.percentile(values, [75, 25])
    return float((upper - lower) / _NORMAL_IQR)


def shrunk_effects(residuals: Floats, group: Ints, count: int, clip_sds: float = _CLIP_SDS) -> Floats:
    """Estimate how far each of `count` groups lies from the rest, as a random effect.

    The residuals are winsorised, at `clip_sds` standard deviations from their median. Let s^2 be their variance, G
    the number of groups that have any, n_g a group's size, and m_g its mean less the overall mean. If groups are
    alike::

        Q = sum of n_g m_g^2 / s^2

    is about chi-squared, with mean G - 1 and variance 2 (G - 1). All effects are zero unless Q lies two standard
    deviations above that mean. Otherwise the excess gives the variance between groups, by the method of moments, and
    each mean is shrunk towards zero as far as its group is small::

        tau^2    = (Q - (G - 1)) s^2 / (N - sum of n_g^2 / N),  with N the sum of n_g
        effect_g = m_g n_g / (n_g + s^2 / tau^2)
    """
    limit = clip_sds * max(robust_sd(residuals), LEAST_SD)
    values = (residuals - np.median(residuals)).clip(-limit, limit)
    size = np.bincount(group, minlength=count).astype(np.float64)
    means = sums(group, values - values.mean(), count) / size.clip(1)
    within_variance = values.var()

    degrees_of_freedom = np.count_nonzero(size) - 1
    excess = size @ means**2 / max(within_variance, 1e-12) - degrees_of_freedom
    if degrees_of_freedom < 1 or excess < 2 * np.sqrt(2 * degrees_of_freedom):
        return np.zeros(count)

    between_variance = excess * within_variance / (size.sum() - size @ size / size.sum())
    effects = means * size / (size + within_variance / between_variance)
    # Only the values that were not clipped follow a shift of their group, so the means understate it by their share.
    unclipped_share = float(np.mean(np.abs(values) < limit))
    return effects / max(unclipped_share, 0.5)
