"""A routable network held as arrays, and places on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Bools, Floats, Ints, sums

if TYPE_CHECKING:
    import pandas as pd

TUNNEL, AT_GRADE, ELEVATED, FERRY = -1, 0, 1, 2
"""A link's grade."""
MAIN_PART = 0
"""The part with the most road in the study area."""
LEAST_SETTLED_M = 500.0
"""A part with less public street than this is a fragment: more likely a slip of the map than an island."""


@dataclass(frozen=True, eq=False)
class Network:
    """Links between junctions, in a metric CRS.

    A two-way street is one link. Link `i` is drawn from its tail to its head through the points `start[i]` to
    `start[i + 1] - 1` of `x` and `y`. A speed of 0 closes that direction. Lengths are measured on the ellipsoid.
    """

    crs: str
    tail: Ints
    """The node, a junction or a dead end, at which each link starts."""
    head: Ints
    length_m: Floats
    forward_kmh: Floats
    backward_kmh: Floats
    speed_assumed: Bools
    """Whether a link's speed comes from its class, for want of a limit."""
    grade: Ints
    """TUNNEL, AT_GRADE, ELEVATED or FERRY."""
    last_resort: Bools
    """Ferries, reversible roads and tracks. They lead to what nothing else reaches, and are no short cuts."""
    part: Ints
    """Each link's strongly connected component, within which a vehicle can drive anywhere. No link joins two."""
    label: Ints
    """Each link's row in `labels`."""
    labels: NDArray[np.str_]
    """Rows of road class and name."""
    x: Floats
    y: Floats
    start: Ints

    @classmethod
    def from_stored(cls, arrays: Mapping[str, Any]) -> Self:
        """Rebuild a stored network. Version 0.1 stored one part, and only whether vehicles may stop on a link."""
        if "part" in arrays:
            return cls(**arrays)
        kept = {name: array for name, array in arrays.items() if name != "no_stopping"}
        zeros = np.zeros(len(arrays["tail"]), np.int64)
        return cls(**kept, grade=zeros, last_resort=zeros.astype(bool), part=zeros)

    def arrays(self) -> dict[str, Any]:
        """Give what `from_stored` takes."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def node_count(self) -> int:
        """The number of junctions and dead ends."""
        return int(max(self.tail.max(), self.head.max())) + 1

    @property
    def km(self) -> float:
        """The length of the main part's ordinary roads. A two-way street counts once."""
        return float(self.length_m[(self.part == MAIN_PART) & ~self.last_resort].sum() / 1000)

    @property
    def assumed_speed_share(self) -> float:
        """The share of the ordinary roads' length whose speed is assumed."""
        # The tiny weight keeps the average defined where every road is a last resort.
        weights = np.where(self.last_resort, 0, self.length_m) + 1e-200
        return float(np.average(self.speed_assumed, weights=weights))

    @property
    def one_way(self) -> Bools:
        """Tell which links are open in one direction only."""
        return (self.forward_kmh > 0) != (self.backward_kmh > 0)

    def of_class(self, *classes: str) -> Bools:
        """Tell which links have one of these classes."""
        return np.isin(self.labels[:, 0], classes)[self.label]

    @cached_property
    def motorway(self) -> Bools:
        """Tell which links are motorways or their ramps."""
        return self.of_class("motorway", "motorway_link")

    @cached_property
    def no_stopping(self) -> Bools:
        """Tell which links no building opens onto."""
        return self.motorway | (self.grade != AT_GRADE)

    @cached_property
    def track(self) -> Bools:
        """Tell which links are tracks that serve only as a last resort."""
        return self.last_resort & self.of_class("track")

    @cached_property
    def settled(self) -> Bools:
        """Tell which links are roads where people live and work: not ferries, tracks, or those of a fragment."""
        public = ~self.last_resort & ~self.of_class("service")
        large = sums(self.part, np.where(public, self.length_m, 0)) >= LEAST_SETTLED_M
        large[MAIN_PART] = True
        return large[self.part] & ~self.track & (self.grade != FERRY)

    @cached_property
    def main_roads(self) -> Bools:
        """Tell which links are settled roads of the main part."""
        return self.settled & (self.part == MAIN_PART)


@dataclass(frozen=True, eq=False)
class Spots:
    """Places on a network: a link, and the share of its length from its tail."""

    link: Ints
    share: Floats
    off_road_min: Floats = field(default_factory=lambda: np.zeros(0))
    """The free-flow time between each place and its road: by default none, and infinite if nothing gets there."""
    opposite: "Spots | None" = None
    """If some places open onto both carriageways, their spots on the second. The other places repeat their first."""

    def __post_init__(self) -> None:
        if not len(self.off_road_min):
            object.__setattr__(self, "off_road_min", np.zeros(len(self.link)))

    def __len__(self) -> int:
        return len(self.link)

    def __getitem__(self, index: slice | list[int] | NDArray[np.integer] | Bools) -> "Spots":
        opposite = None if self.opposite is None else self.opposite[index]
        return Spots(self.link[index], self.share[index], self.off_road_min[index], opposite)

    @classmethod
    def of(cls, table: "pd.DataFrame | Mapping[str, Ints | Floats]") -> "Spots":
        """Take the columns of a table that `columns` gave. Only `link` and `share` are needed."""

        def read(prefix: str) -> Spots:
            link = np.array(table[f"{prefix}link"], np.int64)
            share = np.array(table[f"{prefix}share"], np.float64)
            return cls(link, share, np.array(table.get("off_road_min", []), np.float64))

        spots = read("")
        if "opposite_link" in table and (np.array(table["opposite_link"]) != spots.link).any():
            return replace(spots, opposite=read("opposite_"))
        return spots

    def columns(self) -> dict[str, Ints | Floats]:
        """Give the spots as columns of a table."""
        columns: dict[str, Ints | Floats] = {"link": self.link, "share": self.share, "off_road_min": self.off_road_min}
        if self.opposite is not None:
            columns |= {"opposite_link": self.opposite.link, "opposite_share": self.opposite.share}
        return columns

    def entrances(self) -> list["Spots"]:
        """Give the spots on the first carriageway and, if there are any, those on the second."""
        if self.opposite is None:
            return [self]
        return [replace(self, opposite=None), self.opposite]

    def followed_by(self, others: "Spots") -> "Spots":
        """Join two lists of spots."""
        opposite = None
        if self.opposite is not None or others.opposite is not None:
            opposite = self._second_entrance().followed_by(others._second_entrance())
        return Spots(
            link=np.r_[self.link, others.link],
            share=np.r_[self.share, others.share],
            off_road_min=np.r_[self.off_road_min, others.off_road_min],
            opposite=opposite,
        )

    def _second_entrance(self) -> "Spots":
        """Give the spots on the second carriageway. Places that have none repeat their first."""
        return self if self.opposite is None else self.opposite
