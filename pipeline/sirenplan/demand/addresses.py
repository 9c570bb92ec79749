"""Say where sites are, by street and by bearing."""

import numpy as np
from scipy.spatial import KDTree

from sirenplan.model.arrays import Floats, Ints
from sirenplan.roads.network import Network

_CORNER_M = 40
_NEAR_M = 300
_POINTS_SEARCHED = 16
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def addresses(network: Network, link: Ints, xy: Floats) -> list[str]:
    """Give each place's street, as "Elm Street", "Elm Street at Oak Road" or "near Elm Street"; or nothing.

    `link` has the link that each place opens onto.
    """
    names = network.labels[:, 1]
    label_of_point = np.repeat(network.label, np.diff(network.start))
    named = np.flatnonzero((names != "")[label_of_point])
    if not len(named):
        return [""] * len(xy)
    ranks = np.arange(1, min(_POINTS_SEARCHED, len(named)) + 1)
    apart_m, nearest = map(np.asarray, KDTree(np.c_[network.x[named], network.y[named]]).query(xy, ranks))
    around = names[label_of_point[named[nearest]]]
    return [_address(str(own), *row) for own, *row in zip(names[network.label[link]], around, apart_m, strict=True)]


def _address(own: str, around: np.ndarray, apart_m: Floats) -> str:
    if not own:
        return f"near {around[0]}" if apart_m[0] <= _NEAR_M else ""
    crossing = around[(around != own) & (apart_m <= _CORNER_M)]
    return f"{own} at {crossing[0]}" if len(crossing) else own


def bearing_words(start: Floats, end: Floats) -> str:
    """Say how far and which way one point is from another, as "1.2 km north-east"."""
    east_m, north_m = end - start
    return f"{np.hypot(east_m, north_m) / 1000:.1f} km {compass_point(east_m, north_m)}"


def compass_point(east: float, north: float) -> str:
    """Name the nearest of eight directions."""
    turns = np.arctan2(east, north) / (2 * np.pi)
    return _COMPASS[round(turns * len(_COMPASS)) % len(_COMPASS)]
