"""Settle the study area, and where the roads come from: the planner's file, a snapshot, or the fallback."""

from sirenplan.config.city import City
from sirenplan.records.download import DownloadRecord
from sirenplan.records.workspace import Workspace
from sirenplan.roads.choice import choose_roads


def run(city: City, workspace: Workspace) -> None:
    """Write the area, and the name of the snapshot to use, or that the fallback stands in for it."""
    choice = choose_roads(city, workspace.raw, refresh=workspace.refresh, tell=workspace.tell)
    workspace.write(
        DownloadRecord(
            area=None if choice.area is None else choice.area.wkt,
            snapshot=choice.snapshot.path.name if choice.snapshot else None,
            fallback=choice.fallback,
            notes=choice.notes,
        )
    )
