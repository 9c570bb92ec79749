"""Run the stages in one process."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from sirenplan.config.city import City, load_city
from sirenplan.files.folders import scratch_folder
from sirenplan.files.store import FORMAT
from sirenplan.parallel import computing
from sirenplan.records.workspace import STAGES, Workspace, data_folder


def run_stage(stage: str, city: City, workspace: Workspace) -> Any:
    """Run one stage, importing only what it needs. `export` gives the summary."""
    return import_module(f"sirenplan.stages.{stage}").run(city, workspace)


def run_on_its_cores(stage: str, city: City, workspace: Workspace) -> Any:
    """Run a stage where `compute` says. A search's small steps are not worth sending to a cluster."""
    with computing(city.compute.cores, city.compute.scheduler if stage == "evaluate" else None):
        return run_stage(stage, city, workspace)


@contextmanager
def scratch_workspace(config: Path, city: City, out: Path | None, refresh: bool = False) -> Iterator[Workspace]:
    """Keep intermediate files, which hold single calls, only while a run lasts."""
    data = data_folder(config)
    raw = (*([out / "raw"] if out else []), data / "raw" / city.name)
    with scratch_folder(out or data / "interim") as scratch:
        yield Workspace(raw, scratch, out or data / "outputs" / city.name, refresh=refresh)


def run_city(
    config: Path, overrides: Sequence[str], out: Path | None, refresh: bool, **voices: Any
) -> tuple[dict[str, Any], Path]:
    """Run every stage. `voices` are the workspace's `tell` and `warn`. Returns the summary and the outputs' folder."""
    city = load_city(config, list(overrides))
    with scratch_workspace(config, city, out, refresh) as scratch:
        workspace = replace(scratch, **voices)
        for number, stage in enumerate(STAGES, 1):
            workspace.tell(f"{number}/{len(STAGES)} {stage}")
            summary = run_on_its_cores(stage, city, workspace)
        return {"format": FORMAT, **summary}, workspace.outputs


def run(
    config: str | os.PathLike[str],
    *,
    overrides: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    refresh: bool = False,
) -> dict[str, Any]:
    """Run a city from its roads to its GeoPackage, and return the content of `summary.json`.

    Parameters
    ----------
    overrides
        Settings such as "plans.0.vehicles=12".
    out
        The only folder to write in. Default: `data/outputs/CITY/`.
    refresh
        Download OpenStreetMap again, even if there is a snapshot.
    """
    return run_city(Path(config), overrides, None if out is None else Path(out), refresh)[0]
