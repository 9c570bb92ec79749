"""The study area as a polygon in degrees."""

from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Area, Corridor
from sirenplan.errors import InputError
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.roads.crs import widen


def drawn_area(area: Area) -> Any:
    """Give the polygon of a box, a file or a corridor. A place name, or no area, gives None."""
    if area.bbox:
        return shapely.box(*area.bbox)
    if area.file:
        frame = read_layer(area.file, ("Polygon",))
        return shapely.union_all(valid_polygons(frame.geometry[has_shape(frame, "Polygon")]))
    if area.corridor:
        return widen(corridor_line(area.corridor), area.corridor.width_m)
    return None


def corridor_line(corridor: Corridor) -> Any:
    """Give the planner's sketch of a corridor as one line in degrees."""
    if not corridor.file:
        return shapely.LineString(corridor.points)
    frame = read_layer(corridor.file, ("LineString",))
    parts = shapely.get_parts(np.asarray(frame.geometry[has_shape(frame, "LineString")]))
    line = shapely.line_merge(shapely.multilinestrings(parts))
    if line.geom_type != "LineString":
        raise InputError(f"{corridor.file}: its lines do not form one unbroken line. Join them in QGIS.")
    # Merging may turn the line round. Posts count from where the first feature points away from.
    start, end = (line.project(shapely.get_point(parts[0], i)) for i in (0, -1))
    return line if start <= end else line.reverse()
