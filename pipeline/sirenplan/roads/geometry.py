"""Small operations on points in a plane, which are held as rows of x and y."""

import numpy as np
import shapely
from numpy.typing import NDArray

from sirenplan.model.arrays import Floats

Geometries = NDArray[np.object_]
"""An array of Shapely geometries."""
Box = tuple[float, float, float, float]
"""West, south, east and north."""


def as_points(xy: Floats) -> Geometries:
    """Make a Shapely point of each row."""
    return np.asarray(shapely.points(xy))


def straight_lines(start: Floats, end: Floats) -> Geometries:
    """Make a Shapely line from each row of `start` to the same row of `end`."""
    return np.asarray(shapely.linestrings(np.stack([start, end], axis=1)))


def lengths(vectors: Floats) -> Floats:
    """Measure each row."""
    return np.hypot(vectors[:, 0], vectors[:, 1])


def unit_vectors(vectors: Floats) -> Floats:
    """Scale each row to a length of 1. A row of zeros stays so."""
    return vectors / np.maximum(lengths(vectors), 1e-9)[:, None]


def dot_products(one: Floats, other: Floats) -> Floats:
    """Multiply vectors row by row. For unit vectors, this is the cosine of the angle between them."""
    return (one * other).sum(axis=1)


def as_complex(xy: Floats) -> NDArray[np.complex128]:
    """Pack each row into one number, x + iy. `np.unique` is far quicker on these than on rows."""
    return xy @ np.array([1, 1j])
