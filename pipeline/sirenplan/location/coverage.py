"""What a covering model values, as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Bools, Floats, Ints


class CoverLists(NamedTuple):
    """Who covers whom, in compressed sparse rows: site i's zones are site_zones[site_start[i] : site_start[i + 1]]."""

    site_start: Ints
    site_zones: NDArray[np.int32]
    zone_start: Ints
    zone_sites: NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Coverage:
    """Zone j must have `need[j]` vehicles in reach, and its k-th vehicle in reach, from 0, earns `gains[j, k]`.

    `covers` is sites x zones.
    """

    covers: Bools
    gains: Floats
    need: Ints

    @classmethod
    def of(cls, covers: Bools, gains: Floats | None = None, need: Ints | int = 0) -> "Coverage":
        """Fill in what a model does not use."""
        zones = covers.shape[1]
        gains = np.zeros((zones, 0)) if gains is None else np.ascontiguousarray(gains, dtype=np.float64)
        return cls(covers, gains, np.zeros(zones, np.int64) + need)

    def in_reach(self, x: Ints) -> Ints:
        """Count each zone's vehicles in reach."""
        return x[x > 0] @ self.covers[x > 0]

    def value(self, x: Ints) -> float:
        """Give a plan's objective, or minus infinity if it leaves a need unmet."""
        count = self.in_reach(x)
        if (count < self.need).any():
            return -np.inf
        reached_levels = np.arange(self.gains.shape[1]) < count[:, None]
        return float((self.gains * reached_levels).sum())

    @property
    def terms(self) -> int:
        """About how many terms the formulation has: one for each covering pair, and three for each level."""
        return int(self.covers.sum()) + 3 * self.gains.size

    @cached_property
    def concave(self) -> bool:
        """Whether no vehicle earns more than the one before it, once the needs are met."""
        rising = np.diff(self.gains, axis=1) > 0
        return not (rising & (np.arange(rising.shape[1]) >= self.need[:, None])).any()

    def take(self, sites: Ints) -> "Coverage":
        """Keep only some sites."""
        return replace(self, covers=self.covers[sites])

    @cached_property
    def lists(self) -> CoverLists:
        """Each site's zones and each zone's sites, as offsets and indices, for the compiled searches."""
        return CoverLists(*index_lists(self.covers), *index_lists(self.covers.T))

    @cached_property
    def search_gains(self) -> Floats:
        """The gains, with an unmet need outweighing them all, and a last column of zeros."""
        depth = max(self.gains.shape[1], self.need.max(initial=0))
        gains = np.zeros((len(self.need), depth + 1))
        gains[:, : self.gains.shape[1]] = self.gains
        needed = np.arange(depth + 1) < self.need[:, None]
        more_than_all = (self.gains.sum() or 1.0) * 1.01
        return gains + np.where(needed, more_than_all, 0)


def index_lists(matrix: Bools) -> tuple[Ints, NDArray[np.int32]]:
    """List the true columns of each row: where each row's list starts, and the lists end to end."""
    starts = np.r_[0, np.cumsum(matrix.sum(axis=1))]
    columns = np.flatnonzero(matrix) % max(matrix.shape[1], 1)
    return starts, columns.astype(np.int32)
