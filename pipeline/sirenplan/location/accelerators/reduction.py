"""Make a covering problem smaller without changing its optimum, by row and column dominance."""

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import kernel
from sirenplan.location.coverage import Coverage
from sirenplan.location.limits import Limits
from sirenplan.model.arrays import Bools, Ints

_BitRows = NDArray[np.uint64]
"""The rows of a boolean matrix, with 64 entries in each word."""
_WORD_BYTES = 8

_WORTHWHILE_SHRINKAGE = 0.95
"""A round that leaves at least this share of the matrix is the last."""


def merge_zones(coverage: Coverage) -> Coverage:
    """Make one zone of all that the same sites cover, and drop needs that another zone's need implies."""
    covers = coverage.covers
    need = coverage.need
    if need.any():
        # A zone whose sites are all among another's, and which needs as many, is the stricter one. The extra
        # columns mark the levels that a zone does not need, so that one test of subsets checks both conditions.
        levels_not_needed = np.arange(need.max()) >= need[:, None]
        need = need * _minimal_rows(np.c_[covers.T, levels_not_needed])
    can_earn = coverage.gains.any(axis=1) & covers.any(axis=0)
    zones = np.flatnonzero((need > 0) | can_earn)

    # Viewed as one string of bytes each, equal rows are found by a plain sort.
    bits = _packed(covers.T[zones])
    keys = bits.view(f"V{bits.shape[1] * _WORD_BYTES}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    merged_gains = np.zeros((len(first), coverage.gains.shape[1]))
    np.add.at(merged_gains, group, coverage.gains[zones])
    merged_need = np.zeros(len(first), np.int64)
    np.maximum.at(merged_need, group, need[zones])
    return Coverage(np.ascontiguousarray(covers[:, zones[first]]), merged_gains, merged_need)


def useful_sites(coverage: Coverage, limits: Limits) -> Ints:
    """List the sites that may hold a vehicle and are not dominated.

    A site is dominated if another covers all its zones, and has room for as many vehicles as any zone can use.
    """
    usable = limits.upper > 0
    if not limits.per_site:
        # Under a budget or a limit on moves, a site that covers less may still be the one that is allowed.
        return np.flatnonzero(usable)
    most_useful = max(coverage.gains.shape[1], coverage.need.max(initial=0))
    if limits.fleet:
        most_useful = min(most_useful, limits.fleet)
    roomy = usable & (limits.upper >= most_useful)
    kept = usable.copy()
    kept[roomy] = _minimal_rows(~coverage.covers[roomy])
    return np.flatnonzero(kept | (limits.lower > 0))


def shrink(coverage: Coverage, limits: Limits) -> tuple[Coverage, Ints]:
    """Merge zones and drop sites in turn until little more goes. Gives the smaller problem and its sites."""
    sites = np.arange(len(limits.upper))
    while True:
        size_before = coverage.covers.size
        coverage = merge_zones(coverage)
        kept = useful_sites(coverage, limits.take(sites))
        coverage = coverage.take(kept)
        sites = sites[kept]
        if coverage.covers.size >= _WORTHWHILE_SHRINKAGE * size_before:
            return coverage, sites


def _packed(rows: Bools) -> _BitRows:
    packed = np.packbits(rows, axis=1)
    padding = _WORD_BYTES - packed.shape[1] % _WORD_BYTES
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, padding)))).view(np.uint64)


def _minimal_rows(rows: Bools) -> Bools:
    """Mark the rows of which no other row is a subset. Of equal rows, the first is marked."""
    smallest_first = np.argsort(rows.sum(axis=1), kind="stable")
    return _mark_minimal(_packed(rows), smallest_first)


@kernel()
def _mark_minimal(bits: _BitRows, smallest_first: Ints) -> Bools:
    """A row's subsets come before it in the order, so it need only be compared with the rows marked so far."""
    is_minimal = np.zeros(len(bits), np.bool_)
    minimal = np.empty(len(bits), np.int64)
    count = 0
    words = bits.shape[1]
    for row in smallest_first:
        has_subset = False
        for other in minimal[:count]:
            # Pass over the words in which the other row has no bit that this one lacks.
            word = 0
            while word < words and not bits[other, word] & ~bits[row, word]:
                word += 1
            if word == words:
                has_subset = True
                break
        if not has_subset:
            is_minimal[row] = True
            minimal[count] = row
            count += 1
    return is_minimal
