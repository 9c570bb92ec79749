"""How long drives take. Times are medians in minutes, and unreachable is infinity."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.service import RunPhases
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

    def after_scene_min(self, phases: RunPhases, return_pace: float = 1.0) -> Floats | float:
        """Give the mean minutes from the end of the work on scene until the vehicle is free."""
        straight_back = return_pace * self.return_min
        # A leg that no call takes is left out, since it may be infinite.
        if not phases.transport_share:
            return straight_back
        to_hospital, from_hospital = self.by_way_of_hospital()
        by_hospital = phases.transport_pace * to_hospital + phases.handover.mean_min + return_pace * from_hospital
        if phases.transport_share == 1:
            return by_hospital
        return (1 - phases.transport_share) * straight_back + phases.transport_share * by_hospital

    def by_way_of_hospital(self) -> tuple[Floats, Floats]:
        """Split `transport_min` in two: to the hospital by place, and from it to each site.

        Where no hospital can be reached, the patient is handed over on the spot, and the first is 0.
        """
        if self.transport_min is None:
            raise InputError("Transport needs the drives to hospital. Load the city with service.transport_share set.")
        if self.transfer_min is None:
            return np.zeros(self.out_min.shape[1]), self.transport_min
        to_hospital = np.nan_to_num(self.transfer_min, posinf=0)
        return to_hospital, self.transport_min - to_hospital


@dataclass(frozen=True, eq=False, kw_only=True)
class Waypoints:
    """Places spread over the roads, which stand for wherever a vehicle is when it is not at a site.

    Parameters
    ----------
    to_points
        Points x waypoints: the drives to some of the demand's points. It is large, so it is in single precision.
    between_min, to_sites_min, from_sites_min
        From waypoints (rows) to waypoints, from waypoints to sites, and from sites to waypoints.
    at_scene, at_hospital
        For each of those points, the waypoint that stands for it, and that of its nearest hospital.
    """

    to_points: NDArray[np.float32]
    between_min: Floats
    to_sites_min: Floats
    from_sites_min: Floats
    at_scene: Ints
    at_hospital: Ints


class PointRouter(Protocol):
    """Routes to the points of a `Demand`, which are too many to keep a matrix for."""

    def from_sites(self, sites: Ints, points: Ints) -> Floats:
        """Give the minutes from some sites to some points."""

    def from_zones(self, points: Ints) -> Floats:
        """Give the minutes from every zone's own point to some points."""

    def legs(self, points: Ints) -> Legs:
        """Give all the drives of calls at some points, for every site."""

    def waypoints(self, points: Ints) -> Waypoints:
        """Give the drives of vehicles that are on the road, for calls at some points."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TravelTimes:
    """The drives of a scenario. A median is the matrix's, or the router's, times the paces of its period and class.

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
        Routes to single calls. Without it, every call lies at its zone's point, and no vehicle is ever on its way home.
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
