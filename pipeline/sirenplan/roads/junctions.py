"""Junctions in a drawn layer, whose lines meet only by their coordinates: make them, and find the doubtful ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.notes import Note, counted, note
from sirenplan.problem import Bools, Floats, Ints, sums
from sirenplan.roads.segments import Segments, split

NEAR_MISS_M = 10.0
"""A dead end this near another line may have been meant to meet it."""
NEAR_MISS, CROSSING = "near miss", "crossing without a junction"
_TOUCHING_M = 0.01
_OVERSHOOT_M = 1.0
"""Up to this gap, a dead end has met a line whatever the line's layer."""
_SAME_LEVEL = 0.25
_FALLS_APART, _WORTH_JOINING = 0.8, 0.1
"""Crossings are joined unasked if less than the first share of the road is connected, and they add the second."""


@dataclass(frozen=True)
class Doubts:
    """Places where two lines may have been meant to meet, and do not."""

    xy: Floats
    kind: list[str]
    gap_m: Floats


def make_junctions(pieces: Segments, layer: Floats, settings: Roads) -> tuple[Segments, Doubts, list[Note]]:
    """Join the lines that the settings allow, and report the places that are left.

    Parameters
    ----------
    layer
        Each way's place in the stack of roads: above 0 for a bridge, below 0 for a tunnel.
    """
    notes = []
    pieces = _join_line_ends(pieces, layer, settings.join_within_m)
    crossings = _crossings(pieces, layer)
    join = settings.join_crossings
    if len(crossings[0]) and join is None and (before := _connected_share(pieces)) < _FALLS_APART:
        join = _connected_share(_joined_at(pieces, *crossings)) > before + _WORTH_JOINING
        if join:
            text = "The road lines cross without junctions, so every crossing, even an unmarked bridge, became one."
            notes.append(note("assumed", f"{text} To forbid that, set roads.join_crossings: false."))
    if join:
        pieces = _joined_at(pieces, *crossings)
    crossing_xy = np.zeros((0, 2)) if join else np.unique(crossings[2].round(2), axis=0)
    miss_xy, gap_m = _near_misses(pieces, layer)
    doubts = Doubts(
        xy=np.r_[miss_xy, crossing_xy],
        kind=[NEAR_MISS] * len(miss_xy) + [CROSSING] * len(crossing_xy),
        gap_m=np.r_[gap_m, np.zeros(len(crossing_xy))],
    )
    return pieces, doubts, notes + _doubt_notes(len(miss_xy), len(crossing_xy), pieces, settings)


def _doubt_notes(misses: int, crossings: int, pieces: Segments, settings: Roads) -> list[Note]:
    texts = []
    if misses:
        text = (
            f"In {counted(misses, 'place')} a road ends within {NEAR_MISS_M:g} m of another without meeting it. See "
            "these near misses in the layer road_faults. To join those up to some gap, set roads.join_within_m."
        )
        texts.append((misses, text))
    if crossings and settings.join_crossings is None:
        text = (
            f"In {counted(crossings, 'place')} two roads cross without a junction, and neither is marked as a bridge "
            "or a tunnel. See the layer road_faults. If none is one, set roads.join_crossings: true."
        )
        texts.append((crossings, text))
    # Every real layer has a few. They deserve a warning once they are not rare among its junctions.
    rare = 0.01 * np.count_nonzero(pieces.degree() > 2)
    return [note("warning" if count > rare else "info", text) for count, text in texts]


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


def _near_misses(pieces: Segments, layer: Floats) -> tuple[Floats, Floats]:
    vertex, _, gap_m = _nearest_strangers(pieces, layer, NEAR_MISS_M)
    return pieces.xy[vertex], gap_m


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
