"""Choose a metric coordinate system, and move between it and degrees."""

from functools import cache
from typing import overload

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Geod, Transformer
from shapely.geometry.base import BaseGeometry

from sirenplan.model.arrays import Floats
from sirenplan.roads.geometry import Geometries

DEGREES = "EPSG:4326"
ELLIPSOID = Geod(ellps="WGS84")
_UTM_NORTH, _UTM_SOUTH = 32600, 32700
"""A UTM zone's EPSG code is one of these plus the zone's number."""
_UTM_ZONES = 60
_UTM_ZONE_DEGREES = 6
_OUTLINE_STEP_DEGREES = 0.01
_WIDENED_STEP_DEGREES = 0.02
"""An edge that is straight in degrees is curved in metres, so it gets a vertex this often before it is projected."""


def metric_crs(lon: float, lat: float) -> str:
    """Name the UTM zone that holds a point."""
    zone = int((lon + 180) // _UTM_ZONE_DEGREES) % _UTM_ZONES + 1
    hemisphere = _UTM_NORTH if lat >= 0 else _UTM_SOUTH
    return f"EPSG:{hemisphere + zone}"


@cache
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def project(x: ArrayLike, y: ArrayLike, source: str, target: str) -> tuple[Floats, Floats]:
    """Transform coordinates, east first. Those that cannot be transformed become NaN."""
    moved = np.array(_transformer(source, target).transform(np.ravel(x).tolist(), np.ravel(y).tolist()))
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    east, north = moved
    return east, north


def to_metric(lon: ArrayLike, lat: ArrayLike, crs: str) -> Floats:
    """Give points as rows of x and y."""
    return np.stack(project(lon, lat, DEGREES, crs), axis=1)


def to_degrees(xy: Floats, crs: str) -> tuple[Floats, Floats]:
    """Give the longitudes and latitudes of rows of x and y."""
    return project(xy[:, 0], xy[:, 1], crs, DEGREES)


@overload
def project_shape(shape: BaseGeometry, source: str, target: str) -> BaseGeometry: ...
@overload
def project_shape(shape: Geometries, source: str, target: str) -> Geometries: ...
def project_shape(shape: BaseGeometry | Geometries, source: str, target: str) -> BaseGeometry | Geometries:
    """Transform a geometry, or an array of them."""
    transformer = _transformer(source, target)

    def moved(xy: Floats) -> Floats:
        return np.stack(transformer.transform(xy[:, 0], xy[:, 1]), axis=1)

    return shapely.transform(shape, moved)


def area_km2(shape: BaseGeometry) -> float:
    """Measure the polygons of a geometry in degrees."""
    # Twice, since a collection may hold multipolygons.
    parts = shapely.get_parts(shapely.get_parts(shape))
    # The area of a ring has a sign, which depends on the way round that it is drawn.
    polygons = shapely.orient_polygons(parts[shapely.area(parts) > 0])
    measures = [ELLIPSOID.geometry_area_perimeter(polygon) for polygon in polygons]
    return sum(area_m2 for area_m2, _ in measures) / 1e6


def in_metres(area: BaseGeometry, crs: str) -> BaseGeometry:
    """Transform a polygon in degrees, keeping its long edges where they were."""
    return shapely.make_valid(project_shape(shapely.segmentize(area, _OUTLINE_STEP_DEGREES), DEGREES, crs))


def widen(shape: BaseGeometry, distance_m: float) -> BaseGeometry:
    """Buffer a geometry in degrees by a distance in metres."""
    centre = shape.centroid
    crs = metric_crs(centre.x, centre.y)
    metric = project_shape(shapely.segmentize(shape, _WIDENED_STEP_DEGREES), DEGREES, crs)
    return project_shape(metric.buffer(distance_m, quad_segs=4), crs, DEGREES)
