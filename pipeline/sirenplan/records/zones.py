"""What the zones stage hands on: the zones with their rates, the sites and hospitals, and the calls' positions.

Coordinates are in the network's metric CRS. A table's *spot* is the columns that `Spots.of` reads: `link`, `share` and
`off_road_min`, and for sites and hospitals also `opposite_link` and `opposite_share`.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from sirenplan.demand.aggregation import WorstErrors
from sirenplan.estimation.spatial_smoothing import Smoother
from sirenplan.files.store import read_arrays, read_frame, read_geo_frame, write_arrays
from sirenplan.model.arrays import Floats
from sirenplan.records.record import Record
from sirenplan.records.workspace import Workspace

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class ZonesRecord(Record):
    """How the calls were gathered into zones, and the error of doing so.

    Parameters
    ----------
    count
        The number of zones, including those with streets but no call.
    method
        The value of `zones.method`, or the one that the other settings imply.
    curve
        The errors of ever finer zonings.
    used
        The errors of the zoning that is used.
    reference_fleet
        The number of stations in the plans on which errors are measured.
    """

    stage: ClassVar[str] = "zones"

    count: int
    method: str
    curve: list[WorstErrors]
    used: WorstErrors
    reference_fleet: int


def load_zones(workspace: Workspace) -> "gpd.GeoDataFrame":
    """Load the zones, those with calls first.

    The columns are `zone` (its name), `calls` (how many lie in it), the spot of the point that stands for it, and
    `geometry`. On a corridor there are also `post_km` and `direction`.
    """
    return read_geo_frame(workspace.folder("zones") / "zones.parquet")


def load_sites(workspace: Workspace) -> "pd.DataFrame":
    """Load the sites, today's stations first.

    The columns are `name`, `x`, `y`, `vehicles` (today's), `cost` (NaN if not given), `capacity` (infinite if not
    limited), `both_sides` (1, 0, or NaN if not given), the spot, `road_m` (the distance to the road), `existing`,
    `layout NAME` (the vehicles of each of `sites.layouts`) and `zone` (a row of the zones, or -1). Each type's part of
    `vehicles` and of `layout NAME` is in the column that `count_column` names, unless a layout leaves it as today.
    """
    return read_frame(workspace.folder("zones") / "sites.parquet")


def load_hospitals(workspace: Workspace) -> "pd.DataFrame":
    """Load the hospitals, if any. The columns are those of `load_sites`, up to `road_m`."""
    return read_frame(workspace.folder("zones") / "hospitals.parquet")


def load_positions(workspace: Workspace) -> "pd.DataFrame":
    """Load the distinct positions of the calls.

    The columns are `x`, `y`, `weight` (of all calls there), `period` (of the first of them), the spot, `zone` (a row
    of the zones) and `fine_zone` (its zone in a finer zoning, on which the optimality error is measured).
    """
    return read_frame(workspace.folder("zones") / "positions.parquet")


def load_rates(workspace: Workspace) -> Floats:
    """Load the incidents an hour, class x period x zone. The classes are those of the calls' record."""
    return read_arrays(workspace.folder("zones") / "rates.npz")["rates"]


def save_smoother(workspace: Workspace, smoother: Smoother) -> None:
    """Store what turned the zones' calls into their shares."""
    arrays = {name: np.asarray(value) for name, value in vars(smoother).items()}
    write_arrays(workspace.folder("zones") / "smoother.npz", arrays)


def load_smoother(workspace: Workspace) -> Smoother:
    """Load it, to estimate the shares from a part of the log in just the same way."""
    stored = read_arrays(workspace.folder("zones") / "smoother.npz")
    return Smoother(
        xy=stored["xy"],
        street_m=stored["street_m"],
        side=stored["side"],
        discount=float(stored["discount"]),
        width_m=float(stored["width_m"]),
        unseen=float(stored["unseen"]),
    )
