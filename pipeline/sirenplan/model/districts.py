"""The planner's own districts, such as wards, and how the zones' figures add up to theirs.

They are not the stations' districts of the hypercube, which change with the plan.
"""

from dataclasses import dataclass

import numpy as np

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.model.places import Zones

VERY_FEW_CALLS = "under one a week, and under a tenth of the average district's"
"""The rule of `Districts.with_enough_calls`, in words."""
_ONE_A_WEEK = 1 / 168
_LEAST_SHARE_OF_AVERAGE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Districts(Zones):
    """Named areas, and the pieces into which they cut the zones.

    Every array by district has one entry more than there are names: the last is for the calls in no district.

    Parameters
    ----------
    piece_district, piece_zone, piece_share
        For each piece: its district, its zone, and its share of that zone's calls.
    population
        The people in each named district, if the layer has them. NaN where it does not say.
    partly_outside
        The names of those with calls that reach beyond the study area.
    """

    piece_district: Ints
    piece_zone: Ints
    piece_share: Floats
    population: Floats | None = None
    partly_outside: tuple[str, ...] = ()

    def total(self, by_zone: Floats) -> Floats:
        """Share an amount, such as calls an hour, among the districts."""
        return sums(self.piece_district, self.piece_share * by_zone[self.piece_zone], len(self) + 1)

    def mean(self, by_zone: Floats, demand: Floats) -> Floats:
        """Average a figure over each district's calls, in the zones that have one. It is NaN where none does."""
        known = np.isfinite(by_zone)
        calls = self.total(demand * known)
        weighted = self.total(demand * np.where(known, by_zone, 0))
        return np.divide(weighted, calls, out=np.full(len(calls), np.nan), where=calls > 0)

    def by_zone(self, by_district: Floats, zones: int) -> Floats:
        """Give each zone the mean of its districts' values, by where its calls are."""
        return sums(self.piece_zone, self.piece_share * by_district[self.piece_district], zones)

    def with_enough_calls(self, demand: Floats) -> Bools:
        """Mark the named districts that have more than very few calls. `demand` is the zones' calls an hour."""
        calls = self.total(demand)[:-1]
        average = calls.sum() / max(np.count_nonzero(calls), 1)
        least = min(_ONE_A_WEEK, _LEAST_SHARE_OF_AVERAGE * average)
        return np.append((calls > 0) & (calls >= least), False)
