"""Junctions in a drawn layer, whose lines meet only by their coordinates: make them, and find the doubtful ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.notes import Note, counted, note
from sirenplan.roads.segments import Segments, split

NEAR_MISS_M = 10.0
"""A dead end this near another line may have been meant to meet it."""
NEAR_MISS, CROSSING = "near miss", "crossing without a junction"
_TOUCHING_M = 0.01
_OVERSHOOT_M = 1.0
"""Up to this gap, a dead end has met a line whatever the line's layer."""
_SAME_LEVEL = 0.25
_RARE = 0.01
_FALLS_APART, _WORTH_JOINING = 0.8, 0.1
"""Crossings are joined unasked if less than the first share of the road is connected, and they add the second."""


@dataclass(frozen=True)
class Doubts:
    """Places where two lines may have been meant to meet, and do not."""

    xy: Floats
    kind: list[str]
    gap_m: Floats


def make_junctions(pieces: Segments, layer: Floats, settings: Roads) -> tuple[Segments, list[Note]]:
    """Join the lines that the settings allow. `layer` is each way's: above 0 for a bridge, below 0 for a tunnel."""
    pieces = _join_line_ends(pieces, layer, settings.join_within_m)
    if settings.join_crossings:
        return _joined_at(pieces, *_crossings(pieces, layer)), []
    if settings.join_crossings is None and (before := _connected_share(pieces)) < _FALLS_APART:
        joined = _joined_at(pieces, *_crossings(pieces, layer))
        if _connected_share(joined) > before + _WORTH_JOINING:
            text = "The road lines cross without junctions, so every crossing, even an unmarked bridge, became one."
            return joined, [note("assumed", f"{text} To forbid that, set roads.join_crossings: false.")]
    return pieces, []


def find_doubts(pieces: Segments, layer: Floats, settings: Roads) -> tuple[Doubts, list[Note]]:
    """Find the near misses and the crossings without a junction that are left, and say how to join them."""
    vertex, _, gap_m = _nearest_strangers(pieces, layer, NEAR_MISS_M)
    crossing_xy = np.unique(_crossings(pieces, layer)[2].round(2), axis=0)
    misses, crossings = len(vertex), len(crossing_xy)
    doubts = Doubts(
        xy=np.r_[pieces.xy[vertex], crossing_xy],
        kind=[NEAR_MISS] * misses + [CROSSING] * crossings,
        gap_m=np.r_[gap_m, np.zeros(crossings)],
    )
    # Every real layer has a few. They deserve a warning once they are not rare among its junctions.
    rare, notes = _RARE * np.count_nonzero(pieces.degree() > 2), []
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
    return doubts, notes


def _connected_share(pieces: Segments) -> float:
    part, inside = pieces.strong_parts()
    length_m = pieces.map_length_m()
    return float(sums(part[pieces.tail], length_m * inside).max() / length_m.sum())


def _level_at(pieces: Segments, piece: Ints, xy: Floats) -> Floats:
    """Give each piece's level at a point on or beside it. A ramp rises evenly from one end to the other."""
    tail, head = pieces.tail[piece], pieces.head[piece]
    from_tail, from_head = (np.hypot(*(xy - pieces.xy[end]).T) for end in (tail, head))
    along = from_tail / np.maximum(from_tail + from_head, 1e-9)
    return pieces.level[tail] + along * (pieces.level[head] - pieces.level[tail])


def _lines_near(pieces: Segments, layer: Floats, ends: Ints, reach_m: Any) -> tuple[Ints, Ints, Floats]:
    """Pair vertices with the pieces within reach that they could meet. Gives the vertices, pieces and gaps."""
    lines, points = pieces.lines, shapely.points(pieces.xy[ends])
    end, piece = pieces.tree.query(points, "dwithin", reach_m)
    vertex, gap_m = ends[end], shapely.distance(points[end], lines[piece])
    own_layer = np.zeros(len(pieces.xy))
    own_layer[pieces.tail] = own_layer[pieces.head] = layer[pieces.way]
    elsewhere = (pieces.tail[piece] != vertex) & (pieces.head[piece] != vertex)
    same_level = np.abs(_level_at(pieces, piece, pieces.xy[vertex]) - pieces.level[vertex]) < _SAME_LEVEL
    same_layer = (own_layer[vertex] == layer[pieces.way[piece]]) | (gap_m <= _OVERSHOOT_M)
    could_meet = elsewhere & same_level & same_layer
    return vertex[could_meet], piece[could_meet], gap_m[could_meet]


def _join_line_ends(pieces: Segments, layer: Floats, within_m: float) -> Segments:
    """Join a line's end to any line through it, and a dead end to the nearest line within reach."""
    new_way = np.r_[True, pieces.way[1:] != pieces.way[:-1]]
    degree = pieces.degree()
    ends = np.unique(np.r_[pieces.tail[new_way], pieces.head[np.roll(new_way, -1)], np.flatnonzero(degree == 1)])
    reach_m = np.where(degree[ends] == 1, max(min(within_m, _OVERSHOOT_M), _TOUCHING_M), _TOUCHING_M)
    vertex, piece, _ = _lines_near(pieces, layer, ends, reach_m)
    pieces = split(pieces, piece, vertex)
    if within_m > _OVERSHOOT_M:
        vertex, piece, _ = _nearest_strangers(pieces, layer, within_m)
        pieces = split(pieces, piece, vertex)
    return pieces


def _nearest_strangers(pieces: Segments, layer: Floats, reach_m: float) -> tuple[Ints, Ints, Floats]:
    """Pair each dead end with the nearest piece within reach that its own street does not already lead to."""
    vertex, piece, gap_m = _lines_near(pieces, layer, np.flatnonzero(pieces.degree() == 1), reach_m)
    strange = ~_close_by_road(pieces, vertex, piece, 3 * reach_m)
    vertex, piece, gap_m = vertex[strange], piece[strange], gap_m[strange]
    order = np.lexsort((gap_m, vertex))
    nearest = order[np.unique(vertex[order], return_index=True)[1]]
    return vertex[nearest], piece[nearest], gap_m[nearest]


def _close_by_road(pieces: Segments, vertex: Ints, piece: Ints, limit_m: float) -> Bools:
    """Tell whether a short walk along the roads leads from each vertex to an end of its piece."""
    ends, others = np.r_[pieces.tail, pieces.head], np.r_[pieces.head, pieces.tail]
    order = np.argsort(ends, kind="stable")
    first = np.searchsorted(ends[order], np.arange(len(pieces.xy) + 1))
    neighbour, step_m = others[order], np.tile(pieces.map_length_m(), 2)[order]

    def around(start: int) -> dict[int, float]:
        walked, waiting = {start: 0.0}, [start]
        while waiting:
            here = waiting.pop()
            steps = slice(first[here], first[here + 1])
            for there, metres in zip(neighbour[steps].tolist(), (walked[here] + step_m[steps]).tolist(), strict=True):
                if metres < walked.get(there, np.inf):
                    walked[there] = metres
                    waiting += [there] if metres < limit_m else []
        return {there: metres for there, metres in walked.items() if metres < limit_m}

    near = {start: around(start) for start in set(vertex.tolist())}
    pairs = zip(vertex.tolist(), pieces.tail[piece].tolist(), pieces.head[piece].tolist(), strict=True)
    return np.array([tail in near[start] or head in near[start] for start, tail, head in pairs], dtype=bool)


def _crossings(pieces: Segments, layer: Floats) -> tuple[Ints, Ints, Floats]:
    """Find the pairs of pieces on one level that cross or touch without a shared vertex, and where."""
    lines = pieces.lines
    # Comparing boxes first, and dropping neighbours, leaves few pairs for the costly test.
    one, other = pieces.tree.query(lines)
    one, other = one[one < other], other[one < other]
    ends = np.stack([pieces.tail, pieces.head], axis=1)
    apart = (ends[one][:, :, None] != ends[other][:, None, :]).all(axis=(1, 2))
    possible = apart & (layer[pieces.way[one]] == layer[pieces.way[other]])
    one, other = one[possible], other[possible]
    touch = shapely.dwithin(lines[one], lines[other], _TOUCHING_M)
    one, other = one[touch], other[touch]
    xy = shapely.get_coordinates(shapely.shortest_line(lines[one], lines[other]))[::2]
    level = np.abs(_level_at(pieces, one, xy) - _level_at(pieces, other, xy)) < _SAME_LEVEL
    return one[level], other[level], xy[level]


def _joined_at(pieces: Segments, one: Ints, other: Ints, xy: Floats) -> Segments:
    pieces, vertex = pieces.with_vertices(xy, _level_at(pieces, one, xy))
    return split(pieces, np.r_[one, other], np.r_[vertex, vertex])
