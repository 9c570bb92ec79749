"""Run a city at many settings, sharing the stages that they do not change, and keeping each finished point."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

from sirenplan.config.city import City, load_city
from sirenplan.errors import InputError
from sirenplan.export.overview import Overview
from sirenplan.export.stored_summary import load_summary
from sirenplan.export.sweep import Sweep, SweepRow
from sirenplan.export.sweep_files import write_sweep
from sirenplan.files.folders import locked, publish, scratch_folder
from sirenplan.files.store import write_json
from sirenplan.notes import Kind, Note, listed, note
from sirenplan.parallel import as_finished, computing
from sirenplan.records.workspace import Workspace, data_folder
from sirenplan.workflow.run import run_stage, scratch_workspace
from sirenplan.workflow.sweep_grid import Point, check_size, make_points, shared_stages
from sirenplan.workflow.sweep_points import Failure, SharedWork, is_done, point_files, run_point

Outcome: TypeAlias = Overview | Failure


class FinishedSweep(NamedTuple):
    """A sweep's results, and the folder of its outputs."""

    results: Sweep
    folder: Path


def run_sweep(
    config: Path,
    overrides: Sequence[str],
    axes: Mapping[str, list[str]],
    *,
    plans: Sequence[str],
    target: float | None,
    out: Path | None,
    tell: Callable[[str], None],
) -> FinishedSweep:
    """Evaluate every combination of some settings' values, and write the chart, the workbook and the figures.

    Parameters
    ----------
    overrides
        Settings for all points, such as "zones.size_m=300".
    axes
        The values of each key to vary.
    plans
        The names of the plans to make. With none, all are made.
    target
        The share on time that the first class should have. Default: its own, which the other classes always keep.
    out
        The only folder to write in. Default: `sweep/` in the city's outputs.
    tell
        Announces progress.
    """
    check_size(axes)
    base = load_city(config, list(overrides))
    points = make_points(config, overrides, base, axes, plans)
    folder = out or data_folder(config) / "outputs" / base.name / "sweep"
    with scratch_workspace(config, base, folder) as workspace, computing(base.compute.cores, base.compute.scheduler):
        outcomes = _run_points(points, workspace, tell)

    results = _gather(base, points, outcomes, target)
    with scratch_folder(folder) as staged:
        write_sweep(staged, results)
        with locked(folder):
            publish(staged, folder, "sweep.xlsx", "sweep.json", ())
    return FinishedSweep(results, folder)


def _run_points(points: list[Point], workspace: Workspace, tell: Callable[[str], None]) -> list[Outcome]:
    """Run the points that no earlier sweep has finished, and give the outcomes of all."""
    # The download comes first, since a point's file is named by the snapshot too.
    run_stage("download", points[0].city, workspace)
    files = point_files(workspace.outputs, [point.city for point in points], workspace.snapshot())
    pending = [index for index, path in enumerate(files) if not is_done(path)]
    tell(f"{len(points)} points, of which {len(points) - len(pending)} are already done")

    failures: dict[int, Failure] = {}
    if pending:
        shared = _run_shared_stages(points, workspace, tell)
        cities = [points[index].city for index in pending]
        for position, result in as_finished(run_point, shared, cities, processes=True):
            index = pending[position]
            tell(points[index].label(", "))
            if isinstance(result, Failure):
                failures[index] = result
            else:
                write_json(files[index], result)
    if len(failures) == len(points):
        raise InputError(failures[0].message)
    return [failures.get(index) or load_summary(path) for index, path in enumerate(files)]


def _run_shared_stages(points: list[Point], workspace: Workspace, tell: Callable[[str], None]) -> SharedWork:
    """Run those after the download."""
    stages = shared_stages(points)
    for stage in stages:
        if stage != "download":
            tell(stage)
            run_stage(stage, points[0].city, workspace)
    return SharedWork(
        stages=stages, raw=tuple(path.absolute() for path in workspace.raw), interim=workspace.interim.absolute()
    )


def _gather(base: City, points: list[Point], outcomes: list[Outcome], target: float | None) -> Sweep:
    rows = []
    bases = []
    for point, outcome in zip(points, outcomes, strict=True):
        if isinstance(outcome, Overview):
            rows += [SweepRow(point.settings, plan) for plan in outcome.plans.values()]
            bases.append(outcome.basis)
    # A caveat of any point is one of the whole sweep.
    basis = replace(
        bases[0],
        synthetic=any(each.synthetic for each in bases),
        fallback_roads=any(each.fallback_roads for each in bases),
    )
    notes = _merge_notes(points, outcomes)
    return Sweep(
        name=base.name, axes=list(points[0].settings), basis=basis, rows=rows, notes=notes, asked_target=target
    )


def _merge_notes(points: list[Point], outcomes: list[Outcome]) -> list[Note]:
    """Give each note once, led by the points that have it unless all do. Those of the kind `info` are dropped."""
    places: dict[tuple[Kind, str], list[str]] = defaultdict(list)
    for point, outcome in zip(points, outcomes, strict=True):
        for each in _notes_of(outcome):
            if each["kind"] != "info":
                places[each["kind"], each["text"]].append(point.label(" with "))

    merged = []
    for (kind, text), labels in places.items():
        is_everywhere = len(labels) == len(points)
        merged.append(note(kind, text if is_everywhere else f"At {listed(labels, 3)}: {text}"))
    return merged


def _notes_of(outcome: Outcome) -> list[Note]:
    if isinstance(outcome, Failure):
        return [note("warning", f"Failed: {outcome.message}")]
    return outcome.notes
