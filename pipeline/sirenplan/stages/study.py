"""Set up routing and the measurement of zoning errors from a city's settings."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.config.travel import Driving
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.records.workspace import Workspace
from sirenplan.roads.network import Network, Spots
from sirenplan.travel.drives import open_router


def make_study(city: City, workspace: Workspace, network: Network, sites: Any, positions: Any) -> ZoningStudy:
    """Join the sites and the distinct call positions, both tables with `link` and `share`."""
    settled = workspace.about("calibrate")
    return ZoningStudy(
        open_router(network, Driving(**settled["travel"])),
        Spots.of(sites),
        np.array(sites["vehicles"]),
        Spots.of(positions),
        np.array(positions["weight"]),
        city.service.standard_min - settled["service"]["delay_min"],
    )
