"""Compute site x zone minutes, and the error of using zones in place of calls."""

from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from sirenplan.config.city import City
from sirenplan.config.travel import Driving
from sirenplan.errors import InputError
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.files.store import read_arrays, read_frame, write_arrays
from sirenplan.model.arrays import Floats, separate_parts, sums
from sirenplan.notes import Note, listed, note
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.roads import load_map
from sirenplan.records.routing import load_served_streets
from sirenplan.records.workspace import Workspace
from sirenplan.roads.crs import DEGREES, project_shape
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import Streets
from sirenplan.stages.points import times_to
from sirenplan.travel.closures import WALK_KMH, RouterAround, affected
from sirenplan.travel.drives import Drives
from sirenplan.travel.routing import Router
from sirenplan.travel.turning import NoTurn, stretches_without_turn

_MOST_PATROLLED_ZONES = 1900
_LONG_WAY_ROUND_KM = 5.0


def run(city: City, workspace: Workspace) -> None:
    """Write the arrays of the Problem, and the aggregation error by zone and overall."""
    zones, sites, hospitals, positions = (
        read_frame(workspace.folder("zones") / f"{name}.parquet")
        for name in ("zones", "sites", "hospitals", "positions")
    )
    streets, notes = load_served_streets(workspace), list[Note]()
    calibration = workspace.read(CalibrationRecord)
    limit_min = city.service.standard_min - calibration.service.delay_min
    study = ZoningStudy.of(streets.network, calibration.travel, sites, positions, limit_min)
    points, zone = Spots.of(zones), positions["zone"].to_numpy()
    closures = closure_factors(city, streets, sites, notes)
    drives = Drives.of(streets, Driving(**workspace.about("calibrate")["travel"]), sites, closures, study.router)
    problem = {
        **times_to(city, drives, points, Spots.of(hospitals)),
        **read_arrays(workspace.folder("zones") / "rates.npz"),
        "between_zones_min": _between_zones(city, drives.router, points),
        "between_sites_min": np.where(np.eye(len(sites)), 0, drives.router.minutes(drives.sites, drives.sites)),
        "existing": sites["vehicles"].to_numpy(),
        "cost": sites["cost"].to_numpy(),
        "capacity": sites["capacity"].to_numpy(),
        "site_names": sites["name"].to_numpy(str),
        "zone_names": zones["zone"].to_numpy(str),
    }
    write_arrays(workspace.folder("travel") / "problem.npz", problem)

    write_arrays(workspace.folder("travel") / "closures.npz", {"factors": closures})
    if isinstance(drives.router, RouterAround):
        notes += _closure_notes(city, drives.router, problem, points)
    # The zoning's error is measured on open roads, as the zones were chosen.
    plain = drives.router is study.router and not drives.slowdowns.size
    travel_min = problem["travel_min"] if plain else study.router.minutes(study.sites, points)
    demand = sums(zone, study.weight, len(points))
    plans = study.reference_plans(travel_min, demand, workspace.about("zones")["reference_fleet"])
    name, stations = next(iter(plans.items()))
    errors, bound_min = (
        study.errors(stations, travel_min[stations], zone, sites["zone"].to_numpy(), limit_min),
        study.bound_min(points, zone),
    )
    write_arrays(workspace.folder("travel") / "errors.npz", {**errors.by_zone._asdict(), "bound_min": bound_min})
    error: dict[str, Any] = {
        **asdict(errors.overall()),
        **asdict(study.optimality_errors(plans, positions["fine_zone"].to_numpy())),
        "bound_min": float(np.nansum(bound_min * demand) / demand.sum()),
    }
    reference = "today's stations" if name == "today" else f"a plan of {len(stations)} stations with short mean times"
    if city.service.transport_share:
        notes += _hospital_notes(problem)
    no_turn = stretches_without_turn(streets, route) if (route := load_map(workspace, streets).route) else []
    workspace.finish("travel", notes + _turning_notes(no_turn), error=error, reference=reference, no_turn=no_turn)


def _hospital_notes(problem: dict[str, Any]) -> list[Note]:
    stranded = np.isinf(problem["transfer_min"]) & np.isfinite(problem["travel_min"]).any(axis=0)
    if not (share := np.average(stranded, weights=problem["rates"].sum(axis=0))):
        return []
    text = f"No road leads to a hospital from {share:.1%} of the demand. Patients there are handed over on the spot."
    return [note("assumed", text)]


def _turning_notes(no_turn: list[NoTurn]) -> list[Note]:
    if not no_turn:
        return []
    longest = (f"{s['km']:g} km {s['direction']}, from km {s['from_km']:g} to {s['to_km']:g}" for s in no_turn[:3])
    text = (
        f"The longest stretches with nowhere to turn round are {'; '.join(longest)}. See the layer no_turn. If "
        "vehicles can cross the median there, add area.corridor.crossovers."
    )
    return [note("warning" if no_turn[0]["km"] > _LONG_WAY_ROUND_KM else "info", text)]


def _between_zones(city: City, router: Router, points: Spots) -> Floats:
    if not city.service.patrol_share:
        return np.zeros((0, 0))
    if len(points) > _MOST_PATROLLED_ZONES:
        raise InputError(
            f"service.patrol_share: takes up to {_MOST_PATROLLED_ZONES:,} zones, not {len(points):,}. Use larger ones."
        )
    return router.minutes(points, points)


def _closure_notes(city: City, router: RouterAround, problem: dict[str, Any], points: Spots) -> list[Note]:
    notes, demand = [], problem["rates"].sum(axis=0)
    if share := np.average(router.shut_in[points.link], weights=demand):
        text = (
            f"The closures shut in {share:.1%} of the demand. Crews walk to it, at {WALK_KMH:g} km/h in a straight "
            "line."
        )
        notes.append(note("assumed", text))
    if router.parts > 1:
        reaches = np.isfinite(problem["travel_min"] + problem["return_min"] + problem["transport_min"])
        if city.service.queue != "none" and separate_parts(reaches) is None:
            raise InputError(
                "travel.closures: they split the roads, so that some can be left but not reached again. Set `service: "
                "{queue: none}`, so that a call with no free vehicle within reach counts as lost."
            )
        text = f"The closures split the roads into {router.parts} parts. Each is served by its own vehicles."
        notes.append(note("warning", text))
    return notes


def closure_factors(city: City, streets: Streets, sites: Any, notes: list[Note]) -> Floats:
    """Give what `travel.closures` leaves of each link's speed, or nothing if there are none."""
    if unknown := sorted(set(city.travel.slowdown_by_station) - set(sites["name"][sites["existing"]])):
        raise InputError(f"travel.slowdown_by_station: there is no existing station {listed(map(repr, unknown))}.")
    network = streets.network
    factors = np.ones(len(network.tail) * bool(city.travel.closures))
    for index, closure in enumerate(city.travel.closures):
        shapes = [shapely.Polygon(closure.polygon)] if closure.polygon else []
        if closure.file:
            frame = read_layer(closure.file, ("Polygon",), crs=city.sites.crs or city.calls.crs)
            shapes = list(frame.geometry[has_shape(frame, "Polygon")])
        area = project_shape(shapely.union_all(valid_polygons(shapes)), DEGREES, network.crs) if shapes else None
        share, left = affected(streets, closure.roads, area, f"travel.closures.{index}"), closure.speed_factor
        factors = np.minimum(factors, 1 / (1 - share + share / left) if left else share == 0)
        fate = f"slowed to {left:.0%} of their speed" if left else "closed, from junction to junction"
        km = network.length_m @ (share if left else share > 0) / 1000
        notes.append(note("assumed", f"{km:,.1f} km of road are {fate} (travel.closures.{index})."))
    return factors
