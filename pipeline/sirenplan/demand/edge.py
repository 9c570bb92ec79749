"""The stations whose work the study area cuts off."""

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from sirenplan.model.arrays import Bools, Floats


def at_the_edge(area: BaseGeometry, xy: Floats) -> Bools:
    """Mark the stations that lie outside an area, or nearer to its edge than to any other station."""
    if len(xy) < 2:
        return np.zeros(len(xy), bool)
    apart_m, _ = KDTree(xy).query(xy, [2])
    points = shapely.points(xy)
    return ~shapely.intersects(area, points) | (shapely.distance(area.boundary, points) < np.ravel(apart_m))
