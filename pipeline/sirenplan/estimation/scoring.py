"""Maximise a penalised likelihood by the method of Berndt, Hall, Hall and Hausman (1974), within bounds."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from sirenplan.model.arrays import Floats

_MOST_STEPS = 25
_NUDGE = 1e-3
_STEP_SHARES = (1, 0.5, 0.2, 0.05)
_LEAST_GAIN = 0.1
"""A step that adds less than this to the log-likelihood is the last."""


class Terms(NamedTuple):
    """Each observation's log-likelihood, and penalties in standard deviations."""

    log_likelihoods: Floats
    penalties: Floats

    @property
    def total(self) -> float:
        """What is maximised."""
        return float(self.log_likelihoods.sum() - self.penalties @ self.penalties / 2)


def maximise_likelihood(
    terms: Callable[[Floats], Terms], start: Floats, free: Sequence[int], bounds: tuple[Floats, Floats]
) -> Floats:
    """Change the `free` values. The outer product of the scores stands in for the likelihood's curvature.

    Every free value needs a penalty, so that the curvature has an inverse.
    """
    index = np.array(free)
    least, most = (bound[index] for bound in bounds)
    values = start
    here = terms(values)
    for _ in range(_MOST_STEPS):
        nudged = [terms(values + nudge) for nudge in _NUDGE * np.eye(len(values))[index]]
        scores = np.array([each.log_likelihoods - here.log_likelihoods for each in nudged]) / _NUDGE
        slopes = np.array([each.penalties - here.penalties for each in nudged]) / _NUDGE
        gradient = scores.sum(axis=1) - slopes @ here.penalties
        root = np.linalg.cholesky(scores @ scores.T + slopes @ slopes.T)
        room = (least - values[index], most - values[index])
        step = np.zeros(len(values))
        step[index] = lsq_linear(root.T, np.linalg.solve(root, gradient), room, method="bvls").x

        before = here.total
        for share in _STEP_SHARES:
            trial = (values + share * step).clip(*bounds)
            if (there := terms(trial)).total > before:
                values, here = trial, there
                break
        if here.total - before < _LEAST_GAIN:
            break
    return values
