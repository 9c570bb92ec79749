"""The compiled pieces that every search on the roads shares."""

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats, Ints


@kernel()
def better(minutes: float, metres: float, best_minutes: float, best_metres: float) -> bool:
    """Of equally fast routes the shorter wins, so results do not depend on the order of the search."""
    return minutes < best_minutes - 1e-11 or (minutes <= best_minutes + 1e-11 and metres < best_metres - 1e-7)


@kernel()
def push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> int:
    """Add to a binary heap, and give its new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] > key:
        parent = (at - 1) >> 1
        keys[at], nodes[at] = keys[parent], nodes[parent]
        at = parent
    keys[at], nodes[at] = key, node
    return size + 1


@kernel()
def drop_top(keys: Floats, nodes: Ints, size: int) -> int:
    """Remove the least entry, and give the new size."""
    last = size - 1
    key, at = keys[last], 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], nodes[at] = keys[child], nodes[child]
        at = child
    keys[at], nodes[at] = key, nodes[last]
    return last
