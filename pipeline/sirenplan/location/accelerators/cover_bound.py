"""A Lagrangian bound on a covering model, and the sites that it rules out."""

import numpy as np
from scipy.sparse import csr_array

from sirenplan.location.coverage import Coverage
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats


def coverage_bound(
    coverage: Coverage, limits: Limits, best: float, request: Request, steps: int
) -> tuple[float, Floats]:
    """Bound the value of any plan, and of any plan with an extra vehicle at each site.

    Each zone buys vehicles in reach at its own price, and the fleet goes where it is paid most. The prices
    follow Barahona and Anbil's volume algorithm, aiming at `best`, a plan's value. Limits that tie sites together
    are left out, which keeps the bound valid.
    """
    assert limits.fleet is not None
    start, zones = coverage.lists[:2]
    covers = csr_array((np.ones(len(zones)), zones, start), shape=coverage.covers.shape)
    depth = max(coverage.gains.shape[1], coverage.need.max(initial=0))
    counts = np.arange(depth + 1)
    worth = np.cumsum(np.pad(coverage.gains, ((0, 0), (1, depth - coverage.gains.shape[1]))), axis=1)
    scale = worth[:, -1] + 1e-3 * worth[:, -1].mean()
    worth[counts < coverage.need[:, None]] = -np.inf
    rows = np.arange(len(worth))

    def relax(price: Floats) -> tuple[float, Floats, Floats]:
        profit = worth - price[:, None] * counts
        bought, pay = profit.argmax(axis=1), covers @ price
        x = limits.best_linear(pay)
        regret = np.maximum(pay[x > limits.lower].min(initial=np.inf) - pay, 0)
        return float(profit[rows, bought].sum() + pay @ x), bought - coverage.in_reach(x), regret

    price = np.zeros(len(worth))
    bound, direction, regret = relax(price)
    with_site, pace, misses = bound - regret, 0.2, 0
    for _ in range(steps):
        useful = direction * ((price > 0) | (direction > 0))
        length = scale @ useful**2
        if request.settled(best, bound) or pace < 1e-4 or length == 0 or request.seconds_left() <= 0:
            break
        trial = np.maximum(price + pace * (bound - best) / length * scale * useful, 0)
        value, slope, regret = relax(trial)
        np.minimum(with_site, value - regret, out=with_site)
        change = slope - direction
        blend = np.clip(-(scale * useful) @ change / max(scale @ change**2, 1e-300), 0.003, 0.1)
        direction = direction + blend * change
        misses = 0 if value < bound else misses + 1
        if value < bound:
            price, bound, pace = trial, value, min(pace * 1.1, 2)
        elif misses % 20 == 0:
            pace *= 0.66
    return bound, with_site
