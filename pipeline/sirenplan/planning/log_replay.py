"""Play a log's own calls on today's stations, to learn who may have answered each, and after what wait."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sirenplan.config.city import City
from sirenplan.config.travel import Driving
from sirenplan.demand.fleet_columns import count_column
from sirenplan.estimation.drive_sample import LEAST_RUNS, CannotFit, Stations
from sirenplan.estimation.run_tables import other_incidents
from sirenplan.estimation.runs import FIRST
from sirenplan.estimation.service_rules import dispatch_policy
from sirenplan.evaluation.simulation.replication import Simulator, Streams
from sirenplan.evaluation.simulation.setup import world_of
from sirenplan.logs.clocks import DAY_S
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import Demand, Replay
from sirenplan.model.deployment import Deployment
from sirenplan.model.places import Sites, Zones
from sirenplan.model.scenario import Scenario, Task
from sirenplan.model.service import CallClass, VehicleType
from sirenplan.model.spread import Spread
from sirenplan.model.travel import Legs, TravelTimes
from sirenplan.roads.network import Spots
from sirenplan.travel.drives import Drives, nearest_station, open_router
from sirenplan.travel.points import RoadRouter

_MOST_CALLS = 100_000
"""Of a longer log, whole weeks are played, spread evenly over it."""
_NO_RATE = 1e-15
"""A scenario needs rates above 0, though every class that has calls is replayed."""
_TICK_MIN = 1e-6
"""Parts calls of the same second, so that each request can be traced to its call by its time."""


class Sent(NamedTuple):
    """The vehicles that calls needed in some replications: each one's call, station, route and wait.

    `place` counts a call's vehicles from 0, nearest first. A route is the median drive at a pace of 1.
    """

    call: Ints
    place: Ints
    station: Ints
    route_min: Floats
    wait_min: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class _RoutedOnce(RoadRouter):
    """A router whose points are all zones, so that their drives from the sites are at hand."""

    out_min: Floats

    def from_sites(self, sites: Ints, points: Ints) -> Floats:
        """Give the minutes from some sites to some points."""
        return self.out_min[sites][:, points]


class LogReplay:
    """A log's calls, routed once, to be played with any phases.

    Attributes
    ----------
    calls
        One run for each incident, in order of time, with the columns `minutes` (on the local clock) and `district`.
    route_min
        The median drives from today's stations (rows) to those calls.
    counts
        Today's vehicles, as types x stations. A type that roams has none.
    """

    def __init__(self, city: City, runs: pd.DataFrame, stations: Stations, driving: Driving, classes: int) -> None:
        self._city = city
        self._names = tuple(stations.table["name"])
        none = np.zeros(len(stations.table), np.int64)
        by_type = zip(city.type_names, city.roaming, strict=True)
        self.counts = np.array([none if roams else stations.table[count_column(name)] for name, roams in by_type])

        calls = pd.concat([runs[runs["kind"] == FIRST], other_incidents(runs)])
        calls = _some_weeks(calls[(calls["link"] >= 0) & np.isfinite(calls["off_road_min"])])
        point = calls.groupby(["link", "share", "off_road_min"], sort=False).ngroup().to_numpy(np.int64)
        spots = Spots.of(calls.iloc[np.unique(point, return_index=True)[1]])
        router = open_router(stations.streets.network, driving)
        self.drives = Drives(router, stations.streets, Spots.of(stations.table), slowdowns=np.ones(0))
        roads = RoadRouter(
            drives=self.drives,
            positions=spots[:0],
            zones=spots,
            hospitals=stations.hospitals,
            return_trip=city.service.return_trip,
            transport=len(stations.hospitals) > 0,
        )
        self._legs: Legs = roads.legs_to(spots)
        routed = {name: value for name, value in vars(roads).items() if not name.startswith("_")}
        self._router = _RoutedOnce(**routed, out_min=self._legs.out_min)

        reached = np.isfinite(self._legs.out_min[self.counts.any(axis=0)].min(axis=0, initial=np.inf))[point]
        if reached.sum() < LEAST_RUNS:
            raise CannotFit(f"today's vehicles reach only {reached.sum()} of the calls, and {LEAST_RUNS} are needed")
        calls, point = calls[reached], point[reached]
        minutes = calls["local_s"].to_numpy() / 60 + _TICK_MIN * calls.groupby("local_s").cumcount().to_numpy()
        district = nearest_station(stations.streets, self.drives.sites, spots)[point]
        self.calls = calls.assign(minutes=minutes, district=district).reset_index(drop=True)
        self.route_min = self._legs.out_min[:, point]
        self._demand = Demand(
            rates=np.full((classes, 1, len(spots)), _NO_RATE),
            zones=Zones(names=("",) * len(spots)),
            replay=Replay(minutes, point, call_class=calls["call_class"].to_numpy(np.int64)),
        )

    def scenario(self, vehicles: Sequence[VehicleType], classes: Sequence[CallClass]) -> Scenario:
        """Give the scenario of today's vehicles and these calls."""
        return Scenario(
            sites=Sites(names=self._names),
            demand=self._demand,
            travel=TravelTimes(to_zones=self._legs, router=self._router),
            vehicles=tuple(replace(each, patrol_share=0) for each in vehicles),
            classes=tuple(classes),
            dispatch=dispatch_policy(self._city),
            today=Deployment(self.counts[:, None, :]),
        )

    def play(self, scenario: Scenario, tasks: Sequence[Task], replications: int) -> dict[Task, Sent]:
        """Play the log several times, and say which vehicles some tasks got."""
        assert scenario.today is not None, "`scenario` gives it"
        steady = tuple(_without_spread(each) for each in scenario.classes)
        world = world_of(replace(scenario, classes=steady), scenario.today, self._city.seed)
        timings = tuple(world.by_class[task.call_class].by_type[task.vehicle_type] for task in tasks)
        simulator = Simulator(replace(world, timings=timings))
        span = simulator.span(0, 0)
        parts: dict[Task, list[Sent]] = {task: [] for task in tasks}
        for number in range(replications):
            replication = simulator.replicate(span, Streams(self._city.seed, number))
            for task in tasks:
                requests, runs = replication.played[task.vehicle_type]
                own = (requests.call_class == task.call_class) & requests.needed & (runs.post >= 0)
                time = requests.time[own]
                of_class = np.flatnonzero(self.calls["call_class"] == task.call_class)
                sent = Sent(
                    call=of_class[np.searchsorted(replication.calls[task.call_class].time, time)],
                    place=np.arange(len(time)) - np.searchsorted(time, time),
                    station=world.used[task.vehicle_type][runs.post[own]],
                    route_min=runs.drive[own] / requests.pace[own],
                    wait_min=runs.start[own] - time,
                )
                parts[task].append(sent)
        return {task: Sent(*map(np.concatenate, zip(*each, strict=True))) for task, each in parts.items()}


def _some_weeks(calls: pd.DataFrame) -> pd.DataFrame:
    """Give the calls in order of time: all of them, or those of evenly spread weeks."""
    week = calls["local_s"].to_numpy() // (7 * DAY_S)
    weeks = np.unique(week)
    count = int(np.clip(len(weeks) * _MOST_CALLS / max(len(calls), 1), 1, len(weeks)))
    kept = weeks[((np.arange(count) + 0.5) / count * len(weeks)).astype(np.int64)]
    return calls[np.isin(week, kept)].sort_values("local_s", kind="stable")


def _without_spread(call_class: CallClass) -> CallClass:
    """Take the spread off the drives, so that each simulated one shows its route."""
    needs = {
        name: replace(need, phases=replace(need.phases, spread=Spread())) for name, need in call_class.needs.items()
    }
    return replace(call_class, needs=needs)
