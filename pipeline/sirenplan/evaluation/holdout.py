"""The days of a log that the model is checked on, and the scenarios in which they are played."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sirenplan.estimation.call_figures import HeldOut
from sirenplan.estimation.runs import FIRST
from sirenplan.logs.clocks import HOUR_S, hour_of_week
from sirenplan.model.arrays import Floats, sums
from sirenplan.model.demand import WEEK_HOURS, CallPoints, Demand, Replay
from sirenplan.model.scenario import Scenario
from sirenplan.roads.network import Spots
from sirenplan.travel.points import RoadRouter
from sirenplan.travel.routing import Router

_MOST_REPLAYED = 50_000
_MONDAY_TO_1970_MIN = 3 * 24 * 60
"""1 January 1970, from which `local_s` counts, was a Thursday."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LoggedDays:
    """Some days of a log, on which the model is checked.

    Parameters
    ----------
    week_hours
        The hours that they hold of each hour of the week.
    earlier, later
        The runs that the model was made from, and those of these days. They are the same on the fitted days.
    units
        Each unit's station, as a site, where that is known.
    known_to_s
        The hour or the day in seconds, if the log gives no more, so that moments within it are made up; else 0.
    """

    week_hours: Floats
    earlier: pd.DataFrame
    later: pd.DataFrame
    units: dict[str, int]
    known_to_s: float = 0

    def expected_calls(self, demand: Demand, call_class: int) -> Floats:
        """Give the calls of a class that the earlier days' rates would bring in each zone."""
        hourly = 1.0 if demand.hourly is None else demand.hourly[call_class]
        return sums(demand.schedule, self.week_hours * hourly) @ demand.rates[call_class]


@dataclass(frozen=True, eq=False, kw_only=True)
class Holdout(LoggedDays):
    """A log's runs before and after the first held-out day."""

    days: HeldOut

    def replayed(self, scenario: Scenario, router: RoadRouter) -> Scenario | None:
        """Give the scenario with the held-out calls of every judged class to play. They become its first points.

        Without a held-out call of the first class, there is nothing to judge a plan by.
        """
        calls = self.later[self.later["kind"] == FIRST][:_MOST_REPLAYED]
        call_class = calls["call_class"].to_numpy(np.int64)
        if call_class.all():
            return None
        xy = calls[["x", "y"]].to_numpy()
        known = scenario.demand.points
        _, nearest = KDTree(known.xy).query(xy)
        # Without weight, the points get no random calls: other runs come to the zones' own points.
        points = CallPoints(known.zone[nearest], np.zeros(len(calls)), xy)
        minutes = calls["local_s"].to_numpy() / 60 + _MONDAY_TO_1970_MIN
        replay = Replay(minutes, np.arange(len(calls)), call_class=call_class)
        return replace(
            scenario,
            demand=replace(scenario.demand, points=points, replay=replay),
            travel=replace(scenario.travel, router=replace(router, positions=Spots.of(calls))),
        )


def week_hours_of(spans_s: Floats) -> Floats:
    """Add some stretches up by hour of the week. They are rows of start and end, in seconds on the local clock."""
    week_hours = np.zeros(WEEK_HOURS)
    for start, end in spans_s:
        cuts = np.unique(np.r_[start, np.arange(np.ceil(start / HOUR_S) * HOUR_S, end, HOUR_S), end])
        week_hours += sums(hour_of_week(cuts[:-1]), np.diff(cuts) / HOUR_S, WEEK_HOURS)
    return week_hours


def as_it_was(scenario: Scenario, router: RoadRouter, open_roads: Router, growth: float) -> tuple[Scenario, RoadRouter]:
    """Undo the what-ifs that the log's days did not have: closed roads, and a `growth` factor on the demand."""
    to_zones = scenario.travel.to_zones
    if router.drives.router is not open_roads:
        router = replace(router, drives=replace(router.drives, router=open_roads))
        to_zones = replace(to_zones, out_min=router.drives.minutes(slice(None), router.zones))
    demand = replace(scenario.demand, rates=scenario.demand.rates / growth, replay=None)
    return replace(scenario, demand=demand, travel=replace(scenario.travel, to_zones=to_zones, router=router)), router
