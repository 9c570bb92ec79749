"""Make zonings for a city's calls: the one that the config names, or ever finer ones to try."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from sirenplan.config.city import City
from sirenplan.config.zones import MOST_ZONES
from sirenplan.demand.clusters import far_apart, k_means
from sirenplan.demand.sides import number_zones
from sirenplan.demand.study_area import StudyArea
from sirenplan.demand.zones import Clusters, Hexagons, Polygons, Squares, Stretches, Zoning
from sirenplan.model.arrays import Floats, Ints

_SIZES_M = np.round(62.5 * 2 ** np.arange(10, -5.5, -0.5))
"""From 64 km down to 2 m, each square half the area of the last."""
_CLUSTER_COUNTS = np.round(8 * 2 ** np.arange(0, 10.6, 0.5)).astype(int).tolist()
"""From 8 to 11,585, doubling at every second step."""
_FEWEST_ZONES = 8
_LEAST_GROWTH = 1.15
"""A smaller size is worth trying if it gives this many times the zones of the last one tried."""

_CENTRE_GRID_M = 50
_MOST_REMOTE_CLUSTERS = MOST_ZONES // 4
_MOST_OUTLINE_SQUARES = 150
"""The outline of clusters is drawn with at most this many squares across."""

_FINE_FACTOR = 4
_FEWEST_FINE_ZONES = 500
_MOST_SINGLE_POSITIONS = 2000
"""Up to this many positions, the finer zoning gives each its own zone."""


@dataclass(frozen=True)
class Zonings:
    """The zonings of some distinct call positions.

    Parameters
    ----------
    xy, weight, side
        Each position's coordinates, the weight of its calls, and its side (see `demand.sides`).
    """

    city: City
    area: StudyArea
    xy: Floats
    weight: Floats
    side: Ints

    def of_some(self, kept: Ints) -> "Zonings":
        """Give the zonings of a sample of the positions."""
        return replace(self, xy=self.xy[kept], weight=self.weight[kept], side=self.side[kept])

    @property
    def method(self) -> str:
        """The method named, or the one that the other settings imply."""
        settings = self.city.zones
        if settings.method:
            return settings.method
        if settings.file:
            return "polygons"
        if settings.given("count"):
            return "clusters"
        if settings.resolution:
            return "h3"
        return "corridor" if self.area.route else "grid"

    def named(self) -> Zoning:
        """Give the zoning of any method but `auto`."""
        settings = self.city.zones
        match self.method:
            case "polygons":
                return Polygons.read(settings, self.area.crs, self.city.sites.crs or self.city.calls.crs)
            case "h3" if settings.resolution:
                return Hexagons(settings.resolution, self.area.crs)
            case "h3":
                return Hexagons.like_squares(settings.size_m, self.area.crs)
            case "clusters":
                return Clusters(self._centres(settings.count), self._outline(self.xy))
            case "corridor" if self.area.route:
                return Stretches(self.area.route, settings.size_m)
        return Squares(settings.size_m)

    def regular(self) -> Iterator[tuple[Zoning, Ints]]:
        """Yield ever smaller squares, or stretches on a corridor, with each position's zone."""
        last_count = 0
        for size_m in _SIZES_M:
            zoning, keys = self._regular_cells(size_m)
            zones, zone = number_zones(keys, self.side)
            clearly_more = len(zones) >= max(_LEAST_GROWTH * last_count, min(_FEWEST_ZONES, len(self.xy)))
            finest = size_m == _SIZES_M[-1] and len(zones) > last_count
            if clearly_more or finest:
                last_count = len(zones)
                yield zoning, zone

    def regular_beyond(self, count: int) -> Ints:
        """Give each position's zone in the first regular zoning of more than `count` zones, or else in the finest."""
        for _, zone in self.regular():
            if zone_count(zone) > count:
                break
        return zone

    def finer(self, zone: Ints) -> Ints:
        """Find about four times as many zones as in `zone`, on which to see how much better a plan could be."""
        if len(zone) <= _MOST_SINGLE_POSITIONS:
            return np.arange(len(zone))
        return self.regular_beyond(min(max(_FINE_FACTOR * zone.max(), _FEWEST_FINE_ZONES), MOST_ZONES))

    def clusters(self, *, with_streets: bool) -> Iterator[tuple[Zoning, Ints]]:
        """Yield ever more clusters, with each position's zone. `with_streets` adds some far from every call."""
        remote_centres = np.zeros((0, 2))
        covered_xy = self.xy
        if with_streets:
            remote_centres = self._remote_centres()
            covered_xy = np.r_[self.xy, self.area.street_sample.xy]
        outline = self._outline(covered_xy)
        for count in _CLUSTER_COUNTS:
            zoning = Clusters(np.r_[self._centres(count), remote_centres], outline)
            _, zone = number_zones(zoning.keys(self.xy), self.side)
            yield zoning, zone
            if count >= len(self.xy):
                return

    def _regular_cells(self, size_m: float) -> tuple[Zoning, Ints]:
        if self.area.route:
            stretches = Stretches(self.area.route, size_m)
            return stretches, stretches.keys_at(self._km)
        squares = Squares(size_m)
        return squares, squares.keys(self.xy)

    @cached_property
    def _km(self) -> Floats:
        """Each position's kilometre post, found once for all sizes of stretch."""
        assert self.area.route
        return self.area.route.km_at(self.xy)

    def _centres(self, count: int) -> Floats:
        """Cluster the calls. Centres are rounded, since a cell's shape gives its centre away, and so a lone call."""
        centres = k_means(self.xy, self.weight, count, np.random.default_rng(self.city.seed))
        return np.unique((centres // _CENTRE_GRID_M + 0.5) * _CENTRE_GRID_M, axis=0)

    def _remote_centres(self) -> Floats:
        """Spread centres over the streets that lie farther than `zones.size_m` from every call."""
        size_m = self.city.zones.size_m
        streets_xy = self.area.street_sample.xy
        away_m, _ = KDTree(self.xy).query(streets_xy)
        remote = streets_xy[away_m > size_m]
        return remote[far_apart(remote, taken=np.zeros((0, 2)), most=_MOST_REMOTE_CLUSTERS, least_m=1.5 * size_m)]

    def _outline(self, xy: Floats) -> BaseGeometry:
        """Draw the land around some points, in squares, so that no single call shows."""
        extent_m = np.ptp(xy, axis=0).max()
        squares = Squares(max(self.city.zones.size_m / 2, extent_m / _MOST_OUTLINE_SQUARES))
        _, occupied = squares.draw(np.unique(squares.keys(xy)))
        land = shapely.make_valid(shapely.coverage_union_all(occupied))
        # Growing and then shrinking a little less closes narrow gaps, and leaves a margin of half a square.
        return land.buffer(2 * squares.size_m).buffer(-1.5 * squares.size_m)


def zone_count(zone: Ints) -> int:
    """Count the zones, given each position's zone."""
    return int(zone.max()) + 1
