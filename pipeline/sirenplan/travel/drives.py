"""Turn the settled driving values, and any closures, into minutes from a city's sites."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sirenplan.config.travel import Driving
from sirenplan.model.arrays import Floats, Ints
from sirenplan.roads.network import FERRY, Network, Spots
from sirenplan.roads.snap import Streets
from sirenplan.travel.closures import RouterAround
from sirenplan.travel.profiles import class_factors, make_profile
from sirenplan.travel.routing import Profile, Router


def open_router(network: Network, driving: Driving) -> Router:
    """Make a router with every road open."""
    return Router(network, _profile(driving), speed_kmh=driving.speed_kmh, factors=_link_factors(network, driving))


def router_around(streets: Streets, driving: Driving, closures: Floats) -> RouterAround:
    """Make a router for `closures`: the factor on each link's speed, which is 0 where it is closed."""
    closed = closures == 0
    factors = _link_factors(streets.network, driving) * np.where(closed, 1, closures)
    return RouterAround(streets, _profile(driving), closed=closed, speed_kmh=driving.speed_kmh, factors=factors)


def _profile(driving: Driving) -> Profile:
    return make_profile(
        driving.profile,
        acceleration_m_s2=driving.acceleration_m_s2,
        speed_factor=driving.speed_factor,
        start_min=driving.start_min,
    )


def _link_factors(network: Network, driving: Driving) -> Floats:
    # The profile applies speed_factor to the whole trip, but traffic does not slow a ferry.
    by_class = {str(group): factor for group, factor in driving.class_factors.items()}
    return np.where(network.grade == FERRY, 1 / driving.speed_factor, class_factors(network, by_class))


@dataclass(frozen=True)
class Drives:
    """Median minutes from a city's sites to anywhere on its roads.

    `slowdowns` holds a factor for each existing station, on all drives to the places nearest to it. It is empty if
    there are none. The existing stations are the first sites.
    """

    router: Router
    streets: Streets
    sites: Spots
    slowdowns: Floats

    @classmethod
    def of(
        cls, streets: Streets, driving: Driving, sites: pd.DataFrame, closures: Floats, plain: Router | None = None
    ) -> "Drives":
        """Set up the routing.

        Parameters
        ----------
        sites
            The table of sites, with `name`, `existing` and their spots on the roads.
        closures
            The factor on each link's speed, or an empty array if all roads are open.
        plain
            A router of the open roads, if one is at hand.
        """
        router: Router
        if closures.size:
            router = router_around(streets, driving, closures)
        else:
            router = plain or open_router(streets.network, driving)
        slowdowns = np.ones(0)
        if driving.slowdown_by_station:
            stations = sites["name"][sites["existing"]]
            slowdowns = np.array([driving.slowdown_by_station.get(name, 1.0) for name in stations])
        return cls(router, streets, Spots.of(sites), slowdowns)

    def slowdown(self, targets: Spots) -> Floats:
        """Give the factor on drives to each target."""
        if not self.slowdowns.size:
            return np.ones(len(targets))
        stations = self.sites[: len(self.slowdowns)]
        return self.slowdowns[nearest_station(self.streets, stations, targets)]

    def minutes(self, sites: Ints | slice, targets: Spots) -> Floats:
        """Give the median minutes from some of the sites (rows) to the targets."""
        minutes = self.router.minutes(self.sites[sites], targets)
        minutes *= self.slowdown(targets)
        return minutes


def nearest_station(streets: Streets, stations: Spots, targets: Spots) -> Ints:
    """Find the station nearest to each target in a straight line."""
    _, nearest = KDTree(streets.xy(stations)).query(streets.xy(targets))
    return np.asarray(nearest, dtype=np.int64)
