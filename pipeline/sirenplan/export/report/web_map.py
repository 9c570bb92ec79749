"""The report's map: its shapes as SVG paths, and each plan's values as data for the page's script."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from sirenplan.export import palette
from sirenplan.export.along import LONGEST_SHOWN
from sirenplan.export.catalogue import HOURS_A_YEAR, Layer
from sirenplan.export.overview import Overview, PlanOverview
from sirenplan.export.words import JsonObject
from sirenplan.model.arrays import Bools, Floats, Ints

Shapes = NDArray[np.object_]

# Sizes in pixels.
_INNER_WIDTH = 2000
_MARGIN = 50
_SCALE_BAR_HEIGHT = 40
_LONGEST_SCALE_BAR = 500
_SIMPLIFIED_TO = 0.7

_LEAST_WIDTH_OVER_HEIGHT = 1.25
"""A tall area is drawn smaller, so that its map fits on a page."""
_MOST_ROADS = 25_000
"""Only the longest roads are drawn, which keeps the page light."""
_MAIN_ROAD_WEIGHT = 21
"""In that choice, a main road counts as this many times its length."""


class LegendEntry(NamedTuple):
    """One class of a measure."""

    colour: str
    label: str


@dataclass(frozen=True)
class Measure:
    """One way to colour the zones: each one's value, and its position in the legend, or -1 if it has no figure."""

    values: list[float | None]
    classes: list[int]
    legend: list[LegendEntry]


@dataclass(frozen=True)
class Station:
    """A station at a pixel. Its `workload` is NaN if the plan is overloaded."""

    name: str
    vehicles: int
    workload: float
    x: int
    y: int


@dataclass(frozen=True, kw_only=True)
class PlanMap:
    """What one plan adds to the map. `measures` are by the values of the page's switches, and `moves` are paths."""

    measures: dict[str, Measure]
    nearest_station: list[str]
    stations: list[Station]
    moves: list[str]


@dataclass(frozen=True, kw_only=True)
class WebMap:
    """All that the template draws, in pixels. Shapes are SVG paths."""

    width: int
    height: int
    zones: list[str]
    zone_names: list[str]
    zone_calls_a_year: list[float | None]
    minor_roads: str
    main_roads: str
    no_turn: list[str]
    scale_bar_km: float
    scale_bar_pixels: int
    plans: dict[str, PlanMap]

    def script_data(self) -> JsonObject:
        """Give what report.js needs to recolour the zones, and to show their figures."""
        plans = {}
        for name, plan in self.plans.items():
            measures = {key: vars(measure) for key, measure in plan.measures.items()}
            plans[name] = {**measures, "station": plan.nearest_station}
        return {"zones": self.zone_names, "calls": self.zone_calls_a_year, "plans": plans}


class _Canvas:
    """Whole pixels, with north up, that hold all the features of some layers."""

    def __init__(self, layers: Sequence[gpd.GeoDataFrame]) -> None:
        wests, souths, easts, norths = np.array([layer.total_bounds for layer in layers]).T
        width_m = easts.max() - wests.min()
        height_m = norths.max() - souths.min()
        self.pixels_per_m: float = _INNER_WIDTH / max(width_m, height_m * _LEAST_WIDTH_OVER_HEIGHT, 1)
        self.width = _INNER_WIDTH + 2 * _MARGIN
        self.height = round(height_m * self.pixels_per_m) + 2 * _MARGIN + _SCALE_BAR_HEIGHT
        left = (wests.min() + easts.max() - self.width / self.pixels_per_m) / 2
        top = norths.max() + _MARGIN / self.pixels_per_m
        self._origin = np.array([left, top])

    def pixels(self, xy: Floats) -> Ints:
        """Place points."""
        return np.rint((xy - self._origin) * self.pixels_per_m * [1, -1]).astype(np.int64)

    def paths(self, lines: Shapes) -> list[str]:
        """Give each line or ring as steps from its first point."""
        simple = shapely.simplify(lines, _SIMPLIFIED_TO / self.pixels_per_m)
        xy, line = shapely.get_coordinates(simple, return_index=True)
        if not len(xy):
            return []
        paths = []
        for vertices in np.split(self.pixels(xy), np.flatnonzero(np.diff(line)) + 1):
            x, y = vertices[0]
            steps = np.diff(vertices, axis=0).ravel().tolist()
            paths.append(f"M{x} {y}l{' '.join(map(str, steps))}")
        return paths

    def areas(self, shapes: Shapes) -> list[str]:
        """Give one path for each shape, with all the rings of all its polygons."""
        polygons, shape_of_polygon = shapely.get_parts(shapes, return_index=True)
        rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
        paths = ["" for _ in shapes]
        for shape, ring in zip(shape_of_polygon[polygon_of_ring].tolist(), self.paths(rings), strict=True):
            paths[shape] += f"{ring}z"
        return paths


def web_map(layers: Mapping[str, Layer], overview: Overview) -> WebMap:
    """Draw the place, and every plan that has layers."""
    zones = layers["zones"].features
    canvas = _Canvas([zones, *(layer.features for layer in layers.values() if layer.kind == "stations")])
    minor_roads, main_roads = _road_paths(layers["roads"].features, canvas)
    scale_bar_km = palette.scale_bar_km(_LONGEST_SCALE_BAR / 1000 / canvas.pixels_per_m)
    return WebMap(
        width=canvas.width,
        height=canvas.height,
        zones=canvas.areas(zones.geometry.to_numpy()),
        zone_names=zones["zone"].tolist(),
        zone_calls_a_year=_short_values(zones["calls_per_hour"].to_numpy() * HOURS_A_YEAR, decimals=1),
        minor_roads=minor_roads,
        main_roads=main_roads,
        no_turn=_line_paths(layers.get("no_turn"), canvas)[:LONGEST_SHOWN],
        scale_bar_km=scale_bar_km,
        scale_bar_pixels=round(scale_bar_km * 1000 * canvas.pixels_per_m),
        plans={
            name: _plan_map(layers, plan, overview.gap_below, canvas)
            for name, plan in overview.plans.items()
            if f"{name}_zones" in layers
        },
    )


def _road_paths(roads: gpd.GeoDataFrame, canvas: _Canvas) -> tuple[str, str]:
    """Give the minor roads as one path, and the main roads as another."""
    is_main = palette.drawn_bold(roads)
    importance = roads["length_m"].to_numpy() * np.where(is_main, _MAIN_ROAD_WEIGHT, 1)
    drawn = np.argsort(-importance, kind="stable")[:_MOST_ROADS]
    lines = roads.geometry.to_numpy()[drawn]
    return "".join(canvas.paths(lines[~is_main[drawn]])), "".join(canvas.paths(lines[is_main[drawn]]))


def _line_paths(layer: Layer | None, canvas: _Canvas) -> list[str]:
    return canvas.paths(layer.features.geometry.to_numpy()) if layer else []


def _short_values(values: Floats, decimals: int) -> list[float | None]:
    return [None if np.isnan(value) else round(value, decimals) for value in values.tolist()]


def _plan_map(layers: Mapping[str, Layer], plan: PlanOverview, target: float, canvas: _Canvas) -> PlanMap:
    zones = layers[f"{plan.name}_zones"].frame
    is_unreached = None
    if unreached := layers.get(f"{plan.name}_unreached"):
        is_unreached = zones.index.isin(unreached.frame.index)
    measures = {
        "mean": _measure(zones["mean_min"].to_numpy(float), palette.times(plan.judged_by_min), is_unreached),
        "on_time": _measure(zones["on_time"].to_numpy(float), palette.shares(target), is_unreached),
    }
    if change := layers.get(f"{plan.name}_change"):
        # That layer leaves out the zones without a figure.
        changes = change.frame["on_time_change"].reindex(zones.index)
        measures["change"] = _measure(changes.to_numpy(float), palette.changes())
    return PlanMap(
        measures=measures,
        nearest_station=zones["station"].tolist(),
        stations=_stations(layers[f"{plan.name}_stations"].features, canvas),
        moves=_line_paths(layers.get(f"{plan.name}_moves"), canvas),
    )


def _measure(values: Floats, classes: Sequence[palette.Class], is_unreached: Bools | None = None) -> Measure:
    """Class the zones' values. Unreached zones get a class of their own."""
    positions = palette.class_of(values, classes)
    legend = [LegendEntry(each.colour, each.label) for each in classes]
    if is_unreached is not None:
        positions = np.where(is_unreached, len(legend), positions)
        legend.append(LegendEntry(palette.UNREACHED, "unreached"))
    return Measure(_short_values(values, decimals=3), positions.tolist(), legend)


def _stations(stations: gpd.GeoDataFrame, canvas: _Canvas) -> list[Station]:
    pixels = canvas.pixels(stations.get_coordinates().to_numpy()).tolist()
    rows = zip(stations["name"], stations["vehicles"], stations["workload"], pixels, strict=True)
    return [Station(name, vehicles, workload, x, y) for name, vehicles, workload, (x, y) in rows]
