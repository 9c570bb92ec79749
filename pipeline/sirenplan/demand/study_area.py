"""The map on which sites are placed and zones are drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from sirenplan.logs.positions import Surroundings
from sirenplan.model.arrays import Floats
from sirenplan.roads.corridor import Route
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import Streets
from sirenplan.roads.ways import OsmPlace

_STREET_STEP_M = 50
_CORRIDOR_STEP_M = 10.0


class StreetSample(NamedTuple):
    """Spots along the streets, their positions, and the metres of street that each stands for."""

    spots: Spots
    xy: Floats
    metres: Floats


@dataclass(frozen=True)
class StudyArea:
    """A city's roads and outline, in the network's CRS.

    Parameters
    ----------
    route
        A corridor's route. None in a city.
    osm_places
        The stations and hospitals that came with the roads from OpenStreetMap.
    surroundings
        What helps to read the positions in a table of sites.
    """

    streets: Streets
    outline: BaseGeometry
    route: Route | None
    osm_places: list[OsmPlace]
    surroundings: Surroundings

    @property
    def crs(self) -> str:
        """The metric CRS."""
        return self.streets.network.crs

    @cached_property
    def street_sample(self) -> StreetSample:
        """Spots along every street that could have calls. On a corridor they take the two carriageways in turn."""
        if self.route:
            step_km = _CORRIDOR_STEP_M / 1000
            km = np.arange(step_km / 2, self.route.km, step_km)
            outbound = np.arange(len(km)) % 2 == 0
            spots = self.route.spots(self.streets, km, outbound)
            metres = np.full(len(km), _CORRIDOR_STEP_M)
        else:
            spots, metres = self.streets.sample(self.outline, _STREET_STEP_M)
        return StreetSample(spots, self.streets.xy(spots), metres)
