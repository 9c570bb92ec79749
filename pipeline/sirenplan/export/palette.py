"""The classes and colours that all maps share. Blue against orange stays apart under every colour blindness."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sirenplan.model.arrays import Floats

BLUE, ORANGE, GREY, NO_FIGURE = "#2166ac", "#b35806", "#555555", "#dddddd"
UNREACHED = "#762a83"
TIME_COLOURS = ("#2166ac", "#4393c3", "#92c5de", "#d1e5f0", "#fdb863", "#e08214", "#b35806")
_LOSS_TO_GAIN = ("#b35806", "#f1a340", "#fee0b6", "#f7f7f7", "#d1e5f0", "#67a9cf", "#2166ac")
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
"""Okabe and Ito's colours."""
FAR = 1e12
MAIN_ROADS = "motorway|trunk|primary|secondary"


class Class(NamedTuple):
    """Values above `low`, up to and with `high`."""

    low: float
    high: float
    label: str
    colour: str


def _classes(edges: list[float], labels: list[str], colours: tuple[str, ...]) -> list[Class]:
    return [Class(*ends, *rest) for ends, *rest in zip(pairwise(edges), labels, colours, strict=True)]


def times(standard_min: float) -> list[Class]:
    """Class minutes in quarters of the standard: blue within it, orange past it."""
    edges = [standard_min * quarter / 4 for quarter in range(7)]
    labels = [f"{low:.4g} to {high:.4g} min" for low, high in pairwise(edges)] + [f"over {edges[-1]:.4g} min"]
    labels[3] += " (the standard)"
    return _classes([*edges, FAR], labels, TIME_COLOURS)


def shares(target: float) -> list[Class]:
    """Class shares on time: orange below the target, blue from it."""
    edges = [0, target * 5 / 9, target * 5 / 6, target, (1 + target) / 2, 1]
    labels = [f"{low:.0%} to {high:.0%} on time" for low, high in pairwise(edges)]
    return _classes(edges, labels, (*TIME_COLOURS[:3:-1], TIME_COLOURS[2], TIME_COLOURS[0]))


def changes() -> list[Class]:
    """Class changes in the share on time."""
    sizes = ("over 20", "5 to 20", "1 to 5")
    labels = (
        [f"loses {size} points" for size in sizes]
        + ["within 1 point"]
        + [f"gains {size} points" for size in sizes[::-1]]
    )
    return _classes([-1, -0.2, -0.05, -0.01, 0.01, 0.05, 0.2, 1], labels, _LOSS_TO_GAIN)


def errors(standard_min: float) -> list[Class]:
    """Class errors in minutes, by twentieths of the standard."""
    small, large = (round(standard_min * 60 * share) or 1 for share in (0.025, 0.075))
    labels = [f"over {large} s too short", f"{small} to {large} s too short", f"within {small} s"]
    labels += [f"{small} to {large} s too long", f"over {large} s too long"]
    edges = [-FAR, -large / 60, -small / 60, small / 60, large / 60, FAR]
    return _classes(edges, labels, (ORANGE, "#fdb863", "#f7f7f7", "#92c5de", BLUE))


def amounts(values: Floats, unit: str, scale: float = 1) -> list[Class]:
    """Class amounts by rounded quantiles, from light to dark. Labels show them times `scale`."""
    known = values[np.isfinite(values)] * scale
    cuts = sorted({float(f"{cut:.2g}") for cut in np.quantile(known, [0.3, 0.6, 0.85, 0.96])}) if len(known) else [0]
    labels = [f"up to {cuts[0]:g}", *(f"{low:g} to {high:g}" for low, high in pairwise(cuts)), f"over {cuts[-1]:g}"]
    purples = ("#f2f0f7", "#cbc9e2", "#9e9ac8", "#756bb1", "#54278f")[-len(labels) :]
    return _classes([-FAR, *(cut / scale for cut in cuts), FAR], [f"{label} {unit}" for label in labels], purples)


def class_of(values: Floats, classes: list[Class]) -> np.ndarray:
    """Give each value's position among the classes, or -1 where there is no figure."""
    return np.where(np.isnan(values), -1, np.searchsorted([each.high + 1e-9 for each in classes[:-1]], values))


def drawn_bold(roads: Any) -> np.ndarray:
    """Tell which roads a picture draws as main ones: in a small network, all."""
    return roads["class"].str.match(MAIN_ROADS).to_numpy() | (len(roads) < 3000)
