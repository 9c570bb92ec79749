"""Write the GeoPackage, the summary, the pictures and the report."""

import shutil

import numpy as np

from sirenplan.config.city import City
from sirenplan.export.geopackage import write_geopackage
from sirenplan.export.layers import Results, make_layers
from sirenplan.export.pictures import draw_error_curve, draw_plans
from sirenplan.export.report import write_report
from sirenplan.export.summary import make_summary, write_summary
from sirenplan.files.store import read_arrays, read_frame, replacing
from sirenplan.notes import note
from sirenplan.roads.crs import to_degrees
from sirenplan.stages.question import load_problem
from sirenplan.stages.redeploy import write_policies
from sirenplan.stages.stored import load_map
from sirenplan.stages.workspace import STAGES, Workspace


def run(city: City, workspace: Workspace) -> None:
    """Write everything in the outputs folder."""
    about = {stage: workspace.about(stage) for stage in STAGES[:-1]}
    notes = [each for figures in about.values() for each in figures["notes"]]
    notes += [note("assumed", text) for text in city.assumptions]
    if city.export.calls:
        notes.append(
            note("warning", "The GeoPackage holds single calls (export.calls). Keep it as private as the log.")
        )
    summary = make_summary(city, about, notes)

    ground, zones = load_map(workspace), workspace.folder("zones")
    calls = read_frame(workspace.folder("calls") / "calls.parquet") if city.export.calls else None
    results = Results(
        problem=load_problem(city, workspace),
        streets=ground.streets,
        outlines={"area": ground.area, "roads_cut_off": ground.cut_off},
        zones=read_frame(zones / "zones.parquet", geometry=True),
        rates=read_arrays(zones / "rates.npz")["rates"],
        sites=read_frame(zones / "sites.parquet"),
        hospitals=read_frame(zones / "hospitals.parquet"),
        calls=calls,
        errors=read_arrays(workspace.folder("travel") / "errors.npz"),
        plans=about["locate"]["plans"],
        performance=read_arrays(workspace.folder("evaluate") / "performance.npz"),
    )
    layers = make_layers(results, summary)
    out = workspace.outputs
    write_geopackage(out / f"{city.name}.gpkg", layers, summary)
    draw_plans(out / "map.png", layers, summary)
    draw_error_curve(out / "zoning_error.png", summary)
    write_report(out / "report.html", summary, out / "map.png", out / "zoning_error.png")
    write_policies(
        out / "redeploy",
        results.problem,
        results.plans,
        np.c_[to_degrees(results.sites[["x", "y"]].to_numpy(), ground.crs)],
        summary["calls"]["synthetic"],
    )
    if about["calibrate"]["source"] == "fitted":
        shutil.copyfile(workspace.folder("calibrate") / "calibration.yaml", out / "calibration.yaml")
    if city.calls.file:
        with replacing(out / "rows_left_out.csv") as scratch:
            shutil.copyfile(workspace.folder("calls") / "rows_left_out.csv", scratch)
    else:
        (out / "rows_left_out.csv").unlink(missing_ok=True)
    write_summary(out, summary)
