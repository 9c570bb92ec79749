"""Kilometre posts along a long road."""

from dataclasses import dataclass

import numpy as np
import shapely

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.roads.geometry import as_points, dot_products, lengths, unit_vectors
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets

BOTH, OUTBOUND, INBOUND = 0, 1, 2
DIRECTIONS = ("both", "outbound", "inbound")
"""Outbound leads away from post 0. An undivided road, and any road beside the corridor, serves both."""
PAST_THE_END_KM = 0.05
"""Kilometre posts are rounded, so the last one may lie this far past the end of the route."""
_HEADING_KM = 0.05
"""The heading at a post is measured from this far before it to this far after it."""


@dataclass(frozen=True)
class Route:
    """A corridor's centre line in the network's CRS, and the number of its last post."""

    line: shapely.LineString
    km: float

    def xy(self, km: Floats) -> Floats:
        """Find posts on the map."""
        share = np.clip(np.asarray(km) / self.km, 0, 1)
        return shapely.get_coordinates(shapely.line_interpolate_point(self.line, share, normalized=True))

    def km_at(self, points: Floats) -> Floats:
        """Find the post nearest to each point."""
        return shapely.line_locate_point(self.line, as_points(points), normalized=True) * self.km

    def spots(self, streets: Streets, km: Floats, outbound: Bools | bool) -> Spots:
        """Put posts on the carriageway that leads away from post 0 or, where not `outbound`, back to it."""
        sign = np.broadcast_to(np.where(outbound, 1, -1), len(km))
        spots, _ = streets.snap_heading(self.xy(km), self.heading(km) * sign[:, None])
        return spots

    def on_carriageway(self, streets: Streets, km: Floats, outbound: Bools | bool) -> Floats:
        """Find posts on their carriageways. Where the road is not in the network, they stay on the route."""
        on_route = self.xy(km)
        snapped = streets.xy(self.spots(streets, km, outbound))
        missing = lengths(snapped - on_route) > OTHER_CARRIAGEWAY_M
        return np.where(missing[:, None], on_route, snapped)

    def heading(self, km: Floats) -> Floats:
        """Give the unit vector that leads away from post 0 at each post."""
        return unit_vectors(self.xy(km + _HEADING_KM) - self.xy(km - _HEADING_KM))

    def on_left(self, points: Floats) -> Bools:
        """Tell which points lie to the left of a driver who is leaving post 0."""
        km = self.km_at(points)
        heading = self.heading(km)
        offset = points - self.xy(km)
        # On the left, the cross product of the heading and the offset is positive.
        return heading[:, 0] * offset[:, 1] > heading[:, 1] * offset[:, 0]

    def directions(self, streets: Streets, spots: Spots) -> Ints:
        """Tell which direction's traffic passes each spot: OUTBOUND, INBOUND or BOTH."""
        xy = streets.xy(spots)
        km = self.km_at(xy)
        on_corridor = lengths(xy - self.xy(km)) <= OTHER_CARRIAGEWAY_M
        cosine = dot_products(streets.traffic_heading(spots), self.heading(km))
        return np.select([on_corridor & (cosine > 0), on_corridor & (cosine < 0)], [OUTBOUND, INBOUND], BOTH)

    def check(self, km: float, setting: str) -> None:
        """Refuse a post past the end. `setting` is the config key that gives it."""
        if km > self.km + PAST_THE_END_KM:
            raise InputError(
                f"{setting}: post {km:g} lies past the corridor's end at {self.km:.1f} km. Correct it, or "
                "set area.corridor.length_km to the number of the last post."
            )
