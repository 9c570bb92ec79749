"""Straight pieces of road, and the repairs that make them one network."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sirenplan.problem import Bools, Floats, Ints

LOOSE_END_M = 1.0


@dataclass(frozen=True, eq=False)
class Segments:
    """Pieces between vertices, in the order of their ways. `kmh` has a forward and a backward column."""

    xy: Floats
    tail: Ints
    head: Ints
    way: Ints
    kmh: Floats

    def take(self, index: Any) -> "Segments":
        """Keep some of the pieces, and all the vertices."""
        return Segments(self.xy, self.tail[index], self.head[index], self.way[index], self.kmh[index])

    def lines(self) -> Any:
        """Draw each piece."""
        return shapely.linestrings(np.stack([self.xy[self.tail], self.xy[self.head]], axis=1))

    def map_length_m(self) -> Floats:
        """Measure each piece on the map."""
        return np.hypot(*(self.xy[self.head] - self.xy[self.tail]).T)

    def degree(self) -> Ints:
        """Count the pieces that meet at each vertex."""
        return np.bincount(np.r_[self.tail, self.head], minlength=len(self.xy))


def merge_twins(pieces: Segments) -> Segments:
    """Make one piece of all that join the same two vertices.

    Directed sources draw a two-way street twice. A point must snap to the street, not to one direction.
    """
    pieces = pieces.take(pieces.tail != pieces.head)
    pair = np.minimum(pieces.tail, pieces.head) * len(pieces.xy) + np.maximum(pieces.tail, pieces.head)
    _, first, group = np.unique(pair, return_index=True, return_inverse=True)
    same_way = pieces.tail == pieces.tail[first[group]]
    kmh = np.zeros_like(pieces.kmh)
    np.maximum.at(kmh, first[group], np.where(same_way[:, None], pieces.kmh, pieces.kmh[:, ::-1]))
    return replace(pieces, kmh=kmh).take(np.sort(first))


def join_loose_ends(pieces: Segments) -> Segments:
    """Join a dead end to any line within a metre, and any other vertex at a line's end to a line through it."""
    new_way = np.r_[True, pieces.way[1:] != pieces.way[:-1]]
    degree = pieces.degree()
    ends = np.unique(np.r_[pieces.tail[new_way], pieces.head[np.roll(new_way, -1)], np.flatnonzero(degree == 1)])
    reach = np.where(degree[ends] == 1, LOOSE_END_M, 0.01)
    end, piece = shapely.STRtree(pieces.lines()).query(shapely.points(pieces.xy[ends]), "dwithin", reach)
    vertex = ends[end]
    elsewhere = (pieces.tail[piece] != vertex) & (pieces.head[piece] != vertex)
    return _split(pieces, piece[elsewhere], vertex[elsewhere])


def join_crossings(pieces: Segments) -> Segments:
    """Put a junction wherever two pieces cross, or one touches the other."""
    lines = pieces.lines()
    one, other = shapely.STRtree(lines).query(lines, "dwithin", 0.01)
    ends = np.stack([pieces.tail, pieces.head], axis=1)
    apart = (one < other) & (ends[one][:, :, None] != ends[other][:, None, :]).all(axis=(1, 2))
    one, other = one[apart], other[apart]
    points = shapely.get_coordinates(shapely.shortest_line(lines[one], lines[other]))[::2]
    vertex = len(pieces.xy) + np.arange(len(points))
    return _split(replace(pieces, xy=np.r_[pieces.xy, points]), np.r_[one, other], np.r_[vertex, vertex])


def _split(pieces: Segments, piece: Ints, vertex: Ints) -> Segments:
    """Lead each listed piece through the vertex listed with it."""
    count = len(pieces.tail)
    along = np.hypot(*(pieces.xy[vertex] - pieces.xy[pieces.tail[piece]]).T)
    owner = np.r_[np.arange(count), piece]
    order = np.lexsort((np.r_[np.full(count, -1.0), along], owner))
    owner, tail = owner[order], np.r_[pieces.tail, vertex][order]
    is_last = np.r_[owner[1:] != owner[:-1], True]
    head = np.where(is_last, pieces.head[owner], np.roll(tail, -1))
    return merge_twins(Segments(pieces.xy, tail, head, pieces.way[owner], pieces.kmh[owner]))


def largest_strong_part(pieces: Segments) -> Bools:
    """Mark the longest set of pieces within which a vehicle can drive from anywhere to anywhere."""
    forward, backward = (pieces.kmh > 0).T
    tails = np.r_[pieces.tail[forward], pieces.head[backward]]
    heads = np.r_[pieces.head[forward], pieces.tail[backward]]
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(pieces.xy),) * 2)
    _, part = connected_components(graph, connection="strong")
    inside = part[pieces.tail] == part[pieces.head]
    longest = np.bincount(part[pieces.tail], pieces.map_length_m() * inside).argmax()
    return inside & (part[pieces.tail] == longest)
