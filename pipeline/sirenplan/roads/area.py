"""The study area as a polygon."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Area, Corridor
from sirenplan.errors import InputError
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.roads.crs import in_metres, widen
from sirenplan.roads.network import FERRY, Network


def drawn_area(area: Area) -> BaseGeometry | None:
    """Give the polygon of a box, a file or a corridor, in degrees. A place name, or no area, gives None."""
    if area.bbox:
        return shapely.box(*area.bbox)
    if area.file:
        frame = read_layer(area.file, ("Polygon",))
        return shapely.union_all(valid_polygons(frame[has_shape(frame, "Polygon")].geometry))
    if area.corridor:
        return widen(corridor_line(area.corridor), area.corridor.width_m)
    return None


def metric_area(area: BaseGeometry | None, network: Network, margin_m: float) -> BaseGeometry:
    """Give an area in degrees in the network's CRS. Without one, it is a box `margin_m` around the roads on land."""
    if area is not None:
        return in_metres(area, network.crs)
    on_land = np.repeat(network.grade != FERRY, np.diff(network.start))
    points = shapely.multipoints(np.c_[network.x, network.y][on_land])
    return points.convex_hull.buffer(margin_m).envelope


def corridor_line(corridor: Corridor) -> shapely.LineString:
    """Give the planner's sketch of a corridor as one line in degrees."""
    if not corridor.file:
        return shapely.LineString(corridor.points)
    frame = read_layer(corridor.file, ("LineString",))
    parts = shapely.get_parts(np.asarray(frame.geometry[has_shape(frame, "LineString")]))
    line = shapely.line_merge(shapely.multilinestrings(parts))
    if not isinstance(line, shapely.LineString):
        raise InputError(f"{corridor.file}: its lines do not form one unbroken line. Join them in QGIS.")
    # Merging may turn the line round. Posts count in the direction in which the first feature is drawn.
    first_feature: shapely.LineString = parts[0]
    start = line.project(shapely.Point(first_feature.coords[0]))
    end = line.project(shapely.Point(first_feature.coords[-1]))
    return line if start <= end else line.reverse()
