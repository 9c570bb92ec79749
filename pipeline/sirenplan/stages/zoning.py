"""Choose the zoning of the zones stage, and measure how its error falls as zones get smaller."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.config.city import City
from sirenplan.config.planning import MOST_ZONES
from sirenplan.demand.aggregation import WorstErrors
from sirenplan.demand.clusters import far_apart, k_means
from sirenplan.demand.sides import number_zones
from sirenplan.demand.zones import Clusters, Hexagons, Polygons, Squares, Stretches, Zoning
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.notes import Note, note
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.records.roads import Map
from sirenplan.roads.network import Spots

_SIZES_M = np.round(62.5 * 2 ** np.arange(10, -5.5, -0.5))
_COUNTS = np.round(8 * 2 ** np.arange(0, 10.6, 0.5)).astype(int).tolist()
_CENTRE_GRID_M = 50
_MOST_AUTO_ZONES = 12_000


@dataclass(frozen=True)
class Chooser:
    """A city's distinct call positions `xy` with their `side`, and the study that measures errors on them."""

    city: City
    ground: Map
    study: ZoningStudy
    xy: Floats
    side: Ints

    @property
    def method(self) -> str:
        """The method named, or the one that the other settings imply."""
        settings = self.city.zones
        implied = {
            "polygons": settings.file,
            "clusters": settings.given("count"),
            "h3": settings.resolution,
            "corridor": self.ground.route,
        }
        return settings.method or next((method for method, given in implied.items() if given), "grid")

    @cached_property
    def streets(self) -> tuple[Spots, Floats, Floats]:
        """Spots along every street that could have calls, their positions, and the metres each stands for."""
        if route := self.ground.route:
            km = np.arange(0.005, route.km, 0.01)
            spots, metres = route.spots(self.ground.streets, km, np.arange(len(km)) % 2 == 0), np.full(len(km), 10.0)
        else:
            spots, metres = self.ground.streets.sample(self.ground.area, 50)
        return spots, self.ground.streets.xy(spots), metres

    @cached_property
    def fleet(self) -> int:
        """The size of the reference plans."""
        zone = self._regular_with(300)
        return self.study.fleet_size(self._zone_min(zone), sums(zone, self.study.weight))

    def named(self) -> Zoning:
        """Give the zoning of any method but `auto`."""
        settings, crs = self.city.zones, self.ground.crs
        if self.method == "polygons":
            return Polygons.read(settings, crs, self.city.sites.crs or self.city.calls.crs)
        if self.method == "h3":
            return (
                Hexagons(settings.resolution, crs)
                if settings.resolution
                else Hexagons.like_squares(settings.size_m, crs)
            )
        if self.method == "clusters":
            return Clusters(self._centres(settings.count), self._outline(self.xy))
        return (
            Stretches(self.ground.route, settings.size_m)
            if self.method == "corridor" and self.ground.route
            else Squares(settings.size_m)
        )

    def auto(self, notes: list[Note], *, with_streets: bool) -> tuple[Zoning, list[WorstErrors]]:
        """Try ever more zones until the errors are within the budget. Gives that zoning, and all the errors."""
        curve: list[WorstErrors] = []
        for candidate, zone in self._regular() if self.ground.route else self._clusters(with_streets):
            if curve and zone.max() >= _MOST_AUTO_ZONES:
                break
            zoning = candidate
            curve.append(errors := self.errors(zone))
            if all(
                getattr(errors, key) <= getattr(self.city.zones, f"max_{key}")
                for key in ("mean_error", "coverage_error")
            ):
                notes.append(
                    note("info", f"{errors.zones:,} zones with calls are the fewest tried that meet the error budget.")
                )
                return zoning, curve
        notes.append(
            note("warning", f"No zoning meets the error budget. The finest tried is used: {errors.zones:,} zones.")
        )
        return zoning, curve

    def curve(self, used: int) -> list[WorstErrors]:
        """Measure equal zones of other sizes, until well past the `used` number."""
        curve: list[WorstErrors] = []
        for _, zone in self._regular():
            if curve and zone.max() >= min(max(4 * used, 1000), 5000):
                break
            curve.append(self.errors(zone))
        return curve

    def errors(self, zone: Ints) -> WorstErrors:
        """Give the number of zones, and their worst errors among the reference plans."""
        return self.study.worst_errors(self._zone_min(zone), zone, self.fleet)

    def finer(self, zone: Ints) -> Ints:
        """Find about four times as many zones, on which to see how much better a plan could be."""
        return (
            np.arange(len(zone)) if len(zone) <= 2000 else self._regular_with(min(max(4 * zone.max(), 500), MOST_ZONES))
        )

    def _zone_min(self, zone: Ints) -> Floats:
        return self.study.router.minutes(self.study.sites, self.study.calls[self.study.typical_calls(zone)])

    def _regular_with(self, count: int) -> Ints:
        for _, zone in self._regular():
            if zone.max() >= count:
                break
        return zone

    @cached_property
    def _km(self) -> Any:
        return self.ground.route and self.ground.route.km_at(self.xy)

    def _regular(self) -> Iterator[tuple[Zoning, Ints]]:
        """Yield ever smaller squares or stretches, each with clearly more zones than the last."""
        count = 0
        for size_m in _SIZES_M:
            zoning = Stretches(self.ground.route, size_m) if self.ground.route else Squares(size_m)
            keys = zoning.keys_at(self._km) if isinstance(zoning, Stretches) else zoning.keys(self.xy)
            zone = number_zones(keys, self.side)[1]
            if zone.max() + 1 >= max(1.15 * count, min(8, len(zone))) or (
                size_m == _SIZES_M[-1] and zone.max() >= count
            ):
                count = zone.max() + 1
                yield zoning, zone

    def _clusters(self, with_streets: bool) -> Iterator[tuple[Zoning, Ints]]:
        """Yield ever more clusters. `with_streets` adds zones for the streets that lie far from every call."""
        size_m, remote = self.city.zones.size_m, np.zeros((0, 2))
        if with_streets:
            remote = self.streets[1][KDTree(self.xy).query(self.streets[1])[0] > size_m]
        fillers = remote[far_apart(remote, np.zeros((0, 2)), MOST_ZONES // 4, 1.5 * size_m)]
        outline = self._outline(np.r_[self.xy, self.streets[1]] if with_streets else self.xy)
        for count in _COUNTS:
            zoning = Clusters(np.r_[self._centres(count), fillers], outline)
            yield zoning, number_zones(zoning.keys(self.xy), self.side)[1]
            if count >= len(self.xy):
                return

    def _centres(self, count: int) -> Floats:
        """Cluster the calls. Centres are rounded, since a cell's shape gives its centre away, and so a lone call."""
        centres = k_means(self.xy, self.study.weight, count, np.random.default_rng(self.city.seed))
        return np.unique((centres // _CENTRE_GRID_M + 0.5) * _CENTRE_GRID_M, axis=0)

    def _outline(self, xy: Floats) -> Any:
        """Draw the land around some points, in squares, so that no single call shows."""
        squares = Squares(max(self.city.zones.size_m / 2, np.ptp(xy, axis=0).max() / 150))
        land = shapely.coverage_union_all(squares.draw(np.unique(squares.keys(xy)))[1])
        return shapely.make_valid(land).buffer(2 * squares.size_m).buffer(-1.5 * squares.size_m)
