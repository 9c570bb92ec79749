"""The zones of a city: those that have calls, and those that have only streets."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sirenplan.config.zones import MOST_ZONES
from sirenplan.demand.clusters import centroids, distances_m, first_in_each_group
from sirenplan.demand.sides import UNREACHED, Sides, ZoneIds, number_zones
from sirenplan.demand.study_area import StreetSample
from sirenplan.demand.zones import NO_ZONE, Zoning
from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.roads.corridor import BOTH, DIRECTIONS, INBOUND, OUTBOUND
from sirenplan.roads.network import Spots


@dataclass(frozen=True)
class ZoneSet:
    """Zones, those with calls first.

    Parameters
    ----------
    zoning, sides, ids
        The division of the map, the sides that divide its cells further, and each zone's cell and side.
    points
        The spot that stands for each zone.
    street_m
        The length of each zone's streets. It is measured only for smoothing, and is 0 otherwise.
    of_position
        The zone of each distinct call position.
    """

    zoning: Zoning
    sides: Sides
    ids: ZoneIds
    points: Spots
    street_m: Floats
    of_position: Ints

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def empty_count(self) -> int:
        """The number of zones without calls."""
        return len(self) - (int(self.of_position.max()) + 1)

    def with_empty_zones(self, sample: StreetSample) -> "ZoneSet":
        """Measure the zones' streets, and add the zones that have no call, but streets that a site reaches.

        Such a zone's point is the spot of the `sample` nearest to the middle of its streets.
        """
        streets = self.sides.streets
        key = self.zoning.keys(sample.xy)
        side = self.sides.of(sample.spots)
        # Numbered together with the zones that have calls, to see which streets lie in those.
        _, together = number_zones(np.r_[self.ids.key, key], np.r_[self.ids.side, side])
        has_calls = np.isin(together[len(self) :], together[: len(self)])
        with_calls_m = sums(together[len(self) :], sample.metres, together.max() + 1)[together[: len(self)]]
        in_empty = (key != NO_ZONE) & (side != UNREACHED) & ~has_calls
        spots = sample.spots[in_empty]
        xy = sample.xy[in_empty]
        metres = sample.metres[in_empty]
        empty, zone = number_zones(key[in_empty], side[in_empty])
        check_zone_count(len(self) + len(empty))
        if not len(empty):
            return replace(self, street_m=with_calls_m)

        middle = centroids(xy, metres, zone)
        # A road on which one may stop comes before a nearer one on which one may not.
        order = np.lexsort((distances_m(xy, middle[zone]), streets.network.no_stopping[spots.link], zone))
        points = spots[first_in_each_group(order, zone, len(empty))]
        return replace(
            self,
            ids=self.ids.followed_by(empty),
            points=self.points.followed_by(points),
            street_m=np.r_[with_calls_m, sums(zone, metres)],
        )

    def find(self, places: pd.DataFrame) -> Ints:
        """Give the zone of each place in a table with `x`, `y` and spots; or -1."""
        return self.ids.find(self.zoning.keys(places[["x", "y"]].to_numpy()), self.sides.of(Spots.of(places)))

    def table(self, zone_of_call: Ints) -> gpd.GeoDataFrame:
        """Give the zones with their names, numbers of calls, points and polygons."""
        names, shapes = self.sides.draw(self.zoning, self.ids)
        calls = np.bincount(zone_of_call, minlength=len(self))
        table = pd.DataFrame({"zone": names, "calls": calls, **self.points.columns()})
        if route := self.sides.route:
            # The post is that of the zone's middle, since its point is a single call's.
            table["post_km"] = route.km_at(shapely.get_coordinates(shapely.centroid(shapes))).round(2)
            direction = np.where(np.isin(self.ids.side, (OUTBOUND, INBOUND)), self.ids.side, BOTH)
            table["direction"] = np.array(DIRECTIONS)[direction]
        return gpd.GeoDataFrame(table, geometry=shapes, crs=self.sides.streets.network.crs)


def check_zone_count(count: int) -> None:
    """Refuse more zones than the later stages can take."""
    if count > MOST_ZONES:
        raise InputError(
            f"zones: {count:,} zones are past the limit of {MOST_ZONES:,}. Raise zones.size_m, or give a smaller area."
        )
