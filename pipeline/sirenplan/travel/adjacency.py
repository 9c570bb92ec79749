"""A directed graph that compiled code can change: lists of arcs that grow and shrink within one pool of memory.

Every node has two lists, of the arcs that leave it and of those that enter it, and every arc is in one of each. A
list that outgrows its room moves to the end of the pool. The room that it leaves is not used again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import BORROWING, kernel
from sirenplan.model.arrays import Floats, Ints
from sirenplan.travel.heap import Index, better

LEAVING = 0
ENTERING = 1
"""The two sides of a node."""

_FIRST_ROOM = 4
"""A list's first room, in arcs. Few junctions have more roads."""


class ArcList(NamedTuple):
    """Directed arcs in no order: the node that each leaves, the node that it enters, and its cost."""

    tail: Ints
    head: Ints
    minutes: Floats
    metres: Floats


class Adjacency(NamedTuple):
    """The lists of arcs.

    Attributes
    ----------
    start, degree, room
        Nodes x sides: where a list begins in the pool, how many arcs it has, and how many it has room for.
    end
        Its one entry is where the unused part of the pool begins.
    other, minutes, metres
        The pool: the node at each arc's other end, and the arc's cost.
    """

    start: Ints
    degree: Ints
    room: Ints
    end: Ints
    other: NDArray[np.int32]
    minutes: Floats
    metres: Floats


def adjacency_of(nodes: int, arcs: ArcList, pool_size: int) -> Adjacency:
    """Put arcs in lists. Loops are dropped, and of parallel arcs only the best is kept."""
    graph = Adjacency(
        start=np.zeros((nodes, 2), np.int64),
        degree=np.zeros((nodes, 2), np.int64),
        room=np.zeros((nodes, 2), np.int64),
        end=np.zeros(1, np.int64),
        other=np.empty(pool_size, np.int32),
        minutes=np.empty(pool_size),
        metres=np.empty(pool_size),
    )
    _add_all(graph, arcs)
    return graph


def listed_arcs(graph: Adjacency, side: int) -> tuple[Ints, Ints]:
    """Give the node, and the place in the pool, of every arc in one side's lists."""
    degree = graph.degree[:, side]
    node = np.repeat(np.arange(len(degree)), degree)
    listed_before = np.cumsum(degree) - degree
    place_in_list = np.arange(len(node)) - listed_before[node]
    return node, graph.start[node, side] + place_in_list


@kernel(**BORROWING)
def add_arc(graph: Adjacency, tail: Index, head: Index, minutes: float, metres: float) -> None:
    """Add an arc, or improve the one that already joins the two nodes. The caller sees that the pool has room."""
    for side, node, other in ((LEAVING, tail, head), (ENTERING, head, tail)):
        at = graph.start[node, side]
        stop = at + graph.degree[node, side]
        while at < stop and graph.other[at] != other:
            at += 1
        if at == stop:
            if graph.degree[node, side] == graph.room[node, side]:
                _move_to_end(graph, node, side)
            at = graph.start[node, side] + graph.degree[node, side]
            graph.degree[node, side] += 1
        elif not better(minutes, metres, graph.minutes[at], graph.metres[at]):
            continue
        graph.other[at] = other
        graph.minutes[at] = minutes
        graph.metres[at] = metres


@kernel(**BORROWING)
def detach(graph: Adjacency, node: int) -> None:
    """Take a node out of its neighbours' lists. Its own lists stay as they are."""
    for side, their_side in ((LEAVING, ENTERING), (ENTERING, LEAVING)):
        start = graph.start[node, side]
        for arc in range(start, start + graph.degree[node, side]):
            neighbour = graph.other[arc]
            at = graph.start[neighbour, their_side]
            last = at + graph.degree[neighbour, their_side] - 1
            while graph.other[at] != node:
                at += 1
            graph.other[at] = graph.other[last]
            graph.minutes[at] = graph.minutes[last]
            graph.metres[at] = graph.metres[last]
            graph.degree[neighbour, their_side] -= 1


@kernel(**BORROWING)
def _add_all(graph: Adjacency, arcs: ArcList) -> None:
    for arc in range(len(arcs.tail)):
        if arcs.tail[arc] != arcs.head[arc]:
            add_arc(graph, arcs.tail[arc], arcs.head[arc], arcs.minutes[arc], arcs.metres[arc])


@kernel(**BORROWING)
def _move_to_end(graph: Adjacency, node: Index, side: int) -> None:
    """Move a full list to the end of the pool, with twice the room."""
    old = graph.start[node, side]
    new = graph.end[0]
    degree = graph.degree[node, side]
    for arc in range(degree):
        graph.other[new + arc] = graph.other[old + arc]
        graph.minutes[new + arc] = graph.minutes[old + arc]
        graph.metres[new + arc] = graph.metres[old + arc]
    graph.start[node, side] = new
    graph.room[node, side] = max(2 * degree, _FIRST_ROOM)
    graph.end[0] = new + graph.room[node, side]
