"""A contraction hierarchy (Geisberger et al., 2008), stopped at a core.

Nodes are taken out one by one, and shortcuts keep the routes through them. A search then climbs from its source
into the core, and one sweep down the order gives all the rest (Delling et al.'s PHAST).
"""

from typing import Any, NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats, Ints
from sirenplan.travel.heap import better, drop_top, push

_MOST_DEGREE, _MOST_SETTLED = 24, 40
_ALLOWANCES = (-2, -1, -1, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20)
"""In each round, how many more arcs than it removes a contraction may add."""


class Arcs(NamedTuple):
    """Each node's arcs, end to end from the offsets `first`: the node at the other end, and the cost."""

    first: Ints
    other: Any
    minutes: Floats
    metres: Floats

    @classmethod
    def of(cls, count: int, node: Ints, other: Ints, minutes: Floats, metres: Floats) -> "Arcs":
        """Group arcs by node."""
        order = np.argsort(node, kind="stable")
        first = np.r_[0, np.cumsum(np.bincount(node, minlength=count))]
        return cls(first, other[order].astype(np.int32), minutes[order], metres[order])


class Hierarchy(NamedTuple):
    """Arcs that leave and enter each node, to and from the nodes before it, or within the `core`.

    `place` gives each of the network's nodes its number here: the core first, then the last contracted.
    """

    place: Ints
    core: int
    leaving: Arcs
    entering: Arcs


def flat(count: int, tail: Ints, head: Ints, minutes: Floats, metres: Floats) -> Hierarchy:
    """Give a graph as a hierarchy that is all core."""
    return Hierarchy(
        np.arange(count),
        count,
        Arcs.of(count, tail, head, minutes, metres),
        Arcs.of(count, head, tail, minutes, metres),
    )


def contract(count: int, tail: Ints, head: Ints, minutes: Floats, metres: Floats) -> Hierarchy:
    """Build the hierarchy. List 2 v holds the arcs that leave node v, and 2 v + 1 those that enter it."""
    size = 24 * count + 8 * len(tail) + 4 * _MOST_DEGREE**3
    lists = np.zeros((2 * count + 1, 3), np.int64)
    pool = lists, np.empty(size, np.int32), np.empty(size), np.empty(size)
    _fill(pool, tail, head, minutes, metres)
    turn, done = np.full(count, count), 0
    for allowance in _ALLOWANCES:
        if count - done > 50:
            done = _round(pool, turn, done, allowance)
    place = np.empty(count, np.int64)
    place[np.argsort(-turn, kind="stable")] = np.arange(count)

    def arcs(side: int) -> Arcs:
        start, length = lists[side:-1:2, :2].T
        at = np.repeat(start - np.cumsum(length) + length, length) + np.arange(length.sum())
        return Arcs.of(count, np.repeat(place, length), place[pool[1][at]], pool[2][at], pool[3][at])

    return Hierarchy(place, count - done, arcs(0), arcs(1))


@kernel()
def _put(pool: Any, which: int, node: int, time: float, length: float) -> None:
    """Add an arc to a list, or better the one there. A list is its start, length and room; the last, the pool's end."""
    lists, other, minutes, metres = pool
    start, used = lists[which, 0], lists[which, 1]
    for at in range(start, start + used):
        if other[at] == node:
            if better(time, length, minutes[at], metres[at]):
                minutes[at], metres[at] = time, length
            return
    if used == lists[which, 2]:
        new = lists[-1, 0]
        for at in range(used):
            other[new + at], minutes[new + at], metres[new + at] = (
                other[start + at],
                minutes[start + at],
                metres[start + at],
            )
        start, lists[which, 0], lists[which, 2], lists[-1, 0] = new, new, max(2 * used, 4), new + max(2 * used, 4)
    other[start + used], minutes[start + used], metres[start + used], lists[which, 1] = node, time, length, used + 1


@kernel()
def _fill(pool: Any, tail: Ints, head: Ints, minutes: Floats, metres: Floats) -> None:
    for arc in range(len(tail)):
        if tail[arc] != head[arc]:
            _put(pool, 2 * tail[arc], head[arc], minutes[arc], metres[arc])
            _put(pool, 2 * head[arc] + 1, tail[arc], minutes[arc], metres[arc])


@kernel()
def _round(pool: Any, turn: Ints, done: int, allowance: int) -> int:
    """Contract the nodes that are cheap enough, but no two neighbours. Gives the number contracted so far."""
    lists, other, minutes, metres = pool
    count = len(turn)
    rests, time, length = np.zeros(count, np.bool_), np.full(count, np.inf), np.zeros(count)
    keys, nodes, touched = np.empty(4096), np.empty(4096, np.int64), np.empty(4096, np.int64)
    shortcuts = np.empty((_MOST_DEGREE**2, 2), np.int64)
    for node in range(count):
        out, outs, into, ins = lists[2 * node, 0], lists[2 * node, 1], lists[2 * node + 1, 0], lists[2 * node + 1, 1]
        hopeless = ins * outs > 2 * (ins + outs + allowance) + 4 or ins + outs > _MOST_DEGREE
        if turn[node] < count or rests[node] or hopeless or lists[-1, 0] > len(other) - 4 * _MOST_DEGREE**3 - 2 * count:
            continue
        needed = 0
        for first in range(into, into + ins):
            source, farthest = np.int64(other[first]), -1.0
            for second in range(out, out + outs):
                farthest = max(farthest, minutes[first] + minutes[second] if other[second] != source else -1.0)
            # A short search for other ways, past this node.
            time[source], length[source], touched[0], reached = 0.0, 0.0, source, 1
            size = push(keys, nodes, np.int64(0), 0.0, source)
            for _ in range(_MOST_SETTLED):
                if not size or keys[0] > farthest:
                    break
                here, key = nodes[0], keys[0]
                size = drop_top(keys, nodes, size)
                for arc in range(
                    lists[2 * here, 0], lists[2 * here, 0] + min(lists[2 * here, 1], 100) * (key <= time[here])
                ):
                    there, new_time, new_length = np.int64(other[arc]), key + minutes[arc], length[here] + metres[arc]
                    if (
                        there != node
                        and new_time <= farthest + 1e-11
                        and better(new_time, new_length, time[there], length[there])
                    ):
                        time[there], length[there], touched[reached], reached = new_time, new_length, there, reached + 1
                        size = push(keys, nodes, size, new_time, there)
            for second in range(out, out + outs):
                target = other[second]
                if better(
                    minutes[first] + minutes[second], metres[first] + metres[second], time[target], length[target]
                ):
                    shortcuts[needed, 0], shortcuts[needed, 1], needed = first, second, needed + 1
            for at in range(reached):
                time[touched[at]] = np.inf
            if needed > ins + outs + allowance:
                break
        if needed <= ins + outs + allowance:
            _remove(pool, node, shortcuts[:needed], rests)
            turn[node], done = done, done + 1
    return done


@kernel()
def _remove(pool: Any, node: int, shortcuts: Ints, rests: Any) -> None:
    """Take a node out of its neighbours' lists, and add its shortcuts. Its own lists stay as they are."""
    lists, other, minutes, metres = pool
    for side in range(2):
        for arc in range(lists[2 * node + side, 0], lists[2 * node + side, 0] + lists[2 * node + side, 1]):
            theirs, rests[other[arc]] = 2 * other[arc] + 1 - side, True
            at, last = lists[theirs, 0], lists[theirs, 0] + lists[theirs, 1] - 1
            while other[at] != node:
                at += 1
            other[at], minutes[at], metres[at] = other[last], minutes[last], metres[last]
            lists[theirs, 1] -= 1
    for pair in range(len(shortcuts)):
        first, second = shortcuts[pair, 0], shortcuts[pair, 1]
        tail, head = np.int64(other[first]), np.int64(other[second])
        time, length = minutes[first] + minutes[second], metres[first] + metres[second]
        _put(pool, 2 * tail, head, time, length)
        _put(pool, 2 * head + 1, tail, time, length)
