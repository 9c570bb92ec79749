"""Make a covering problem smaller without changing its optimum."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.coverage import Coverage
from sirenplan.location.limits import Limits
from sirenplan.model.arrays import Bools, Ints


def merge_zones(coverage: Coverage) -> Coverage:
    """Make one zone of all that the same sites cover, and drop needs that another zone's need implies."""
    covers, need = coverage.covers, coverage.need
    if need.any():
        # A zone whose sites are all among another's, and which needs as many, is the stricter one.
        rows = np.c_[covers.T, np.arange(need.max()) >= need[:, None]]
        need = need * _minimal(rows)
    matters = (need > 0) | (coverage.gains.any(axis=1) & covers.any(axis=0))
    packed = _packed(covers.T[matters])
    _, first, group = np.unique(packed.view(f"V{packed.shape[1] * 8}").ravel(), return_index=True, return_inverse=True)
    gains, merged_need = np.zeros((len(first), coverage.gains.shape[1])), np.zeros(len(first), np.int64)
    np.add.at(gains, group, coverage.gains[matters])
    np.maximum.at(merged_need, group, need[matters])
    return Coverage(np.ascontiguousarray(covers[:, np.flatnonzero(matters)[first]]), gains, merged_need)


def useful_sites(coverage: Coverage, limits: Limits) -> Ints:
    """Drop sites that are closed, or whose zones another site covers too and has room to."""
    usable = limits.upper > 0
    if not limits.per_site:
        return np.flatnonzero(usable)
    depth = max(coverage.gains.shape[1], coverage.need.max(initial=0))
    roomy = usable & (limits.upper >= min(depth, limits.fleet or depth))
    kept = usable.copy()
    kept[roomy] = _minimal(~coverage.covers[roomy])
    return np.flatnonzero(kept | (limits.lower > 0))


def shrink(coverage: Coverage, limits: Limits) -> tuple[Coverage, Ints]:
    """Merge zones and drop sites in turn until little more goes. Returns the smaller problem and its sites."""
    sites = np.arange(len(limits.upper))
    while True:
        before = coverage.covers.size
        coverage = merge_zones(coverage)
        kept = useful_sites(coverage, limits.take(sites))
        coverage, sites = coverage.take(kept), sites[kept]
        if coverage.covers.size >= 0.95 * before:
            return coverage, sites


def _packed(rows: Bools) -> Any:
    packed = np.packbits(rows, axis=1)
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, 8 - packed.shape[1] % 8)))).view(np.uint64)


def _minimal(rows: Bools) -> Bools:
    """Mark the rows that hold no other row. Of equal rows, the first is marked."""
    return _scan(_packed(rows), np.argsort(rows.sum(axis=1), kind="stable"))


@kernel()
def _scan(bits: Any, order: Ints) -> Bools:
    marked, kept, count = np.zeros(len(bits), np.bool_), np.empty(len(bits), np.int64), 0
    for row in order:
        holds_one = False
        for other in kept[:count]:
            word = 0
            while word < bits.shape[1] and not bits[other, word] & ~bits[row, word]:
                word += 1
            if word == bits.shape[1]:
                holds_one = True
                break
        if not holds_one:
            marked[row], kept[count] = True, row
            count += 1
    return marked
