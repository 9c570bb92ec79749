"""How long drives take. Times are medians in minutes, and unreachable is infinity."""

from dataclasses import dataclass, field
from typing import Protocol

from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.spread import Spread


@dataclass(frozen=True, eq=False, kw_only=True)
class Legs:
    """The drives that a call brings, from each site (rows) to each of some places (columns).

    Parameters
    ----------
    out_min
        From the site to the call.
    return_min
        From the call back to the site. It is 0 where a vehicle is free as soon as it leaves the scene.
    transport_min
        From the call until the vehicle is free, by way of the nearest hospital. None if no patient is taken there.
    transfer_min
        From each place to its nearest hospital, if there is one.
    """

    out_min: Floats
    return_min: Floats | float = 0.0
    transport_min: Floats | None = None
    transfer_min: Floats | None = None

    def after_scene_min(self, transport_share: float) -> Floats | float:
        """Give the mean minutes of driving from the end of the work on scene until the vehicle is free."""
        # A leg that no call takes is left out, since it may be infinite.
        if not transport_share:
            return self.return_min
        if self.transport_min is None:
            raise InputError("Transport needs the drives to hospital. Load the city with service.transport_share set.")
        if transport_share == 1:
            return self.transport_min
        return (1 - transport_share) * self.return_min + transport_share * self.transport_min


class PointRouter(Protocol):
    """Routes to the points of a `Demand`, which are too many to keep a matrix for."""

    def from_sites(self, sites: Ints, points: Ints) -> Floats:
        """Give the minutes from some sites to some points."""

    def from_zones(self, points: Ints) -> Floats:
        """Give the minutes from every zone's own point to some points."""

    def legs(self, points: Ints) -> Legs:
        """Give all the drives of calls at some points, for every site."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TravelTimes:
    """The drives of a scenario. A drive's median is the matrix's, or the router's, times its period's pace.

    Parameters
    ----------
    to_zones
        The drives of calls at the zones' own points.
    between_sites_min, between_zones_min
        For vehicles that change their posts, and for those on patrol.
    pace
        Each period's factor on the drive to a call.
    spread
        How that drive varies around its median.
    router
        Routes to single calls. Without it, every call lies at its zone's point.
    fitted
        Whether the times were fitted to a log, and not assumed.
    fallback_roads
        Whether the roads are those of `roads.fallback`, since the download failed.
    """

    to_zones: Legs
    between_sites_min: Floats | None = None
    between_zones_min: Floats | None = None
    pace: Floats | None = None
    spread: Spread = field(default_factory=Spread)
    router: PointRouter | None = None
    fitted: bool = False
    fallback_roads: bool = False

    def from_sites(self, sites: Ints, points: Ints) -> Floats:
        """Give the minutes from some sites to some of the demand's points."""
        if self.router:
            return self.router.from_sites(sites, points)
        return self.to_zones.out_min[sites][:, points]

    def from_zones(self, points: Ints) -> Floats:
        """Give the minutes from every zone to some of the demand's points."""
        if self.router:
            return self.router.from_zones(points)
        assert self.between_zones_min is not None, "a Problem with patrols has checked this"
        return self.between_zones_min[:, points]
