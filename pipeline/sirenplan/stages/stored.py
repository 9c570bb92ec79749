"""Load what earlier stages wrote."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from sirenplan.config.city import City
from sirenplan.demand.positions import Surroundings
from sirenplan.files.store import read_arrays, read_frame
from sirenplan.problem import Bools, Floats
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import DEGREES, project_shape, to_degrees
from sirenplan.roads.network import Network
from sirenplan.roads.snap import Streets
from sirenplan.stages.workspace import Workspace

_EDGE_M = 1.0


@dataclass(frozen=True)
class Map:
    """The roads stage's results, in the network's CRS."""

    streets: Streets
    area: Any
    route: Route | None
    cut_off: Any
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

    def place(self, xy: Floats) -> Any:
        """Give a table of points with their spots on the roads."""
        spots, away_m = self.streets.snap(xy)
        return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "link": spots.link, "share": spots.share, "road_m": away_m})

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
        xy[on_road] = self.streets.xy(self.route.spots(self.streets, km[on_road], np.arange(on_road.sum()) % 2 == 0))
        return to_degrees(xy, self.crs)


def load_streets(workspace: Workspace) -> Streets:
    """Load the network alone."""
    return Streets(Network(**read_arrays(workspace.folder("roads") / "network.npz")))


def load_map(workspace: Workspace) -> Map:
    """Load the network with its area and route."""
    about = workspace.about("roads")
    frame = read_frame(workspace.folder("roads") / "shapes.parquet", geometry=True)
    shapes = dict(zip(frame["kind"], frame.geometry, strict=True))
    route = Route(shapes["route"], about["route_km"]) if about["route_km"] else None
    return Map(load_streets(workspace), shapes["area"], route, shapes["cut_off"], about)
