"""Read a line layer, translating its columns into OpenStreetMap's tags."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sirenplan.config.area import Roads
from sirenplan.files.layers import has_shape, read_layer
from sirenplan.files.names import find_column, key
from sirenplan.model.arrays import Ints
from sirenplan.notes import Note, counted, note
from sirenplan.roads.centrelines.columns import Columns, Role
from sirenplan.roads.centrelines.direction import CLOSED, ONEWAY, read_directions
from sirenplan.roads.centrelines.levels import Levels, read_levels
from sirenplan.roads.centrelines.road_class import CLASS, EXCLUDED, is_from_osm, read_classes
from sirenplan.roads.centrelines.speed import SPEED, read_speeds
from sirenplan.roads.geometry import as_complex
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
"""Columns of these names mean in a city's own layer what they mean in OpenStreetMap."""
_NO = ("no", "n", "f", "false", "0", "none", "na")
_SHAPEFILE_NAME = 10
"""A shapefile cuts the names of columns to this length."""
_OTHER_TAG = re.compile(r'"([^"]+)"=>"([^"]*)"')
"""One tag in the column `other_tags`, where GDAL and QGIS keep those of an extract that have no column."""


@dataclass
class _RoleColumns:
    """What the name, class, one-way and speed columns hold."""

    cells: dict[str, list[str]] = field(default_factory=dict)
    """By tag, each line's value."""
    from_osm: bool = False
    """Whether the layer was made from OpenStreetMap, so that its other columns follow those rules too."""
    speed_unit: str = ""
    notes: list[Note] = field(default_factory=list)


def read_lines(path: Path, settings: Roads) -> Ways:
    """Read any line layer. All its columns are optional."""
    columns, shape_notes = _read_columns(path, settings)
    roles = _read_roles(columns)
    levels = read_levels(columns)

    cells = roles.cells | _read_other_tags(columns, roles.from_osm)
    tags = [{tag: values[row] for tag, values in cells.items() if values[row]} for row in range(len(columns.frame))]
    _allow_for_osm_exports(tags, columns, roles.from_osm)
    _bar_closed_lines(tags)
    notes = [*columns.notes(roles.speed_unit), *shape_notes, *roles.notes]
    if not any("oneway" in row for row in tags):
        notes.append(note("assumed", f"{path.name} marks no one-way streets, so its streets run both ways."))
    if not roles.from_osm:
        _state_what_osm_would(tags, levels)

    ways, line_of_way = ways_from_lines(np.asarray(columns.frame.geometry.array), tags)
    ways = replace(ways, drawn=True, notes=notes)
    if levels is None:
        return ways
    return _with_levels(ways, levels, line_of_way, roles.from_osm)


def _read_columns(path: Path, settings: Roads) -> tuple[Columns, list[Note]]:
    """Read the features that are lines, and note the others."""
    frame = read_layer(path, ("LineString",), layer=settings.layer, crs=settings.crs, setting="roads.layer")
    is_line = has_shape(frame, "LineString")
    notes = []
    if not is_line.all():
        others = counted(int((~is_line).sum()), "feature")
        text = f"{others} in {path.name} are not lines, or have no shape, and are left out."
        notes.append(note("warning" if frame.geometry.isna().any() else "info", text))
    return Columns(frame[is_line], path, settings), notes


def _read_roles(columns: Columns) -> _RoleColumns:
    """Find the name, class, one-way and speed columns, and translate them into tags."""
    roles = _RoleColumns()
    if name := columns.find(_NAME):
        roles.cells["name"] = columns.cells(name)
    if road_class := columns.find(CLASS):
        roles.from_osm = is_from_osm(road_class, columns.cells(road_class))
        roles.cells["highway"], notes = read_classes(columns, road_class, from_osm=roles.from_osm)
        roles.notes += notes
    if oneway := columns.find(ONEWAY):
        # Geofabrik's shapefiles are known by the name of their class column.
        geofabrik = key(road_class or "") == "fclass"
        roles.cells["oneway"], notes = read_directions(columns, oneway, geofabrik=geofabrik)
        roles.notes += notes
    if speed := columns.find(SPEED):
        roles.cells["maxspeed"], roles.speed_unit, notes = read_speeds(columns, speed, from_osm=roles.from_osm)
        roles.notes += notes

    for setting, column in {"class_values": road_class, "oneway_values": oneway, "speed_unit": speed}.items():
        if getattr(columns.settings, setting) and not column:
            text = f"roads.{setting} was not used: no such column was found. Name it in roads.columns."
            roles.notes.append(note("warning", text))
    return roles


def _read_other_tags(columns: Columns, from_osm: bool) -> dict[str, list[str]]:
    """Read the columns that are named as OpenStreetMap's tags. Gives each line's value, by tag."""
    free = [column for column in columns.header if column not in columns.taken.values()]
    cells = {}
    for tag in KEYS:
        if tag in _ROLE_TAGS:
            continue
        if column := _column_of_tag(tag, free, from_osm):
            # A road's number is shown on the maps, so it keeps its capitals.
            cells[tag] = columns.cells(column) if tag == "ref" else [cell.lower() for cell in columns.cells(column)]
    for tag in ("bridge", "tunnel"):
        if tag in cells:
            cells[tag] = ["" if cell in _NO else cell for cell in cells[tag]]
        elif column := find_column(free, "brunnel structure"):
            cells[tag] = ["yes" if tag in cell.lower() else "" for cell in columns.cells(column)]
    return cells


def _column_of_tag(tag: str, free: list[str], from_osm: bool) -> str | None:
    """Find a tag's column among those that are `free`."""
    if tag in free:
        return tag
    # In a city's own layer, ACCESS or SERVICE may mean anything, so there the name must be the tag to the letter.
    if not from_osm and tag not in _SAME_IN_ANY_LAYER:
        return None
    # Cut short, a tag with a colon could be any of several.
    names = tag if ":" in tag else f"{tag} {tag[:_SHAPEFILE_NAME]}"
    return find_column(free, names)


def _allow_for_osm_exports(tags: list[dict[str, str]], columns: Columns, from_osm: bool) -> None:
    """Amend the tags for how GDAL and OSMnx write OpenStreetMap as a layer."""
    header = set(columns.header)
    if "other_tags" in header:
        for row, other in zip(tags, columns.cells("other_tags"), strict=True):
            row.update((tag, value) for tag, value in _OTHER_TAG.findall(other) if tag in KEYS)
    # GDAL's layer of lines also holds rivers, fences and the like, which have no `highway`.
    if from_osm and columns.taken["class"] == "highway" and {"other_tags", "waterway"} & header:
        for row in tags:
            row.setdefault("highway", EXCLUDED)
    # OSMnx draws every edge in its direction of travel, and states `oneway` outright.
    if {"u", "v", "key"} <= header or {"osmid", "reversed"} <= header:
        for row in tags:
            row["oneway"] = "no" if row.get("oneway", "no") == "no" else "yes"


def _bar_closed_lines(tags: list[dict[str, str]]) -> None:
    """Give the lines that the one-way column closes a tag by which the rules leave them out."""
    for row in tags:
        if row.get("oneway") == CLOSED:
            row["emergency"] = "no"


def _state_what_osm_would(tags: list[dict[str, str]], levels: Levels | None) -> None:
    """Amend the tags of a city's own layer, where silence and levels mean other things than in OpenStreetMap."""
    # Only OpenStreetMap leaves a motorway's direction unsaid.
    for row in tags:
        row.setdefault("oneway", "no")
    # In OpenStreetMap a layer says only which road is on top. Here it marks a bridge or a tunnel.
    if levels:
        for row, layer in zip(tags, levels.layer.tolist(), strict=True):
            if layer:
                row["bridge" if layer > 0 else "tunnel"] = "yes"


def _with_levels(ways: Ways, levels: Levels, line_of_way: Ints, from_osm: bool) -> Ways:
    """Give the ways their layers, and part the nodes at which lines of different levels only pass each other."""
    by_way = replace(levels, start=levels.start[line_of_way], end=levels.end[line_of_way])
    if from_osm and not levels.by_end:
        # OpenStreetMap's ways share a position only where they meet.
        return replace(ways, layer=by_way.layer)
    level = by_way.at_entries(ways.way_of_entries(), ways.node)
    _, node = np.unique(as_complex(np.c_[ways.node, level]), return_inverse=True)
    return replace(ways, node=node, level=level, layer=by_way.layer)
