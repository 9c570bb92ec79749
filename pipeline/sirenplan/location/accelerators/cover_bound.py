"""A Lagrangian bound on a covering model, and the sites that it rules out.

With x[i] vehicles at site i, and f_j(y) what zone j earns from y vehicles in reach, the model is

    max  sum_j f_j(y[j])    subject to    y[j] <= sum_i covers[i, j] x[i],    sum_i x[i] = fleet.

f_j is minus infinity below the zone's need. Relaxing the first constraint with multipliers u[j] >= 0 separates the
zones from the sites:

    L(u) = sum_j max_y (f_j(y) - u[j] y)  +  max_x sum_i reward[i] x[i],    reward[i] = sum_j covers[i, j] u[j].

Each zone tries every y, and the fleet fills the sites in order of reward. Every L(u) is an upper bound. A budget and
a limit on moves are left out of the second maximum, which can only raise it, so the bound stays valid.

L is minimised by Barahona and Anbil's volume algorithm. That is a subgradient method which steps from the best
multipliers so far, along a running average of the subgradients, and so zigzags less than the plain one.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sirenplan.location.coverage import Coverage
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints

# The step size grows after each step that improves the bound, and shrinks after a run of steps that do not.
_FIRST_STEP_SIZE = 0.2
_LARGEST_STEP_SIZE = 2
_SMALLEST_STEP_SIZE = 1e-4
_GROWTH = 1.1
_SHRINKAGE = 0.66
_MISSES_BEFORE_SHRINKING = 20

_BLEND_RANGE = (0.003, 0.1)
"""The least and the most weight that a new subgradient gets in the running average."""


class CoverageBound(NamedTuple):
    """Upper bounds on the objective: of any plan, and of any plan with a vehicle beyond the required at each site.

    A site whose `with_site` is no more than a known plan's value can be dropped: this is reduced-cost fixing.
    """

    overall: float
    with_site: Floats


class _Relaxed(NamedTuple):
    """The relaxation's solution at some multipliers.

    `violation` is each zone's y less its vehicles in reach. It is minus a subgradient of L, so L falls along it.
    `reduced_cost` is how much L falls if a vehicle is forced to each site.
    """

    bound: float
    violation: Ints
    reduced_cost: Floats


class _Relaxation:
    """L(u) for one model. `scale` is the most that each zone can earn, in proportion to which its multiplier moves."""

    def __init__(self, coverage: Coverage, limits: Limits) -> None:
        self._coverage = coverage
        self._limits = limits
        lists = coverage.lists
        self._covers = csr_array(
            (np.ones(len(lists.site_zones)), lists.site_zones, lists.site_start), shape=coverage.covers.shape
        )
        levels = coverage.gains.shape[1]
        depth = max(levels, coverage.need.max(initial=0))
        self._counts = np.arange(depth + 1)
        self._zones = np.arange(len(coverage.need))
        # f_j(y), zones x counts.
        self._earnings = np.cumsum(np.pad(coverage.gains, ((0, 0), (1, depth - levels))), axis=1)
        # The small constant lets the multiplier of a zone with a need, but nothing to earn, move too.
        most = self._earnings[:, -1]
        self.scale: Floats = most + 1e-3 * most.mean()
        self._earnings[self._counts < coverage.need[:, None]] = -np.inf

    def solve(self, multipliers: Floats) -> _Relaxed:
        """Solve the zones' and the sites' subproblems."""
        profit = self._earnings - multipliers[:, None] * self._counts
        y = profit.argmax(axis=1)
        reward = np.asarray(self._covers @ multipliers)
        x = self._limits.best_linear(reward)
        # A vehicle forced to another site displaces the least rewarded of those that are free to move.
        marginal_reward = reward[x > self._limits.lower].min(initial=np.inf)
        return _Relaxed(
            bound=float(profit[self._zones, y].sum() + reward @ x),
            violation=y - self._coverage.in_reach(x),
            reduced_cost=np.maximum(marginal_reward - reward, 0),
        )


def coverage_bound(coverage: Coverage, limits: Limits, best: float, request: Request, steps: int) -> CoverageBound:
    """Minimise the Lagrangian bound for a fixed fleet.

    Parameters
    ----------
    best
        The value of a known plan. Each step is sized to close a share of the gap to it (Polyak's rule).
    steps
        The most subgradient steps to take.
    """
    assert limits.fleet is not None
    relaxation = _Relaxation(coverage, limits)
    scale = relaxation.scale
    multipliers = np.zeros(len(scale))
    first = relaxation.solve(multipliers)
    bound = first.bound
    with_site = bound - first.reduced_cost
    direction = first.violation.astype(np.float64)
    step_size = _FIRST_STEP_SIZE
    misses = 0
    for _ in range(steps):
        # A multiplier at zero cannot fall, so that part of the direction must not shorten the step.
        projected = direction * ((multipliers > 0) | (direction > 0))
        squared_length = scale @ projected**2
        stalled = step_size < _SMALLEST_STEP_SIZE or squared_length == 0
        if stalled or request.settled(best, bound) or request.seconds_left() <= 0:
            break
        trial = np.maximum(multipliers + step_size * (bound - best) / squared_length * scale * projected, 0)
        relaxed = relaxation.solve(trial)
        # Any multipliers give valid bounds, so each site keeps the lowest that it has had.
        np.minimum(with_site, relaxed.bound - relaxed.reduced_cost, out=with_site)

        # Blend the new subgradient in with the weight that makes the average shortest.
        change = relaxed.violation - direction
        blend = np.clip(-(scale * projected) @ change / max(float(scale @ change**2), 1e-300), *_BLEND_RANGE)
        direction = direction + blend * change

        if relaxed.bound < bound:
            multipliers = trial
            bound = relaxed.bound
            step_size = min(step_size * _GROWTH, _LARGEST_STEP_SIZE)
            misses = 0
        else:
            misses += 1
            if misses % _MISSES_BEFORE_SHRINKING == 0:
                step_size *= _SHRINKAGE
    return CoverageBound(bound, with_site)
