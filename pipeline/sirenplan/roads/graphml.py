"""Read a road graph in GraphML."""

from pathlib import Path

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.roads.centrelines.columns import plain
from sirenplan.roads.tags import KEYS
from sirenplan.roads.ways import Ways, ways_from_lines


def read_graphml(path: Path, settings: Roads) -> Ways:
    """Read a graph whose nodes have `x` and `y`, as OSMnx saves it."""
    import networkx as nx
    from pyproj import Transformer

    try:
        graph = nx.read_graphml(path, force_multigraph=True)
        at = {name: (float(data["x"]), float(data["y"])) for name, data in graph.nodes(data=True)}
        lines, tags = [], []
        for tail, head, data in graph.edges(data=True):
            row = {tag: plain(str(data[tag]), tag) for tag in KEYS if tag in data}
            one_way = graph.is_directed() or row.get("oneway", "").lower() in ("true", "yes", "1")
            row["oneway"] = "yes" if one_way else "no"
            if not graph.is_directed() and {data.get("from"), data.get("to")} == {tail, head}:
                tail, head = data["from"], data["to"]
            points = [at[tail], at[head]]
            if data.get("geometry"):
                drawn = shapely.get_coordinates(shapely.from_wkt(data["geometry"]))
                backwards = np.hypot(*(drawn[0] - at[tail])) > np.hypot(*(drawn[-1] - at[tail]))
                points[1:1] = drawn[1:-1][:: -1 if backwards else 1].tolist()
            lines.append(shapely.LineString(points))
            tags.append(row)
        to_degrees = Transformer.from_crs(graph.graph.get("crs") or settings.crs or 4326, 4326, always_xy=True)
    except (nx.NetworkXError, SyntaxError, KeyError, ValueError, RuntimeError, OSError, EOFError) as error:
        raise InputError(
            f"{path}: is not GraphML with x and y on every node ({error}). Save it with OSMnx's save_graphml."
        ) from None
    geometry = shapely.transform(np.array(lines, dtype=object), to_degrees.transform, interleaved=False)
    if np.abs(shapely.get_coordinates(geometry)).max(initial=0) > 180:
        raise InputError(f"{path}: its coordinates are not degrees. Add a line like `crs: EPSG:2100` to roads.")
    return ways_from_lines(geometry, tags)[0]
