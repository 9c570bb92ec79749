"""The one Pyomo formulation behind all covering models."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.coverage import Coverage
from sirenplan.model.arrays import Bools, Ints


def add_reach(block: Any, covers: Bools) -> None:
    """Give a block with vehicles `x` the expression `in_reach[j]`: those that can reach zone j on time."""
    x = list(block.x.values())
    block.zones = pyo.Set(initialize=range(covers.shape[1]))
    block.in_reach = pyo.Expression(
        block.zones, rule=lambda b, j: pyo.quicksum(x[i] for i in np.flatnonzero(covers[:, j]).tolist())
    )


def add_coverage(block: Any, coverage: Coverage, scale: float = 1, depth: Ints | None = None) -> None:
    """Add the needs, and `earned`: the plan's value over `scale`.

        earned = sum_jk gains[j, k] y[j, k]
        need[j] + sum_k y[j, k] <= in_reach[j]       k counts on from need[j]
        y[j, k] <= y[j, k - 1], y binary             only where a later vehicle earns more than an earlier

    With `depth`, zone j has that many levels and its last has no ceiling, so `earned` is an upper bound.
    """
    gains, need = coverage.gains / scale, coverage.need.tolist()
    full = (np.arange(1, gains.shape[1] + 1) * (gains > 0)).max(axis=1, initial=0)
    levels = [
        range(low, high)
        for low, high in zip(need, (full if depth is None else np.minimum(depth, full)).tolist(), strict=True)
    ]
    add_reach(block, coverage.covers)
    count = (
        None if block.x[0].value is None else coverage.in_reach(np.array([round(x.value) for x in block.x.values()]))
    )

    def ceiling(j: int, k: int) -> int:
        return int(full[j]) - k if k == levels[j][-1] else 1

    block.levels = pyo.Set(dimen=2, initialize=[(j, k) for j in block.zones for k in levels[j]])
    block.y = pyo.Var(
        block.levels,
        within=pyo.NonNegativeReals if coverage.concave else pyo.Binary,
        bounds=lambda b, j, k: (0, ceiling(j, k)),
        initialize=None if count is None else lambda b, j, k: min(max(int(count[j]) - k, 0), ceiling(j, k)),
    )

    def covered(b: Any, j: int) -> Any:
        holds = need[j] + pyo.quicksum(b.y[j, k] for k in levels[j]) <= b.in_reach[j]
        return holds if need[j] or levels[j] else pyo.Constraint.Skip

    block.covered = pyo.Constraint(block.zones, rule=covered)
    if not coverage.concave:
        later = [(j, k) for j, k in block.levels if k > need[j]]
        block.in_order = pyo.Constraint(later, rule=lambda b, j, k: b.y[j, k] <= b.y[j, k - 1])
    assured = float((gains * (np.arange(gains.shape[1]) < coverage.need[:, None])).sum())
    block.earned = pyo.Expression(expr=assured + pyo.quicksum(float(gains[j, k]) * y for (j, k), y in block.y.items()))


def value_scale(coverage: Coverage) -> float:
    """Give the unit in which HiGHS sees values, so that its absolute tolerances lose nothing that matters."""
    return float(coverage.gains.sum() / 1e5) or 1.0
