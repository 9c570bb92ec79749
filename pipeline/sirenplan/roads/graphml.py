"""Read a road graph in GraphML."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import shapely
from shapely.errors import ShapelyError

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.roads.centrelines.columns import plain
from sirenplan.roads.crs import DEGREES, project_shape
from sirenplan.roads.tags import KEYS
from sirenplan.roads.ways import Ways, ways_from_lines

_Position = tuple[float, float]
_UNREADABLE = (SyntaxError, KeyError, ValueError, RuntimeError, OSError, EOFError, ShapelyError)
"""What a damaged file raises, as its XML, its numbers, its CRS or its lines are read."""


def read_graphml(path: Path, settings: Roads) -> Ways:
    """Read a graph whose nodes have `x` and `y`, as OSMnx saves it."""
    import networkx as nx

    lines = []
    tags = []
    try:
        graph = nx.read_graphml(path, force_multigraph=True)
        position = {name: (float(data["x"]), float(data["y"])) for name, data in graph.nodes(data=True)}
        for tail, head, data in graph.edges(data=True):
            # An undirected graph forgets which way round an edge was, so OSMnx saves that as `from` and `to`.
            if not graph.is_directed() and {data.get("from"), data.get("to")} == {tail, head}:
                tail, head = data["from"], data["to"]
            lines.append(_edge_line(position[tail], position[head], data.get("geometry")))
            tags.append(_edge_tags(data, directed=graph.is_directed()))
        crs = graph.graph.get("crs") or settings.crs or DEGREES
        geometry = project_shape(np.array(lines, dtype=object), crs, DEGREES)
    except (nx.NetworkXError, *_UNREADABLE) as error:
        raise InputError(
            f"{path}: is not GraphML with x and y on every node ({error}). Save it with OSMnx's save_graphml."
        ) from None
    if np.abs(shapely.get_coordinates(geometry)).max(initial=0) > 180:
        raise InputError(f"{path}: its coordinates are not degrees. Add a line like `crs: EPSG:2100` to roads.")
    ways, _ = ways_from_lines(geometry, tags)
    return ways


def _edge_tags(data: Mapping[str, object], *, directed: bool) -> dict[str, str]:
    """Take an edge's tags. In a directed graph every edge is one-way, and a two-way street is two edges."""
    tags = {tag: plain(str(data[tag]), tag) for tag in KEYS if tag in data}
    one_way = directed or tags.get("oneway", "").lower() in ("true", "yes", "1")
    tags["oneway"] = "yes" if one_way else "no"
    return tags


def _edge_line(tail: _Position, head: _Position, wkt: str | None) -> shapely.LineString:
    """Draw an edge from its tail to its head, through the bends of its geometry, which may run either way."""
    if not wkt:
        return shapely.LineString([tail, head])
    drawn = shapely.get_coordinates(shapely.from_wkt(wkt))
    if np.hypot(*(drawn[0] - tail)) > np.hypot(*(drawn[-1] - tail)):
        drawn = drawn[::-1]
    return shapely.LineString([tail, *drawn[1:-1].tolist(), head])
