"""Move between the map and the network."""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.parallel import each
from sirenplan.roads.geometry import (
    Geometries,
    as_complex,
    as_points,
    dot_products,
    lengths,
    straight_lines,
    unit_vectors,
)
from sirenplan.roads.network import AT_GRADE, ELEVATED, FERRY, MAIN_PART, Network, Spots
from sirenplan.roads.speeds import minutes_to_cover

AT_JUNCTION_M = 0.1
"""A spot this near the end of its link is at the junction, from which any road can be taken."""
OTHER_CARRIAGEWAY_M = 300.0
"""The two carriageways of a divided road lie within this distance of each other."""
ENTRANCE_M = 150.0
"""A building opens onto a street this near, rather than onto a nearer motorway, tunnel or viaduct."""
GAP_M = 100.0
"""A place beside a track or a fragment belongs to a proper road that is at most this much farther."""
KERB_M = 30.0
"""A place this near a road of the main part is reached from it, whatever other part is nearer."""
DOORSTEP_M = 50.0
"""Drive times end at the kerb, so the first stretch from a road's centre line costs nothing."""
_ON_MOTORWAY_M = 20.0
"""A call of unknown kind that lies this near the centre line of a motorway at grade happened on it."""
_ON_MOTORWAY_VIADUCT_M = 5.0
"""The same for a motorway on a viaduct, which may have streets and houses right beside it."""
_ON_THE_LINE_M = 10.0
"""The same for any tunnel or bridge that has no street nearby."""
_ALIGNED = 0.7
"""The least cosine between a carriageway and the heading that it serves."""
_LEAST_SAMPLED_PART = 0.01
"""No calls are made up on a part with less road than this share of the main one's. Most such are faults of the map."""
_BATCH = 50_000
"""How many points one thread looks up at a time."""


def off_road_min(away_m: Floats, off_road_kmh: float) -> Floats:
    """Give the minutes between places and their roads."""
    return minutes_to_cover((away_m - DOORSTEP_M).clip(0), off_road_kmh)


class _PieceIndex:
    """A spatial index of some straight pieces."""

    def __init__(self, xy: Floats, pieces: Ints) -> None:
        self._pieces = pieces
        self._tree = shapely.STRtree(straight_lines(xy[pieces], xy[pieces + 1]))

    def nearest(self, points: Floats) -> Ints:
        """Find the piece nearest to each point."""
        # Many calls share an address, which is looked up only once.
        distinct, position = np.unique(as_complex(points), return_inverse=True)
        batches = np.array_split(distinct, len(distinct) // _BATCH + 1)
        found = np.concatenate(each(_nearest_in_tree, self._tree, batches))
        return self._pieces[found][position]

    def within(self, points: Floats, reach_m: float) -> tuple[Ints, Ints]:
        """List all pairs of a point and a piece within reach of it."""
        point, found = self._tree.query(as_points(points), "dwithin", reach_m)
        return point, self._pieces[found]


def _nearest_in_tree(tree: shapely.STRtree, points: NDArray[np.complex128]) -> Ints:
    return tree.nearest(as_points(np.c_[points.real, points.imag]))


class Streets:
    """The geometry of a network. Points are rows of x and y in its CRS.

    A piece is a straight step of a link, and is named by the point of the network's drawing at which it starts.
    Each `snap` method gives the points' spots, and their distances from them in metres.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._xy = np.stack([network.x, network.y], axis=1)
        self._link = np.repeat(np.arange(len(network.tail)), np.diff(network.start))
        starts_piece = np.diff(self._link) == 0
        self._pieces = np.flatnonzero(starts_piece)

        # With all the links laid end to end, one distance names any place on any of them.
        step_m = np.where(starts_piece, lengths(np.diff(self._xy, axis=0)), 0)
        self._along_m = np.r_[0, np.cumsum(step_m)]
        self._link_start_m = self._along_m[network.start[:-1]]
        self._link_length_m = self._along_m[network.start[1:] - 1] - self._link_start_m
        self._indexes: dict[bytes, _PieceIndex] = {}

    @cached_property
    def lines(self) -> Geometries:
        """One line for each link."""
        return np.asarray(shapely.linestrings(self._xy, indices=self._link))

    def xy(self, spots: Spots) -> Floats:
        """Find spots on the map."""
        piece, along_m = self._piece_at(spots)
        piece_m = np.maximum(self._along_m[piece + 1] - self._along_m[piece], 1e-12)
        share_of_piece = (along_m - self._along_m[piece]) / piece_m
        return self._xy[piece] + share_of_piece[:, None] * self._vector(piece)

    def traffic_heading(self, spots: Spots) -> Floats:
        """Give the unit vector in which traffic moves at each spot, or zeros on a two-way road."""
        sign = (self.network.forward_kmh > 0).astype(int) - (self.network.backward_kmh > 0).astype(int)
        piece, _ = self._piece_at(spots)
        return unit_vectors(self._vector(piece)) * sign[spots.link, None]

    def snap(self, points: Floats, links: Bools | None = None) -> tuple[Spots, Floats]:
        """Find the nearest place along any road, or along one of the `links`."""
        if links is None:
            links = self.network.grade != FERRY
        return self._onto(points, self._index(links).nearest(points))

    def snap_buildings(self, points: Floats) -> tuple[Spots, Floats]:
        """Snap stations and hospitals, which never stand in a tunnel or on a viaduct."""
        piece = self._on_own_side(points)
        no_entrance = self.network.no_stopping[self._link[piece]]
        return self._onto(points, self._at_frontage(points, piece, no_entrance))

    def snap_calls(self, points: Floats, accident: Bools | bool = False) -> tuple[Spots, Floats]:
        """Snap calls as buildings, but for those that happened on a motorway, in a tunnel or on a viaduct.

        That is so for a known road `accident` beside one, and for any call right on a motorway.
        """
        network = self.network
        piece = self._on_own_side(points)
        link = self._link[piece]
        away_m = self._away_m(points, piece)

        at_grade = (network.grade[link] == AT_GRADE) & (away_m <= _ON_MOTORWAY_M)
        on_viaduct = (network.grade[link] == ELEVATED) & (away_m <= _ON_MOTORWAY_VIADUCT_M)
        on_motorway = network.motorway[link] & (at_grade | on_viaduct)
        on_the_road = on_motorway | (accident & (away_m <= GAP_M))
        frontage = self._at_frontage(points, piece, network.no_stopping[link] & ~on_the_road)
        # Right on the line of a tunnel or a bridge, and far from any street, there is no house.
        no_house = (away_m <= _ON_THE_LINE_M) & (self._away_m(points, frontage) > ENTRANCE_M)
        return self._onto(points, np.where(no_house, piece, frontage))

    def snap_heading(self, points: Floats, heading: Floats) -> tuple[Spots, Floats]:
        """Snap points on a road to the carriageway on which traffic moves in their heading, a unit vector.

        That is a link like the one that the point lies on, not a frontage road that happens to be nearer. A point
        with no such carriageway goes to its nearest road.
        """
        index = self._index(self.network.settled)
        chosen = index.nearest(points)
        point, piece = index.within(points, OTHER_CARRIAGEWAY_M)
        suitable = self._carries_traffic(piece, heading[point])
        point, piece = point[suitable], piece[suitable]

        # Rank each point's pieces: the most alike first, and of those the nearest.
        differences = self._differences(self._link[piece], self._link[chosen[point]])
        order = np.lexsort((piece, self._away_m(points[point], piece), differences, point))
        served, best = np.unique(point[order], return_index=True)
        chosen[served] = piece[order][best]
        return self._onto(points, chosen)

    def sample(
        self, area: BaseGeometry, spacing_m: float, rng: np.random.Generator | None = None
    ) -> tuple[Spots, Floats]:
        """Spread spots along the streets in an area, at most `spacing_m` apart, with the metres each stands for.

        Each link is divided into equal stretches. A spot lies in the middle of its own or, with `rng`, anywhere on it.
        """
        shapely.prepare(area)
        links = self._links_to_sample(area)
        stretches = np.ceil(self.network.length_m[links] / spacing_m).astype(np.int64)
        link = np.repeat(links, stretches)
        on_its_link = np.repeat(stretches, stretches)
        rank = np.arange(len(link)) - np.repeat(np.cumsum(stretches) - stretches, stretches)
        within_stretch = rng.random(len(link)) if rng else 0.5
        spots = Spots(link, (rank + within_stretch) / on_its_link)
        stretch_m = self.network.length_m[link] / on_its_link
        x, y = self.xy(spots).T
        inside = shapely.intersects_xy(area, x, y)
        return spots[inside], stretch_m[inside]

    def _links_to_sample(self, area: BaseGeometry) -> Ints:
        """List the settled links in an area, leaving out tunnels and bridges unless there is nothing else."""
        network = self.network
        part_m = sums(network.part, np.where(network.settled, network.length_m, 0))
        large = part_m >= _LEAST_SAMPLED_PART * part_m[MAIN_PART]
        in_area = shapely.intersects(area, self.lines) & network.settled & large[network.part] & (network.length_m > 0)
        at_grade = in_area & (network.grade == AT_GRADE)
        return np.flatnonzero(at_grade if at_grade.any() else in_area)

    def _carries_traffic(self, piece: Ints, heading: Floats) -> Bools:
        """Tell which pieces run along their heading, and are open in that direction."""
        link = self._link[piece]
        cosine = dot_products(unit_vectors(self._vector(piece)), heading)
        kmh = np.where(cosine > 0, self.network.forward_kmh[link], self.network.backward_kmh[link])
        return (np.abs(cosine) > _ALIGNED) & (kmh > 0)

    def _differences(self, link: Ints, other: Ints) -> Ints:
        """Count in how many of two respects pairs of links differ: their class, and being one-way."""
        network = self.network
        _, class_of_label = np.unique(network.labels[:, 0], return_inverse=True)
        road_class = class_of_label[network.label]
        other_class = road_class[link] != road_class[other]
        other_rule = network.one_way[link] != network.one_way[other]
        return other_class.astype(np.int64) + other_rule

    def _on_own_side(self, points: Floats) -> Ints:
        """Find each point's nearest piece, passing over tracks and unconnected roads only where no gap is crossed."""
        network = self.network
        piece = self._index(network.grade != FERRY).nearest(points)
        unsettled = ~network.settled[self._link[piece]]
        piece = self._moved(points, piece, unsettled, network.settled, self._away_m(points, piece) + GAP_M)
        off_main = ~network.main_roads[self._link[piece]]
        return self._moved(points, piece, off_main, network.main_roads, KERB_M)

    def _at_frontage(self, points: Floats, piece: Ints, building: Bools) -> Ints:
        """Move buildings to a street nearby; failing that, out of a tunnel or off a viaduct to any road at grade."""
        network = self.network
        building = building & network.settled[self._link[piece]]
        piece = self._moved(points, piece, building, network.settled & ~network.no_stopping, ENTRANCE_M)
        off_grade = building & (network.grade[self._link[piece]] != AT_GRADE)
        return self._moved(points, piece, off_grade, network.settled & (network.grade == AT_GRADE), np.inf)

    def _moved(self, points: Floats, piece: Ints, which: Bools, links: Bools, farthest_m: Floats | float) -> Ints:
        """Move some points from their pieces to the nearest of the `links`, where that is within `farthest_m`."""
        if not (which.any() and links.any()):
            return piece
        other = piece.copy()
        other[which] = self._index(links).nearest(points[which])
        return np.where(self._away_m(points, other) <= farthest_m, other, piece)

    def _index(self, links: Bools) -> _PieceIndex:
        """Give the index of some links' pieces, which is built only once."""
        key = links.tobytes()
        if key not in self._indexes:
            pieces = self._pieces[links[self._link[self._pieces]]]
            self._indexes[key] = _PieceIndex(self._xy, pieces)
        return self._indexes[key]

    def _piece_at(self, spots: Spots) -> tuple[Ints, Floats]:
        """Give each spot's piece, and its distance along all the links laid end to end."""
        along_m = self._link_start_m[spots.link] + spots.share * self._link_length_m[spots.link]
        piece = np.searchsorted(self._along_m, along_m) - 1
        # One link ends at the distance at which the next starts, so keep to the spot's own.
        first_piece = self.network.start[spots.link]
        last_piece = self.network.start[spots.link + 1] - 2
        return np.clip(piece, first_piece, last_piece), along_m

    def _vector(self, piece: Ints) -> Floats:
        """Give the step from each piece's start to its end."""
        return self._xy[piece + 1] - self._xy[piece]

    def _away_m(self, points: Floats, piece: Ints) -> Floats:
        _, away_m = self._onto(points, piece)
        return away_m

    def _onto(self, points: Floats, piece: Ints) -> tuple[Spots, Floats]:
        """Project each point onto its piece."""
        vector = self._vector(piece)
        offset = points - self._xy[piece]
        share_of_piece = np.clip(dot_products(offset, vector) / np.maximum(dot_products(vector, vector), 1e-18), 0, 1)
        away_m = lengths(offset - share_of_piece[:, None] * vector)

        link = self._link[piece]
        link_m = self._link_length_m[link]
        from_tail_m = self._along_m[piece] + share_of_piece * lengths(vector) - self._link_start_m[link]
        share = from_tail_m / np.maximum(link_m, 1e-12)
        at_junction = np.minimum(from_tail_m, link_m - from_tail_m) < AT_JUNCTION_M
        share[at_junction] = share[at_junction].round()
        return Spots(link, share), away_m
