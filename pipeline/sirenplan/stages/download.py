"""Settle the study area, and fetch a snapshot of OpenStreetMap unless the planner has a road file."""

from sirenplan.config.city import City
from sirenplan.notes import note
from sirenplan.roads.area import drawn_area
from sirenplan.roads.snapshots import place_boundary, snapshot, snapshot_date
from sirenplan.stages.workspace import Workspace


def run(city: City, workspace: Workspace) -> None:
    """Write the area, and the name of the snapshot to use."""
    area, notes, name = drawn_area(city.area), [], None
    if city.area.place:
        area, found = place_boundary(city.area.place, city.roads, workspace.raw, workspace.refresh)
        notes.append(note("info", f"The study area is {found}."))
    if not city.roads.file:
        path = snapshot(area, city.roads, workspace.raw, workspace.refresh)
        name = path.name
        notes.append(note("info", f"Roads are from OpenStreetMap, downloaded on {snapshot_date(path)}."))
    workspace.finish("download", notes, area=None if area is None else area.wkt, snapshot=name)
