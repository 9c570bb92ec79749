"""The array types, and the small operations on them that several packages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def within(minutes: Floats, limit_min: float) -> Bools:
    """Tell which times meet a limit. A time equal to the limit meets it, whatever rounding did."""
    return minutes <= limit_min + 1e-9


def sums(group: NDArray[np.integer], values: Any, count: int = 0) -> Floats:
    """Add up values by group, for at least `count` groups."""
    return np.bincount(group, values, count).astype(np.float64)


def separate_parts(reaches: Bools) -> list[tuple[Ints, Ints]] | None:
    """Split stations (rows) and zones into parts, such that a station reaches all zones of its part and no others.

    Gives each part's stations and zones, or None if there is no such split. What reaches nothing, or is reached by
    nothing, is in no part.
    """
    first_zone, parts = np.where(reaches.any(axis=1), reaches.argmax(axis=1), -1), []
    for zone in np.unique(first_zone[first_zone >= 0]):
        stations = np.flatnonzero(first_zone == zone)
        if (reaches[stations] != reaches[stations[0]]).any():
            return None
        parts.append((stations, np.flatnonzero(reaches[stations[0]])))
    return parts if sum(len(zones) for _, zones in parts) == reaches.any(axis=0).sum() else None
