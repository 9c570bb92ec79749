"""Load what earlier stages wrote."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from sirenplan.config.area import Roads
from sirenplan.config.city import City
from sirenplan.config.travel import Driving
from sirenplan.files.store import read_arrays, read_frame, read_geo_frame
from sirenplan.logs.positions import Surroundings
from sirenplan.model.arrays import Bools, Floats
from sirenplan.records.workspace import Workspace
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import DEGREES, project_shape, to_degrees
from sirenplan.roads.network import Network, Spots
from sirenplan.roads.parts import without_needless_ferries
from sirenplan.roads.snap import Streets, off_road_min
from sirenplan.travel.drives import Drives
from sirenplan.travel.routing import Router

_EDGE_M = 1.0


@dataclass(frozen=True)
class Map:
    """The roads stage's results, in the network's CRS."""

    streets: Streets
    area: Any
    route: Route | None
    one_way_traps: Any
    about: dict[str, Any]

    @property
    def crs(self) -> str:
        """The metric CRS."""
        return self.streets.network.crs

    def holds(self, xy: Floats, max_snap_m: float) -> Bools:
        """Tell which points lie in the study area; or, if none was given, near the roads' extent."""
        area = self.area.buffer(_EDGE_M if self.about["area_given"] else max_snap_m)
        shapely.prepare(area)
        return shapely.intersects_xy(area, *xy.T)

    def place(self, xy: Floats, settings: Roads, accident: Bools | bool = False, known_to_m: float = 0) -> Any:
        """Give a table of calls with their spots on the roads. On a corridor, any call may be a road accident.

        Positions that are masked or rounded to `known_to_m` say nothing of a track, a gap or a stretch off the road.
        """
        if known_to_m:
            spots, away_m = self.streets.snap(xy, self.streets.network.settled)
        else:
            spots, away_m = self.streets.snap_calls(xy, accident | bool(self.route))
        minutes = np.where(
            away_m <= settings.max_snap_m, off_road_min(away_m - known_to_m, settings.off_road_kmh), np.inf
        )
        return pd.DataFrame(
            {"x": xy[:, 0], "y": xy[:, 1], **spots.columns(), "off_road_min": minutes, "road_m": away_m}
        )

    def surroundings(self, city: City, section: str) -> Surroundings:
        """Gather what helps to read the positions in a section's tables."""
        crs = (city.sites.crs if section == "sites" else None) or city.calls.crs
        box = project_shape(self.area.envelope, self.crs, DEGREES).bounds
        return Surroundings(crs, box, city.timezone, self._posts if self.route else None, section)

    def _posts(self, km: Floats) -> tuple[Floats, Floats]:
        """Place posts whose direction is not known on the two carriageways in turn."""
        assert self.route
        xy = np.full((len(km), 2), np.nan)
        on_road = (km >= 0) & (km <= self.route.km + 0.05)
        xy[on_road] = self.route.on_carriageway(self.streets, km[on_road], np.arange(on_road.sum()) % 2 == 0)
        return to_degrees(xy, self.crs)


def load_streets(workspace: Workspace) -> Streets:
    """Load the network as the roads stage built it."""
    return Streets(Network.from_stored(read_arrays(workspace.folder("roads") / "network.npz")))


def as_served(streets: Streets, sites: Any) -> Streets:
    """Give the network as the vehicles use it, which depends on where today's stations are."""
    network = without_needless_ferries(streets.network, Spots.of(sites[sites["vehicles"] > 0]))
    return streets if network is streets.network else Streets(network)


def load_served_streets(workspace: Workspace) -> Streets:
    """Load the network as the vehicles use it, in the stages after `zones`."""
    return as_served(load_streets(workspace), read_frame(workspace.folder("zones") / "sites.parquet"))


def load_drives(workspace: Workspace, streets: Streets, plain: Router | None = None) -> Drives:
    """Rebuild the routing of the travel stage. `plain` is a router of the open roads, if one is at hand."""
    sites = read_frame(workspace.folder("zones") / "sites.parquet")
    closures = read_arrays(workspace.folder("travel") / "closures.npz")["factors"]
    return Drives.of(streets, Driving(**workspace.about("calibrate")["travel"]), sites, closures, plain)


def load_map(workspace: Workspace, streets: Streets | None = None) -> Map:
    """Load the area and the route, with the network unless that is at hand."""
    about = workspace.about("roads")
    frame = read_geo_frame(workspace.folder("roads") / "shapes.parquet")
    shapes = dict(zip(frame["kind"], frame.geometry, strict=True))
    route = Route(shapes["route"], about["route_km"]) if about["route_km"] else None
    return Map(streets or load_streets(workspace), shapes["area"], route, shapes["cut_off"], about)
