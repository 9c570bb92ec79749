"""The GeoPackage's layers and tables."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sirenplan.export.summary import CREDIT, status_words
from sirenplan.problem import Floats, Problem
from sirenplan.roads.snap import Streets


@dataclass(frozen=True)
class Results:
    """What the stages stored. `performance` is keyed by a plan's position and an array's name."""

    problem: Problem
    streets: Streets
    outlines: dict[str, Any]
    zones: Any
    rates: Floats
    sites: Any
    hospitals: Any
    calls: Any
    errors: dict[str, Floats]
    plans: dict[str, Any]
    performance: dict[str, Floats]


def make_layers(results: Results, summary: dict[str, Any]) -> dict[str, Any]:
    """Make every layer, and every table without geometry, by name."""
    network, crs = results.streets.network, results.streets.network.crs
    demand = "synthetic" if summary["calls"]["synthetic"] else "log"

    def points(table: Any, columns: list[str]) -> Any:
        return gpd.GeoDataFrame(table[columns], geometry=shapely.points(table[["x", "y"]].to_numpy()), crs=crs)

    zones = results.zones[["zone", "geometry"]].assign(calls_per_hour=results.problem.demand, demand=demand)
    sites = points(results.sites, ["name", "existing", "vehicles", "cost", "capacity", "road_m"]).rename(
        columns={"vehicles": "vehicles_today"}
    )
    sites = sites.replace({"capacity": {np.inf: np.nan}})
    road_class, name = network.labels[network.label].T
    roads = {
        "name": name,
        "class": road_class,
        "length_m": network.length_m,
        "forward_kmh": network.forward_kmh,
        "backward_kmh": network.backward_kmh,
        "speed_assumed": network.speed_assumed,
    }
    layers = {
        "roads": gpd.GeoDataFrame(roads, geometry=results.streets.lines, crs=crs),
        "zones": zones if demand == "synthetic" else zones.assign(calls=results.zones["calls"]),
        "sites": sites,
    }
    for index, (plan_name, plan) in enumerate(results.plans.items()):
        arrays = {key.partition(".")[2]: v for key, v in results.performance.items() if key.startswith(f"{index}.")}
        if any(plan["vehicles"]):
            made = _plan_layers(results.problem, np.array(plan["vehicles"]), arrays, zones, sites)
            made |= _extra_layers(results.problem, plan, sites)
            label = {"demand": demand, "status": status_words(summary["plans"][plan_name])}
            layers |= {f"{plan_name}_{kind}": layer.assign(**label) for kind, layer in made.items()}
    layers["zoning_error"] = zones.assign(**results.errors)
    layers |= {
        key: gpd.GeoDataFrame(geometry=shapely.get_parts(shape), crs=crs) for key, shape in results.outlines.items()
    }
    layers["hospitals"] = points(results.hospitals, ["name", "road_m"])
    if results.calls is not None:
        hidden = ("x", "y", "lon", "lat", "link", "share", "period")
        layers["calls"] = points(results.calls, [c for c in results.calls if c not in hidden]).assign(demand=demand)
    layers |= _tables(summary, results, demand)
    return {key: layer for key, layer in layers.items() if len(layer)}


def _plan_layers(problem: Problem, vehicles: Any, arrays: dict[str, Floats], zones: Any, sites: Any) -> dict[str, Any]:
    used = np.flatnonzero(vehicles)
    nearest = used[problem.travel_min[used].argmin(axis=0)]
    no_sites, no_zones = np.full(len(sites), np.nan), np.full(len(zones), np.nan)
    stations = sites[["name", "vehicles_today", "geometry"]].assign(
        vehicles=vehicles,
        workload=arrays.get("workload", no_sites),
        calls_per_hour=arrays.get("answered", no_sites),
        travel_min=arrays.get("travel_by_unit", no_sites),
        out_of_district=arrays.get("out_of_district_by_unit", no_sites),
    )
    by_zone = zones.assign(
        station=sites["name"].to_numpy()[nearest],
        travel_min=problem.travel_min[used].min(axis=0),
        **{key: arrays.get(f"zone_{key}", no_zones) for key in ("on_time", "mean_min", "p90_min")},
        error_min=arrays["error_min"],
    )
    districts = [
        {
            "station": sites["name"].iloc[site],
            "zones": len(part),
            "calls_per_hour": part["calls_per_hour"].sum(),
            **{
                key: np.average(part[key], weights=part["calls_per_hour"] + 1e-200)
                for key in ("travel_min", "on_time", "mean_min")
            },
            "out_of_district": arrays.get("out_of_district_by_district", no_sites)[site],
            "geometry": part.geometry.union_all(grid_size=0.01),
        }
        for site, part in by_zone.groupby(nearest)
    ]
    return {"stations": stations.iloc[used], "zones": by_zone, "districts": gpd.GeoDataFrame(districts, crs=zones.crs)}


def _extra_layers(problem: Problem, plan: dict[str, Any], sites: Any) -> dict[str, Any]:
    """Make the layers that only some models have: posts by period, and the backup trade-off."""
    made = {}
    if plan["by_period"] and len(problem.periods) > 1:
        period, site = np.nonzero(fleets := np.array(plan["by_period"]))
        names = [problem.periods[at].name for at in period]
        made["periods"] = sites[["name", "geometry"]].iloc[site].assign(period=names, vehicles=fleets[period, site])
    if curve := plan["details"].get("curve"):
        posts = [
            {"point": number, **point, "name": name, "vehicles": count}
            for number, point in enumerate(curve, 1)
            for name, count in point["sites"].items()
        ]
        made["curve"] = sites[["name", "geometry"]].merge(
            pd.DataFrame(posts).drop(columns="sites").rename(columns={"status": "point_status"})
        )
    return made


def _tables(summary: dict[str, Any], results: Results, demand: str) -> dict[str, Any]:
    plans = [
        {
            "plan": name,
            **{
                key: value
                for key, value in {
                    **plan["details"][0],
                    **plan,
                    **{f"simulated_{k}": v for k, v in (plan["simulated"] or {}).items()},
                }.items()
                if not isinstance(value, list | dict) and key != "simulated"
            },
        }
        for name, plan in summary["plans"].items()
    ]
    tables = {
        "plans": pd.DataFrame(plans).assign(demand=demand),
        "notes": pd.DataFrame([*summary["notes"], {"kind": "info", "text": CREDIT}]),
    }
    periods = [period["name"] for period in summary["calls"]["details"][0]["periods"]]
    if len(periods) > 1:
        index = pd.MultiIndex.from_product([periods, results.zones["zone"]], names=["period", "zone"])
        tables["zone_rates"] = pd.DataFrame({"calls_per_hour": results.rates.ravel()}, index).reset_index()
        rows = [
            {"plan": name, **period}
            for name, plan in summary["plans"].items()
            for period in plan["details"][0].get("periods", [])
        ]
        tables["plans_by_period"] = pd.DataFrame(rows).rename(columns={"name": "period"})
    return tables
