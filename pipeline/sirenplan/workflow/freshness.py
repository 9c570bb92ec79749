"""Refuse to build on intermediate files that belong to other settings, or to an unfinished or earlier run.

DVC sees to that by itself. But `sirenplan stage` can be run by hand, and `dvc repro --single-item` skips stages.
Each stage leaves a stamp of its settings, its files, and the stamp before it.
"""

from itertools import pairwise

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.files.store import read_json, write_json
from sirenplan.records.provenance import file_hash, settings_text, text_hash
from sirenplan.records.workspace import SECTIONS, STAGES, Workspace

_STAMP = "stamp.json"
_STAMPED = STAGES[1:-1]


def begin(stage: str, city: City, workspace: Workspace) -> None:
    """Check the stages before this one, and clear away what a killed run of it left."""
    earlier = [each for each in _STAMPED if STAGES.index(each) < STAGES.index(stage)]
    for before, each in pairwise(["", *earlier]):
        path = workspace.folder(each) / _STAMP
        if not path.exists():
            cause = "is missing, or was not finished"
        elif (stamp := read_json(path))["settings"] != text_hash(settings_text(city, SECTIONS[each])):
            cause = f"is stale: one of {', '.join(SECTIONS[each])} has changed in the config since it was made"
        elif before and stamp["after"] != file_hash(workspace.folder(before) / _STAMP):
            cause = f"is stale: the stage {before} has run since it was made"
        else:
            continue
        raise InputError(
            f"{path.parent} {cause}. Run `dvc repro -f {each}@{city.name}`, and then `dvc repro export@{city.name}`."
        )
    for old in (workspace.folder(stage) / _STAMP, *workspace.folder(stage).glob(".[0-9]*.*")):
        old.unlink(missing_ok=True)


def end(stage: str, city: City, workspace: Workspace) -> None:
    """Stamp a finished stage."""
    if stage in _STAMPED:
        folder, place = workspace.folder(stage), _STAMPED.index(stage)
        stamp = {
            "settings": text_hash(settings_text(city, SECTIONS[stage])),
            "files": text_hash(*map(file_hash, sorted(folder.iterdir()))),
            "after": file_hash(workspace.folder(_STAMPED[place - 1]) / _STAMP) if place else None,
        }
        write_json(folder / _STAMP, stamp)
