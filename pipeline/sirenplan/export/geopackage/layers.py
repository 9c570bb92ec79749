"""All the map layers of a run's GeoPackage."""

import geopandas as gpd
import numpy as np
import pandas as pd

from sirenplan.export.catalogue import Layer
from sirenplan.export.geography import Geography
from sirenplan.export.geopackage import plan_layers
from sirenplan.export.geopackage.bands import Pieces
from sirenplan.export.geopackage.place_layers import place_layers
from sirenplan.export.results import Results
from sirenplan.model.arrays import Floats
from sirenplan.model.problem import Problem

ByKind = dict[str, gpd.GeoDataFrame]


def make_layers(results: Results, geography: Geography) -> dict[str, Layer]:
    """Make every layer that has features, by name."""
    overview = results.overview
    place = place_layers(geography, overview.basis, results.travel.no_turn)
    pieces = Pieces(geography.ground.streets, geography.ground.area)
    plans = {
        name: _layers_of_plan(name, results, geography, place, pieces)
        for name, plan in overview.plans.items()
        if plan.vehicles
    }
    if overview.today in plans:
        today = overview.plans[overview.today]
        for name, own in plans.items():
            # Shares on time by different standards cannot be compared.
            if name != today.name and overview.plans[name].judged_by_min == today.judged_by_min:
                own["change"] = difference(plans[today.name]["zones"], own["zones"]).dropna(subset="on_time_change")

    # The layer that is named `zones` is of the kind `demand`, since the kind `zones` is a plan's.
    layers = {"zones" if kind == "demand" else kind: Layer(kind, None, frame) for kind, frame in place.items()}
    for name, own in plans.items():
        labels = {**overview.basis.labels(), "status": overview.plans[name].status_words}
        layers |= {f"{name}_{kind}": Layer(kind, name, frame.assign(**labels)) for kind, frame in own.items()}
    # An infinite time or capacity is written as an empty cell.
    return {
        name: layer._replace(frame=layer.frame.replace(np.inf, np.nan))
        for name, layer in layers.items()
        if len(layer.frame)
    }


def _layers_of_plan(name: str, results: Results, geography: Geography, place: ByKind, pieces: Pieces) -> ByKind:
    problem = geography.problem
    arrays = geography.plan_arrays[name]
    row = results.located.plans[name]
    vehicles = np.array(row.vehicles)
    zones = plan_layers.zones_layer(place["demand"].drop(columns="calls", errors="ignore"), problem, vehicles, arrays)
    street_min = geography.nearest_vehicle_min(np.flatnonzero(vehicles), pieces.spots)
    return {
        "stations": plan_layers.stations_layer(place["sites"], vehicles, arrays),
        "zones": zones,
        "districts": plan_layers.districts_layer(zones, problem, vehicles, arrays),
        **_optional_layers(name, results, problem, place["sites"]),
        "streets": pieces.bands(street_min, row.judged_by_min),
        "gaps": plan_layers.gaps_layer(zones, results.overview.gap_below),
        "unreached": plan_layers.unreached_layer(zones, place["demand"]),
    }


def _optional_layers(name: str, results: Results, problem: Problem, sites: gpd.GeoDataFrame) -> ByKind:
    """Make the layers of moves, of what-ifs, and of what only some models give."""
    row = results.located.plans[name]
    details = results.overview.plans[name].details
    changes = results.evaluated.plans[name].stations
    layers = {}
    if details.get("moves"):
        layers["moves"] = plan_layers.moves_layer(sites, problem, np.array(row.vehicles))
    if details.get("period_moves"):
        layers["relocations"] = plan_layers.arrows_layer(sites, details["period_moves"])
    if changes and changes.closing:
        layers["closing"] = plan_layers.closing_layer(sites, changes.closing)
    if changes and changes.one_more:
        layers["one_more"] = plan_layers.one_more_layer(sites, changes.one_more)
    if row.by_period and len(problem.periods) > 1:
        layers["periods"] = plan_layers.periods_layer(sites, problem, np.array(row.by_period))
    if details.get("curve"):
        layers["curve"] = plan_layers.curve_layer(sites, details["curve"])
    return layers


def difference(before: gpd.GeoDataFrame, after: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Set two plans' figures for the same zones side by side."""
    columns: dict[str, Floats] = {}
    for figure in ("on_time", "mean_min"):
        old = _finite(before, figure)
        new = _finite(after, figure)
        columns |= {f"{figure}_before": old, f"{figure}_after": new, f"{figure}_change": new - old}
    return after[["zone", "calls_per_hour", "geometry"]].assign(**columns)


def _finite(zones: pd.DataFrame, column: str) -> Floats:
    return np.where(np.isfinite(zones[column]), zones[column], np.nan)
