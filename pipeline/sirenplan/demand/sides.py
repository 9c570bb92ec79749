"""Keep apart the calls that are near on the map but far by road: across a median, or across water.

Every place has a *side*, which is a number:

- `UNREACHED`, if no site reaches it;
- on the main shore, a direction of `roads.corridor`: `BOTH`, or beside a divided corridor `OUTBOUND` or `INBOUND`;
- on any other shore, a higher number, one for each.

A zone is the part of one of a zoning's cells that lies on one side.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.demand.clusters import distances_m
from sirenplan.demand.zones import Zoning
from sirenplan.files.layers import Shapes
from sirenplan.files.names import unique_labels
from sirenplan.model.arrays import Bools, Ints, sums
from sirenplan.roads.corridor import BOTH, DIRECTIONS, INBOUND, OUTBOUND, Route
from sirenplan.roads.network import MAIN_PART, Spots
from sirenplan.roads.parts import shores
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets

UNREACHED = -1
_FIRST_OTHER_SHORE = len(DIRECTIONS)
_CARRIAGEWAYS = (OUTBOUND, INBOUND)

_ALONG_STREETS_M = 75.0
"""How much land beside its streets is drawn as an island's, where one cell holds both it and the mainland."""
_CUT_M = 0.01
"""Half the width of the strip that is taken out along a route, to part the land on its left from that on its right."""
_POSTS_TRIED = 50
_DIVIDED_M = 1
"""Carriageways that lie farther apart than this are those of a divided road."""


@dataclass(frozen=True)
class ZoneIds:
    """What identifies each of some zones: the key of its cell in the zoning, and its side."""

    key: Ints
    side: Ints

    def __len__(self) -> int:
        return len(self.key)

    def followed_by(self, others: "ZoneIds") -> "ZoneIds":
        """Join two lists of zones."""
        return ZoneIds(np.r_[self.key, others.key], np.r_[self.side, others.side])

    def find(self, keys: Ints, sides: Ints) -> Ints:
        """Give each place's zone among these, or -1."""
        ids = zip(self.key.tolist(), self.side.tolist(), strict=True)
        zone_of = {pair: zone for zone, pair in enumerate(ids)}
        return np.array([zone_of.get(pair, -1) for pair in zip(keys.tolist(), sides.tolist(), strict=True)], np.int64)


def number_zones(keys: Ints, sides: Ints) -> tuple[ZoneIds, Ints]:
    """Make a zone of each pair of a key and a side that some place has. Gives the zones, and each place's zone."""
    # A pair is packed into one number, for one sort. Keys may fill all 64 bits, so their ranks stand in for them.
    distinct_keys, rank = np.unique(keys, return_inverse=True)
    side_count = sides.max(initial=0) - UNREACHED + 1
    packed, zone = np.unique(rank * side_count + sides - UNREACHED, return_inverse=True)
    return ZoneIds(distinct_keys[packed // side_count], packed % side_count + UNREACHED), zone


@dataclass(frozen=True)
class Sides:
    """The sides of one map. `served` tells which links lie in a part that has a site."""

    streets: Streets
    route: Route | None
    served: Bools

    def of(self, spots: Spots) -> Ints:
        """Give each spot's side."""
        side = np.where(np.isinf(spots.off_road_min), UNREACHED, self._side_of_link[spots.link])
        if self.route:
            on_main_shore = side == BOTH
            side[on_main_shore] = self.route.directions(self.streets, spots[on_main_shore])
        return side

    def draw(self, zoning: Zoning, zones: ZoneIds) -> tuple[list[str], Shapes]:
        """Give the zones' names and polygons."""
        names, cells = zoning.draw(zones.key)
        shapes = np.array(cells, dtype=object)
        for key in np.unique(zones.key[zones.side != BOTH]):
            sharing = np.flatnonzero(zones.key == key)
            shapes[sharing] = self._share_out(cells[sharing[0]], zones.side[sharing].tolist())
        labels = [f"{name} {_suffix(side)}".strip() for name, side in zip(names, zones.side.tolist(), strict=True)]
        return unique_labels(labels), shapes

    def _share_out(self, cell: BaseGeometry, sides: list[int]) -> list[BaseGeometry]:
        """Share one cell's polygon among its sides. Only roads shape the shares, so no single call shows."""
        shares: dict[int, BaseGeometry] = {}
        rest = cell

        # Sides off the main shore take the land along their own streets, unless they have the cell to themselves.
        off_main_shore = [side for side in sides if side == UNREACHED or side >= _FIRST_OTHER_SHORE]
        if len(sides) > 1:
            for side in off_main_shore:
                land = self._land_along_streets(cell, side)
                shares[side] = rest.intersection(land)
                rest = rest.difference(land)

        # Each carriageway takes its half of the rest; or only of the road, if the cell has other calls beside it.
        carriageways = [side for side in sides if side in _CARRIAGEWAYS]
        if self.route and carriageways:
            centre_line = shapely.intersection(self.route.line, cell.buffer(OTHER_CARRIAGEWAY_M))
            road = rest.intersection(centre_line.buffer(OTHER_CARRIAGEWAY_M)) if BOTH in sides else rest
            for side in carriageways:
                shares[side] = self._half_of(road, centre_line, side)
            rest = rest.difference(road)

        # A zone for which nothing is left is drawn as the whole cell, so that it still shows.
        polygons = [_polygons_only(shares.get(side, rest)) for side in sides]
        return [cell if share.is_empty else share for share in polygons]

    def _land_along_streets(self, cell: BaseGeometry, side: int) -> BaseGeometry:
        nearby = self._link_tree.query(cell.buffer(_ALONG_STREETS_M))
        links = np.intersect1d(nearby, np.flatnonzero(self._side_of_link == side))
        return shapely.union_all(shapely.buffer(self.streets.lines[links], _ALONG_STREETS_M, quad_segs=2))

    def _half_of(self, road: BaseGeometry, centre_line: BaseGeometry, direction: int) -> BaseGeometry:
        """Cut a polygon along the route, and give the pieces on the side where traffic runs in this direction."""
        assert self.route
        pieces = shapely.get_parts(road.difference(centre_line.buffer(_CUT_M)))
        pieces = pieces[shapely.area(pieces) > 0]
        on_left = self.route.on_left(shapely.get_coordinates(shapely.point_on_surface(pieces)))
        left_direction = OUTBOUND if self._drives_on_left else INBOUND
        return shapely.union_all(pieces[on_left if direction == left_direction else ~on_left])

    @cached_property
    def _side_of_link(self) -> Ints:
        """Each link's side, with `BOTH` for all of the main shore."""
        network = self.streets.network
        shore = shores(network)[network.tail]
        main_shore = sums(shore, np.where(network.part == MAIN_PART, network.length_m, 0)).argmax()
        return np.select([~self.served, shore == main_shore], [UNREACHED, BOTH], _FIRST_OTHER_SHORE + shore)

    @cached_property
    def _link_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.streets.lines)

    @cached_property
    def _drives_on_left(self) -> bool:
        """Whether traffic keeps left: where the road is divided, the inbound carriageway is mostly on the right."""
        assert self.route
        km = np.linspace(0, self.route.km, _POSTS_TRIED)
        inbound_xy = self.streets.xy(self.route.spots(self.streets, km, False))
        divided = distances_m(inbound_xy, self.route.xy(km)) > _DIVIDED_M
        return bool(self.route.on_left(inbound_xy[divided]).sum() < divided.sum() / 2)


def _suffix(side: int) -> str:
    """Give what a side adds to a zone's name."""
    if side == UNREACHED:
        return "(unreached)"
    if side == BOTH:
        return ""
    if side in _CARRIAGEWAYS:
        return DIRECTIONS[side]
    return "(other shore)"


def _polygons_only(shape: BaseGeometry) -> BaseGeometry:
    """Drop the lines and points that cutting may leave."""
    # A collection may hold multipolygons, so it is taken apart twice.
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
