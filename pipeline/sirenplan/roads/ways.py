"""What every road source is read into, before any rule is applied."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from sirenplan.model.arrays import Floats, Ints
from sirenplan.notes import Note
from sirenplan.roads.geometry import Geometries, as_complex

_NODE_DECIMALS = 7
"""Positions in degrees that agree to this many places, about a centimetre, are one node."""


@dataclass(frozen=True)
class OsmPlace:
    """A fire station, ambulance station or hospital."""

    kind: str
    """One of "fire", "ambulance" and "hospital"."""
    name: str
    lon: float
    lat: float
    takes_emergencies: bool
    """False for a hospital that is tagged `emergency=no`."""


@dataclass(frozen=True)
class Ways:
    """Tagged lines. Way `i` runs through entries `start[i]` to `start[i + 1] - 1` of `node`, `lon` and `lat`.

    Ways meet where they share a `node`. A node that the source lacks has NaN for its position.
    """

    node: Ints
    lon: Floats
    lat: Floats
    start: Ints
    tags: list[dict[str, str]]
    """Each way's OpenStreetMap tags. Other sources are translated into these."""
    drawn: bool = False
    """Whether the nodes come from coordinates alone, so that lines that touch may still need joining."""
    places: list[OsmPlace] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    barriers: frozenset[int] = frozenset()
    """The nodes that no vehicle can pass."""
    level: Floats | None = None
    """Each entry's level, where lines at different levels share a position without meeting."""
    layer: Floats | None = None
    """Each way's place in the stack of roads, where the source gives one."""

    def way_of_entries(self) -> Ints:
        """Give the way to which each entry belongs."""
        return np.repeat(np.arange(len(self.tags)), np.diff(self.start))


def ways_from_lines(geometry: Geometries, tags: list[dict[str, str]]) -> tuple[Ways, Ints]:
    """Make a way of each part of each line in degrees, with a node at each position. Also gives each way's line."""
    parts, line_of_part = shapely.get_parts(geometry, return_index=True)
    points, part_of_point = shapely.get_coordinates(parts, return_index=True)
    _, node = np.unique(as_complex(points.round(_NODE_DECIMALS)), return_inverse=True)
    start = np.searchsorted(part_of_point, np.arange(len(parts) + 1))
    ways = Ways(node, points[:, 0], points[:, 1], start, [tags[line] for line in line_of_part])
    return ways, line_of_part
