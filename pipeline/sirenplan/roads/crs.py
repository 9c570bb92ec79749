"""Choose a metric coordinate system, and move between it and degrees."""

from functools import cache
from typing import Any

import numpy as np
import shapely
from pyproj import Geod, Transformer

from sirenplan.model.arrays import Floats

DEGREES = "EPSG:4326"
ELLIPSOID = Geod(ellps="WGS84")


def metric_crs(lon: float, lat: float) -> str:
    """Name the UTM zone that holds a point."""
    return f"EPSG:{(32600 if lat >= 0 else 32700) + int((lon + 180) // 6) % 60 + 1}"


@cache
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def project(x: Any, y: Any, source: str, target: str) -> tuple[Floats, Floats]:
    """Transform coordinates, east first. Those that cannot be transformed become NaN."""
    moved = np.array(_transformer(source, target).transform(np.ravel(x).tolist(), np.ravel(y).tolist()))
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]


def to_metric(lon: Any, lat: Any, crs: str) -> Floats:
    """Give points as rows of x and y."""
    return np.stack(project(lon, lat, DEGREES, crs), axis=1)


def to_degrees(xy: Floats, crs: str) -> tuple[Floats, Floats]:
    """Give the longitudes and latitudes of rows of x and y."""
    return project(xy[:, 0], xy[:, 1], crs, DEGREES)


def project_shape(shape: Any, source: str, target: str) -> Any:
    """Transform a geometry, or an array of them."""
    return shapely.transform(shape, _transformer(source, target).transform, interleaved=False)


def area_km2(shape: Any) -> float:
    """Measure the polygons of a geometry in degrees."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    polygons = shapely.orient_polygons(parts[shapely.area(parts) > 0])
    return sum(ELLIPSOID.geometry_area_perimeter(polygon)[0] for polygon in polygons) / 1e6


def in_metres(area: Any, crs: str) -> Any:
    """Transform a polygon in degrees, keeping its long edges where they were."""
    return shapely.make_valid(project_shape(shapely.segmentize(area, 0.01), DEGREES, crs))


def widen(shape: Any, distance_m: float) -> Any:
    """Buffer a geometry in degrees by a distance in metres."""
    crs = metric_crs(*shape.centroid.coords[0])
    metric = project_shape(shapely.segmentize(shape, 0.02), DEGREES, crs)
    return project_shape(metric.buffer(distance_m, quad_segs=4), crs, DEGREES)
