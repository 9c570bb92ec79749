"""What every road source is read into, before any rule is applied."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from sirenplan.model.arrays import Floats, Ints
from sirenplan.notes import Note


@dataclass(frozen=True)
class OsmPlace:
    """A fire station, ambulance station or hospital."""

    kind: str
    name: str
    lon: float
    lat: float
    takes_emergencies: bool


@dataclass(frozen=True)
class Ways:
    """Tagged lines. Way `i` runs through entries `start[i]` to `start[i + 1] - 1`.

    Ways meet where they share a `node`. A node that the source lacks has NaN for its position. In a `drawn`
    source the nodes come from coordinates, so lines that touch may still need joining.
    """

    node: Ints
    lon: Floats
    lat: Floats
    start: Ints
    tags: list[dict[str, str]]
    drawn: bool = False
    places: list[OsmPlace] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    barriers: frozenset[int] = frozenset()
    """The nodes that no vehicle can pass."""
    level: Floats | None = None
    """Each entry's level, where lines at different levels share a position without meeting."""
    layer: Floats | None = None
    """Each way's place in the stack of roads, where the source gives one."""


def ways_from_lines(geometry: Any, tags: list[dict[str, str]]) -> tuple[Ways, Ints]:
    """Make a way of each part of each line in degrees, with a node at each position. Also gives each way's line."""
    parts, line = shapely.get_parts(geometry, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    _, node = np.unique(points.round(7) @ [1, 1j], return_inverse=True)
    start = np.searchsorted(part, np.arange(len(parts) + 1))
    return Ways(node, points[:, 0], points[:, 1], start, [tags[each] for each in line]), line
