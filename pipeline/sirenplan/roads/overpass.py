"""Write the queries for Overpass, and cut an area into the tiles that they ask for."""

import math
from collections.abc import Collection, Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.roads.osm import PLACE_TAGS
from sirenplan.roads.speeds import CLASS_SPEED_KMH
from sirenplan.roads.tags import ONLY_BY_PERMIT, PERMIT_KEYS, PERMITS

_TILE_KM = 50
_KM_PER_DEGREE = 111.2
_MOST_CORNERS = 200
_LEAST_TOLERANCE_DEGREES = 1e-4
_DRIVEN = tuple(
    kind for kind in CLASS_SPEED_KMH if not kind.endswith("_link") and kind not in (*ONLY_BY_PERMIT, "ferry")
)
"""The classes that are asked for without `roads.classes`. The query adds their ramps."""


def road_filters(classes: Collection[str] | None, *, but_for: Collection[str] = ()) -> list[str]:
    """Select the ways that the rules could use, given `roads.classes`.

    The classes of `but_for` have come already, and the ferries with them.
    """
    filters = []
    if wanted := sorted(set(classes or _DRIVEN) - set(but_for)):
        filters.append(f'way["highway"~"^{_any_of(wanted)}(_link)?$"]["area"!="yes"]')
    if classes is None:
        # Paths are many, so only those with a tag that could open them are asked for.
        keys = _any_of([*PERMIT_KEYS, "access", "service"])
        values = _any_of([*PERMITS, "emergency_access"])
        filters.append(f'way["highway"~"^{_any_of(ONLY_BY_PERMIT)}$"][~"^{keys}$"~"^{values}$"]')
    if not but_for:
        filters.append('way["route"="ferry"]')
    return filters


def place_filters(kinds: Collection[str]) -> list[str]:
    """Select the stations and hospitals of some kinds."""
    return [f'nwr["{key}"="{value}"]' for (key, value), kind in PLACE_TAGS.items() if kind in kinds]


def query(filters: list[str], tile: shapely.Polygon, timeout_s: int) -> str:
    """Ask for what any of the filters selects in a polygon, with the nodes and their tags."""
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in tile.exterior.coords)
    selected = "".join(f"{each}(poly:'{corners}');" for each in filters)
    # `(._;>;)` adds the members and nodes of what was selected.
    return f"[out:json][timeout:{timeout_s}];({selected});(._;>;);out;"


def tiles(area: BaseGeometry) -> list[shapely.Polygon]:
    """Cut an area in degrees into polygons that a public server can answer."""
    west, south, east, north = area.bounds
    width_km = (east - west) * _KM_PER_DEGREE * math.cos(math.radians((south + north) / 2))
    height_km = (north - south) * _KM_PER_DEGREE
    return _cut(area, columns=math.ceil(width_km / _TILE_KM), rows=math.ceil(height_km / _TILE_KM))


def quarters(tile: shapely.Polygon) -> list[shapely.Polygon]:
    """Cut a tile that was too much for the server."""
    return _cut(tile, columns=2, rows=2)


def outline(shape: BaseGeometry) -> shapely.Polygon:
    """Give one polygon of few corners around a shape, since Overpass takes no holes and is slow on many corners."""
    if not isinstance(shape, shapely.Polygon):
        return _without_holes(shape.convex_hull)
    filled = _without_holes(shape)
    simple = filled
    tolerance = _LEAST_TOLERANCE_DEGREES
    while shapely.get_num_coordinates(simple) > _MOST_CORNERS:
        tolerance *= 2
        # Widened first, so that simplifying cuts nothing off.
        simple = _without_holes(filled.buffer(tolerance, quad_segs=1).simplify(tolerance))
    return simple


def _without_holes(polygon: BaseGeometry) -> shapely.Polygon:
    return shapely.Polygon(shapely.get_exterior_ring(polygon))


def _cut(area: BaseGeometry, columns: int, rows: int) -> list[shapely.Polygon]:
    """Lay a grid over an area, and give the outline of the area's part in each cell."""
    west, south, east, north = area.bounds
    width = (east - west) / columns
    height = (north - south) / rows
    cells = (
        shapely.box(west + i * width, south + j * height, west + (i + 1) * width, south + (j + 1) * height)
        for j in range(rows)
        for i in range(columns)
    )
    parts = (area.intersection(cell) for cell in cells)
    return [outline(part) for part in parts if part.area > 0]


def _any_of(words: Iterable[str]) -> str:
    """Write a regular expression that matches any of some words."""
    return f"({'|'.join(words)})"
