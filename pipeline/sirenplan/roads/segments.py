"""Straight pieces of road, from which a network is put together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.roads.geometry import Geometries, lengths, straight_lines

_SAME_POINT_M = 1e-3


@dataclass(frozen=True, eq=False)
class Segments:
    """Straight pieces between vertices. The pieces of one way stand together, in the order in which it is drawn."""

    xy: Floats
    """Each vertex's position, in a metric CRS."""
    level: Floats
    """Each vertex's level, in a layer that gives levels to its lines' ends; else 0."""
    tail: Ints
    """The vertex at which each piece starts."""
    head: Ints
    """The vertex at which each piece ends."""
    way: Ints
    """The way that each piece is part of."""
    kmh: Floats
    """A row for each piece, with its forward and its backward speed. A speed of 0 closes that direction."""

    def take(self, index: Ints | Bools) -> "Segments":
        """Keep some of the pieces, and all the vertices."""
        return replace(self, tail=self.tail[index], head=self.head[index], way=self.way[index], kmh=self.kmh[index])

    def with_vertices(self, xy: Floats, level: Floats | float = 0.0) -> tuple["Segments", Ints]:
        """Add vertices that no piece uses yet, and give their numbers."""
        numbers = len(self.xy) + np.arange(len(xy))
        levels = np.broadcast_to(level, len(xy))
        return replace(self, xy=np.r_[self.xy, xy], level=np.r_[self.level, levels]), numbers

    @cached_property
    def lines(self) -> Geometries:
        """One line for each piece."""
        return straight_lines(self.xy[self.tail], self.xy[self.head])

    @cached_property
    def tree(self) -> shapely.STRtree:
        """A spatial index of the lines."""
        return shapely.STRtree(self.lines)

    def map_length_m(self) -> Floats:
        """Measure each piece on the map."""
        return lengths(self.xy[self.head] - self.xy[self.tail])

    def degree(self) -> Ints:
        """Count the pieces that meet at each vertex."""
        return np.bincount(np.r_[self.tail, self.head], minlength=len(self.xy))

    def touching_groups(self) -> Ints:
        """Give each vertex its weakly connected component: the vertices that pieces join, whatever their direction."""
        return components(self.tail, self.head, len(self.xy), "weak")

    def strong_parts(self) -> tuple[Ints, Bools]:
        """Give each vertex its strongly connected component, within which a vehicle can drive anywhere.

        Also tells which pieces lie inside a component. The others cannot be both reached and left.
        """
        forward, backward = (self.kmh > 0).T
        tails = np.r_[self.tail[forward], self.head[backward]]
        heads = np.r_[self.head[forward], self.tail[backward]]
        part = components(tails, heads, len(self.xy), "strong")
        return part, part[self.tail] == part[self.head]


def components(tails: Ints, heads: Ints, count: int, connection: Literal["weak", "strong"]) -> Ints:
    """Give each of `count` vertices its connected component, in the graph of arcs from `tails` to `heads`."""
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(count, count))
    _, component = connected_components(graph, connection=connection)
    return component.astype(np.int64)


def merge_twins(pieces: Segments) -> Segments:
    """Make one piece of all that join the same two vertices, with the best of their speeds in each direction.

    Directed sources draw a two-way street twice. A point must snap to the street, not to one direction.
    """
    pieces = pieces.take(pieces.tail != pieces.head)
    pair = np.minimum(pieces.tail, pieces.head) * len(pieces.xy) + np.maximum(pieces.tail, pieces.head)
    _, first_of_pair, group = np.unique(pair, return_index=True, return_inverse=True)
    kept_twin = first_of_pair[group]
    # A twin that is drawn the other way round has its forward and backward speeds swapped.
    same_direction = pieces.tail == pieces.tail[kept_twin]
    aligned_kmh = np.where(same_direction[:, None], pieces.kmh, pieces.kmh[:, ::-1])
    kmh = np.zeros_like(pieces.kmh)
    np.maximum.at(kmh, kept_twin, aligned_kmh)
    return replace(pieces, kmh=kmh).take(np.sort(first_of_pair))


def without_empty_pieces(pieces: Segments) -> Segments:
    """Make one vertex of those that a piece of no length joins."""
    empty = pieces.map_length_m() < _SAME_POINT_M
    if not empty.any():
        return pieces
    group = pieces.take(empty).touching_groups()
    _, first_of_group = np.unique(group, return_index=True)
    kept_vertex = first_of_group[group]
    return merge_twins(replace(pieces, tail=kept_vertex[pieces.tail], head=kept_vertex[pieces.head]))


def split(pieces: Segments, piece: Ints, vertex: Ints) -> Segments:
    """Lead each listed piece through the vertex listed with it. A piece may be listed several times."""
    if not len(piece):
        return pieces
    count = len(pieces.tail)
    # A new piece starts at each old tail, and at each listed vertex.
    old_piece = np.r_[np.arange(count), piece]
    tail = np.r_[pieces.tail, vertex]
    # Sort them along their old pieces. The old tail comes first, even if a listed vertex lies right on it.
    along_m = np.r_[np.full(count, -1.0), lengths(pieces.xy[vertex] - pieces.xy[pieces.tail[piece]])]
    order = np.lexsort((along_m, old_piece))
    old_piece, tail = old_piece[order], tail[order]
    # Each ends where the next starts, but for the last of an old piece.
    is_last = np.r_[old_piece[1:] != old_piece[:-1], True]
    head = np.where(is_last, pieces.head[old_piece], np.roll(tail, -1))
    return merge_twins(replace(pieces.take(old_piece), tail=tail, head=head))
