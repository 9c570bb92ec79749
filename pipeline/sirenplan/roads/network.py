"""A routable network held as arrays, and places on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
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
    head: Ints
    length_m: Floats
    forward_kmh: Floats
    backward_kmh: Floats
    speed_assumed: Bools
    grade: Ints
    """TUNNEL, AT_GRADE, ELEVATED or FERRY."""
    last_resort: Bools
    """Ferries, reversible roads and tracks. They lead to what nothing else reaches, and are no short cuts."""
    part: Ints
    """Within a part, a vehicle can drive from anywhere to anywhere. No link joins two parts."""
    label: Ints
    """Each link's row in `labels`."""
    labels: Any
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
        return cls(**kept, grade=zeros, last_resort=zeros > 0, part=zeros)

    def arrays(self) -> dict[str, Any]:
        """Give what `from_stored` takes."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def node_count(self) -> int:
        """The number of junctions and dead ends."""
        return int(max(self.tail.max(), self.head.max())) + 1

    @property
    def km(self) -> float:
        """The length of the main part's ordinary roads. A two-way street counts once."""
        return float(self.length_m[(self.part == MAIN_PART) & ~self.last_resort].sum() / 1000)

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
        large = sums(self.part, self.length_m * public) >= LEAST_SETTLED_M
        large[MAIN_PART] = True
        return large[self.part] & ~self.track & (self.grade != FERRY)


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
            link, share = np.array(table[f"{prefix}link"], np.int64), np.array(table[f"{prefix}share"], np.float64)
            return cls(link, share, np.array(table.get("off_road_min", []), np.float64))

        spots = read("")
        has_second = "opposite_link" in table and (np.array(table["opposite_link"]) != spots.link).any()
        return replace(spots, opposite=read("opposite_")) if has_second else spots

    def columns(self) -> dict[str, Ints | Floats]:
        """Give the spots as columns of a table."""
        columns: dict[str, Ints | Floats] = {"link": self.link, "share": self.share, "off_road_min": self.off_road_min}
        if self.opposite is not None:
            columns |= {"opposite_link": self.opposite.link, "opposite_share": self.opposite.share}
        return columns

    def entrances(self) -> list["Spots"]:
        """Give the spots on the first carriageway and, if there are any, those on the second."""
        return [self] if self.opposite is None else [replace(self, opposite=None), self.opposite]

    def followed_by(self, others: "Spots") -> "Spots":
        """Join two lists of spots."""
        opposite = None
        if self.opposite is not None or others.opposite is not None:
            opposite = self.entrances()[-1].followed_by(others.entrances()[-1])
        link, share = np.r_[self.link, others.link], np.r_[self.share, others.share]
        return Spots(link, share, np.r_[self.off_road_min, others.off_road_min], opposite)
