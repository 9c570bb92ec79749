"""The GeoPackage's map layers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sirenplan.export.along import no_turn_lines
from sirenplan.export.catalogue import HOURS_A_YEAR, Layer
from sirenplan.export.geopackage.bands import Pieces
from sirenplan.export.summary import labels_of, status_words, target_of
from sirenplan.location.layouts import site_minutes
from sirenplan.location.rosters import pair_moves
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Problem
from sirenplan.planning.results import PlanArrays
from sirenplan.roads.corridor import BOTH, DIRECTIONS, Route
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import Streets

_ALONG = ("post_km", "direction")
"""The columns that zones and sites have on a corridor."""
_ROAD_COLUMNS = ("length_m", "forward_kmh", "backward_kmh", "speed_assumed", "last_resort", "part")


@dataclass(frozen=True)
class Results:
    """What the stages stored. `performance` is keyed by a plan's position and an array's name.

    `closures` is what is left of each link's speed, if any is closed. `nearest_min` gives the drive to spots
    from the nearest of some sites.
    """

    problem: Problem
    streets: Streets
    area: Any
    one_way_traps: Any
    road_faults: Any
    route: Route | None
    zones: Any
    sites: Any
    hospitals: Any
    calls: Any
    closures: Floats
    errors: dict[str, Floats]
    plans: dict[str, Any]
    performance: dict[str, PlanArrays]
    nearest_min: Callable[[Ints, Spots], Floats]


def make_layers(results: Results, summary: dict[str, Any]) -> dict[str, Layer]:
    """Make every layer that has features, by name."""
    place, labels = _place(results, summary), labels_of(summary)
    layers = {"zones" if kind == "demand" else kind: Layer(kind, None, frame) for kind, frame in place.items()}
    pieces, zones = (
        Pieces(results.streets, results.area),
        place["demand"].drop(columns="calls", errors="ignore"),
    )
    made = {}
    for name, plan in results.plans.items():
        arrays = (
            {key: v for key, v in vars(results.performance[name]).items() if v is not None}
            if name in results.performance
            else {}
        )
        if any(plan["vehicles"]):
            vehicles, details = np.array(plan["vehicles"]), summary["plans"][name]["details"][0]
            made[name] = _evaluated(results.problem, vehicles, arrays, zones, place["sites"])
            made[name] |= _by_site(results.problem, plan, details, place["sites"])
            minutes = results.nearest_min(np.flatnonzero(vehicles), pieces.spots) + results.problem.delay_min
            made[name]["streets"] = pieces.bands(minutes, plan["judged_by_min"])
            own_zones = made[name]["zones"]
            made[name]["gaps"] = _late(own_zones[own_zones["on_time"] < target_of(summary)])
            unreached = _late(own_zones[np.isinf(own_zones["travel_min"])].assign(on_time=0.0))
            made[name]["unreached"] = unreached.join(place["demand"].filter(["calls"]))
    today = summary["details"][0]["today"]
    for name, own in made.items():
        plan = results.plans[name]
        if today and name != today and plan["judged_by_min"] == results.plans[today]["judged_by_min"]:
            own["change"] = difference(made[today]["zones"], own["zones"]).dropna(subset="on_time_change")
        label = {**labels, "status": status_words(summary["plans"][name])}
        layers |= {f"{name}_{kind}": Layer(kind, name, frame.assign(**label)) for kind, frame in own.items()}
    return {
        name: layer._replace(frame=layer.frame.replace(np.inf, np.nan))
        for name, layer in layers.items()
        if len(layer.frame)
    }


def _late(zones: Any) -> Any:
    late_per_year = zones["calls_per_hour"] * (1 - zones["on_time"]) * HOURS_A_YEAR
    return zones[["zone", "calls_per_hour", "on_time", "geometry"]].assign(late_per_year=late_per_year)


def difference(before: Any, after: Any) -> Any:
    """Set two plans' figures for the same zones side by side."""
    columns: dict[str, Any] = {}
    for key in ("on_time", "mean_min"):
        one, other = (np.where(np.isfinite(each[key]), each[key], np.nan) for each in (before, after))
        columns |= {f"{key}_before": one, f"{key}_after": other, f"{key}_change": other - one}
    return after[["zone", "calls_per_hour", "geometry"]].assign(**columns)


def _place(results: Results, summary: dict[str, Any]) -> dict[str, Any]:
    """Make the layers that no plan changes."""
    network, crs, demand = results.streets.network, results.streets.network.crs, labels_of(summary)["demand"]

    def points(table: Any, columns: list[str]) -> Any:
        return gpd.GeoDataFrame(table[columns], geometry=shapely.points(table[["x", "y"]].to_numpy()), crs=crs)

    zones = results.zones.filter(["zone", *_ALONG, "geometry"]).assign(
        calls_per_hour=results.problem.demand, demand=demand
    )
    sites = points(results.sites, ["name", "existing", "vehicles", "cost", "capacity", "road_m"])
    if route := results.route:
        spots = Spots.of(results.sites)
        one_side = results.streets.xy(spots.entrances()[-1]) == results.streets.xy(spots)
        direction = np.where(one_side.all(axis=1), route.directions(results.streets, spots), BOTH)
        post_km = route.km_at(results.sites[["x", "y"]].to_numpy()).round(2)
        sites = sites.assign(post_km=post_km, direction=np.array(DIRECTIONS)[direction])
    columns = {key: getattr(network, key) for key in _ROAD_COLUMNS}
    road_class, name = network.labels[network.label].T
    roads = gpd.GeoDataFrame({"name": name, "class": road_class, **columns}, geometry=results.streets.lines, crs=crs)
    is_open = (network.forward_kmh > 0) | (network.backward_kmh > 0)
    served = np.isin(network.part, network.part[results.sites["link"]]) & is_open
    cut_off = np.r_[shapely.get_parts(results.one_way_traps), results.streets.lines[~served & is_open]]
    made = {
        "roads": roads[served],
        "demand": zones if demand == "synthetic" else zones.assign(calls=results.zones["calls"]),
        "sites": sites.rename(columns={"vehicles": "vehicles_today"}),
        "zoning_error": zones.assign(**results.errors),
        "area": gpd.GeoDataFrame(geometry=shapely.get_parts(results.area), crs=crs),
        "roads_cut_off": gpd.GeoDataFrame(geometry=cut_off, crs=crs),
        "hospitals": points(results.hospitals, ["name", "road_m"]),
    }
    if results.road_faults is not None:
        made["road_faults"] = results.road_faults
    if results.route:
        made["no_turn"] = no_turn_lines(results.streets, results.route, summary["roads"]["details"][0]["no_turn"])
    if results.closures.size:
        made["closures"] = roads[["name", "geometry"]].assign(speed_factor=results.closures)[results.closures < 1]
    if results.calls is not None:
        hidden = ("x", "y", "lon", "lat", "link", "share", "period")
        # As text, since a GeoPackage's own times must be in UTC, and a planner thinks in local time.
        calls = results.calls.astype(dict.fromkeys(results.calls.select_dtypes(["datetime", "datetimetz"]), "str"))
        made["calls"] = points(calls, [c for c in results.calls if c not in hidden]).assign(demand=demand)
    return made


def _evaluated(problem: Problem, vehicles: Ints, arrays: dict[str, Floats], zones: Any, sites: Any) -> dict[str, Any]:
    used = np.flatnonzero(vehicles)
    nearest = used[problem.travel_min[used].argmin(axis=0)]
    no_sites, no_zones = np.full(len(sites), np.nan), np.full(len(zones), np.nan)
    stations = sites.filter(["name", "vehicles_today", *_ALONG, "geometry"]).assign(
        vehicles=vehicles,
        workload=arrays.get("workload", no_sites),
        calls_per_hour=arrays.get("answered", no_sites),
        travel_min=arrays.get("travel_by_unit", no_sites),
        out_of_district=arrays.get("out_of_district_by_unit", no_sites),
    )
    travel_min = problem.travel_min[used].min(axis=0)
    by_zone = zones.assign(
        station=np.where(np.isfinite(travel_min), sites["name"].to_numpy()[nearest], ""),
        travel_min=travel_min,
        **{key: arrays.get(f"zone_{key}", no_zones) for key in ("on_time", "mean_min", "p90_min")},
        error_min=arrays["error_min"],
    )
    reached = np.isfinite(travel_min)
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
        for site, part in by_zone[reached].groupby(nearest[reached])
    ]
    merged = gpd.GeoDataFrame(districts, crs=zones.crs) if districts else gpd.GeoDataFrame()
    return {"stations": stations.iloc[used], "zones": by_zone, "districts": merged}


def _by_site(problem: Problem, plan: dict[str, Any], details: dict[str, Any], sites: Any) -> dict[str, Any]:
    """Make the layers of moves, of what-ifs, and of what only some models give."""
    places, made = sites[["name", "geometry"]], {}

    def at_sites(rows: list[dict[str, Any]]) -> Any:
        table = pd.DataFrame(rows).rename(columns={"site": "name"})
        return places.merge(table.astype({key: float for key in table if key.endswith("_change")}), how="right")

    def arrows(rows: list[dict[str, Any]]) -> Any:
        table, xy = pd.DataFrame(rows), places.set_index("name").get_coordinates()
        ends = np.stack([xy.loc[table[end]].to_numpy() for end in ("from", "to")], axis=1)
        return gpd.GeoDataFrame(table.astype({"drive_min": float}), geometry=shapely.linestrings(ends), crs=sites.crs)

    if details.get("moves") and problem.existing is not None:
        minutes, names = site_minutes(problem), problem.site_names
        pairs = pair_moves(problem.existing, np.array(plan["vehicles"]), minutes)
        if pairs:
            made["moves"] = arrows([{"from": names[a], "to": names[b], "drive_min": minutes[a, b]} for a, b in pairs])
    if details.get("period_moves"):
        made["relocations"] = arrows(details["period_moves"])
    if details.get("closing"):
        made["closing"] = at_sites(details["closing"])
    if details.get("one_more"):
        made["one_more"] = at_sites([{**row, "rank": rank} for rank, row in enumerate(details["one_more"], 1)])
    if plan["by_period"] and len(problem.periods) > 1:
        period, site = np.nonzero(fleets := np.array(plan["by_period"]))
        made["periods"] = places.iloc[site].assign(
            period=[problem.periods[at].name for at in period], vehicles=fleets[period, site]
        )
    if curve := details.get("curve"):
        posts = [
            {"point": number, **point, "name": name, "vehicles": count}
            for number, point in enumerate(curve, 1)
            for name, count in point["sites"].items()
        ]
        made["curve"] = at_sites(posts).drop(columns="sites").rename(columns={"status": "point_status"})
    return made
