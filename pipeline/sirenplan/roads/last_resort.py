"""Let ferries, reversible roads and tracks lead to what nothing else reaches, without becoming short cuts.

Each such piece is given to the ordinary road from which it is reached soonest, so that they hang from the ordinary
roads as trees. Where two trees meet, the way is kept if it joins two parts of the network. Otherwise it is cut, and
can still be driven from either end up to the cut.
"""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.roads.segments import Segments
from sirenplan.roads.speeds import minutes_to_cover

_LARGE_PART_M = 2000.0
"""Parts this long keep every way between them. A smaller one keeps its quickest, so that no route leads through it."""


def admit_last_resorts(pieces: Segments, last_resort: Bools, ferry: Bools) -> Segments:
    """Cut the last resorts that would be short cuts, and drop the ferries that lead nowhere. The masks are by way."""
    spare = np.flatnonzero(last_resort[pieces.way])
    if not len(spare):
        return pieces
    ordinary = pieces.take(~last_resort[pieces.way])
    part, inside = ordinary.strong_parts()
    part_m = sums(part[ordinary.tail], ordinary.map_length_m() * inside, len(pieces.xy))

    tail, head = pieces.tail[spare], pieces.head[spare]
    minutes = minutes_to_cover(pieces.map_length_m()[spare], pieces.kmh[spare].max(axis=1)) + 1e-9
    vertices = np.unique(np.r_[tail, head])
    entrances = vertices[part_m[part[vertices]] > 0]
    reached_min, before, entrance = _from_nearest(entrances, tail, head, minutes, len(pieces.xy))

    adrift = entrance[tail] < 0
    in_tree = (before[head] == tail) | (before[tail] == head)
    meeting = np.flatnonzero(~in_tree & (entrance[tail] != entrance[head]))
    whole_min = reached_min[tail[meeting]] + minutes[meeting] + reached_min[head[meeting]]
    meeting = meeting[np.argsort(whole_min, kind="stable")]
    cut = meeting[~_joins_parts(part[entrance[tail[meeting]]], part[entrance[head[meeting]]], part_m)]
    # The cut lies where both ends take equally long to get there.
    share = 0.5 + (reached_min[head[cut]] - reached_min[tail[cut]]) / (2 * minutes[cut])

    pieces = _set_apart(pieces, spare[adrift])
    pieces = _cut(pieces, spare[cut], share.clip(0.01, 0.99))
    return _without_dead_ends(pieces, ferry)


def _from_nearest(entrances: Ints, tail: Ints, head: Ints, minutes: Floats, count: int) -> tuple[Floats, Ints, Ints]:
    """Give each vertex its minutes from the nearest entrance, the vertex before it, and that entrance (or below 0)."""
    if not len(entrances):
        return np.full(count, np.inf), np.full(count, -1), np.full(count, -1)
    graph = coo_array((minutes, (tail.astype(np.int32), head.astype(np.int32))), shape=(count, count))
    return dijkstra(graph, directed=False, indices=entrances, min_only=True, return_predecessors=True)


def _joins_parts(one: Ints, other: Ints, part_m: Floats) -> Bools:
    """Choose among ways between parts, given quickest first, as Kruskal's algorithm does."""
    joined = DisjointSet(np.unique(np.r_[one, other]).tolist())
    first_way = np.array([joined.merge(*pair) for pair in zip(one.tolist(), other.tolist(), strict=True)], dtype=bool)
    both_large = (one != other) & (np.minimum(part_m[one], part_m[other]) >= _LARGE_PART_M)
    return first_way | both_large


def _set_apart(pieces: Segments, chosen: Ints) -> Segments:
    """Give some pieces vertices of their own. An express lane between two one-way ramps would else be a short cut."""
    shared, place = np.unique(np.r_[pieces.tail[chosen], pieces.head[chosen]], return_inverse=True)
    pieces, own = pieces.with_vertices(pieces.xy[shared], pieces.level[shared])
    tail, head = pieces.tail.copy(), pieces.head.copy()
    tail[chosen], head[chosen] = np.split(own[place], 2)
    return replace(pieces, tail=tail, head=head)


def _cut(pieces: Segments, chosen: Ints, share: Floats) -> Segments:
    """Turn each chosen piece into two dead ends, which end at a share of its length."""
    start, end = pieces.xy[pieces.tail[chosen]], pieces.xy[pieces.head[chosen]]
    at = start + share[:, None] * (end - start)
    pieces, first_end = pieces.with_vertices(at)
    pieces, second_start = pieces.with_vertices(at)
    owner = np.sort(np.r_[np.arange(len(pieces.tail)), chosen])
    halves, first_half = pieces.take(owner), np.searchsorted(owner, chosen)
    halves.head[first_half], halves.tail[first_half + 1] = first_end, second_start
    return halves


def _without_dead_ends(pieces: Segments, ferry: Bools) -> Segments:
    degree, kept = pieces.degree(), np.ones(len(pieces.tail), dtype=bool)
    afloat = np.flatnonzero(ferry[pieces.way])
    while (loose := (degree[pieces.tail[afloat]] == 1) | (degree[pieces.head[afloat]] == 1)).any():
        kept[afloat[loose]] = False
        np.subtract.at(degree, np.r_[pieces.tail[afloat[loose]], pieces.head[afloat[loose]]], 1)
        afloat = afloat[~loose]
    return pieces.take(kept)
