"""Write the queries for Overpass, and cut an area into the tiles that they ask for."""

import math
from collections.abc import Collection
from typing import Any

import shapely

from sirenplan.roads.osm import PLACE_TAGS
from sirenplan.roads.speeds import CLASS_SPEED_KMH
from sirenplan.roads.tags import ONLY_BY_PERMIT, PERMIT_KEYS, PERMITS

_TILE_KM = 50
_KM_PER_DEGREE = 111.2
_MOST_CORNERS = 200
_DRIVEN = tuple(
    kind for kind in CLASS_SPEED_KMH if not kind.endswith("_link") and kind not in (*ONLY_BY_PERMIT, "ferry")
)


def road_filters(classes: Collection[str] | None, *, but_for: Collection[str] = ()) -> list[str]:
    """Select the ways that the rules could use, given `roads.classes`. Those of `but_for` have come already."""
    wanted = sorted(set(classes or _DRIVEN) - set(but_for))
    filters = [f'way["highway"~"^({"|".join(wanted)})(_link)?$"]["area"!="yes"]'] if wanted else []
    if classes is None:
        permits = f'[~"^({"|".join((*PERMIT_KEYS, "access", "service"))})$"~"^({"|".join(PERMITS)}|emergency_access)$"]'
        filters.append(f'way["highway"~"^({"|".join(ONLY_BY_PERMIT)})$"]{permits}')
    return filters if but_for else [*filters, 'way["route"="ferry"]']


def place_filters(kinds: Collection[str]) -> list[str]:
    """Select the stations and hospitals of some kinds."""
    return [f'nwr["{key}"="{value}"]' for (key, value), kind in PLACE_TAGS.items() if kind in kinds]


def query(filters: list[str], tile: Any, timeout_s: int) -> str:
    """Ask for what any of the filters selects in a polygon, with the nodes and their tags."""
    corners = " ".join(f"{lat:.6f} {lon:.6f}" for lon, lat in tile.exterior.coords)
    selected = "".join(f"{each}(poly:'{corners}');" for each in filters)
    return f"[out:json][timeout:{timeout_s}];({selected});(._;>;);out;"


def tiles(area: Any) -> list[Any]:
    """Cut an area in degrees into polygons that a public server can answer."""
    west, south, east, north = area.bounds
    width_km = (east - west) * _KM_PER_DEGREE * math.cos(math.radians((south + north) / 2))
    return _cut(area, math.ceil(width_km / _TILE_KM), math.ceil((north - south) * _KM_PER_DEGREE / _TILE_KM))


def quarters(tile: Any) -> list[Any]:
    """Cut a tile that was too much for the server."""
    return _cut(tile, 2, 2)


def outline(shape: Any) -> Any:
    """Give one polygon of few corners around a shape, since Overpass takes no holes and is slow on many corners."""
    if shape.geom_type != "Polygon":
        return shape.convex_hull
    ring, tolerance = shapely.Polygon(shape.exterior), 1e-4
    simple = ring
    while shapely.get_num_coordinates(simple) > _MOST_CORNERS:
        tolerance *= 2
        simple = shapely.Polygon(ring.buffer(tolerance, quad_segs=1).simplify(tolerance).exterior)
    return simple


def _cut(area: Any, across: int, up: int) -> list[Any]:
    west, south, east, north = area.bounds
    width, height = (east - west) / across, (north - south) / up
    cells = (
        shapely.box(west + i * width, south + j * height, west + (i + 1) * width, south + (j + 1) * height)
        for j in range(up)
        for i in range(across)
    )
    return [outline(piece) for cell in cells if (piece := area.intersection(cell)).area > 0]
