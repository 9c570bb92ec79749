"""Spread centres over points on the map. SciPy's own k-means takes no weights."""

import numpy as np
from scipy.spatial import KDTree

from sirenplan.model.arrays import Floats, sums

_MOST_POINTS = 50_000


def k_means(xy: Floats, weight: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Find up to `count` centres by k-means++ seeding and Lloyd's iterations."""
    size_m = 1.0
    while True:
        _, cell = np.unique((xy // size_m) @ np.array([1, 1j]), return_inverse=True)
        if cell.max() < max(_MOST_POINTS, 3 * count):
            break
        size_m *= 8 if size_m == 1 else 2
    xy, weight = _means(xy, weight, cell), sums(cell, weight)
    if len(xy) <= count:
        return xy
    chosen: list[int] = []
    away = np.full(len(xy), np.inf)
    for _ in range(count):
        odds = np.cumsum(weight * away if chosen else weight)
        chosen.append(int(np.searchsorted(odds, rng.random() * odds[-1])))
        away = np.minimum(away, (xy[:, 0] - xy[chosen[-1], 0]) ** 2 + (xy[:, 1] - xy[chosen[-1], 1]) ** 2)
    centres = xy[chosen]
    for _ in range(25):
        centres = _means(xy, weight, np.unique(KDTree(centres).query(xy)[1], return_inverse=True)[1])
    return centres


def far_apart(xy: Floats, taken: Floats, most: int, least_m: float) -> list[int]:
    """Pick up to `most` points, each the farthest from all taken so far, while that is over `least_m`."""
    away = KDTree(taken).query(xy)[0] if len(taken) else np.full(len(xy), np.inf)
    chosen: list[int] = []
    while len(chosen) < most and away.max(initial=0) > least_m:
        chosen.append(int(away.argmax()))
        away = np.minimum(away, np.hypot(*(xy - xy[chosen[-1]]).T))
    return chosen


def _means(xy: Floats, weight: Floats, group: np.ndarray) -> Floats:
    return np.stack([sums(group, weight * axis) for axis in xy.T], axis=1) / sums(group, weight)[:, None]
