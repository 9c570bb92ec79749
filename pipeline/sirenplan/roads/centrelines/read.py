"""Read a line layer, translating its columns into OpenStreetMap's tags."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from sirenplan.config.area import Roads
from sirenplan.files.layers import has_shape, read_layer
from sirenplan.files.names import find_column, key
from sirenplan.notes import Note, counted, note
from sirenplan.roads.centrelines.columns import Columns, Role
from sirenplan.roads.centrelines.direction import CLOSED, ONEWAY, read_directions
from sirenplan.roads.centrelines.levels import read_levels
from sirenplan.roads.centrelines.road_class import CLASS, EXCLUDED, is_from_osm, read_classes
from sirenplan.roads.centrelines.speed import SPEED, read_speeds
from sirenplan.roads.tags import KEYS
from sirenplan.roads.ways import Ways, ways_from_lines

_NAME = Role(
    "name",
    usual="name streetname roadname fullname street stname fename streetnam",
    like=r"^(full|st|str|street|road|rd|linear)\w*nam|^onoma|^ονομα",
    fits=lambda _: True,
)
_ROLE_TAGS = ("highway", "oneway", "maxspeed", "name")
_SAME_IN_ANY_LAYER = ("surface", "bridge", "tunnel")
_NO = ("no", "n", "f", "false", "0", "none", "na")
_SHAPEFILE_NAME = 10


def read_lines(path: Path, settings: Roads) -> Ways:
    """Read any line layer. All its columns are optional."""
    frame = read_layer(path, ("LineString",), layer=settings.layer, crs=settings.crs, setting="roads.layer")
    is_line, notes = has_shape(frame, "LineString"), []
    if not is_line.all():
        text = (
            f"{counted((~is_line).sum(), 'feature')} in {path.name} are not lines, or have no shape, and are left out."
        )
        notes.append(note("warning" if frame.geometry.isna().any() else "info", text))
    columns = Columns(frame[is_line], path, settings)
    cells, from_osm, speed_unit = _by_role(columns, notes)
    levels = read_levels(columns)
    cells |= _other_tags(columns, from_osm)
    tags = [{tag: values[row] for tag, values in cells.items() if values[row]} for row in range(is_line.sum())]
    _complete(tags, columns, from_osm)
    if not any("oneway" in row for row in tags):
        notes.append(note("assumed", f"{path.name} marks no one-way streets, so its streets run both ways."))
    if not from_osm:
        for row in tags:
            row.setdefault("oneway", "no")  # only OpenStreetMap leaves a motorway's direction unsaid
    # In OpenStreetMap a layer says only which road is on top.
    if levels and not from_osm:
        for row, layer in zip(tags, levels.layer.tolist(), strict=True):
            if layer:
                row["bridge" if layer > 0 else "tunnel"] = "yes"

    ways, line = ways_from_lines(np.asarray(columns.frame.geometry.array), tags)
    ways = replace(ways, drawn=True, notes=columns.notes(speed_unit) + notes)
    if levels is None:
        return ways
    by_way = replace(levels, start=levels.start[line], end=levels.end[line])
    if from_osm and not levels.by_end:
        return replace(ways, layer=by_way.layer)
    level = by_way.at_entries(np.repeat(np.arange(len(line)), np.diff(ways.start)), ways.node)
    node = np.unique(ways.node + 1j * level, return_inverse=True)[1]
    return replace(ways, node=node, level=level, layer=by_way.layer)


def _by_role(columns: Columns, notes: list[Note]) -> tuple[dict[str, list[str]], bool, str]:
    """Read the name, class, one-way and speed columns as tags. Also tells if the layer is OSM's, and its unit."""
    cells, from_osm, speed_unit, found = {}, False, "", list[Note]()
    if name := columns.find(_NAME):
        cells["name"] = columns.cells(name)
    if road_class := columns.find(CLASS):
        from_osm = is_from_osm(road_class, columns.cells(road_class))
        cells["highway"], found = read_classes(columns, road_class, from_osm=from_osm)
        notes += found
    if oneway := columns.find(ONEWAY):
        cells["oneway"], found = read_directions(columns, oneway, geofabrik=key(road_class or "") == "fclass")
        notes += found
    if speed := columns.find(SPEED):
        cells["maxspeed"], speed_unit, found = read_speeds(columns, speed, from_osm=from_osm)
        notes += found
    for setting, column in {"class_values": road_class, "oneway_values": oneway, "speed_unit": speed}.items():
        if getattr(columns.settings, setting) and not column:
            text = f"roads.{setting} was not used: no such column was found. Name it in roads.columns."
            notes.append(note("warning", text))
    return cells, from_osm, speed_unit


def _other_tags(columns: Columns, from_osm: bool) -> dict[str, list[str]]:
    """Read the columns that are named as OpenStreetMap's tags.

    In a city's own layer, ACCESS or SERVICE may mean anything, so there the name must be the tag to the letter.
    """
    free = [column for column in columns.header if column not in columns.taken.values()]
    cells = {}
    for tag in (tag for tag in KEYS if tag not in _ROLE_TAGS):
        names = f"{tag} {tag[:_SHAPEFILE_NAME]}" if tag.count(":") == 0 else tag
        loosely = from_osm or tag in _SAME_IN_ANY_LAYER
        if column := tag if tag in free else find_column(free, names) if loosely else None:
            cells[tag] = columns.cells(column) if tag == "ref" else [cell.lower() for cell in columns.cells(column)]
    for tag in ("bridge", "tunnel"):
        if tag in cells:
            cells[tag] = ["" if cell in _NO else cell for cell in cells[tag]]
        elif column := find_column(free, "brunnel structure"):
            cells[tag] = ["yes" if tag in cell.lower() else "" for cell in columns.cells(column)]
    return cells


def _complete(tags: list[dict[str, str]], columns: Columns, from_osm: bool) -> None:
    """Allow for how GDAL and OSMnx write OpenStreetMap as a layer, and for closed lines."""
    header = set(columns.header)
    if "other_tags" in header:  # where GDAL and QGIS keep the rest of an extract's tags
        for row, other in zip(tags, columns.cells("other_tags"), strict=True):
            row.update((tag, value) for tag, value in re.findall(r'"([^"]+)"=>"([^"]*)"', other) if tag in KEYS)
    holds_other_lines = from_osm and columns.taken["class"] == "highway" and bool({"other_tags", "waterway"} & header)
    # OSMnx draws every edge in its direction of travel, and states `oneway` outright.
    by_osmnx = {"u", "v", "key"} <= header or {"osmid", "reversed"} <= header
    for row in tags:
        if holds_other_lines:
            row.setdefault("highway", EXCLUDED)
        if by_osmnx:
            row["oneway"] = "no" if row.get("oneway", "no") == "no" else "yes"
        if row.get("oneway") == CLOSED:
            row["emergency"] = "no"
