"""A routable network held as arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sirenplan.problem import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Network:
    """Strongly connected links between junctions, in a metric CRS.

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
    no_stopping: Bools
    label: Ints
    """Each link's row in `labels`."""
    labels: Any
    """Rows of road class and name."""
    x: Floats
    y: Floats
    start: Ints

    @property
    def node_count(self) -> int:
        """The number of junctions and dead ends."""
        return int(max(self.tail.max(), self.head.max())) + 1

    @property
    def km(self) -> float:
        """The length of all links. A two-way street counts once."""
        return float(self.length_m.sum() / 1000)


@dataclass(frozen=True, eq=False)
class Spots:
    """Places on a network: a link, and the share of its length from its tail."""

    link: Ints
    share: Floats

    def __len__(self) -> int:
        return len(self.link)

    def __getitem__(self, index: Any) -> "Spots":
        return Spots(self.link[index], self.share[index])

    @classmethod
    def of(cls, table: Any) -> Self:
        """Take the `link` and `share` columns of a table."""
        return cls(np.array(table["link"], dtype=np.int64), np.array(table["share"], dtype=np.float64))
