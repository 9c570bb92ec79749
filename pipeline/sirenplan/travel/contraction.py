"""Contract the nodes of a graph, cheapest first (Geisberger et al., 2008).

To contract a node v is to take it out, and keep the routes between all other nodes as they were. For each pair of
arcs u -> v -> w, a *witness search* from u looks for another way to w that is as good. If it finds none, a *shortcut*
u -> w is added with the cost of the pair. The search is cut short, so it may miss a witness. That adds a needless
shortcut, and never a wrong route.

A contraction is cheap if its *edge difference*, the shortcuts that it adds less the arcs that it removes, is small.
Rather than keep the nodes in a priority queue, rounds go through them all with a rising limit on that difference. A
round contracts no two neighbours, which spreads the contractions evenly and keeps the hierarchy shallow.
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import BORROWING, kernel
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.travel.adjacency import ENTERING, LEAVING, Adjacency, ArcList, add_arc, adjacency_of, detach
from sirenplan.travel.heap import SAME_MIN, Index, better, drop_top, push

_EDGE_DIFFERENCES = (-2, -1, -1, 0, 0, 0, 1, 1, 2, 2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 20)
"""The limit in each round. The nodes that outlast all rounds are the core."""

_SMALL_CORE = 50
"""So few nodes are searched in no time, and are not worth another round."""

_MOST_DEGREE = 24
"""A node with more arcs than this, leaving and entering, is not contracted."""

# A witness search takes at most so many nodes from its heap, and follows at most so many arcs from each.
_MOST_SETTLED = 40
_MOST_FOLLOWED = 100
_MOST_REACHED = _MOST_SETTLED * _MOST_FOLLOWED + 1

# The pool's size, for each node and each arc of the graph. Contraction stops early if it should fill up.
_POOL_PER_NODE = 24
_POOL_PER_ARC = 8
_POOL_RESERVE = 4 * _MOST_DEGREE**3
"""With two arcs for each node, this is kept free for the lists that one contraction moves."""


class Contracted(NamedTuple):
    """A graph after contraction.

    Attributes
    ----------
    graph
        A contracted node's lists hold its arcs at the time, which join it to nodes that were contracted later or
        never. The lists of the others hold their arcs among themselves.
    turn
        How many nodes were contracted before each. For a node that never was, it is the number of nodes.
    """

    graph: Adjacency
    turn: Ints


class _Scratch(NamedTuple):
    """The working memory of the rounds.

    Attributes
    ----------
    minutes, metres
        The best route to each node that a witness search has found. Between searches, all `minutes` are infinite.
    keys, nodes
        The heap.
    reached
        The nodes whose `minutes` a search has set, so that only those need clearing.
    shortcuts
        A row for each shortcut that a node needs: the places in the pool of the two arcs that it stands for, by side.
    beside_contracted
        Whether a neighbour of each node has been contracted in this round.
    """

    minutes: Floats
    metres: Floats
    keys: Floats
    nodes: Ints
    reached: Ints
    shortcuts: Ints
    beside_contracted: Bools


def contract_nodes(nodes: int, arcs: ArcList) -> Contracted:
    """Contract all the nodes that are cheap enough."""
    pool_size = _POOL_PER_NODE * nodes + _POOL_PER_ARC * len(arcs.tail) + _POOL_RESERVE
    graph = adjacency_of(nodes, arcs, pool_size)
    scratch = _Scratch(
        minutes=np.full(nodes, np.inf),
        metres=np.zeros(nodes),
        keys=np.empty(_MOST_REACHED),
        nodes=np.empty(_MOST_REACHED, np.int64),
        reached=np.empty(_MOST_REACHED, np.int64),
        shortcuts=np.empty((_MOST_DEGREE**2, 2), np.int64),
        beside_contracted=np.empty(nodes, np.bool_),
    )
    turn = np.full(nodes, nodes)
    done = 0
    for edge_difference in _EDGE_DIFFERENCES:
        if nodes - done <= _SMALL_CORE:
            break
        scratch.beside_contracted[:] = False
        done = _round(graph, scratch, turn, done, edge_difference)
    return Contracted(graph, turn)


@kernel(**BORROWING)
def _round(graph: Adjacency, scratch: _Scratch, turn: Ints, done: int, edge_difference: int) -> int:
    """Contract the nodes within a limit on the edge difference. Gives the number `done`, with those of this round."""
    nodes = len(turn)
    for node in range(nodes):
        if turn[node] < nodes or scratch.beside_contracted[node]:
            continue
        if graph.end[0] > len(graph.other) - _POOL_RESERVE - 2 * nodes:
            break
        degree = graph.degree[node, ENTERING] + graph.degree[node, LEAVING]
        pairs = graph.degree[node, ENTERING] * graph.degree[node, LEAVING]
        most_shortcuts = degree + edge_difference
        # Searching is not worth its time where well over half of the pairs would need a witness.
        if degree > _MOST_DEGREE or pairs > 2 * most_shortcuts + 4:
            continue
        needed = _find_shortcuts(graph, scratch, node, most_shortcuts)
        if needed > most_shortcuts:
            continue

        detach(graph, node)
        for pair in range(needed):
            entering = scratch.shortcuts[pair, ENTERING]
            leaving = scratch.shortcuts[pair, LEAVING]
            minutes = graph.minutes[entering] + graph.minutes[leaving]
            metres = graph.metres[entering] + graph.metres[leaving]
            add_arc(graph, np.int64(graph.other[entering]), np.int64(graph.other[leaving]), minutes, metres)
        for side in (LEAVING, ENTERING):
            for arc in range(graph.start[node, side], graph.start[node, side] + graph.degree[node, side]):
                scratch.beside_contracted[graph.other[arc]] = True
        turn[node] = done
        done += 1
    return done


@kernel(**BORROWING)
def _find_shortcuts(graph: Adjacency, scratch: _Scratch, node: int, most: int) -> int:
    """List and count the shortcuts that contracting a node needs, but give up once there are more than `most`."""
    first_leaving = graph.start[node, LEAVING]
    stop_leaving = first_leaving + graph.degree[node, LEAVING]
    first_entering = graph.start[node, ENTERING]
    needed = 0
    for entering in range(first_entering, first_entering + graph.degree[node, ENTERING]):
        source = np.int64(graph.other[entering])
        # No witness is longer than the longest way through the node. With no such way, nothing is searched.
        longest_min = -1.0
        for leaving in range(first_leaving, stop_leaving):
            if graph.other[leaving] != source:
                longest_min = max(longest_min, graph.minutes[entering] + graph.minutes[leaving])
        reached = _witness_search(graph, scratch, source, node, longest_min)

        for leaving in range(first_leaving, stop_leaving):
            target = graph.other[leaving]
            minutes = graph.minutes[entering] + graph.minutes[leaving]
            metres = graph.metres[entering] + graph.metres[leaving]
            if better(minutes, metres, scratch.minutes[target], scratch.metres[target]):
                scratch.shortcuts[needed, ENTERING] = entering
                scratch.shortcuts[needed, LEAVING] = leaving
                needed += 1
        for index in range(reached):
            scratch.minutes[scratch.reached[index]] = np.inf
        if needed > most:
            break
    return needed


@kernel(**BORROWING)
def _witness_search(graph: Adjacency, scratch: _Scratch, source: Index, avoided: int, longest_min: float) -> int:
    """Run Dijkstra's search a short way from a source, avoiding one node. Gives the number of entries in `reached`."""
    best_minutes, best_metres, keys, nodes, reached, _, _ = scratch
    best_minutes[source] = 0.0
    best_metres[source] = 0.0
    reached[0] = source
    count = 1
    size = push(keys, nodes, np.int64(0), 0.0, source)
    for _ in range(_MOST_SETTLED):
        if not size or keys[0] > longest_min:
            break
        here = nodes[0]
        minutes_here = keys[0]
        size = drop_top(keys, nodes, size)
        if minutes_here > best_minutes[here]:
            continue  # a stale entry
        start = graph.start[here, LEAVING]
        for arc in range(start, start + min(graph.degree[here, LEAVING], _MOST_FOLLOWED)):
            there = np.int64(graph.other[arc])
            minutes = minutes_here + graph.minutes[arc]
            metres = best_metres[here] + graph.metres[arc]
            if there == avoided or minutes > longest_min + SAME_MIN:
                continue
            if better(minutes, metres, best_minutes[there], best_metres[there]):
                best_minutes[there] = minutes
                best_metres[there] = metres
                reached[count] = there
                count += 1
                size = push(keys, nodes, size, minutes, there)
    return count
