"""What the maps are drawn from: the stages' shapes and arrays. The figures that go with them are in `Results`."""

from dataclasses import dataclass
from functools import reduce

import geopandas as gpd
import numpy as np
import pandas as pd

from sirenplan.export.posts import Posts
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario
from sirenplan.planning.results import PlanArrays
from sirenplan.planning.zoning_error import ErrorsByZone
from sirenplan.records.calls import load_calls
from sirenplan.records.evaluation import load_plan_arrays
from sirenplan.records.plans import PlanRow, load_plans
from sirenplan.records.roads import Map, load_faults, load_map
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.travel import load_closures, load_zone_errors
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import load_hospitals, load_sites, load_zones
from sirenplan.roads.network import Spots
from sirenplan.travel.drives import Drives


@dataclass(frozen=True, eq=False, kw_only=True)
class Geography:
    """The place, and each plan's figures by zone and by site. The tables are as their loaders in `records` give them.

    Parameters
    ----------
    problem
        That of the scenario's first class, and its lead type.
    deployments
        Each plan's vehicles through the week. A second type has none of its own.
    calls
        The single calls, only if they are to be exported.
    closures
        What the closures leave of each link's speed. Without closures it is empty.
    """

    scenario: Scenario
    problem: Problem
    deployments: dict[str, Deployment]
    ground: Map
    drives: Drives
    zones: gpd.GeoDataFrame
    sites: pd.DataFrame
    hospitals: pd.DataFrame
    calls: pd.DataFrame | None
    road_faults: gpd.GeoDataFrame | None
    closures: Floats
    zoning_errors: ErrorsByZone
    plan_arrays: dict[str, PlanArrays]

    def posts(self, row: PlanRow) -> Posts:
        """Give a plan's largest fleet of each type."""
        by_type = {name: np.array(counts) for name, counts in row.vehicles_by_type(self.scenario).items()}
        return Posts.of(self.scenario, by_type, is_today=row.model == "existing")

    def nearest_vehicle_min(self, sites: Ints, spots: Spots) -> Floats:
        """Give the median time on the clock to each spot, from the nearest of some sites, at the calls' mean pace."""
        # A row at a time, since there is a spot for every piece of street.
        drive_min = reduce(np.minimum, self.drives.router.rows(self.drives.sites[sites], spots))
        return drive_min * self.drives.slowdown(spots) * self.problem.mean_pace() + self.problem.delay_min


def load_geography(workspace: Workspace, scenario: Scenario, *, with_calls: bool) -> Geography:
    """Load the shapes and arrays that go with a scenario."""
    streets = load_served_streets(workspace)
    return Geography(
        scenario=scenario,
        problem=scenario.problem(),
        deployments={name: Deployment.of(plan) for name, plan in load_plans(workspace).items()},
        ground=load_map(workspace, streets),
        drives=load_drives(workspace, streets),
        zones=load_zones(workspace),
        sites=load_sites(workspace),
        hospitals=load_hospitals(workspace),
        calls=load_calls(workspace) if with_calls else None,
        road_faults=load_faults(workspace),
        closures=load_closures(workspace),
        zoning_errors=load_zone_errors(workspace),
        plan_arrays=load_plan_arrays(workspace),
    )
