"""Evaluate each plan under congestion, by hypercube and by simulation, and check the model on held-out days."""

from sirenplan.config.city import City
from sirenplan.planning.assessment import Setting, assess
from sirenplan.planning.closed_forms import Extent
from sirenplan.records.evaluation import EvaluationRecord, save_plan_arrays
from sirenplan.records.model_checks import check_model
from sirenplan.records.plans import load_plans
from sirenplan.records.roads import RoadsRecord
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.scenario import load_holdout, load_router, load_whole_scenario, load_zoning_meter
from sirenplan.records.workspace import Workspace
from sirenplan.records.zones import load_zones


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's figures overall and by period, and its arrays by site and zone."""
    streets = load_served_streets(workspace)
    meter = load_zoning_meter(city, workspace, streets)
    open_roads = meter.study.router
    router = load_router(city, workspace, load_drives(workspace, streets, open_roads))
    scenario, scenario_notes = load_whole_scenario(city, workspace, router)
    holdout = load_holdout(workspace)
    zones = load_zones(workspace)
    route_km = workspace.read(RoadsRecord).route_km

    setting = Setting(
        city=city,
        scenario=scenario,
        held_out=holdout.replayed(scenario, router) if holdout else None,
        meter=meter,
        logged_calls=None if scenario.demand.synthetic else zones["calls"].to_numpy(),
        extent=Extent(length_km=route_km) if route_km else Extent(area_km2=zones.area.sum() / 1e6),
    )
    assessment = assess(setting, load_plans(workspace), workspace.tell)
    checks, check_notes = check_model(city, workspace, scenario, router, open_roads)
    notes = assessment.notes + check_notes + scenario_notes

    save_plan_arrays(workspace, assessment.arrays)
    workspace.write(EvaluationRecord(plans=assessment.results, checks=checks, notes=notes))
