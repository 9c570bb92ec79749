"""Settle the study area, and where the roads come from: the planner's file, a snapshot, or the fallback."""

from typing import Any

from sirenplan.config.city import City
from sirenplan.errors import DownloadError
from sirenplan.notes import Note, note
from sirenplan.records.download import DownloadRecord
from sirenplan.records.workspace import Workspace
from sirenplan.roads.area import drawn_area
from sirenplan.roads.places import find_place
from sirenplan.roads.snapshots import EXTRACT_ADVICE, Order, Snapshot

_REFRESH = "`sirenplan download` on this config with --refresh"


def run(city: City, workspace: Workspace) -> None:
    """Write the area, and the name of the snapshot to use, or that the fallback stands in for it."""
    area, snapshot, notes = drawn_area(city.area), None, list[Note]()
    order = None
    try:
        if city.area.place:
            match = find_place(city.area.place, city.roads, workspace.raw, workspace.refresh, workspace.tell)
            area = match.boundary
            notes.append(match.note(city.area.place))
            workspace.tell(f"    area.place is {match}")
        if not city.roads.file:
            order = _order(city, area, workspace)
            snapshot = _snapshot(order, workspace, notes)
    except DownloadError as error:
        # A refresh that fails must not put the fallback in place of an earlier download.
        has_earlier = order.newest() if order else any(any(raw.glob("osm-*.json.gz")) for raw in workspace.raw)
        if city.roads.file or not city.roads.fallback or has_earlier:
            raise DownloadError(f"{error} Try later, or {EXTRACT_ADVICE}. Any earlier snapshot is untouched.") from None
        workspace.tell(f"    {error} The fallback is used.")
        notes.append(_fallback_note(city.roads.fallback.name, error, has_area=area is not None))
    record = DownloadRecord(
        notes=notes,
        area=None if area is None else area.wkt,
        snapshot=snapshot.path.name if snapshot else None,
        fallback=not (snapshot or city.roads.file),
    )
    workspace.write(record)


def _order(city: City, area: Any, workspace: Workspace) -> Order:
    turning_roads = bool(city.area.corridor and city.roads.classes)
    return Order(area, city.roads, city.sites.from_osm, turning_roads, workspace.raw)


def _snapshot(order: Order, workspace: Workspace, notes: list[Note]) -> Snapshot:
    snapshot = None if workspace.refresh else order.newest()
    if snapshot is None or not snapshot.places.issuperset(order.places):
        snapshot = order.download(workspace.tell, add_to=snapshot)
    notes.append(note("info", f"Roads are from OpenStreetMap, downloaded on {snapshot.time[:10]}."))
    if order.turning_roads and not snapshot.has_turning_roads:
        text = (
            f"That download lacks the small roads on which vehicles turn round, so times are too long. Run {_REFRESH}."
        )
        notes.append(note("warning", text))
    return snapshot


def _fallback_note(name: str, error: DownloadError, *, has_area: bool) -> Note:
    area = "" if has_area else " The study area is that file's extent, not area.place."
    text = f"Roads are from the fallback {name}, which may be out of date. {error}{area} To replace it, run {_REFRESH}."
    return note("warning", text)
