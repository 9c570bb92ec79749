"""A corridor's results by kilometre and direction."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sirenplan.export.catalogue import Layer
from sirenplan.model.arrays import Floats
from sirenplan.roads.corridor import DIRECTIONS, Route
from sirenplan.roads.snap import Streets
from sirenplan.travel.turning import NoTurn

DIRECTION_COLOURS = dict(zip(DIRECTIONS, ("#009e73", "#0072b2", "#d55e00"), strict=True))
LONGEST_SHOWN = 6
"""How many stretches with nowhere to turn the pictures mark."""
_DRAWN_EVERY_KM = 0.1
_FIGURES = ["zone", "post_km", "direction", "calls_per_hour", "station", "travel_min", "mean_min", "p90_min", "on_time"]


class Trace(NamedTuple):
    """The zones of one direction, in the order of their kilometre posts."""

    direction: str
    post_km: Floats
    mean_min: Floats


class Post(NamedTuple):
    """Where a station is, and which direction it serves."""

    km: float
    direction: str


class Profile(NamedTuple):
    """One plan along the road."""

    traces: list[Trace]
    stations: list[Post]


def no_turn_lines(streets: Streets, route: Route, stretches: Sequence[NoTurn]) -> gpd.GeoDataFrame:
    """Draw each stretch with nowhere to turn on its own carriageway, in the direction of its traffic."""

    def line(stretch: NoTurn) -> shapely.LineString:
        vertices = int(stretch["km"] / _DRAWN_EVERY_KM) + 2
        km = np.linspace(stretch["from_km"], stretch["to_km"], vertices)
        outbound = stretch["direction"] == "outbound"
        return shapely.LineString(route.on_carriageway(streets, km if outbound else km[::-1], outbound))

    return gpd.GeoDataFrame(pd.DataFrame(stretches), geometry=list(map(line, stretches)), crs=streets.network.crs)


def along_the_road(layers: Mapping[str, Layer]) -> pd.DataFrame:
    """Give every plan's zones in the order of their posts. Off a corridor there are none."""
    tables = [
        pd.DataFrame(layer.frame[_FIGURES]).sort_values(["direction", "post_km"]).assign(plan=layer.plan)
        for layer in layers.values()
        if layer.kind == "zones" and "post_km" in layer.frame
    ]
    if not tables:
        return pd.DataFrame()
    return pd.concat(tables, ignore_index=True)[["plan", *_FIGURES]]


def profile(layers: Mapping[str, Layer], plan: str) -> Profile | None:
    """Give what the charts draw from a plan's layers, if it is on a corridor."""
    zones = layers[f"{plan}_zones"].frame
    stations = layers[f"{plan}_stations"].frame
    if "post_km" not in zones:
        return None
    traces = [
        Trace(str(direction), own["post_km"].to_numpy(), own["mean_min"].to_numpy())
        for direction, own in zones.sort_values("post_km").groupby("direction")
    ]
    posts = [Post(km, direction) for km, direction in zip(stations["post_km"], stations["direction"], strict=True)]
    return Profile(traces, posts)
