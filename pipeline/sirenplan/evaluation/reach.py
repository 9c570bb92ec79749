"""How far a fleet's units are from each zone, whether they wait at their stations or patrol."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sirenplan.model.arrays import Floats, Ints, within
from sirenplan.model.problem import Problem
from sirenplan.model.spread import Spread


@dataclass(frozen=True, eq=False)
class Reach:
    """The drives of each station's units. An *origin* is a place where a free unit may be when it is called.

    Parameters
    ----------
    travel
        Origins x zones: the median drives.
    whereabouts
        Larson's location matrix, stations x origins: the chance that a free unit is at each origin. Without it, the
        origins are the stations.
    longest
        A station is not sent where its drive, as in `rank`, is longer than this.
    spread
        How drives vary around their medians.
    """

    travel: Floats
    whereabouts: Floats | None = None
    longest: float | None = None
    spread: Spread = field(default_factory=Spread)

    @cached_property
    def mean(self) -> Floats:
        """Stations x zones: the mean drives."""
        return self.mean_at(1)

    @cached_property
    def rank(self) -> Floats:
        """Stations x zones: the order of dispatch, lowest first, and infinite where a station is not sent.

        It is the median drive, averaged over a patrol's whereabouts.
        """
        drives = self._from_stations(self.travel)
        if self.longest is None:
            return drives
        return np.where(within(drives, self.longest), drives, np.inf)

    def mean_at(self, pace: float) -> Floats:
        """Give the mean drives, stations x zones, when every median is `pace` times as long."""
        return self._from_stations(self.spread.mean(self.travel * pace))

    def by_origin(self, shares: Floats) -> Floats:
        """Turn shares of calls, stations x zones, into origins x zones."""
        return shares if self.whereabouts is None else self.whereabouts.T @ shares

    def _from_stations(self, drives: Floats) -> Floats:
        """Average drives from the origins over each station's whereabouts."""
        if self.whereabouts is None:
            return drives
        # An origin without a route counts only for the stations that are ever there. Zero times infinity is NaN.
        no_route = np.isinf(drives)
        sometimes_cut_off = (self.whereabouts @ no_route) > 0
        return np.where(sometimes_cut_off, np.inf, self.whereabouts @ np.where(no_route, 0, drives))


def reach_of(problem: Problem, used: Ints) -> Reach:
    """Give the reach of the sites `used`. Patrols move about their own districts in proportion to demand."""
    travel = problem.travel_min[used]
    if not problem.patrol_share or problem.between_zones_min is None:
        return Reach(travel, longest=problem.max_travel_min, spread=problem.spread)

    in_district = (travel == travel.min(axis=0)) & np.isfinite(travel)
    district_demand = in_district * problem.demand
    # A unit whose district has no demand stays at its station.
    in_zone = district_demand / district_demand.sum(axis=1, keepdims=True).clip(1e-300) * problem.patrol_share
    at_station = np.diag(1 - in_zone.sum(axis=1))
    # The origins are the stations, and then the zones.
    return Reach(
        travel=np.vstack([travel, problem.between_zones_min]),
        whereabouts=np.hstack([at_station, in_zone]),
        longest=problem.max_travel_min,
        spread=problem.spread,
    )
