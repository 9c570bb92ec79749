"""A corridor's results by kilometre and direction."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from sirenplan.export.catalogue import Layer
from sirenplan.model.arrays import Floats
from sirenplan.roads.corridor import DIRECTIONS, Route
from sirenplan.roads.snap import Streets

DIRECTION_COLOURS = dict(zip(DIRECTIONS, ("#009e73", "#0072b2", "#d55e00"), strict=True))
LONGEST_SHOWN = 6
"""How many stretches with nowhere to turn the pictures mark."""
_DRAWN_EVERY_KM = 0.1
_FIGURES = ["zone", "post_km", "direction", "calls_per_hour", "station", "travel_min", "mean_min", "p90_min", "on_time"]


class Profile(NamedTuple):
    """One plan along the road: by direction, the zones' posts and mean minutes; and its stations."""

    times: dict[str, tuple[Floats, Floats]]
    stations: list[tuple[float, str]]
    """Each station's post and direction."""


def no_turn_lines(streets: Streets, route: Route, stretches: list[dict[str, Any]]) -> Any:
    """Draw each stretch with nowhere to turn on its own carriageway."""

    def line(stretch: dict[str, Any]) -> Any:
        km = np.linspace(stretch["from_km"], stretch["to_km"], int(stretch["km"] / _DRAWN_EVERY_KM) + 2)
        outbound = stretch["direction"] == "outbound"
        return shapely.LineString(route.on_carriageway(streets, km if outbound else km[::-1], outbound))

    return gpd.GeoDataFrame(stretches, geometry=[line(each) for each in stretches], crs=streets.network.crs)


def along_the_road(layers: dict[str, Layer]) -> Any:
    """Give every plan's zones in the order of their posts. Off a corridor there are none."""
    zones = [layer for layer in layers.values() if layer.kind == "zones" and "post_km" in layer.frame]
    tables = [
        pd.DataFrame(layer.frame[_FIGURES]).sort_values(["direction", "post_km"]).assign(plan=layer.plan)
        for layer in zones
    ]
    return pd.concat(tables, ignore_index=True)[["plan", *_FIGURES]] if tables else []


def profile(zones: Any, stations: Any) -> Profile | None:
    """Give what the charts draw from a plan's layers, if it is on a corridor."""
    if "post_km" not in zones:
        return None
    ordered = zones.sort_values("post_km")
    times = {
        str(direction): (own["post_km"].to_numpy(), own["mean_min"].to_numpy())
        for direction, own in ordered.groupby("direction")
    }
    return Profile(times, list(zip(stations["post_km"], stations["direction"], strict=True)))
