"""Run the stages in one process."""

import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from sirenplan.config.city import City, load_city
from sirenplan.files.store import FORMAT, read_json
from sirenplan.stages.workspace import STAGES, Workspace, data_folder


def run_stage(stage: str, city: City, workspace: Workspace) -> None:
    """Run one stage, importing only what it needs."""
    import_module(f"sirenplan.stages.{stage}").run(city, workspace)


def read_summary(workspace: Workspace) -> dict[str, Any]:
    """Read a finished run's `summary.json`."""
    return {"format": FORMAT, **read_json(workspace.outputs / "summary.json")}


@contextmanager
def scratch_workspace(config: Path, city: City, out: Path | None, refresh: bool = False) -> Iterator[Workspace]:
    """Keep intermediate files, which hold single calls, only while a run lasts."""
    data = data_folder(config)
    outputs = out or data / "outputs" / city.name
    raw = (*([out / "raw"] if out else []), data / "raw" / city.name)
    scratch_parent = out or data / "interim"
    scratch_parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".run-", dir=scratch_parent) as scratch:
        yield Workspace(raw, Path(scratch), outputs, refresh=refresh)


def run_city(
    config: Path, overrides: Sequence[str], out: Path | None, refresh: bool, tell: Callable[[str], None]
) -> tuple[dict[str, Any], Path]:
    """Run every stage, announcing each. Returns the summary and the folder of the outputs."""
    city = load_city(config, list(overrides))
    with scratch_workspace(config, city, out, refresh) as workspace:
        for stage in STAGES:
            tell(f"{STAGES.index(stage) + 1}/{len(STAGES)} {stage}")
            run_stage(stage, city, replace(workspace, tell=tell))
        return read_summary(workspace), workspace.outputs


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
    return run_city(Path(config), overrides, None if out is None else Path(out), refresh, lambda _: None)[0]
