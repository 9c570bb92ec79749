"""Spread centres over points on the map. SciPy's own k-means takes no weights."""

import numpy as np
from scipy.spatial import KDTree

from sirenplan.model.arrays import Floats, Ints, sums

_MOST_POINTS = 50_000
"""More points than this are merged on a grid first, which bounds the time."""
_LLOYD_ITERATIONS = 25


def k_means(xy: Floats, weight: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Find up to `count` centres by k-means++ seeding and Lloyd's iterations."""
    cell = _grid_cells(xy, most=max(_MOST_POINTS, 3 * count))
    xy = centroids(xy, weight, cell)
    weight = sums(cell, weight)
    if len(xy) <= count:
        return xy
    centres = xy[_seeds(xy, weight, count, rng)]
    for _ in range(_LLOYD_ITERATIONS):
        _, nearest = KDTree(centres).query(xy)
        # Numbering the clusters anew drops those that have lost all their points.
        _, cluster = np.unique(nearest, return_inverse=True)
        centres = centroids(xy, weight, cluster)
    return centres


def far_apart(xy: Floats, taken: Floats, most: int, least_m: float) -> list[int]:
    """Pick up to `most` points, each the farthest from all taken so far, while that is over `least_m`."""
    away_m = np.full(len(xy), np.inf)
    if len(taken):
        away_m = np.asarray(KDTree(taken).query(xy)[0])
    chosen: list[int] = []
    while len(chosen) < most and away_m.max(initial=0) > least_m:
        farthest = int(away_m.argmax())
        chosen.append(farthest)
        away_m = np.minimum(away_m, distances_m(xy, xy[farthest]))
    return chosen


def centroids(xy: Floats, weight: Floats, group: Ints) -> Floats:
    """Give the weighted mean position of each group."""
    return np.stack([sums(group, weight * axis) for axis in xy.T], axis=1) / sums(group, weight)[:, None]


def distances_m(xy: Floats, others: Floats) -> Floats:
    """Give the straight distance from each point to its counterpart, or to a single point."""
    across, up = (xy - others).T
    return np.hypot(across, up)


def first_in_each_group(order: Ints, group: Ints, count: int) -> Ints:
    """Give the first member of each of `count` groups, in an `order` that sorts the members by group."""
    return order[np.searchsorted(group[order], np.arange(count))]


def _grid_cells(xy: Floats, most: int) -> Ints:
    """Give each point its cell, in the finest grid tried on which the points fill at most `most` cells."""
    size_m = 1.0
    while True:
        # As complex numbers, pairs of coordinates can be told apart in one sort.
        _, cell = np.unique((xy // size_m) @ np.array([1, 1j]), return_inverse=True)
        if cell.max() < most:
            return cell
        size_m = max(2 * size_m, 8.0)


def _seeds(xy: Floats, weight: Floats, count: int, rng: np.random.Generator) -> list[int]:
    """Draw points one by one, with odds of their weight times the squared distance to the nearest drawn so far."""
    chosen: list[int] = []
    squared_m2 = np.full(len(xy), np.inf)
    for _ in range(count):
        odds = np.cumsum(weight * squared_m2 if chosen else weight)
        drawn = int(np.searchsorted(odds, rng.random() * odds[-1]))
        chosen.append(drawn)
        x, y = xy[drawn]
        squared_m2 = np.minimum(squared_m2, (xy[:, 0] - x) ** 2 + (xy[:, 1] - y) ** 2)
    return chosen
