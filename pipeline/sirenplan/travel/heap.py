"""The compiled pieces that every search on the roads shares: the order of routes, and a binary heap.

A heap is two arrays, `keys` and `nodes`, of which the first `size` entries are in use. The least key is first, and
the children of entry i are 2 i + 1 and 2 i + 2. A key is never lowered: the node is pushed again, and the search
skips the stale entry when it comes up.
"""

import numpy as np

from sirenplan.compiled import BORROWING, kernel
from sirenplan.model.arrays import Floats, Ints

Index = int | np.int64
"""Callers widen constants and 32-bit nodes with `np.int64`, or Numba would compile a kernel again for each type."""

SAME_MIN = 1e-11
_SAME_M = 1e-7


@kernel()
def better(minutes: float, metres: float, best_minutes: float, best_metres: float) -> bool:
    """Tell whether a route beats the best so far.

    Of equally fast routes the shorter wins, so results do not depend on the order of the search.
    """
    if minutes < best_minutes - SAME_MIN:
        return True
    return minutes <= best_minutes + SAME_MIN and metres < best_metres - _SAME_M


@kernel(**BORROWING)
def push(keys: Floats, nodes: Ints, size: Index, key: float, node: Index) -> Index:
    """Add to a heap, which must have room, and give its new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at] = keys[parent]
        nodes[at] = nodes[parent]
        at = parent
    keys[at] = key
    nodes[at] = node
    return size + 1


@kernel(**BORROWING)
def drop_top(keys: Floats, nodes: Ints, size: Index) -> Index:
    """Remove the least entry, and give the new size. The last entry sinks from the top to its place."""
    last = size - 1
    key = keys[last]
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        # Adding the comparison picks the lesser child without a branch, which the processor could not predict.
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at] = keys[child]
        nodes[at] = nodes[child]
        at = child
    keys[at] = key
    nodes[at] = nodes[last]
    return last
