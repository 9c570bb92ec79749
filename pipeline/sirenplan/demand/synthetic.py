"""Positions that stand in for calls where there is no log. Each carries its own calls per hour."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from sirenplan.config.calls import Stretch, Weights
from sirenplan.errors import InputError
from sirenplan.files.cells import filled, numbers
from sirenplan.files.formats import open_tables
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.files.names import find_column, require_column
from sirenplan.files.tables import GEOMETRY
from sirenplan.logs.coordinates import find_pairs
from sirenplan.logs.positions import Surroundings, read_positions
from sirenplan.logs.vocabulary import WEIGHT
from sirenplan.model.arrays import Floats
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import project_shape, to_metric
from sirenplan.roads.snap import Streets


@dataclass(frozen=True)
class Drawn:
    """Points in the network's CRS, and the weight of each."""

    xy: Floats
    weight: Floats
    notes: list[Note] = field(default_factory=list)


def along_streets(streets: Streets, area: Any, count: int, rng: np.random.Generator) -> Drawn:
    """Spread calls evenly along the streets of an area."""
    spots, metres = streets.sample(area, _spacing_m(streets, area, count), rng)
    if not len(spots):
        raise InputError("area: no connected road lies inside it. Check the area and the roads.")
    chosen = _systematic(metres, count, rng)
    picked, times = np.unique(chosen, return_counts=True)
    return Drawn(streets.xy(spots[picked]), times.astype(np.float64))


def along_route(
    streets: Streets, route: Route, stretches: Sequence[Stretch], count: int, rng: np.random.Generator
) -> Drawn:
    """Spread each stretch's calls evenly along it, half on each carriageway."""
    total = sum(stretch.per_hour for stretch in stretches)
    km, weight = [], []
    for index, stretch in enumerate(stretches):
        route.check(stretch.to_km, f"calls.synthetic.stretches.{index}")
        size = 2 * max(1, round(count * stretch.per_hour / total / 2))
        km.append(stretch.from_km + (np.arange(size) + rng.random(size)) / size * (stretch.to_km - stretch.from_km))
        weight.append(np.full(size, stretch.per_hour / size))
    posts = np.concatenate(km)
    return Drawn(route.on_carriageway(streets, posts, np.arange(len(posts)) % 2 == 0), np.concatenate(weight))


def by_weights(
    streets: Streets, area: Any, settings: Weights, around: Surroundings, count: int, rng: np.random.Generator
) -> Drawn:
    """Share calls among a layer's features. A polygon's are spread along its streets within the area."""
    crs = streets.network.crs
    shapes, weights = (_read_grid if settings.grid else _read_features)(settings, around, crs)
    shapes, weights = shapes[weights > 0], weights[weights > 0]
    shapely.prepare(area)
    whole, parts = shapely.area(shapes), shapely.intersection(shapes, area)
    inside = weights * np.divide(shapely.area(parts), whole, out=1.0 * ~shapely.is_empty(parts), where=whole > 0)
    if not inside.any():
        raise InputError(f"{settings.file}: none of its weight lies in the study area. Check the area and the crs.")
    notes = []
    if (lost := 1 - inside.sum() / weights.sum()) > 0.0005:
        text = (
            f"{lost:.1%} of the weight in {settings.file.name} lies outside the study area; the whole rate is put "
            "inside."
        )
        notes.append(note("warning" if lost > 0.05 else "info", text))
    parts, weights = parts[inside > 0], inside[inside > 0]
    spots, metres = streets.sample(area, _spacing_m(streets, area, 5 * count), rng)
    street_xy = streets.xy(spots)
    tree = shapely.STRtree(shapely.points(street_xy))
    xy, weight, streetless = [], [], 0
    for part, share in zip(parts, weights / weights.sum(), strict=True):
        found = np.sort(tree.query(part, "contains")) if part.area else np.zeros(0, np.int64)
        if len(found):
            points = street_xy[found[_systematic(metres[found], max(1, round(count * share)), rng)]]
        else:
            points = _nearest_the_streets(part, tree)
            streetless += part.area > 0
        xy.append(points)
        weight.append(np.full(len(points), share / len(points)))
    if streetless:
        notes.append(
            note(
                "info",
                f"{counted(streetless, 'weighted polygon')} hold no street; their calls lie at their edge.",
            )
        )
    return Drawn(np.concatenate(xy), np.concatenate(weight), notes)


def _nearest_the_streets(shape: Any, streets: Any) -> Floats:
    """Give a point itself; or for a polygon its most accessible point, since nothing says where in it people are."""
    street = streets.geometries[streets.nearest(shape)] if len(streets) else shape.point_on_surface()
    return shapely.get_coordinates(shapely.shortest_line(shape, street))[:1]


def _spacing_m(streets: Streets, area: Any, count: int) -> float:
    shapely.prepare(area)
    in_area = shapely.intersects(area, streets.lines) & streets.network.settled
    return max(streets.network.length_m[in_area].sum() / count / 2, 1.0)


def _systematic(weights: Floats, count: int, rng: np.random.Generator) -> Any:
    """Draw indices in proportion to their weights, with less noise than independent draws."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges, (np.arange(count) + rng.random()) / count * edges[-1])


def _read_grid(settings: Weights, _: Surroundings, crs: str) -> tuple[Any, Floats]:
    assert settings.grid
    table = open_tables(settings.file, headless=True)[0]
    rows = table.whole()
    if len(skipped := np.flatnonzero(np.diff(rows.number) > 1)):
        raise InputError(
            f"{table.source}, row {rows.number[skipped[0]] + 1}: is empty. Fill it with zeros, or remove it."
        )
    text = pa.chunked_array([chunk for column in table.header for chunk in rows[column].chunks])
    values = np.where(
        filled(text), numbers(text, comma_is_decimal=table.comma_is_decimal, what=table.source), 0
    ).reshape(-1, len(rows))
    for column, cells in zip(table.header, values, strict=True):
        table.check(rows, column, (cells >= 0) & np.isfinite(cells), "a number, zero or more")
    across, down = np.meshgrid(np.arange(len(values)), np.arange(len(rows)), indexing="ij")
    size = settings.grid.cell_m
    west, north = (settings.grid.top_left[0] + across.ravel() * size, settings.grid.top_left[1] - down.ravel() * size)
    return project_shape(shapely.box(west, north - size, west + size, north), settings.grid.crs, crs), np.ravel(values)


def _read_features(settings: Weights, around: Surroundings, crs: str) -> tuple[Any, Floats]:
    table = open_tables(settings.file, sheet=settings.layer, crs=around.crs)[0]
    rows = table.whole()
    if settings.column:
        column: str | None = require_column(table.header, settings.column, table.source, "calls.weights.column")
    else:
        column = find_column(table.header, WEIGHT)
    if column is None:
        raise InputError(
            f"{table.source}: name its weight column in calls.weights.column. It has: {listed(table.header, 40)}."
        )
    weights = table.numbers(rows, column)
    table.check(rows, column, (weights >= 0) & np.isfinite(weights), "a number, zero or more")
    if GEOMETRY not in table.header:
        at = read_positions(table, rows, find_pairs(table, rows, {}), None, around)
        table.check(rows, at.columns[0], at.known | (weights == 0), "a position")
        return shapely.points(to_metric(at.lon, at.lat, crs)), weights
    frame = read_layer(settings.file, ("Point", "Polygon"), layer=settings.layer, crs=around.crs)
    table.check(rows, GEOMETRY, has_shape(frame, "Point", "Polygon") | (weights == 0), "a point or a polygon")
    shapes = np.asarray(frame.to_crs(crs).geometry.array)
    return np.where(has_shape(frame, "Polygon"), valid_polygons(shapes), shapely.centroid(shapes)), weights
