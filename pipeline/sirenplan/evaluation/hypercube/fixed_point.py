"""Find the fixed point of the approximation's step, by Anderson's acceleration with a damped fallback.

Write g for the step and m = g(x) - x for the move that it proposes from a guess x. Anderson's method keeps the last
few guesses and moves, and takes their differences as the columns of dX and dM. It finds the mix c of those that
best cancels the present move, by least squares on m - dM c, and goes to

    x + b m - (dX + b dM) c,

where b is the damping, at first 1. That usually converges in far fewer steps than x + m, but is not sure to. Whenever
it stalls, the search goes back to its best guess with a smaller b.

A guess is as in `correction`: the log-odds of each station's busy share, and then the logarithm of the load.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from sirenplan.evaluation.hypercube.correction import LOG_ODDS_RANGE, inverse_slope
from sirenplan.model.arrays import Floats

FINAL_NEGLIGIBLE = 1e-12
"""The share of a zone's calls that a converged solution may pass over, at the far end of its preference list."""

_FIRST_NEGLIGIBLE = 1e-4
_DAMPED_NEGLIGIBLE = 1e-14
_RESIDUAL_OVER_NEGLIGIBLE = 1e4
"""What is passed over is kept this many times smaller than the residual, so that it cannot hold up convergence."""

_TOLERANCE = 1e-9
"""The residual at which the search ends: about the most that one more step would move any busy share."""

_LEAST_WEIGHT = 1e-4
"""Added to every station's weight in the residual, so that the log-odds of all but idle ones settle too."""

_MEMORY = 6
"""How many past steps Anderson's method mixes."""

_LONGEST_MOVE = 2.0
"""The most that an accelerated step changes any log-odds."""

_PATIENCE = 20
"""Steps without a new best guess that count as a stall. Damped steps are shorter, so more of them are allowed."""

_DAMPING_CUT = 3
_LEAST_DAMPING = 0.003

_NEAR = 1e-3
"""After a stall, acceleration resumes only when the residual is below this times the damping."""


class FixedPoint(NamedTuple):
    """The guess that the step leaves unchanged or, if none was found, the best of the last attempt."""

    guess: Floats
    converged: bool


def find_fixed_point(following: Callable[[Floats, float], Floats], guess: Floats, most_steps: int) -> FixedPoint:
    """Iterate from a first guess.

    Parameters
    ----------
    following
        Gives the next guess from a guess, and the share of a zone's calls that it may treat as negligible.
    """
    anderson = _Anderson()
    best = guess
    best_residual = np.inf
    damping = 1.0
    stalled = 0
    negligible = _FIRST_NEGLIGIBLE
    for _ in range(most_steps):
        if damping == 1:
            # Far-off stations hardly ever answer, and can be passed over for as long as the answer is rough anyway.
            negligible = min(max(best_residual / _RESIDUAL_OVER_NEGLIGIBLE, FINAL_NEGLIGIBLE), negligible)
        else:
            negligible = _DAMPED_NEGLIGIBLE
        move = following(guess, negligible) - guess
        weights = _weights(guess, move)
        residual = float(np.abs(move * weights).max())
        if residual < _TOLERANCE:
            return FixedPoint(guess, converged=True)

        if residual < best_residual:
            best = guess
            best_residual = residual
            stalled = 0
        else:
            stalled += 1

        if stalled > _PATIENCE / damping**0.5:
            guess = best
            best_residual = np.inf
            damping = max(damping / _DAMPING_CUT, _LEAST_DAMPING)
            stalled = 0
            anderson.forget()
        elif damping < 1 and residual > _NEAR * damping:
            guess = _average_shares(guess, move, damping)
            anderson.forget()
        else:
            guess = anderson.advance(guess, move, weights, damping)
    return FixedPoint(best, converged=False)


class _Anderson:
    """The recent guesses and moves, and the accelerated step that they give."""

    def __init__(self) -> None:
        self._guesses: deque[Floats] = deque(maxlen=_MEMORY + 1)
        self._moves: deque[Floats] = deque(maxlen=_MEMORY + 1)

    def forget(self) -> None:
        self._guesses.clear()
        self._moves.clear()

    def advance(self, guess: Floats, move: Floats, weights: Floats, damping: float) -> Floats:
        self._guesses.append(guess)
        self._moves.append(move)
        change = damping * move
        if len(self._guesses) > 1:
            guess_differences = np.diff(self._guesses, axis=0).T
            move_differences = np.diff(self._moves, axis=0).T
            # Near the fixed point the differences are nearly parallel. `rcond` drops what is only rounding.
            mix, *_ = np.linalg.lstsq(move_differences * weights[:, None], move * weights, rcond=1e-10)
            change -= (guess_differences + damping * move_differences) @ mix
        return (guess + change.clip(-_LONGEST_MOVE, _LONGEST_MOVE)).clip(*LOG_ODDS_RANGE)


def _weights(guess: Floats, move: Floats) -> Floats:
    """Weigh each change in log-odds by how far it moves the busy share, and that of the load in full."""
    midway = guess[:-1] + move[:-1] / 2
    return np.append(1 / inverse_slope(midway) + _LEAST_WEIGHT, 1)


def _average_shares(guess: Floats, move: Floats, damping: float) -> Floats:
    """Take a damped step in the busy shares themselves.

    Where many zones share one long preference list, steps in log-odds overshoot. Averaging the shares calms that.
    """
    shares = (1 - damping) * expit(guess[:-1]) + damping * expit(guess[:-1] + move[:-1])
    return np.append(logit(shares).clip(*LOG_ODDS_RANGE), guess[-1] + damping * move[-1])
