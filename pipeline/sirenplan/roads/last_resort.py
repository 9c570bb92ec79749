"""Let ferries, reversible roads and tracks lead to what nothing else reaches, without becoming short cuts.

Each such piece is given to the ordinary road from which it is reached soonest, so that they hang from the ordinary
roads as trees: a shortest-path forest. Where two trees meet, the way is kept if it joins two parts of the network.
Otherwise it is cut, and can still be driven from either end up to the cut.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.roads.segments import Segments
from sirenplan.roads.speeds import minutes_to_cover

_LARGE_PART_M = 2000.0
"""Parts this long keep every way between them. A smaller one keeps its quickest, so that no route leads through it."""
_LEAST_MIN = 1e-9
"""Added to each piece's time, so that none is 0."""
_LEAST_STUB = 0.01
"""A cut leaves at least this share of a piece on either side."""


class _Forest(NamedTuple):
    """For each vertex, the quickest way to it from an ordinary road."""

    reached_min: Floats
    predecessor: Ints
    """The vertex before it on that way."""
    entrance: Ints
    """The vertex at which that way leaves the ordinary roads. Below 0 if there is no way."""


def admit_last_resorts(pieces: Segments, last_resort: Bools, ferry: Bools) -> Segments:
    """Cut the last resorts that would be short cuts, and drop the ferries that lead nowhere. The masks are by way."""
    resorts = np.flatnonzero(last_resort[pieces.way])
    if not len(resorts):
        return pieces
    ordinary = pieces.take(~last_resort[pieces.way])
    part, inside = ordinary.strong_parts()
    part_m = sums(part[ordinary.tail], np.where(inside, ordinary.map_length_m(), 0), len(pieces.xy))

    # Grow the trees from the vertices at which a last resort touches a connected ordinary road.
    tail, head = pieces.tail[resorts], pieces.head[resorts]
    minutes = minutes_to_cover(pieces.map_length_m()[resorts], pieces.kmh[resorts].max(axis=1)) + _LEAST_MIN
    vertices = np.unique(np.r_[tail, head])
    entrances = vertices[part_m[part[vertices]] > 0]
    reached_min, predecessor, entrance = _grow_forest(entrances, tail, head, minutes, len(pieces.xy))

    # A piece between two trees completes a way from one entrance to another.
    in_tree = (predecessor[head] == tail) | (predecessor[tail] == head)
    meeting = np.flatnonzero(~in_tree & (entrance[tail] != entrance[head]))
    through_min = reached_min[tail[meeting]] + minutes[meeting] + reached_min[head[meeting]]
    meeting = meeting[np.argsort(through_min, kind="stable")]
    needed = _joins_parts(part[entrance[tail[meeting]]], part[entrance[head[meeting]]], part_m)
    cut = meeting[~needed]
    # The cut lies where both ends take equally long to get there.
    share = 0.5 + (reached_min[head[cut]] - reached_min[tail[cut]]) / (2 * minutes[cut])

    unreached = entrance[tail] < 0
    pieces = _set_apart(pieces, resorts[unreached])
    pieces = _cut(pieces, resorts[cut], share.clip(_LEAST_STUB, 1 - _LEAST_STUB))
    return _without_dead_end_ferries(pieces, ferry)


def _grow_forest(entrances: Ints, tail: Ints, head: Ints, minutes: Floats, count: int) -> _Forest:
    """Search from all the entrances at once, along the pieces from `tail` to `head`, among `count` vertices."""
    if not len(entrances):
        return _Forest(np.full(count, np.inf), np.full(count, -1), np.full(count, -1))
    graph = coo_array((minutes, (tail.astype(np.int32), head.astype(np.int32))), shape=(count, count))
    reached_min, predecessor, entrance = dijkstra(
        graph, directed=False, indices=entrances, min_only=True, return_predecessors=True
    )
    return _Forest(reached_min, predecessor.astype(np.int64), entrance.astype(np.int64))


def _joins_parts(one: Ints, other: Ints, part_m: Floats) -> Bools:
    """Choose among the ways from parts `one` to parts `other`, given quickest first, as Kruskal's algorithm does."""
    joined = DisjointSet(np.unique(np.r_[one, other]).tolist())
    first_way = np.array([joined.merge(*pair) for pair in zip(one.tolist(), other.tolist(), strict=True)], dtype=bool)
    both_large = (one != other) & (np.minimum(part_m[one], part_m[other]) >= _LARGE_PART_M)
    return first_way | both_large


def _set_apart(pieces: Segments, chosen: Ints) -> Segments:
    """Give some pieces vertices of their own. An express lane between two one-way ramps would else be a short cut."""
    shared, position = np.unique(np.r_[pieces.tail[chosen], pieces.head[chosen]], return_inverse=True)
    pieces, copies = pieces.with_vertices(pieces.xy[shared], pieces.level[shared])
    tail, head = pieces.tail.copy(), pieces.head.copy()
    tail[chosen], head[chosen] = np.split(copies[position], 2)
    return replace(pieces, tail=tail, head=head)


def _cut(pieces: Segments, chosen: Ints, share: Floats) -> Segments:
    """Turn each chosen piece into two dead ends, which end at a share of its length."""
    start, end = pieces.xy[pieces.tail[chosen]], pieces.xy[pieces.head[chosen]]
    cut_xy = start + share[:, None] * (end - start)
    pieces, end_of_first = pieces.with_vertices(cut_xy)
    pieces, start_of_second = pieces.with_vertices(cut_xy)
    # List each chosen piece twice, and then shorten the two copies.
    old_piece = np.sort(np.r_[np.arange(len(pieces.tail)), chosen])
    first_copy = np.searchsorted(old_piece, chosen)
    pieces = pieces.take(old_piece)
    pieces.head[first_copy] = end_of_first
    pieces.tail[first_copy + 1] = start_of_second
    return pieces


def _without_dead_end_ferries(pieces: Segments, ferry: Bools) -> Segments:
    """Drop ferry pieces that end in open water, again and again, until every ferry left joins two roads."""
    degree = pieces.degree()
    kept = np.ones(len(pieces.tail), dtype=bool)
    afloat = np.flatnonzero(ferry[pieces.way])
    while True:
        loose = (degree[pieces.tail[afloat]] == 1) | (degree[pieces.head[afloat]] == 1)
        if not loose.any():
            return pieces.take(kept)
        dropped = afloat[loose]
        kept[dropped] = False
        np.subtract.at(degree, np.r_[pieces.tail[dropped], pieces.head[dropped]], 1)
        afloat = afloat[~loose]
