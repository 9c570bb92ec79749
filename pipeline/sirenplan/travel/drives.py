"""Turn the settled travel values, and any closures, into minutes from a city's sites."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.files.store import read_arrays, read_frame
from sirenplan.model.arrays import Floats, Ints
from sirenplan.notes import Note, listed, note
from sirenplan.records.workspace import Workspace
from sirenplan.roads.crs import DEGREES, project_shape
from sirenplan.roads.network import FERRY, Network, Spots
from sirenplan.roads.snap import Streets
from sirenplan.travel.closures import RouterAround, affected
from sirenplan.travel.profiles import class_factors, make_profile
from sirenplan.travel.routing import Router


def _speeds(network: Network, travel: dict[str, Any], slowed: Any = 1.0) -> dict[str, Any]:
    settings = {name: travel[name] for name in ("acceleration_m_s2", "speed_factor", "start_min")}
    # The profile applies speed_factor to the whole trip, but traffic does not slow a ferry.
    factors = np.where(
        network.grade == FERRY, 1 / travel["speed_factor"], class_factors(network, travel["class_factors"])
    )
    return {
        "profile": make_profile(travel["profile"], **settings),
        "speed_kmh": travel["speed_kmh"],
        "factors": factors * slowed,
    }


def open_router(network: Network, travel: dict[str, Any]) -> Router:
    """Make a router with every road open."""
    return Router(network, **_speeds(network, travel))


@dataclass(frozen=True)
class Drives:
    """A router, the sites, and the factors on drives to the calls nearest to each existing station."""

    router: Router
    streets: Streets
    sites: Spots
    slowdowns: Floats

    @classmethod
    def of(
        cls, streets: Streets, travel: dict[str, Any], sites: Any, closures: Floats, plain: Router | None = None
    ) -> "Drives":
        """Apply `closures`, the factor on each link's speed, unless it is empty. `plain` is the open roads' router."""
        if not closures.size:
            router = plain or open_router(streets.network, travel)
        else:
            speeds = _speeds(streets.network, travel, np.where(closures > 0, closures, 1))
            router = RouterAround(streets, closed=closures == 0, **speeds)
        by_name = travel["slowdown_by_station"]
        slowdowns = np.array([by_name.get(name, 1.0) for name in sites["name"][sites["existing"]]] if by_name else [])
        return cls(router, streets, Spots.of(sites), slowdowns)

    @classmethod
    def load(cls, workspace: Workspace, streets: Streets, plain: Router | None = None) -> "Drives":
        """Rebuild those of the travel stage."""
        sites = read_frame(workspace.folder("zones") / "sites.parquet")
        closures = read_arrays(workspace.folder("travel") / "closures.npz")["factors"]
        return cls.of(streets, workspace.about("calibrate")["travel"], sites, closures, plain)

    def slowdown(self, targets: Spots) -> Floats:
        """Give the factor on drives to each target. The existing stations are the first sites."""
        if not self.slowdowns.size:
            return np.ones(len(targets))
        return self.slowdowns[nearest_station(self.streets, self.sites[: len(self.slowdowns)], targets)]

    def minutes(self, sites: Any, targets: Spots) -> Floats:
        """Give the median minutes from some of the sites."""
        minutes = self.router.minutes(self.sites[sites], targets)
        minutes *= self.slowdown(targets)
        return minutes


def nearest_station(streets: Streets, stations: Spots, targets: Spots) -> Ints:
    """Find the station nearest to each target in a straight line."""
    return KDTree(streets.xy(stations)).query(streets.xy(targets))[1]


def closure_factors(city: City, streets: Streets, sites: Any, notes: list[Note]) -> Floats:
    """Give what `travel.closures` leaves of each link's speed, or nothing if there are none."""
    if unknown := sorted(set(city.travel.slowdown_by_station) - set(sites["name"][sites["existing"]])):
        raise InputError(f"travel.slowdown_by_station: there is no existing station {listed(map(repr, unknown))}.")
    network = streets.network
    factors = np.ones(len(network.tail) * bool(city.travel.closures))
    for index, closure in enumerate(city.travel.closures):
        shapes = [shapely.Polygon(closure.polygon)] if closure.polygon else []
        if closure.file:
            frame = read_layer(closure.file, ("Polygon",), crs=city.sites.crs or city.calls.crs)
            shapes = list(frame.geometry[has_shape(frame, "Polygon")])
        area = project_shape(shapely.union_all(valid_polygons(shapes)), DEGREES, network.crs) if shapes else None
        share, left = affected(streets, closure.roads, area, f"travel.closures.{index}"), closure.speed_factor
        factors = np.minimum(factors, 1 / (1 - share + share / left) if left else share == 0)
        fate = f"slowed to {left:.0%} of their speed" if left else "closed, from junction to junction"
        km = network.length_m @ (share if left else share > 0) / 1000
        notes.append(note("assumed", f"{km:,.1f} km of road are {fate} (travel.closures.{index})."))
    return factors
