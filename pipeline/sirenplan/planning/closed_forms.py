"""Closed forms for mean travel distances, and the fleet size they suggest (Pantidis 2009, section 5.3)."""

from dataclasses import dataclass
from math import ceil, log, pi, sqrt
from typing import NamedTuple


class MeanDistance(NamedTuple):
    """The mean distance to a random call in a district of size 1: from its centre, and from a random point."""

    from_centre: float
    on_patrol: float


_SQUARE_STRAIGHT = MeanDistance((sqrt(2) + log(1 + sqrt(2))) / 6, (2 + sqrt(2) + 5 * log(1 + sqrt(2))) / 15)
_CIRCLE_STRAIGHT = MeanDistance(2 / (3 * sqrt(pi)), 128 / (45 * pi * sqrt(pi)))
_DETOUR = 4 / pi
"""The mean of right-angle over straight distance, where all directions are equally likely."""
MEAN_DISTANCE = {
    ("square", "straight"): _SQUARE_STRAIGHT,
    ("diamond", "straight"): _SQUARE_STRAIGHT,
    ("circle", "straight"): _CIRCLE_STRAIGHT,
    ("square", "right_angle"): MeanDistance(1 / 2, 2 / 3),
    ("diamond", "right_angle"): MeanDistance(sqrt(2) / 3, 14 * sqrt(2) / 30),
    ("circle", "right_angle"): MeanDistance(*(_DETOUR * straight for straight in _CIRCLE_STRAIGHT)),
}
"""By the district's shape, and how distance is measured."""
ON_A_LINE = MeanDistance(1 / 4, 1 / 3)


class Extent(NamedTuple):
    """What is served: an area, or a length of road."""

    area_km2: float | None = None
    length_km: float | None = None


@dataclass(frozen=True, kw_only=True)
class FleetEstimate:
    """A fleet's size, as the mean numbers of busy and of free vehicles, and the `MeanDistance` that it rests on."""

    vehicles: int
    busy: float
    free: float
    constant: float


def quick_fleet(
    busy: float,
    distance_km: float,
    *,
    area_km2: float | None = None,
    length_km: float | None = None,
    shape: str = "square",
    metric: str = "right_angle",
    patrolling: bool = False,
) -> FleetEstimate:
    """Size a fleet so that its free vehicles, evenly spread, are a mean `distance_km` from even demand.

    In an area that is Kolesar and Blum's square-root law: distance = c sqrt(area / free). `busy` is the mean
    number of busy vehicles.
    """
    distances = MEAN_DISTANCE[shape, metric] if length_km is None else ON_A_LINE
    constant = distances.on_patrol if patrolling else distances.from_centre
    vehicles_per_km = constant / distance_km
    free = (area_km2 or 0) * vehicles_per_km**2 if length_km is None else length_km * vehicles_per_km
    return FleetEstimate(vehicles=ceil(busy + free - 1e-9), busy=busy, free=free, constant=constant)
