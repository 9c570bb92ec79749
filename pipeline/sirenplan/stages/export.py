"""Write the GeoPackage, the report, the workbook, the pictures and the summary. They appear together, or not at all."""

import shutil
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.export.catalogue import TABLES, Layer
from sirenplan.export.geopackage.edits import clear_the_way
from sirenplan.export.geopackage.layers import Results, make_layers
from sirenplan.export.geopackage.write import Heading, write_geopackage
from sirenplan.export.pictures import draw_error_curve, draw_plans
from sirenplan.export.report.page import write_report
from sirenplan.export.run_marks import MARKS, write_marks
from sirenplan.export.summary import CREDIT, labels_of, make_summary, question, target_of, write_summary
from sirenplan.export.summary_results import result_json, validation_json, zoning_error_json
from sirenplan.export.tables import make_tables
from sirenplan.export.workbook import write_workbook
from sirenplan.files.folders import locked, publish, scratch_folder
from sirenplan.files.store import read_arrays, read_frame, read_geo_frame
from sirenplan.model.arrays import Floats, Ints
from sirenplan.notes import Note, note
from sirenplan.records.evaluation import EvaluationRecord, load_plan_arrays
from sirenplan.records.plans import load_plans
from sirenplan.records.policies import write_policies
from sirenplan.records.provenance import provenance
from sirenplan.records.roads import load_map
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.scenario import load_scenario
from sirenplan.records.travel import TravelRecord
from sirenplan.records.workspace import STAGES, Workspace
from sirenplan.roads.network import Spots

_OPTIONAL = {"rows_left_out.csv": "calls", "calibration.yaml": "calibrate"}
"""Files that a stage may have made, to be handed on."""
_OURS = (*_OPTIONAL, "plans/*.plan.json", "redeploy/*.npz", *MARKS)


def summarise(city: City, workspace: Workspace) -> dict[str, Any]:
    """Gather the stages' figures and notes."""
    about = {stage: workspace.about(stage) for stage in STAGES[:-1]}
    notes: list[Note] = [each for figures in about.values() for each in figures["notes"]]
    error, evaluation = workspace.read(TravelRecord).error, workspace.read(EvaluationRecord)
    about["travel"] |= {"error": zoning_error_json(error), "reference": error.reference}
    about["evaluate"] = {
        "plans": {name: result_json(result) for name, result in evaluation.plans.items()},
        "validation": evaluation.validation and validation_json(evaluation.validation),
    }
    notes += [note("assumed", text) for text in city.assumptions]
    if city.export.calls:
        notes.append(
            note("warning", "The GeoPackage holds single calls (export.calls). Keep it as private as the log.")
        )
    return make_summary(city, about, notes)


def run(city: City, workspace: Workspace) -> dict[str, Any]:
    """Write everything in the outputs folder, and give the summary."""
    summary, results, out = summarise(city, workspace), _results(city, workspace), workspace.outputs
    layers = make_layers(results, summary)
    run_id = summary["details"][0]["run"]
    metadata = {"run": run_id} | provenance(city, workspace.snapshot()) | {"credit": CREDIT}
    tables, package = make_tables(summary, layers, results.problem, metadata), f"{city.name}.gpkg"
    with scratch_folder(out) as staged:
        title = f"{city.name}: {question(summary)}; run {run_id}"
        standards: dict[str | None, float] = {name: plan["judged_by_min"] for name, plan in results.plans.items()}
        standards[None], recommended = city.service.standard_min, summary["details"][0]["recommended"]
        heading = Heading(title, standards, target_of(summary), recommended, run_id if workspace.under_dvc else None)
        write_geopackage(staged / package, layers | tables, heading)
        sheets = {TABLES[name][0]: table.frame for name, table in tables.items() if name != "zone_rates"}
        write_workbook(staged / "plans.xlsx", sheets, f"{title}. See the sheet Notes.")
        draw_plans(staged / "map.png", {name: layer.frame for name, layer in layers.items()}, summary)
        draw_error_curve(staged / "zoning_error.png", summary)
        write_report(
            staged / "report.html", summary, layers, staged / "zoning_error.png", under_dvc=workspace.under_dvc
        )
        if workspace.under_dvc:
            write_marks(staged, run_id)
        _write_curve(staged / "response_curve.csv", tables, recommended, labels_of(summary))
        fallback = summary["roads"]["details"][0]["fallback"]
        write_policies(staged / "redeploy", load_scenario(city, workspace), load_plans(workspace), fallback=fallback)
        for name, stage in _OPTIONAL.items():
            if (workspace.folder(stage) / name).exists():
                shutil.copyfile(workspace.folder(stage) / name, staged / name)
        write_summary(staged, summary)
        with locked(out):
            _keep_calibration(city, out, staged, workspace)
            for text in clear_the_way(out / package):
                workspace.warn(text)
            publish(
                staged,
                out,
                package,
                "summary.json",
                [name for name in _OURS if name != "calibration.yaml" or not city.travel.fitted],
            )
    (out / "plans").mkdir(exist_ok=True)
    return summary


def _keep_calibration(city: City, out: Path, staged: Path, workspace: Workspace) -> None:
    """Set aside an earlier fit that is about to go, since the planner may have edited it."""
    old, new = out / "calibration.yaml", staged / "calibration.yaml"
    if old.exists() and not city.travel.fitted and (not new.exists() or new.read_bytes() != old.read_bytes()):
        shutil.copyfile(old, out / "calibration.previous.yaml")
        workspace.tell("    the earlier calibration.yaml is kept as calibration.previous.yaml")


def _results(city: City, workspace: Workspace) -> Results:
    ground = load_map(workspace, load_served_streets(workspace))
    zones, travel = workspace.folder("zones"), workspace.folder("travel")
    drives = load_drives(workspace, ground.streets)

    def nearest_min(sites: Ints, spots: Spots) -> Floats:
        return reduce(np.minimum, drives.router.rows(drives.sites[sites], spots)) * drives.slowdown(spots)

    return Results(
        problem=load_scenario(city, workspace).problem(),
        streets=ground.streets,
        area=ground.area,
        one_way_traps=ground.one_way_traps,
        road_faults=read_geo_frame(workspace.folder("roads") / "faults.parquet") if ground.record.faults else None,
        route=ground.route,
        zones=read_geo_frame(zones / "zones.parquet"),
        sites=read_frame(zones / "sites.parquet"),
        hospitals=read_frame(zones / "hospitals.parquet"),
        calls=read_frame(workspace.folder("calls") / "calls.parquet") if city.export.calls else None,
        closures=read_arrays(travel / "closures.npz")["factors"],
        errors=read_arrays(travel / "errors.npz"),
        plans=workspace.about("locate")["plans"],
        performance=load_plan_arrays(workspace),
        nearest_min=nearest_min,
    )


def _write_curve(path: Path, tables: dict[str, Layer], plan: str | None, labels: dict[str, str]) -> None:
    """Write the recommended plan's response curve, for `dvc plots`."""
    columns, curve = ["minutes", "share_reached", *labels], tables.get("response_times")
    rows = curve.frame[curve.frame["plan"] == plan][columns].to_csv(index=False, lineterminator="\n") if curve else None
    path.write_text(rows or ",".join(columns) + "\n", encoding="utf-8")
