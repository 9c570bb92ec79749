"""How far a fleet's units are from each zone, whether they wait at their stations or patrol."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sirenplan.model.arrays import Floats, Ints, within
from sirenplan.model.problem import Problem
from sirenplan.model.spread import Spread


@dataclass(frozen=True, eq=False)
class Reach:
    """Drives from origins (rows) to zones. `whereabouts` is Larson's location matrix, stations x origins.

    Without it, the origins are the stations. A station is not sent where its mean drive exceeds `longest`.
    With a `spread`, `travel` holds medians, and the order of dispatch follows those.
    """

    travel: Floats
    whereabouts: Floats | None = None
    longest: float | None = None
    spread: Spread = field(default_factory=Spread)

    @cached_property
    def mean(self) -> Floats:
        """Each station's mean drive to each zone."""
        return self.mean_at(1)

    @cached_property
    def rank(self) -> Floats:
        """The order of dispatch: the shortest drive first."""
        drives = self._from_stations(self.travel)
        return drives if self.longest is None else np.where(within(drives, self.longest), drives, np.inf)

    def mean_at(self, pace: float) -> Floats:
        """Give the mean drives when all take `pace` times as long."""
        return self._from_stations(self.spread.mean(self.travel * pace))

    def _from_stations(self, drives: Floats) -> Floats:
        if self.whereabouts is None:
            return drives
        blocked = self.whereabouts @ np.isinf(drives) > 0
        return np.where(blocked, np.inf, self.whereabouts @ np.where(np.isinf(drives), 0, drives))

    def by_origin(self, shares: Floats) -> Floats:
        """Spread shares of calls, stations x zones, over the origins."""
        return shares if self.whereabouts is None else self.whereabouts.T @ shares


def reach_of(problem: Problem, used: Ints) -> Reach:
    """Give the reach of some sites. Patrols move about their own districts in proportion to demand."""
    travel = problem.travel_min[used]
    if not problem.patrol_share or problem.between_zones_min is None:
        return Reach(travel, None, problem.max_travel_min, problem.spread)
    beat = ((travel == travel.min(axis=0)) & np.isfinite(travel)) * problem.demand
    away = beat / beat.sum(axis=1, keepdims=True).clip(1e-300) * problem.patrol_share
    return Reach(
        np.r_[travel, problem.between_zones_min],
        np.c_[np.diag(1 - away.sum(axis=1)), away],
        problem.max_travel_min,
        problem.spread,
    )
