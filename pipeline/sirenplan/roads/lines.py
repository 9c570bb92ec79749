"""Read line layers and GraphML, translating their columns into OpenStreetMap tags."""

import ast
import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.files.cells import cell_text
from sirenplan.files.layers import has_shape, read_layer
from sirenplan.files.names import find_column, key, require_column
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.tags import CLASS_SPEED_KMH, KEYS, NEVER, speed_kmh
from sirenplan.roads.ways import Ways

_COLUMNS: dict[Any, tuple[str, str]] = {
    "class": ("highway", "highway fclass roadclass class linktype roadtype type"),
    "oneway": ("oneway", "oneway isoneway"),
    "speed": ("maxspeed", "maxspeed speedkmh speedkph speedmph speedlimit maxspeedkmh speedlimitmph speed kmh mph"),
    "name": ("name", "name streetname roadname street"),
}
_ONEWAY = {
    **dict.fromkeys(("yes", "y", "true", "1", "ft", "forward"), "yes"),
    **dict.fromkeys(("no", "n", "false", "0", "b", "both", "alternating"), "no"),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), "-1"),
    "reversible": "reversible",
    "": "",
}


def read_lines(path: Path, settings: Roads) -> Ways:
    """Read any line layer. Its class, one-way and speed columns are optional."""
    frame = read_layer(path, ("LineString",), layer=settings.layer, crs=settings.crs, setting="roads.layer")
    is_line = has_shape(frame, "LineString")
    notes = []
    if not is_line.all():
        notes.append(note("info", f"{counted((~is_line).sum(), 'feature')} in {path.name} are not lines."))
    frame = frame[is_line]
    header = [column for column in frame.columns if column != "geometry"]
    found = {tag: column for tag in KEYS if (column := find_column(header, tag))}
    for role, (tag, names) in _COLUMNS.items():
        if role in settings.columns:
            found[tag] = require_column(header, settings.columns[role], path, f"roads.columns.{role}")
        elif column := find_column(header, names):
            found[tag] = column
    cells = {tag: [_plain(cell_text(value)) for value in frame[column]] for tag, column in found.items()}
    if "mph" in key(found.get("maxspeed", "")):
        cells["maxspeed"] = [f"{cell} mph" if cell[-1:].isdigit() else cell for cell in cells["maxspeed"]]
    if "oneway" in cells:
        cells["oneway"] = _directions(cells["oneway"], found, path)
    if "highway" in cells:
        cells["highway"] = _classes(cells["highway"], settings, notes)
    tags = [{tag: values[row] for tag, values in cells.items() if values[row]} for row in range(len(frame))]
    if "other_tags" in header:  # where GDAL and QGIS keep the rest of an extract's tags
        for row, other in zip(tags, frame["other_tags"], strict=True):
            row.update((k, v) for k, v in re.findall(r'"([^"]+)"=>"([^"]*)"', cell_text(other)) if k in KEYS)
    if found.get("highway") == "highway" and any(cells["highway"]):
        for row in tags:
            if "highway" not in row and ("other_tags" in header or "waterway" in header):
                row["highway"] = "no"
    if {"u", "v", "key"} <= set(header) or {"osmid", "reversed"} <= set(header):
        _orient_osmnx_edges(tags)
    if not any("oneway" in row for row in tags):
        notes.append(note("assumed", f"{path.name} marks no one-way streets, so its streets run both ways."))
    return _from_geometry(np.asarray(frame.geometry.array), tags, notes)


def read_graphml(path: Path, settings: Roads) -> Ways:
    """Read a graph whose nodes have `x` and `y`, as OSMnx saves it."""
    import networkx as nx
    from pyproj import Transformer

    try:
        graph = nx.read_graphml(path, force_multigraph=True)
        at = {name: (float(data["x"]), float(data["y"])) for name, data in graph.nodes(data=True)}
        lines, tags = [], []
        for tail, head, data in graph.edges(data=True):
            row = {tag: _plain(str(data[tag]), tag) for tag in KEYS if tag in data}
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
    return _from_geometry(geometry, tags, [], drawn=False)


def _plain(cell: str, tag: str = "") -> str:
    """Reduce the lists that OSMnx writes for merged ways to one value."""
    cell = cell.strip()
    if not (cell.startswith("[") and cell.endswith("]") and len(cell) < 2000):
        return "" if cell.lower() in ("nan", "null", "<na>") else cell
    try:
        values = sorted(str(value) for value in ast.literal_eval(cell))
    except (ValueError, SyntaxError, TypeError):
        return cell
    if tag == "maxspeed" or all(speed_kmh(value) for value in values):
        return ";".join(values)
    return min(values, key=lambda value: CLASS_SPEED_KMH.get(value, np.inf))


def _directions(cells: list[str], found: dict[str, str], path: Path) -> list[str]:
    values = {cell.lower() for cell in cells}
    meaning = dict(_ONEWAY)
    if "b" in values or key(found.get("highway", "")) == "fclass":
        meaning.update(f="yes", t="-1")  # Geofabrik: from, to, both
    unknown = [cell for cell in cells if cell.lower() not in meaning]
    if len(unknown) > 0.01 * len(cells):
        raise InputError(
            f"{path}, column {found['oneway']!r}: the meaning of {listed(sorted(set(unknown)))} is unclear. "
            "Use yes (along the line), -1 (against it) and no."
        )
    return [meaning.get(cell.lower(), "") for cell in cells]


def _classes(cells: list[str], settings: Roads, notes: list[Note]) -> list[str]:
    meaning = {}
    for cell in set(cells):
        name = re.sub(r"_grade\d$", "", cell.lower().replace(" ", "_"))
        known = name in CLASS_SPEED_KMH or name in NEVER
        meaning[cell] = cell if cell in settings.speeds_kmh else name if known else ""
    if unknown := sorted(cell for cell in meaning if cell and not meaning[cell]):
        text = f"Road classes {listed(unknown)} count as ordinary streets. Give them speeds in roads.speeds_kmh."
        notes.append(note("assumed", text))
    return [meaning[cell] for cell in cells]


def _orient_osmnx_edges(tags: list[dict[str, str]]) -> None:
    """OSMnx draws every edge in its direction of travel, and states `oneway` outright."""
    for row in tags:
        row["oneway"] = "no" if row.get("oneway", "no") == "no" else "yes"


def _from_geometry(geometry: Any, tags: list[dict[str, str]], notes: list[Note], drawn: bool = True) -> Ways:
    parts, feature = shapely.get_parts(geometry, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    _, node = np.unique(points.round(7) @ [1, 1j], return_inverse=True)
    start = np.searchsorted(part, np.arange(len(parts) + 1))
    return Ways(node, points[:, 0], points[:, 1], start, [tags[i] for i in feature], drawn, notes=notes)
