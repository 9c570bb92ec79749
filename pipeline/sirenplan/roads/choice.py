"""Choose where the roads come from: the planner's file, a snapshot of OpenStreetMap, or else the fallback."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Roads
from sirenplan.config.city import City
from sirenplan.errors import DownloadError
from sirenplan.notes import Note, note
from sirenplan.roads.area import drawn_area
from sirenplan.roads.places import find_place
from sirenplan.roads.snapshots import EXTRACT_ADVICE, Order, Snapshot, any_snapshot

_REFRESH = "`sirenplan download` on this config with --refresh"


@dataclass(frozen=True)
class RoadChoice:
    """The study area, and the source of its roads. With neither a snapshot nor the fallback, that is `roads.file`."""

    area: BaseGeometry | None
    """In degrees. None if the extent of the road file stands for it."""
    notes: list[Note]
    snapshot: Snapshot | None = None
    fallback: bool = False


def choose_roads(city: City, folders: Sequence[Path], *, refresh: bool, tell: Callable[[str], None]) -> RoadChoice:
    """Look up the study area, and download its roads unless a file or an earlier snapshot holds them.

    Parameters
    ----------
    folders
        Where earlier downloads are looked for. New ones are saved in the first.
    refresh
        Whether to download even what is there already.
    tell
        Announces progress.
    """
    area = drawn_area(city.area)
    notes: list[Note] = []
    if city.area.place:
        try:
            match = find_place(city.area.place, city.roads, folders, refresh=refresh, tell=tell)
        except DownloadError as error:
            warning = _fall_back(city.roads, error, tell, has_snapshot=any_snapshot(folders), has_area=False)
            return RoadChoice(None, [warning], fallback=True)
        area = match.boundary
        notes.append(match.note(city.area.place))
        tell(f"    area.place is {match}")
    if city.roads.file:
        return RoadChoice(area, notes)

    assert area is not None, "a config without roads.file has an area"
    turning_roads = bool(city.area.corridor and city.roads.classes)
    order = Order(area, city.roads, city.sites.from_osm, turning_roads, folders)
    try:
        snapshot = _snapshot_for(order, refresh, tell)
    except DownloadError as error:
        warning = _fall_back(city.roads, error, tell, has_snapshot=order.newest() is not None, has_area=True)
        return RoadChoice(area, [*notes, warning], fallback=True)
    return RoadChoice(area, notes + _snapshot_notes(snapshot, order), snapshot)


def _snapshot_for(order: Order, refresh: bool, tell: Callable[[str], None]) -> Snapshot:
    """Reuse the newest snapshot, and download only what it lacks."""
    earlier = None if refresh else order.newest()
    if earlier and earlier.places.issuperset(order.places):
        return earlier
    return order.download(tell, add_to=earlier)


def _snapshot_notes(snapshot: Snapshot, order: Order) -> list[Note]:
    notes = [note("info", f"Roads are from OpenStreetMap, downloaded on {snapshot.date}.")]
    if order.turning_roads and not snapshot.has_turning_roads:
        text = (
            f"That download lacks the small roads on which vehicles turn round, so times are too long. Run {_REFRESH}."
        )
        notes.append(note("warning", text))
    return notes


def _fall_back(
    settings: Roads, error: DownloadError, tell: Callable[[str], None], *, has_snapshot: bool, has_area: bool
) -> Note:
    """Give the warning that `roads.fallback` stands in for a failed download. Raises the error where it may not."""
    # A refresh that fails must not put the fallback in place of an earlier download.
    if settings.file or not settings.fallback or has_snapshot:
        raise DownloadError(f"{error} Try later, or {EXTRACT_ADVICE}. Any earlier snapshot is untouched.") from None
    tell(f"    {error} The fallback is used.")
    text = f"Roads are from the fallback {settings.fallback.name}, which may be out of date. {error}"
    if not has_area:
        text += " The study area is that file's extent, not area.place."
    return note("warning", f"{text} To replace it, run {_REFRESH}.")
