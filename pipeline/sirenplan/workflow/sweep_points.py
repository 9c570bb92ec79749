"""Run one point of a sweep on any worker, and name the file that keeps its summary for the next sweep."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import sirenplan
from sirenplan.config.city import City
from sirenplan.config.congestion import Steps
from sirenplan.errors import InputError, SirenplanError
from sirenplan.export.stored_summary import Summary, load_summary
from sirenplan.files.folders import scratch_folder
from sirenplan.records.provenance import file_hash, files_in, settings_text, text_hash
from sirenplan.records.workspace import Workspace
from sirenplan.stages.export import summarise
from sirenplan.workflow.run import run_stage
from sirenplan.workflow.sweep_grid import POINT_STAGES

_NAME_LENGTH = 24
"""Hexadecimal digits of a hash: too many for a clash, and few enough for Windows' limit on paths."""


@dataclass(frozen=True, kw_only=True)
class SharedWork:
    """The stages that were run once for all points. The paths are absolute, since workers may start elsewhere."""

    stages: tuple[str, ...]
    raw: tuple[Path, ...]
    interim: Path


@dataclass(frozen=True)
class Failure:
    """Why a point could not be run. The other points go on, and the next sweep tries it again."""

    message: str


def run_point(shared: SharedWork, city: City) -> Summary | Failure:
    """Run the stages that are not shared, and give the point's summary."""
    if not shared.interim.is_dir():
        return Failure(
            f"A worker cannot see {shared.interim}. A sweep on a cluster needs a shared folder: give it with --out."
        )
    # A sweep shows the config's own plans, and recommends none.
    city = city.model_copy(update={"evaluation": city.evaluation.model_copy(update={"steps": Steps(most=0)})})
    borrowed = {stage: shared.interim / stage for stage in shared.stages}
    try:
        with scratch_folder(shared.interim) as own:
            workspace = Workspace(raw=shared.raw, interim=own, outputs=own, borrowed=borrowed)
            for stage in POINT_STAGES:
                if stage not in borrowed:
                    run_stage(stage, city, workspace)
            return summarise(city, workspace)
    except SirenplanError as error:
        return Failure(str(error))


def point_files(folder: Path, cities: Sequence[City], snapshot: Path | None) -> list[Path]:
    """Name each point's file by all that it rests on: the code, the roads, its settings and its files' content."""
    source_files = sorted(Path(sirenplan.__file__).parent.rglob("*.py"))
    snapshot_name = snapshot.name if snapshot else ""
    common = text_hash(*map(file_hash, source_files), snapshot_name)

    # Most points read the same files, and a log may be large. So each file is hashed once.
    input_files = {path for city in cities for path in files_in(city)}
    hash_of = {path: file_hash(path) for path in input_files}

    paths = []
    for city in cities:
        key = text_hash(common, settings_text(city), *(hash_of[path] for path in files_in(city)))
        paths.append(folder / "points" / f"{key[:_NAME_LENGTH]}.json")
    return paths


def is_done(point_file: Path) -> bool:
    """Tell whether an earlier sweep left a whole summary in this file."""
    try:
        load_summary(point_file)
    except InputError:
        return False
    return True
