"""Keep apart the calls that are near on the map but far by road: across a median, or across water."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sirenplan.demand.zones import Zoning
from sirenplan.files.names import unique_labels
from sirenplan.model.arrays import Bools, Ints, sums
from sirenplan.roads.corridor import BOTH, DIRECTIONS, OUTBOUND, Route
from sirenplan.roads.network import MAIN_PART, Spots
from sirenplan.roads.parts import shores
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets

UNREACHED = -1
"""The side of the places that no site reaches. On the main shore a side is a direction; other shores follow."""
_ALONG_STREETS_M = 75.0
"""How much land beside its streets is drawn as an island's, where one zone holds both it and the mainland."""


def number_zones(keys: Ints, sides: Ints) -> tuple[Ints, Ints]:
    """Make a zone of each pair of a zoning's key and a side. Gives the pairs, and each place's zone."""
    distinct, rank = np.unique(keys, return_inverse=True)
    span = sides.max(initial=0) - UNREACHED + 1
    pairs, zone = np.unique(rank * span + sides - UNREACHED, return_inverse=True)
    return np.stack([distinct[pairs // span], pairs % span + UNREACHED], axis=1), zone


@dataclass(frozen=True)
class Sides:
    """The sides of one map. `served` tells which links lie in a part that has a site."""

    streets: Streets
    route: Route | None
    served: Bools

    @cached_property
    def _of_link(self) -> Ints:
        network = self.streets.network
        shore = shores(network)[network.tail]
        main = sums(shore, network.length_m * (network.part == MAIN_PART)).argmax()
        return np.select([~self.served, shore == main], [UNREACHED, BOTH], len(DIRECTIONS) + shore)

    def of(self, spots: Spots) -> Ints:
        """Give each spot's side."""
        side = np.where(np.isinf(spots.off_road_min), UNREACHED, self._of_link[spots.link])
        if self.route:
            side[side == BOTH] = self.route.directions(self.streets, spots[side == BOTH])
        return side

    def draw(self, zoning: Zoning, zones: Ints) -> tuple[list[str], Any]:
        """Give the names and polygons of zones, which are rows of a key and a side."""
        keys, sides = zones.T
        names, whole = zoning.draw(keys)
        shapes = np.array(whole, dtype=object)
        for key in np.unique(keys[sides != BOTH]):
            sharing = np.flatnonzero(keys == key)
            shapes[sharing] = self._divided(whole[sharing[0]], sides[sharing].tolist())
        labels = [f"{name} {word}".strip() for name, word in zip(names, map(_word, sides.tolist()), strict=True)]
        return unique_labels(labels), shapes

    def _divided(self, shape: Any, sides: list[int]) -> list[Any]:
        """Share one polygon among its sides. Only roads shape the shares, so no single call shows."""
        shares, rest = {}, shape
        for side in sides:
            if len(sides) > 1 and not 0 <= side < len(DIRECTIONS):
                links = np.intersect1d(
                    self._tree.query(shape.buffer(_ALONG_STREETS_M)), np.flatnonzero(self._of_link == side)
                )
                land = shapely.union_all(shapely.buffer(self.streets.lines[links], _ALONG_STREETS_M, quad_segs=2))
                shares[side], rest = rest.intersection(land), rest.difference(land)
        directions = [side for side in sides if BOTH < side < len(DIRECTIONS)]
        if self.route and directions:
            near = shapely.intersection(self.route.line, shape.buffer(OTHER_CARRIAGEWAY_M))
            road = rest.intersection(near.buffer(OTHER_CARRIAGEWAY_M)) if BOTH in sides else rest
            halves = shapely.get_parts(road.difference(near.buffer(0.01)))
            halves = halves[shapely.area(halves) > 0]
            on_left = self.route.on_left(shapely.get_coordinates(shapely.point_on_surface(halves)))
            for side in directions:
                shares[side] = shapely.union_all(halves[on_left == ((side == OUTBOUND) == self._drives_on_left)])
            rest = rest.difference(road)
        polygons = (_polygons(shares.get(side, rest)) for side in sides)
        return [shape if share.is_empty else share for share in polygons]

    @cached_property
    def _tree(self) -> Any:
        return shapely.STRtree(self.streets.lines)

    @cached_property
    def _drives_on_left(self) -> bool:
        assert self.route
        km = np.linspace(0, self.route.km, 50)
        inbound = self.streets.xy(self.route.spots(self.streets, km, False))
        divided = np.hypot(*(inbound - self.route.xy(km)).T) > 1
        return bool(2 * self.route.on_left(inbound[divided]).sum() < divided.sum())


def _word(side: int) -> str:
    if side == UNREACHED:
        return "(unreached)"
    return "" if side == BOTH else DIRECTIONS[side] if side < len(DIRECTIONS) else "(other shore)"


def _polygons(shape: Any) -> Any:
    """Drop the lines and points that cutting may leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.multipolygons(parts[shapely.area(parts) > 0])
