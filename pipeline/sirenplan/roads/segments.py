"""Straight pieces of road, from which a network is put together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sirenplan.model.arrays import Bools, Floats, Ints

_SAME_POINT_M = 1e-3


@dataclass(frozen=True, eq=False)
class Segments:
    """Pieces between vertices, in the order of their ways. `kmh` has a forward and a backward column.

    `level` is each vertex's, in a layer that gives levels to its lines' ends; else 0.
    """

    xy: Floats
    level: Floats
    tail: Ints
    head: Ints
    way: Ints
    kmh: Floats

    def take(self, index: Any) -> "Segments":
        """Keep some of the pieces, and all the vertices."""
        return replace(self, tail=self.tail[index], head=self.head[index], way=self.way[index], kmh=self.kmh[index])

    def with_vertices(self, xy: Floats, level: Floats | float = 0.0) -> tuple["Segments", Ints]:
        """Add vertices that no piece uses yet, and give their numbers."""
        levels = np.r_[self.level, np.broadcast_to(level, len(xy))]
        return replace(self, xy=np.r_[self.xy, xy], level=levels), len(self.xy) + np.arange(len(xy))

    @cached_property
    def lines(self) -> Any:
        """One line for each piece."""
        return shapely.linestrings(np.stack([self.xy[self.tail], self.xy[self.head]], axis=1))

    @cached_property
    def tree(self) -> Any:
        """An index of the lines."""
        return shapely.STRtree(self.lines)

    def map_length_m(self) -> Floats:
        """Measure each piece on the map."""
        return np.hypot(*(self.xy[self.head] - self.xy[self.tail]).T)

    def degree(self) -> Ints:
        """Count the pieces that meet at each vertex."""
        return np.bincount(np.r_[self.tail, self.head], minlength=len(self.xy))

    def touching_groups(self) -> Ints:
        """Number the groups of vertices that pieces join, whatever their direction."""
        return components(self.tail, self.head, len(self.xy), "weak")

    def strong_parts(self) -> tuple[Ints, Bools]:
        """Number the sets of vertices within which a vehicle can drive from anywhere to anywhere.

        Also tells which pieces lie inside such a set. The others cannot be both reached and left.
        """
        forward, backward = (self.kmh > 0).T
        tails = np.r_[self.tail[forward], self.head[backward]]
        heads = np.r_[self.head[forward], self.tail[backward]]
        part = components(tails, heads, len(self.xy), "strong")
        return part, part[self.tail] == part[self.head]


def components(tails: Ints, heads: Ints, count: int, connection: str) -> Ints:
    """Number the "weak" or "strong" components of a graph with `count` vertices."""
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    return connected_components(graph, connection=connection)[1].astype(np.int64)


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


def without_empty_pieces(pieces: Segments) -> Segments:
    """Make one vertex of those that a piece of no length joins."""
    empty = pieces.map_length_m() < _SAME_POINT_M
    if not empty.any():
        return pieces
    group = pieces.take(empty).touching_groups()
    first_of_group = np.unique(group, return_index=True)[1][group]
    return merge_twins(replace(pieces, tail=first_of_group[pieces.tail], head=first_of_group[pieces.head]))


def split(pieces: Segments, piece: Ints, vertex: Ints) -> Segments:
    """Lead each listed piece through the vertex listed with it."""
    if not len(piece):
        return pieces
    count = len(pieces.tail)
    along = np.hypot(*(pieces.xy[vertex] - pieces.xy[pieces.tail[piece]]).T)
    owner = np.r_[np.arange(count), piece]
    order = np.lexsort((np.r_[np.full(count, -1.0), along], owner))
    owner, tail = owner[order], np.r_[pieces.tail, vertex][order]
    is_last = np.r_[owner[1:] != owner[:-1], True]
    head = np.where(is_last, pieces.head[owner], np.roll(tail, -1))
    return merge_twins(replace(pieces.take(owner), tail=tail, head=head))
