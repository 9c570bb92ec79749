"""What every road source is read into, before any rule is applied."""

from dataclasses import dataclass, field
from typing import TypedDict

from sirenplan.notes import Note
from sirenplan.problem import Floats, Ints


class OsmPlace(TypedDict):
    """A fire station, ambulance station or hospital."""

    kind: str
    name: str
    lon: float
    lat: float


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
