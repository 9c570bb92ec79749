"""Small scenarios without a map, whose answers have closed forms."""

import math

import numpy as np
from sirenplan.model.demand import Demand
from sirenplan.model.places import Sites, Zones
from sirenplan.model.scenario import Scenario
from sirenplan.model.service import CallClass, Need, RunPhases, Stay, VehicleType
from sirenplan.model.travel import Legs, TravelTimes


def calls(name="calls", standard_min=10, needs=None, clock="response", priority=0, scene_min=30, **phases):
    """A class of calls. `needs` counts vehicles by type. Without a standard, its work is not judged."""
    phases = RunPhases(**{"on_scene": Stay(scene_min), **phases})
    needs = {kind: Need(phases, count) for kind, count in (needs or {"engine": 1}).items()}
    return CallClass(name=name, needs=needs, standard_min=standard_min, clock=clock, priority=priority)


def scenario_of(travel_min, rates, classes=None, types=("engine",), **parts):
    """`rates` is classes x zones, the same all week."""
    travel_min = np.array(travel_min, dtype=float)
    sites, zones = travel_min.shape
    return Scenario(
        sites=Sites(names=tuple(f"S{n}" for n in range(sites))),
        demand=Demand(rates=np.array(rates, float)[:, None], zones=Zones(names=tuple(f"Z{n}" for n in range(zones)))),
        travel=TravelTimes(to_zones=Legs(out_min=travel_min)),
        vehicles=tuple(VehicleType(name=name) for name in types),
        classes=tuple(classes or [calls()]),
        **parts,
    )


def erlang_c(servers, load):
    """The chance of waiting in an M/M/c queue."""
    waiting = load**servers / math.factorial(servers) / (1 - load / servers)
    return waiting / (waiting + sum(load**k / math.factorial(k) for k in range(servers)))


def mmc_within(servers, per_hour, service_min, limit_min):
    """The chance that the wait in an M/M/c queue is within a limit."""
    load = per_hour * service_min / 60
    return 1 - erlang_c(servers, load) * math.exp(-(servers - load) * limit_min / service_min)
