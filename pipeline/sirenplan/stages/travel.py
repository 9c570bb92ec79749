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

_MOST_PATROLLED_ZONES = 1900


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
        **_after_scene(city, study.router, study.sites, points, Spots.of(hospitals)),
        "between_zones_min": _between_zones(city, study.router, points),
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


def _after_scene(city: City, router: Router, sites: Spots, points: Spots, hospitals: Spots) -> dict[str, Any]:
    """Give the minutes, sites x zones, from leaving the scene until being free: without a patient, and with."""
    back = city.service.return_trip
    minutes = {"return_min": router.minutes(sites, points, inbound=True) if back else 0.0, "transport_min": 0.0}
    if city.service.transport_share:
        if not len(hospitals):
            raise InputError(
                "service.transport_share: no hospital lies near the roads. Name a file in sites.hospitals."
            )
        to_hospital = router.minutes(hospitals, points, inbound=True)
        home = router.minutes(hospitals, sites)[to_hospital.argmin(axis=0)].T
        minutes["transport_min"] = to_hospital.min(axis=0) + home * back
    return minutes


def _between_zones(city: City, router: Router, points: Spots) -> Floats:
    if not city.service.patrol_share:
        return np.zeros((0, 0))
    if len(points) > _MOST_PATROLLED_ZONES:
        raise InputError(
            f"service.patrol_share: takes up to {_MOST_PATROLLED_ZONES:,} zones, not {len(points):,}. Use larger ones."
        )
    return router.minutes(points, points)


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
