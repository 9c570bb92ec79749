"""Closed forms for mean travel distances, and the fleet size they suggest (Pantidis 2009, section 5.3)."""

from math import ceil, log, pi, sqrt

_SQUARE_STRAIGHT = (sqrt(2) + log(1 + sqrt(2))) / 6, (2 + sqrt(2) + 5 * log(1 + sqrt(2))) / 15
_CIRCLE_STRAIGHT = 2 / (3 * sqrt(pi)), 128 / (45 * pi * sqrt(pi))
MEAN_DISTANCE = {
    ("square", "straight"): _SQUARE_STRAIGHT,
    ("diamond", "straight"): _SQUARE_STRAIGHT,
    ("circle", "straight"): _CIRCLE_STRAIGHT,
    ("square", "right_angle"): (1 / 2, 2 / 3),
    ("diamond", "right_angle"): (sqrt(2) / 3, 14 * sqrt(2) / 30),
    ("circle", "right_angle"): (4 / pi * _CIRCLE_STRAIGHT[0], 4 / pi * _CIRCLE_STRAIGHT[1]),
}
"""The mean distance to a call in a district of area 1: from its centre, and from a random point."""
ON_A_LINE = 1 / 4, 1 / 3
"""The same on a road of length 1."""


def quick_fleet(
    busy: float,
    distance_km: float,
    *,
    area_km2: float | None = None,
    length_km: float | None = None,
    shape: str = "square",
    metric: str = "right_angle",
    patrolling: bool = False,
) -> dict[str, float]:
    """Size a fleet so that its free vehicles, evenly spread, are a mean `distance_km` from even demand.

    In an area that is Kolesar and Blum's square-root law: distance = c sqrt(area / free). `busy` is the mean
    number of busy vehicles.
    """
    if length_km is not None:
        constant = ON_A_LINE[patrolling]
        free = constant * length_km / distance_km
    else:
        constant = MEAN_DISTANCE[shape, metric][patrolling]
        free = (area_km2 or 0) * (constant / distance_km) ** 2
    return {"vehicles": ceil(busy + free - 1e-9), "busy": busy, "free": free, "constant": constant}
