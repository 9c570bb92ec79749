"""Set up routing and the measurement of zoning errors from a city's settings."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.roads.network import Network, Spots
from sirenplan.stages.question import delay_min
from sirenplan.stages.workspace import Workspace
from sirenplan.travel.profiles import make_profile
from sirenplan.travel.routing import Router


def make_study(city: City, workspace: Workspace, network: Network, sites: Any, positions: Any) -> ZoningStudy:
    """Join the sites and the distinct call positions, both tables with `link` and `share`."""
    travel = city.travel
    profile = make_profile(travel.profile, acceleration_m_s2=travel.acceleration_m_s2, speed_factor=travel.speed_factor)
    return ZoningStudy(
        Router(network, profile, speed_kmh=travel.speed_kmh),
        Spots.of(sites),
        np.array(sites["vehicles"]),
        Spots.of(positions),
        np.array(positions["weight"]),
        city.service.standard_min - delay_min(city, workspace.about("calls")),
    )
