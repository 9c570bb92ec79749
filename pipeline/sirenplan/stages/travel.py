"""Compute site x zone minutes, and the error of using zones in place of calls."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.files.store import read_arrays, read_frame, write_arrays
from sirenplan.notes import Note, note
from sirenplan.problem import Floats, sums
from sirenplan.roads.network import Network, Spots
from sirenplan.stages.study import make_study
from sirenplan.stages.workspace import Workspace
from sirenplan.travel.routing import Router


def run(city: City, workspace: Workspace) -> None:
    """Write the arrays of the Problem, and the aggregation error by zone and overall."""
    zones, sites, hospitals, positions = (
        read_frame(workspace.folder("zones") / f"{name}.parquet")
        for name in ("zones", "sites", "hospitals", "positions")
    )
    network = Network(**read_arrays(workspace.folder("roads") / "network.npz"))
    study = make_study(city, workspace, network, sites, positions)
    points, zone = Spots.of(zones), positions["zone"].to_numpy()
    travel_min = study.router.minutes(study.sites, points)
    problem = {
        "travel_min": travel_min,
        "after_scene_min": _after_scene(city, study.router, study.sites, points, Spots.of(hospitals)),
        "rates": read_arrays(workspace.folder("zones") / "rates.npz")["rates"],
        "existing": sites["vehicles"].to_numpy(),
        "cost": sites["cost"].to_numpy(),
        "capacity": sites["capacity"].to_numpy(),
        "site_names": sites["name"].to_numpy(str),
        "zone_names": zones["zone"].to_numpy(str),
    }
    write_arrays(workspace.folder("travel") / "problem.npz", problem)

    demand = sums(zone, study.weight, len(points))
    plans = study.reference_plans(travel_min, demand, workspace.about("zones")["reference_fleet"])
    name, stations = next(iter(plans.items()))
    errors, bound_min = (
        study.errors(stations, travel_min, zone, sites["zone"].to_numpy()),
        study.bound_min(points, zone),
    )
    write_arrays(workspace.folder("travel") / "errors.npz", {**errors.by_zone, "bound_min": bound_min})
    error: dict[str, Any] = {
        **errors.overall(),
        **study.optimality_errors(plans, positions["fine_zone"].to_numpy()),
        "bound_min": float(np.nansum(bound_min * demand) / demand.sum()),
    }
    reference = "today's stations" if name == "today" else f"a plan of {len(stations)} stations with short mean times"
    workspace.finish("travel", _assumptions(city, workspace.about("roads")), error=error, reference=reference)


def _after_scene(city: City, router: Router, sites: Spots, points: Spots, hospitals: Spots) -> Floats | float:
    """Give the mean minutes of driving, sites x zones, between leaving the scene and being free."""
    share, back = city.service.transport_share, city.service.return_trip
    minutes: Floats | float = (1 - share) * router.minutes(sites, points, inbound=True) if back else 0.0
    if share:
        if not len(hospitals):
            raise InputError(
                "service.transport_share: no hospital lies near the roads. Name a file in sites.hospitals."
            )
        to_hospital = router.minutes(hospitals, points, inbound=True)
        home = router.minutes(hospitals, sites)[to_hospital.argmin(axis=0)].T if back else 0
        minutes = minutes + share * (to_hospital.min(axis=0) + home)
    return minutes


def _assumptions(city: City, roads: dict[str, Any]) -> list[Note]:
    travel = city.travel
    speed = f"speed limits, and class defaults on the {roads['speed_assumed']:.0%} of road without one"
    speed = f"{travel.speed_kmh:g} km/h" if travel.speed_kmh else speed
    speed += f", times {travel.speed_factor:g}" * (travel.speed_factor != 1)
    speed += f"; acceleration {travel.acceleration_m_s2:g} m/s²" * (travel.profile == "acceleration_cruise")
    text = (
        f"Travel times are assumed, not measured ({speed}). They have no traffic and no spread, so real shares on "
        "time are likely lower."
    )
    notes = [note("assumed", text)]
    if travel.calibrate:
        notes.append(note("warning", "travel.calibrate: this version cannot fit speeds to the log. It was not done."))
    return notes
