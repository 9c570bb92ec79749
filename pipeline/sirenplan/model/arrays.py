"""The array types, and the small operations on them that several packages share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

ROUNDING_MIN = 1e-9
"""How far a time may exceed a limit by rounding alone."""


class Part(NamedTuple):
    """Some stations, and the zones that they alone reach."""

    stations: Ints
    zones: Ints


def within(minutes: Floats, limit_min: float | Floats) -> Bools:
    """Tell which times meet a limit. A time equal to the limit meets it, whatever rounding did."""
    return minutes <= limit_min + ROUNDING_MIN


def sums(group: NDArray[np.integer], values: ArrayLike, count: int = 0) -> Floats:
    """Add up values by group, for at least `count` groups."""
    return np.bincount(group, values, count).astype(np.float64)


def separate_parts(reaches: Bools) -> list[Part] | None:
    """Split stations (rows) and zones into parts, such that a station reaches all zones of its part and no others.

    Gives None if there is no such split. What reaches nothing, or is reached by nothing, is in no part.
    """
    # Stations of one part reach the same zones, so the first zone that a station reaches names its part.
    first_zone = np.where(reaches.any(axis=1), reaches.argmax(axis=1), -1)
    parts = []
    for zone in np.unique(first_zone[first_zone >= 0]):
        stations = np.flatnonzero(first_zone == zone)
        their_zones = reaches[stations[0]]
        if (reaches[stations] != their_zones).any():
            return None
        parts.append(Part(stations, np.flatnonzero(their_zones)))
    overlap = sum(len(part.zones) for part in parts) > reaches.any(axis=0).sum()
    return None if overlap else parts
