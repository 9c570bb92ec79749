"""Junctions in a drawn layer, whose lines meet only by their coordinates: make them, and find the doubtful ones.

Two things keep lines apart that share a point on the map. A vertex's `level` comes from a layer's level columns. A
way's `layer` is above 0 for a bridge, and below 0 for a tunnel.
"""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.notes import Note, counted, note
from sirenplan.roads.geometry import as_points, lengths
from sirenplan.roads.segments import Segments, split

NEAR_MISS_M = 10.0
"""A dead end this near another line may have been meant to meet it."""
NEAR_MISS = "near miss"
CROSSING = "crossing without a junction"
_TOUCHING_M = 0.01
_OVERSHOOT_M = 1.0
"""Up to this gap, a dead end has met a line whatever the line's layer."""
_SAME_LEVEL = 0.25
"""Levels are whole numbers but on ramps. Two that differ by less than this meet."""
_OWN_STREET_DETOUR = 3
"""A line belongs to a dead end's own street if the roads lead to it within this many times the reach."""
_RARE = 0.01
"""Every real layer has a few faults. They deserve a warning once they exceed this share of its junctions."""
_FALLS_APART = 0.8
"""A layer falls apart if less than this share of its length is connected."""
_WORTH_JOINING = 0.1
"""The crossings of such a layer are joined unasked if that connects this share more."""


@dataclass(frozen=True)
class Faults:
    """Places where two lines may have been meant to meet, and do not."""

    xy: Floats
    kind: list[str]
    """NEAR_MISS or CROSSING."""
    gap_m: Floats

    def counts(self) -> dict[str, int]:
        """Count them by kind."""
        return dict(sorted(Counter(self.kind).items()))


class _Gaps(NamedTuple):
    """Pairs of a vertex and a piece near it."""

    vertex: Ints
    piece: Ints
    gap_m: Floats

    def take(self, index: Ints | Bools) -> "_Gaps":
        return _Gaps(self.vertex[index], self.piece[index], self.gap_m[index])


class _Crossings(NamedTuple):
    """Pairs of pieces, and where they cross."""

    one: Ints
    other: Ints
    xy: Floats


def make_junctions(pieces: Segments, layer: Floats, settings: Roads) -> tuple[Segments, list[Note]]:
    """Join the lines that `roads.join_within_m` and `roads.join_crossings` allow. `layer` is by way."""
    pieces = _join_line_ends(pieces, layer, settings.join_within_m)
    if settings.join_crossings is None:
        return _join_crossings_if_needed(pieces, layer)
    if settings.join_crossings:
        return _join_crossings(pieces, layer), []
    return pieces, []


def find_faults(pieces: Segments, layer: Floats, settings: Roads) -> tuple[Faults, list[Note]]:
    """Find the near misses and the crossings without a junction that are left, and say how to join them."""
    near_misses = _near_misses(pieces, layer, NEAR_MISS_M)
    # Lines that cross at a vertex of either do so in several pairs of pieces. To the centimetre, that is one place.
    crossing_xy = np.unique(_crossings(pieces, layer).xy.round(2), axis=0)
    misses = len(near_misses.vertex)
    crossings = len(crossing_xy)
    faults = Faults(
        xy=np.r_[pieces.xy[near_misses.vertex], crossing_xy],
        kind=[NEAR_MISS] * misses + [CROSSING] * crossings,
        gap_m=np.r_[near_misses.gap_m, np.zeros(crossings)],
    )

    rare = _RARE * np.count_nonzero(pieces.degree() > 2)
    notes = []
    if misses:
        text = (
            f"In {counted(misses, 'place')} a road ends within {NEAR_MISS_M:g} m of another without meeting it. See "
            "these near misses in the layer road_faults. To join those up to some gap, set roads.join_within_m."
        )
        notes.append(note("warning" if misses > rare else "info", text))
    if crossings and settings.join_crossings is None:
        text = (
            f"In {counted(crossings, 'place')} two roads cross without a junction, and neither is marked as a bridge "
            "or a tunnel. See the layer road_faults. If none is one, set roads.join_crossings: true."
        )
        notes.append(note("warning" if crossings > rare else "info", text))
    return faults, notes


def _join_line_ends(pieces: Segments, layer: Floats, within_m: float) -> Segments:
    """Join a line's end to any line through it, and a dead end to the nearest line within reach."""
    starts_way = np.r_[True, pieces.way[1:] != pieces.way[:-1]]
    ends_way = np.roll(starts_way, -1)
    dead_end = pieces.degree() == 1
    ends = np.unique(np.r_[pieces.tail[starts_way], pieces.head[ends_way], np.flatnonzero(dead_end)])

    # Across a small gap, a dead end joins every line. Across a larger one, only the nearest of another street.
    small_gap_m = max(min(within_m, _OVERSHOOT_M), _TOUCHING_M)
    gaps = _pieces_near(pieces, layer, ends, np.where(dead_end[ends], small_gap_m, _TOUCHING_M))
    pieces = split(pieces, gaps.piece, gaps.vertex)
    if within_m > _OVERSHOOT_M:
        gaps = _near_misses(pieces, layer, within_m)
        pieces = split(pieces, gaps.piece, gaps.vertex)
    return pieces


def _pieces_near(pieces: Segments, layer: Floats, vertices: Ints, reach_m: Floats | float) -> _Gaps:
    """Pair vertices with the pieces within reach that they could meet."""
    points = as_points(pieces.xy[vertices])
    point, piece = pieces.tree.query(points, "dwithin", reach_m)
    vertex = vertices[point]
    gap_m = np.asarray(shapely.distance(points[point], pieces.lines[piece]))

    vertex_layer = np.zeros(len(pieces.xy))
    vertex_layer[pieces.tail] = layer[pieces.way]
    vertex_layer[pieces.head] = layer[pieces.way]
    not_its_own = (pieces.tail[piece] != vertex) & (pieces.head[piece] != vertex)
    same_level = np.abs(_level_at(pieces, piece, pieces.xy[vertex]) - pieces.level[vertex]) < _SAME_LEVEL
    same_layer = (vertex_layer[vertex] == layer[pieces.way[piece]]) | (gap_m <= _OVERSHOOT_M)
    return _Gaps(vertex, piece, gap_m).take(not_its_own & same_level & same_layer)


def _near_misses(pieces: Segments, layer: Floats, reach_m: float) -> _Gaps:
    """Pair each dead end with the nearest piece within reach that its own street does not already lead to."""
    dead_ends = np.flatnonzero(pieces.degree() == 1)
    gaps = _pieces_near(pieces, layer, dead_ends, reach_m)
    gaps = gaps.take(~_close_by_road(pieces, gaps, _OWN_STREET_DETOUR * reach_m))
    nearest_first = gaps.take(np.lexsort((gaps.gap_m, gaps.vertex)))
    _, first_of_vertex = np.unique(nearest_first.vertex, return_index=True)
    return nearest_first.take(first_of_vertex)


def _close_by_road(pieces: Segments, gaps: _Gaps, limit_m: float) -> Bools:
    """Tell whether a walk of less than `limit_m` along the roads leads from each vertex to an end of its piece."""
    walks = _Walks(pieces)
    near = {start: walks.within(start, limit_m) for start in set(gaps.vertex.tolist())}
    tails = pieces.tail[gaps.piece].tolist()
    heads = pieces.head[gaps.piece].tolist()
    pairs = zip(gaps.vertex.tolist(), tails, heads, strict=True)
    return np.array([tail in near[start] or head in near[start] for start, tail, head in pairs], dtype=bool)


class _Walks:
    """Short searches along the pieces, whatever their direction. They touch a few vertices each, of very many."""

    def __init__(self, pieces: Segments) -> None:
        # The steps from vertex `v` are entries `first[v]` to `first[v + 1] - 1` of `neighbour` and `step_m`.
        vertex = np.r_[pieces.tail, pieces.head]
        order = np.argsort(vertex, kind="stable")
        self._first = np.searchsorted(vertex[order], np.arange(len(pieces.xy) + 1))
        self._neighbour = np.r_[pieces.head, pieces.tail][order]
        self._step_m = np.tile(pieces.map_length_m(), 2)[order]

    def within(self, start: int, limit_m: float) -> set[int]:
        """Find the vertices that are less than `limit_m` from a vertex."""
        walked_m = {start: 0.0}
        waiting = [start]
        while waiting:
            here = waiting.pop()
            steps = slice(self._first[here], self._first[here + 1])
            onward_m = walked_m[here] + self._step_m[steps]
            for there, metres in zip(self._neighbour[steps].tolist(), onward_m.tolist(), strict=True):
                if metres < walked_m.get(there, limit_m):
                    walked_m[there] = metres
                    waiting.append(there)
        return set(walked_m)


def _join_crossings_if_needed(pieces: Segments, layer: Floats) -> tuple[Segments, list[Note]]:
    """Join the crossings of a layer that falls apart without that, as one does whose streets are drawn whole."""
    connected = _connected_share(pieces)
    if connected < _FALLS_APART:
        joined = _join_crossings(pieces, layer)
        if _connected_share(joined) > connected + _WORTH_JOINING:
            text = "The road lines cross without junctions, so every crossing, even an unmarked bridge, became one."
            return joined, [note("assumed", f"{text} To forbid that, set roads.join_crossings: false.")]
    return pieces, []


def _connected_share(pieces: Segments) -> float:
    """Give the share of the length that lies in the largest strongly connected component."""
    part, inside = pieces.strong_parts()
    length_m = pieces.map_length_m()
    part_m = sums(part[pieces.tail], np.where(inside, length_m, 0))
    return float(part_m.max() / length_m.sum())


def _join_crossings(pieces: Segments, layer: Floats) -> Segments:
    """Lead both pieces of each crossing through a new vertex there."""
    one, other, xy = _crossings(pieces, layer)
    pieces, vertex = pieces.with_vertices(xy, _level_at(pieces, one, xy))
    return split(pieces, np.r_[one, other], np.r_[vertex, vertex])


def _crossings(pieces: Segments, layer: Floats) -> _Crossings:
    """Find the pairs of pieces on one level that cross or touch without a shared vertex, and where."""
    lines = pieces.lines
    # Comparing boxes first, and dropping neighbours, leaves few pairs for the costly test.
    one, other = pieces.tree.query(lines)
    once = one < other
    one, other = one[once], other[once]
    ends = np.stack([pieces.tail, pieces.head], axis=1)
    share_vertex = (ends[one][:, :, None] == ends[other][:, None, :]).any(axis=(1, 2))
    same_layer = layer[pieces.way[one]] == layer[pieces.way[other]]
    possible = same_layer & ~share_vertex
    one, other = one[possible], other[possible]

    touch = shapely.dwithin(lines[one], lines[other], _TOUCHING_M)
    one, other = one[touch], other[touch]
    # Each shortest line has two points, of which the first lies on `one`.
    xy = shapely.get_coordinates(shapely.shortest_line(lines[one], lines[other]))[::2]
    same_level = np.abs(_level_at(pieces, one, xy) - _level_at(pieces, other, xy)) < _SAME_LEVEL
    return _Crossings(one[same_level], other[same_level], xy[same_level])


def _level_at(pieces: Segments, piece: Ints, xy: Floats) -> Floats:
    """Give each piece's level at a point on or beside it. A ramp rises evenly from one end to the other."""
    tail, head = pieces.tail[piece], pieces.head[piece]
    from_tail_m = lengths(xy - pieces.xy[tail])
    from_head_m = lengths(xy - pieces.xy[head])
    along = from_tail_m / np.maximum(from_tail_m + from_head_m, 1e-9)
    return pieces.level[tail] + along * (pieces.level[head] - pieces.level[tail])
