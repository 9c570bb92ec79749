"""A floor under the districts' shares on time, and the surrogate objective that keeps to it."""

from dataclasses import dataclass

import numpy as np

from sirenplan.location.layouts import Ranked
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.districts import Districts
from sirenplan.planning.class_surrogate import TaskSurrogate
from sirenplan.planning.layout_search import Objective
from sirenplan.planning.surrogate import LayoutKey, layout_key

_PENALTY = 1e4
"""The score that a whole unit of shortfall costs. It is so large that the floor comes before any other gain."""


@dataclass(frozen=True, eq=False)
class Floor:
    """The least share on time that each district may have: zero for those that are exempt.

    `demand` is the first class's calls an hour, by zone.
    """

    districts: Districts
    demand: Floats
    least: Floats

    def shares(self, zone_on_time: Floats) -> Floats:
        """Give each district's share on time. One without a figure cannot be said to keep any floor."""
        return np.nan_to_num(self.districts.mean(zone_on_time, self.demand))

    def shortfall(self, shares: Floats) -> float:
        """Give the root of the summed squares of what the districts lack, so that the worst served weighs most."""
        return float(np.linalg.norm((self.least - shares).clip(0)))

    def zone_factors(self, multipliers: Floats) -> Floats:
        """Give the factors on the zones' shares of all calls that weigh each district's share by its multiplier."""
        calls = self.districts.total(self.demand) / self.demand.sum()
        return self.districts.by_zone(multipliers / calls.clip(1e-300), len(self.demand))


class PenalisedObjective:
    """One type's usual objective, less a penalty on the districts' shortfall.

    Attributes
    ----------
    multipliers
        The Lagrange multiplier of each district's floor.
    bias
        What the report's figures add to the surrogate's, by district, at the layout last checked.
    """

    def __init__(self, usual: Objective, first_class: TaskSurrogate, floor: Floor, other_types: Floats) -> None:
        self.usual = usual
        self.multipliers = np.zeros(len(floor.least))
        self.bias = np.zeros(len(floor.least))
        self._first_class = first_class
        self._floor = floor
        self._other_types = other_types
        self._shares: dict[LayoutKey, Floats] = {}

    def met(self) -> list[Ints]:
        """List the layouts that have been scored."""
        return [np.array(key) for key in self._shares]

    def shares(self, homes: Ints) -> Floats:
        """Estimate the districts' shares on time."""
        key = layout_key(homes)
        if key not in self._shares:
            self._shares[key] = self._floor.shares(self._first_class.zone_on_time(homes) * self._other_types)
        return self._shares[key] + self.bias

    def score(self, homes: Ints, slack: float = 0.0) -> float:
        """Score a layout, as if every district's share were higher by `slack`. Only an overloaded one is negative."""
        usual = self.usual.score(homes)
        if usual < 0:
            return usual
        most_shortfall = 2 * np.sqrt(len(self.bias))
        return float(usual + _PENALTY * (most_shortfall - self._floor.shortfall(self.shares(homes) + slack)))

    def guide(self, homes: Ints) -> Ranked:
        """Give the Lagrangian near a layout, with more weight on the districts that fall short there."""
        lacking = (self._floor.least - self.shares(homes)).clip(0)
        return self.lagrangian(homes, self.multipliers + lacking / max(lacking.max(), 1e-300))

    def rough_guide(self, fleet: int) -> Ranked:
        """As in `SurrogateObjective`."""
        return self.usual.rough_guide(fleet)

    def lagrangian(self, homes: Ints, multipliers: Floats) -> Ranked:
        """Give the usual guide, plus each district's share on time times its multiplier."""
        of_districts = self._first_class.guide(homes)
        factors = self._floor.zone_factors(multipliers) * self._other_types
        of_districts.weights = of_districts.weights * factors[:, None]
        return Ranked.summed([self.usual.guide(homes), of_districts], np.ones(2))
