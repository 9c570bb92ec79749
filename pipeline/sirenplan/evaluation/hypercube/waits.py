"""How long the calls that find every unit busy wait: by priority, and for service times that are not exponential.

While all N units are busy they finish runs at the rate M, like one fast server. Let a be the utilisation by the work
that goes ahead of a call, and b that by the work ahead and level with it. Its wait then has

    the mean            1 / (M (1 - a) (1 - b))                       (Cobham, 1954),
    the second moment   2 (1 - a b) / (M² (1 - a)³ (1 - b)²),
    the density at 0    M (1 - b).

A mixture of two exponentials has these three. With nothing ahead it is the one exponential that is exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats
from sirenplan.model.queueing import Queueing

_BINS = 40
"""Exponentials whose means lie between the same two powers of two are merged. This many powers are told apart."""
_LEAST_SHARE = 1e-9


class Waits(NamedTuple):
    """A mixture of exponential waits: `shares` of the calls that wait, and one over the mean of each, per minute."""

    shares: Floats
    rates: Floats

    @property
    def mean_min(self) -> float:
        """The mean wait."""
        return float(self.shares @ (1 / self.rates))

    def over_within(self, minutes: Floats) -> Floats:
        """Give the chance that the wait is over within some times, none of them negative."""
        return -np.expm1(-minutes[..., None] * self.rates) @ self.shares


def waits_of(queueing: Queueing, calls: Floats, finishing: Floats, utilisation: Floats, fleet: Floats) -> Waits:
    """Give the waits of the judged calls over some hours.

    Parameters
    ----------
    calls
        Each hour's calls that wait, in any unit. Not all are zero.
    finishing, utilisation, fleet
        Each hour's M, per minute; the rate of all runs over M; and N.
    """
    priorities = np.array(queueing.priorities, dtype=np.float64)
    return Waits(*_merged(*_exponentials(priorities, queueing.service_cv**2, calls, finishing, utilisation, fleet)))


def steady_waits(queueing: Queueing, wait_rate: float, run_rate: float, fleet: int) -> Waits:
    """Give the waits in a steady state, from the `wait_rate` in order of arrival, which is M less `run_rate`."""
    finishing = np.array([wait_rate + run_rate])
    return waits_of(queueing, np.ones(1), finishing, run_rate / finishing, np.array([float(fleet)]))


def pooled(waits: Sequence[Waits], calls: Sequence[float]) -> Waits:
    """Mix some waits by the calls that have each."""
    shares = [each.shares * (count + 1e-200) for each, count in zip(waits, calls, strict=True)]
    return Waits(*_merged(np.concatenate(shares), 1 / np.concatenate([each.rates for each in waits])))


@kernel(error_model="numpy")
def _exponentials(
    priorities: Floats, cv_squared: float, calls: Floats, finishing: Floats, utilisation: Floats, fleet: Floats
) -> tuple[Floats, Floats]:
    """Give the calls and the mean of two exponential waits for each hour and priority."""
    weights = np.zeros((len(calls), len(priorities), 2))
    means = np.ones(weights.shape)
    for hour in range(len(calls)):
        if not calls[hour]:
            continue
        for row in range(len(priorities)):
            ahead = utilisation[hour] * priorities[row, 1]
            through = ahead + utilisation[hour] * priorities[row, 2]
            unit_min = _shape_factor(cv_squared, through, fleet[hour]) / (finishing[hour] * (1 - through))
            # In that unit the two means are 1 + y, for the roots y of y² - skew y - variance: a two-point Gauss rule.
            variance = ahead / (1 - ahead)
            skew = (3 * ahead - 2 * ahead**2 - through) / (1 - ahead) ** 2
            gap = np.sqrt(skew**2 + 4 * variance)
            longer = (skew + gap) / 2
            short_share = (1 + longer - gap) * longer / gap if ahead else 0.0
            weights[hour, row, 0] = calls[hour] * priorities[row, 0] * short_share
            weights[hour, row, 1] = calls[hour] * priorities[row, 0] * (1 - short_share)
            means[hour, row, 0] = unit_min * (1 + longer - gap)
            means[hour, row, 1] = unit_min * (1 + longer)
    return weights.ravel(), means.ravel()


@kernel(inline="always")
def _shape_factor(cv_squared: float, utilisation: float, fleet: float) -> float:
    """Give a wait over what it would be with exponential service times.

    In a long queue that is Pollaczek and Khinchine's (1 + cv²) / 2. In a short one, a call waits only for the first of
    N runs to end, which takes 1 / (N + 1) of a run if all are equally long, and 1 / N if they are exponential.
    """
    long_queue = (1 + cv_squared) / 2
    short_queue = (fleet + cv_squared) / (fleet + 1)
    return utilisation * long_queue + (1 - utilisation) * short_queue


@kernel(error_model="numpy")
def _merged(weights: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Merge exponentials of similar means, keeping the mean of all. Gives the shares and the rates."""
    calls = np.zeros(_BINS)
    minutes = np.zeros(_BINS)
    for index in range(len(weights)):
        if weights[index] > 0:
            place = min(max(int(np.log2(means[index]) + _BINS // 2), 0), _BINS - 1)
            calls[place] += weights[index]
            minutes[place] += weights[index] * means[index]
    kept = np.flatnonzero(calls > _LEAST_SHARE * calls.sum())
    return calls[kept] / calls[kept].sum(), calls[kept] / minutes[kept]
