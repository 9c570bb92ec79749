"""Compute the minutes between sites and zones, and the error of using zones in place of calls."""

from sirenplan.config.city import City
from sirenplan.records.roads import load_map
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.scenario import load_router, load_zoning_meter
from sirenplan.records.travel import TravelRecord, save_closures, save_matrices, save_zone_errors
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import ZonesRecord, load_rates
from sirenplan.travel.closed_roads import closure_factors
from sirenplan.travel.matrices import check_slowdowns, reach_notes, route_matrices, turning_notes
from sirenplan.travel.turning import stretches_without_turn


def run(city: City, workspace: Workspace) -> None:
    """Write the matrices, the closures, and the zoning's error by zone and overall."""
    streets = load_served_streets(workspace)
    meter = load_zoning_meter(city, workspace, streets)
    check_slowdowns(city, meter.sites)
    closures, notes = closure_factors(city, streets)
    save_closures(workspace, closures)

    drives = load_drives(workspace, streets, meter.study.router)
    router = load_router(city, workspace, drives)
    matrices = route_matrices(router, patrols=any(city.patrol_shares()))
    save_matrices(workspace, matrices)
    demand = load_rates(workspace)[: len(city.class_services())].sum(axis=(0, 1))
    notes += reach_notes(router, matrices.to_zones, demand, queue=city.service.queue != "none")

    as_on_open_roads = not closures.size and not drives.slowdowns.size
    open_min = matrices.to_zones.out_min if as_on_open_roads else None
    error, by_zone = meter.of_reference(workspace.read(ZonesRecord).reference_fleet, open_min)
    save_zone_errors(workspace, by_zone)

    route = load_map(workspace, streets).route
    no_turn = stretches_without_turn(streets, route) if route else []
    workspace.write(TravelRecord(error=error, no_turn=no_turn, notes=notes + turning_notes(no_turn)))
