"""Run a city at many settings, sharing the stages that they do not change, and keeping each finished point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product, takewhile
from math import prod
from pathlib import Path
from typing import Any

import sirenplan
from sirenplan.config.city import City, load_city
from sirenplan.errors import ConfigError, InputError, SirenplanError
from sirenplan.export.stored_summary import read_summary
from sirenplan.export.sweep import Sweep, SweepRow, write_sweep
from sirenplan.files.folders import locked, publish, scratch_folder
from sirenplan.files.store import read_json, write_json
from sirenplan.notes import Kind, listed, note
from sirenplan.parallel import as_finished, computing
from sirenplan.records.provenance import file_hash, files_in, settings_text, text_hash
from sirenplan.records.workspace import SECTIONS, STAGES, Workspace, data_folder
from sirenplan.stages.export import summarise
from sirenplan.workflow.run import run_stage, scratch_workspace

MOST_POINTS = 1000
FLEET = "vehicles"
"""The key that stands for the fleet size of every plan that has one."""


def read_values(text: str, option: str) -> list[str]:
    """Read `6..12`, `1..2:0.25` (with a step) or `a,b,c`."""
    first, dots, rest = text.partition("..")
    try:
        last, _, step = rest.partition(":")
        low, high, size = float(first), float(last), float(step or 1)
    except ValueError:
        if (dots and first[-1:].isdigit()) or not all(part.strip() for part in text.split(",")):
            raise ConfigError(f"{option} {text}: write values like 6..12, 1..2:0.25 or 4,6,8.") from None
        return list(dict.fromkeys(part.strip() for part in text.split(",")))
    if not (size > 0 and 0 <= (high - low) / size < MOST_POINTS):
        raise ConfigError(
            f"{option} {text}: must rise from the first value to the last, in under {MOST_POINTS:,} steps."
        )
    return [f"{low + index * size:.10g}" for index in range(int((high - low) / size + 1e-9) + 1)]


@dataclass(frozen=True)
class _Shared:
    """What every point needs: the folders of the stages already run, and those still to run."""

    raw: tuple[Path, ...]
    interim: Path
    stages: tuple[str, ...]


def sweep(
    config: Path,
    overrides: Sequence[str],
    axes: Mapping[str, list[str]],
    *,
    plans: Sequence[str],
    target: float | None,
    out: Path | None,
    tell: Callable[[str], None],
) -> tuple[Sweep, Path]:
    """Evaluate every combination of the `axes`' values. Gives the results, and the folder that holds them."""
    if not 0 < prod(map(len, axes.values())) <= MOST_POINTS or not axes:
        raise ConfigError(
            f"Give --vehicles, --growth, --standard or --vary, for at most {MOST_POINTS:,} points in all."
        )
    base = load_city(config, list(overrides))
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    cities = [_city_at(config, overrides, base, point, plans) for point in points]
    folder = out or data_folder(config) / "outputs" / base.name / "sweep"
    shared_stages = tuple(takewhile(lambda stage: len({_inputs(city, stage) for city in cities}) == 1, STAGES[:-1]))
    with scratch_workspace(config, base, folder) as workspace, computing(base.compute.cores, base.compute.scheduler):
        run_stage("download", cities[0], workspace)
        stored = _point_files(folder, cities, workspace.snapshot())
        pending = [index for index, path in enumerate(stored) if not _is_whole(path)]
        tell(f"{len(points)} points, of which {len(points) - len(pending)} are already done")
        for stage in shared_stages[1:] if pending else ():
            tell(stage)
            run_stage(stage, cities[0], workspace)
        shared = _Shared(tuple(path.absolute() for path in workspace.raw), workspace.interim.absolute(), shared_stages)
        failed = {}
        for at, result in as_finished(_point, shared, [cities[index] for index in pending], processes=True):
            tell(", ".join(f"{key} {value}" for key, value in points[pending[at]].items()))
            if "error" in result:
                failed[pending[at]] = result
            else:
                write_json(stored[pending[at]], result)
    if len(failed) == len(points):
        raise InputError(failed[0]["error"])
    results = [failed.get(index) or read_json(path) for index, path in enumerate(stored)]
    found = _gathered(base, points, results, target or base.service.target_share)
    with scratch_folder(folder) as staged:
        write_sweep(staged, found)
        with locked(folder):
            publish(staged, folder, "sweep.xlsx", "sweep.json", ())
    return found, folder


def _inputs(city: City, stage: str) -> str:
    """Give the settings and the names of the files that a stage reads."""
    # Of `sites`, the download reads only which places come from OpenStreetMap.
    sections = [key for key in SECTIONS[stage] if (stage, key) != ("download", "sites")]
    files = files_in([getattr(city, key) for key in sections])
    return settings_text(city, sections) + str([*files, *sorted(city.sites.from_osm)])


def _city_at(config: Path, overrides: Sequence[str], base: City, point: dict[str, str], plans: Sequence[str]) -> City:
    if unknown := set(plans) - {spec.name for spec in base.plans}:
        raise ConfigError(
            f"--plan: there is no plan {listed(sorted(unknown))}. They are: {listed(s.name for s in base.plans)}."
        )
    kept = [index for index, spec in enumerate(base.plans) if not plans or spec.name in plans]
    settings = [f"{key}={value}" for key, value in point.items() if key != FLEET]
    if FLEET in point:
        if not (sized := [index for index in kept if base.plans[index].vehicles]):
            raise ConfigError(
                "--vehicles: no plan has `vehicles` to vary. Add one, such as {name: best, model: best, vehicles: 8}."
            )
        settings += [f"plans.{index}.vehicles={point[FLEET]}" for index in sized]
    city = load_city(config, [*overrides, *settings])
    return city.model_copy(update={"plans": [city.plans[index] for index in kept]})


def _point_files(folder: Path, cities: list[City], snapshot: Path | None) -> list[Path]:
    """Name each point by all that it rests on: its settings, its files' content, and the code."""
    code = text_hash(
        *map(file_hash, sorted(Path(sirenplan.__file__).parent.rglob("*.py"))), snapshot.name if snapshot else ""
    )
    hashes = {path: file_hash(path) for path in {path for city in cities for path in files_in(city)}}
    keys = (text_hash(code, settings_text(city), *(hashes[path] for path in files_in(city))) for city in cities)
    return [folder / "points" / f"{key[:24]}.json" for key in keys]


def _is_whole(path: Path) -> bool:
    try:
        return "plans" in read_json(path)
    except InputError:
        return False


def _point(shared: _Shared, city: City) -> dict[str, Any]:
    """Run the remaining stages for one point, on any worker."""
    if not shared.interim.is_dir():
        return {
            "error": (
                f"A worker cannot see {shared.interim}. A sweep on a cluster needs a shared folder: give it with --out."
            )
        }
    try:
        with scratch_folder(shared.interim) as own:
            workspace = Workspace(
                shared.raw, own, own, borrowed={stage: shared.interim / stage for stage in shared.stages}
            )
            for stage in STAGES[len(shared.stages) : -1]:
                run_stage(stage, city, workspace)
            return summarise(city, workspace)
    except SirenplanError as error:
        return {"error": str(error)}


def _gathered(base: City, points: list[dict[str, str]], results: list[dict[str, Any]], target: float | None) -> Sweep:
    rows, bases, notes = [], [], dict[tuple[Kind, str], list[str]]()
    for point, result in zip(points, results, strict=True):
        where = " with ".join(f"{key} {value}" for key, value in point.items())
        if "error" in result:
            notes.setdefault(("warning", f"Failed: {result['error']}"), []).append(where)
            continue
        overview = read_summary(result)
        for each in overview.notes:
            notes.setdefault((each["kind"], each["text"]), []).append(where)
        rows += [SweepRow(point, plan) for plan in overview.plans.values()]
        bases.append(overview.basis)
    return Sweep(
        name=base.name,
        axes=list(points[0]),
        basis=replace(
            bases[0],
            synthetic=any(basis.synthetic for basis in bases),
            fallback_roads=any(basis.fallback_roads for basis in bases),
        ),
        rows=rows,
        notes=[
            note(kind, text if len(places) == len(points) else f"At {listed(places, 3)}: {text}")
            for (kind, text), places in notes.items()
            if kind != "info"
        ],
        target=target,
    )
