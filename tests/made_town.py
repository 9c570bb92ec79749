"""Towns whose truth is known for any fleet, from a plain simulator that shares no code with Sirenplan.

It differs from Sirenplan's on purpose: times are gamma, the day's peak has corners, and a vehicle drives home along
real streets, east-west first. Positions are in metres, and times in minutes from a Monday's midnight.
"""

import datetime as dt
import heapq
import itertools
import math
import random
from dataclasses import dataclass
from typing import NamedTuple

from support import degrees, write_city, write_lines, write_table

WIDTH_M, HEIGHT_M, BLOCK_M = 12_000, 9_000, 500
CRUISE_M_S, ACCELERATION_M_S2 = 50 / 3.6, 0.3
ROUTINE_PACE = 1.5
"""Of the drives to hospital and home."""
BY_HOUR = [0.5] * 6 + [0.8, 1.1] + [1.45] * 9 + [1.2, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5]
STAMPS = ("received", "dispatched", "en route", "on scene", "left scene", "at hospital", "cleared")


@dataclass(frozen=True)
class Kind:
    """A class of calls. They are listed most urgent first."""

    per_hour: float
    standard_min: float
    needs: dict
    scene_min: float
    pace: float = 1.0
    transported: float = 0.0


@dataclass(frozen=True)
class Town:
    """`fleets` holds two, by name: each maps a station's position to its vehicles by type."""

    kinds: dict
    fleets: dict
    hospitals: tuple = ()


WEST, NORTH, EAST, SOUTH, CENTRE = (2500, 4000), (6000, 7000), (9500, 4500), (6500, 2000), (5000, 4500)
AMBULANCES = Town(
    kinds={
        "urgent": Kind(2.4, 9, {"ambulance": 1}, 18, transported=0.75),
        "routine": Kind(3.4, 18, {"ambulance": 1}, 22, pace=1.5, transported=0.5),
    },
    fleets={
        "today": {WEST: {"ambulance": 4}, NORTH: {"ambulance": 2}, EAST: {"ambulance": 3}},
        "other": {WEST: {"ambulance": 4}, NORTH: {"ambulance": 2}, EAST: {"ambulance": 3}, SOUTH: {"ambulance": 2}},
    },
    hospitals=((4000, 5000), (10_000, 2000)),
)
BOTH, ENGINE = {"engine": 1, "ladder": 1}, {"engine": 1, "ladder": 0}
ENGINES = Town(
    kinds={
        "fire": Kind(0.7, 12, {"engine": 2, "ladder": 1}, 30),
        "medical": Kind(2.0, 7.5, {"engine": 1}, 16),
    },
    fleets={
        "today": {WEST: BOTH, NORTH: BOTH, EAST: BOTH, SOUTH: ENGINE, CENTRE: ENGINE, (9000, 7000): ENGINE},
        "other": {WEST: BOTH, NORTH: ENGINE, EAST: BOTH, CENTRE: ENGINE, (9000, 7000): ENGINE},
    },
)


class Call(NamedTuple):
    ready: float
    received: float
    number: int
    kind: str
    place: tuple


class Run(NamedTuple):
    call: Call
    unit: str
    unit_type: str
    stamps: tuple


def drive_min(start, end):
    metres = abs(start[0] - end[0]) + abs(start[1] - end[1])
    if metres < CRUISE_M_S**2 / ACCELERATION_M_S2:
        return 2 * math.sqrt(metres / ACCELERATION_M_S2) / 60
    return (metres / CRUISE_M_S + CRUISE_M_S / ACCELERATION_M_S2) / 60


class Unit:
    def __init__(self, name, station):
        self.name, self.station = name, station
        self.clear_at, self.cleared_from, self.home_at = 0.0, station, 0.0

    def place(self, now):
        if now >= self.home_at:
            return self.station
        (x, y), (home_x, home_y) = self.cleared_from, self.station
        across, up = abs(home_x - x), abs(home_y - y)
        metres = (across + up) * (now - self.clear_at) / (self.home_at - self.clear_at)
        if metres <= across:
            return x + math.copysign(metres, home_x - x), y
        return home_x, y + math.copysign(metres - across, home_y - y)


def draw_calls(town, days, rng):
    """Draw each hour's calls, at junctions, thickest in the middle of the town."""
    drawn = []
    for hour, (name, kind) in itertools.product(range(24 * days), town.kinds.items()):
        mean_gap_min = 60 / (kind.per_hour * BY_HOUR[hour % 24])
        now = 60.0 * hour
        while (now := now + rng.expovariate(1 / mean_gap_min)) < 60 * (hour + 1):
            place = tuple(round(rng.triangular(0, side) / BLOCK_M) * BLOCK_M for side in (WIDTH_M, HEIGHT_M))
            drawn.append(Call(now + gamma(rng, 1.2, 5), now, len(drawn) + 1, name, place))
    return sorted(drawn)


def gamma(rng, mean, shape):
    return rng.gammavariate(shape, mean / shape)


def send(town, unit, call, now, rng):
    """Give the stamps of a run, and leave the unit on its way home from wherever that ends."""
    kind = town.kinds[call.kind]
    moving = now + gamma(rng, 1.3 if now >= unit.home_at else 0.5, 8)
    arrived = moving + kind.pace * drive_min(unit.place(now), call.place) * gamma(rng, 1, 20)
    cleared = arrived + gamma(rng, kind.scene_min, 3)
    end, left, at_hospital = call.place, None, None
    if rng.random() < kind.transported:
        end = min(town.hospitals, key=lambda hospital: drive_min(call.place, hospital))
        left = cleared
        at_hospital = left + ROUTINE_PACE * drive_min(call.place, end) * gamma(rng, 1, 20)
        cleared = at_hospital + gamma(rng, 22, 6)
    unit.clear_at, unit.cleared_from = cleared, end
    unit.home_at = cleared + ROUTINE_PACE * drive_min(end, unit.station)
    return call.received, now, moving, arrived, left, at_hospital, cleared


def play(town, fleet, days, seed):
    """Give every run. Within each type the nearest free unit goes, and calls wait by urgency and then in turn."""
    calls = draw_calls(town, days, random.Random(seed))
    urgency = {name: place for place, name in enumerate(town.kinds)}
    rng, runs = random.Random(-seed - 1), []
    for unit_type in next(iter(fleet.values())):
        units = [
            Unit(f"Station {number} {unit_type} {letter}", station)
            for number, (station, counts) in enumerate(fleet.items(), 1)
            for letter in "ABCDEF"[: counts[unit_type]]
        ]
        coming = [call for call in reversed(calls) for _ in range(town.kinds[call.kind].needs.get(unit_type, 0))]
        waiting, now = [], 0.0
        while coming or waiting:
            now = max(now, min(unit.clear_at for unit in units), now if waiting else coming[-1].ready)
            while coming and coming[-1].ready <= now:
                heapq.heappush(waiting, (urgency[coming[-1].kind], coming.pop()))
            _, call = heapq.heappop(waiting)
            free = (unit for unit in units if unit.clear_at <= now)
            unit = min(free, key=lambda unit: drive_min(unit.place(now), call.place))
            runs.append(Run(call, unit.name, unit_type, send(town, unit, call, now, rng)))
    return runs


def true_shares(town, fleet, days):
    """Give each class's share on time, from the call until all the vehicles that it needs are there."""
    late = {name: {} for name in town.kinds}
    for call, _, _, (received, _, _, arrived, *_) in play(town, town.fleets[fleet], days, seed=999):
        is_late = arrived - received > town.kinds[call.kind].standard_min
        late[call.kind][call.number] = is_late or late[call.kind].get(call.number, False)
    return {name: 1 - sum(by_call.values()) / len(by_call) for name, by_call in late.items()}


def write_town(folder, town, days, seed=0, **sections):
    """Write the roads, the log of today's fleet, both fleets, and a config with every type and class."""
    folder.mkdir(parents=True, exist_ok=True)
    xs, ys = range(0, WIDTH_M + 1, BLOCK_M), range(0, HEIGHT_M + 1, BLOCK_M)
    streets = [[(x, y) for x in xs] for y in ys] + [[(x, y) for y in ys] for x in xs]
    write_lines(folder / "grid.gpkg", streets, maxspeed=[50] * len(streets))

    types = list(next(iter(town.fleets["today"].values())))
    for name, fleet in town.fleets.items():
        rows = [(f"Station {n}", *degrees(*at), *counts.values()) for n, (at, counts) in enumerate(fleet.items(), 1)]
        write_table(folder / f"{name}.csv", ["name", "lon", "lat", *(types if len(types) > 1 else ["vehicles"])], rows)
    sites = {"existing": "today.csv", "layouts": {"other": "other.csv"}, "candidates": 4}
    if town.hospitals:
        rows = [(f"Hospital {n}", *degrees(*at)) for n, at in enumerate(town.hospitals, 1)]
        sites["hospitals"] = write_table(folder / "hospitals.csv", ["name", "lon", "lat"], rows).name

    def stamp(minutes):
        return "" if minutes is None else dt.datetime(2024, 1, 1) + dt.timedelta(seconds=round(60 * minutes))

    positions = {(x, y): degrees(x, y) for x in xs for y in ys}
    priority = {name: number for number, name in enumerate(town.kinds, 1)}
    rows = [
        (call.number, unit, unit_type, call.kind, priority[call.kind], *positions[call.place], *map(stamp, stamps))
        for call, unit, unit_type, stamps in play(town, town.fleets["today"], days, seed)
    ]
    header = ["incident", "unit", "unit type", "call type", "priority", "lon", "lat", *STAMPS]
    write_table(folder / "log.csv", header, rows)

    config = {
        "roads": {"file": "grid.gpkg"},
        "calls": {"file": "log.csv"},
        "vehicles": {name: {"where": {"unit type": [name]}} for name in types},
        "classes": {
            name: {"where": {"call type": [name]}, "needs": kind.needs, "standard_min": kind.standard_min}
            for name, kind in town.kinds.items()
        },
        "zones": {"size_m": 1000},
        "sites": sites,
        "travel": {"calibrate": True},
        "service": {"clock": "response"},
        "evaluation": {"simulation": {"calls": 10_000}},
        "plans": [{"name": "today", "model": "existing"}],
    }
    return write_city(folder, **config | sections)
