"""Refuse to build on intermediate files that belong to other settings, or to an unfinished or earlier run.

DVC sees to that by itself. But `sirenplan stage` can be run by hand, and `dvc repro --single-item` skips stages.
So each stage leaves a stamp of its settings, its files, and the stamp before it.

The stamp also names the release. Intermediate files may change their shape between releases, and in a project made by
`sirenplan init`, DVC learns of an upgrade only when that command is run again.
"""

from dataclasses import asdict, dataclass
from pathlib import Path

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.files.store import read_json, reading_stored, write_json
from sirenplan.records.provenance import file_hash, files_in, settings_text, text_hash
from sirenplan.records.workspace import SECTIONS, STAGES, Workspace
from sirenplan.version import __version__

_STAMPED = tuple(stage for stage in STAGES if stage not in ("download", "export"))
"""The stages that write in `data/interim/`."""
_HALF_WRITTEN = ".[0-9]*.*"
"""The names that `files.store.replacing` gives its scratch files."""


@dataclass(frozen=True, kw_only=True)
class _Stamp:
    """What a finished stage was made from."""

    release: str | None
    """The version of Sirenplan. Those before 0.3 did not store it."""
    settings: str
    """A hash of the config's sections that the stage reads, and of the districts' file if it reads that."""
    files: str
    """A hash of the files that it wrote. So the stamp changes when they do, which the next stage's `after` shows."""
    after: str | None
    """A hash of the stamp of the stage before it, if there is one."""


def outdated_before(stage: str, workspace: Workspace) -> list[str]:
    """List the stages to run again before this one: the first that another release ran, and those that follow it."""
    earlier = _stamped_before(stage)
    for position, each in enumerate(earlier):
        stamp = _read_stamp(each, workspace)
        if stamp is not None and stamp.release != __version__:
            return earlier[position:]
    return []


def begin(stage: str, city: City, workspace: Workspace) -> None:
    """Check the stages before this one, and clear away what a killed run of it left."""
    for earlier in _stamped_before(stage):
        if fault := _fault(earlier, city, workspace):
            raise InputError(
                f"{workspace.folder(earlier)} {fault}. "
                f"Run `dvc repro -f {earlier}@{city.name}`, and then `dvc repro export@{city.name}`."
            )
    _stamp_path(stage, workspace).unlink(missing_ok=True)
    for leftover in list(workspace.folder(stage).glob(_HALF_WRITTEN)):
        leftover.unlink(missing_ok=True)


def end(stage: str, city: City, workspace: Workspace) -> None:
    """Stamp a finished stage."""
    if stage not in _STAMPED:
        return
    files = sorted(workspace.folder(stage).iterdir())
    stamp = _Stamp(
        release=__version__,
        settings=_settings_hash(stage, city),
        files=text_hash(*map(file_hash, files)),
        after=_previous_stamp_hash(stage, workspace),
    )
    write_json(_stamp_path(stage, workspace), asdict(stamp))


def _fault(stage: str, city: City, workspace: Workspace) -> str | None:
    """Say why a stage's files cannot be built on, if they cannot."""
    stamp = _read_stamp(stage, workspace)
    if stamp is None:
        return "is missing, or was not finished"
    if stamp.settings != _settings_hash(stage, city):
        return f"is stale: one of {', '.join(SECTIONS[stage])} has changed since it was made"
    if stamp.after != _previous_stamp_hash(stage, workspace):
        return f"is stale: the stage {_stamped_before(stage)[-1]} has run since it was made"
    return None


def _stamped_before(stage: str) -> list[str]:
    return [earlier for earlier in STAGES[: STAGES.index(stage)] if earlier in _STAMPED]


def _stamp_path(stage: str, workspace: Workspace) -> Path:
    return workspace.folder(stage) / "stamp.json"


def _read_stamp(stage: str, workspace: Workspace) -> _Stamp | None:
    path = _stamp_path(stage, workspace)
    if not path.exists():
        return None
    stored = read_json(path)
    with reading_stored(path):
        return _Stamp(
            release=stored.get("release"), settings=stored["settings"], files=stored["files"], after=stored["after"]
        )


def _settings_hash(stage: str, city: City) -> str:
    # No stage stores the districts, so only this shows that their file has changed since a floor was planned on it.
    districts = files_in(city.district_layer) if "districts" in SECTIONS[stage] else []
    return text_hash(settings_text(city, SECTIONS[stage]), *map(file_hash, districts))


def _previous_stamp_hash(stage: str, workspace: Workspace) -> str | None:
    earlier = _stamped_before(stage)
    return file_hash(_stamp_path(earlier[-1], workspace)) if earlier else None
