"""How far a fleet's units are from each zone, whether they wait at their stations or patrol."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sirenplan.problem import Floats, Ints, Problem, within


@dataclass(frozen=True, eq=False)
class Reach:
    """Drives from origins (rows) to zones. `whereabouts` is Larson's location matrix, stations x origins.

    Without it, the origins are the stations. A station is not sent where its mean drive exceeds `longest`.
    """

    travel: Floats
    whereabouts: Floats | None = None
    longest: float | None = None

    @cached_property
    def mean(self) -> Floats:
        """Each station's mean drive to each zone."""
        if self.whereabouts is None:
            return self.travel
        blocked = self.whereabouts @ np.isinf(self.travel) > 0
        return np.where(blocked, np.inf, self.whereabouts @ np.where(np.isinf(self.travel), 0, self.travel))

    @cached_property
    def rank(self) -> Floats:
        """The order of dispatch: the shortest mean drive first."""
        return self.mean if self.longest is None else np.where(within(self.mean, self.longest), self.mean, np.inf)

    def by_origin(self, shares: Floats) -> Floats:
        """Spread shares of calls, stations x zones, over the origins."""
        return shares if self.whereabouts is None else self.whereabouts.T @ shares


def reach_of(problem: Problem, used: Ints) -> Reach:
    """Give the reach of some sites. Patrols move about their own districts in proportion to demand."""
    travel = problem.travel_min[used]
    if not problem.patrol_share or problem.between_zones_min is None:
        return Reach(travel, None, problem.max_travel_min)
    beat = (travel == travel.min(axis=0)) * problem.demand
    away = beat / beat.sum(axis=1, keepdims=True).clip(1e-300) * problem.patrol_share
    return Reach(
        np.r_[travel, problem.between_zones_min], np.c_[np.diag(1 - away.sum(axis=1)), away], problem.max_travel_min
    )
