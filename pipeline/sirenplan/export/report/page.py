"""One HTML page that needs no network, written for a fire chief."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from sirenplan.evaluation.hypercube.performance import CURVE_STEPS
from sirenplan.export.along import LONGEST_SHOWN, profile
from sirenplan.export.analyses import analysis_tables
from sirenplan.export.catalogue import HOURS_A_YEAR, Layer
from sirenplan.export.findings import model_tables
from sirenplan.export.overview import error_sentence, plan_table
from sirenplan.export.palette import NO_FIGURE
from sirenplan.export.report import charts
from sirenplan.export.report.answer import answer
from sirenplan.export.report.web_map import web_map
from sirenplan.export.run_marks import STYLE_SHEET
from sirenplan.export.stored_summary import read_summary
from sirenplan.export.summary import CREDIT, question
from sirenplan.export.words import points, shown
from sirenplan.files.store import FORMAT

_LEAST_DISTRICT_SHARE = 0.1
"""Equity is judged among districts with at least this share of an average district's calls."""


def write_report(
    path: Path, summary: dict[str, Any], layers: dict[str, Layer], error_png: Path, *, under_dvc: bool = False
) -> None:
    """Write the report. The templates escape every value, so users' text stays text.

    Only `under_dvc` can it come to lie beside another run's GeoPackage, and only then does it watch for that.
    """
    environment = Environment(
        loader=PackageLoader("sirenplan.export.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {
        "shown": lambda value, form: shown(None if value != value else value, form),
        "points": points,
    }
    about, drawn = summary["details"][0], web_map(layers, summary)
    details = {name: plan["details"][0] for name, plan in summary["plans"].items()}
    curves = {
        name: (CURVE_STEPS * own["judged_by_min"], own["response_curve"])
        for name, own in details.items()
        if "response_curve" in own
    }
    by_hour = summary["calls"]["details"][0].get("by_hour")
    page = environment.get_template("report.html").render(
        summary=summary,
        about=about,
        details=details,
        format=FORMAT,
        question=question(summary),
        answer=answer(summary),
        table=plan_table(read_summary(summary)),
        map=drawn,
        first=about["recommended"] if about["recommended"] in drawn["plans"] else next(iter(drawn["plans"]), None),
        no_figure=NO_FIGURE,
        curves=curves and charts.response_curves(curves, about["standard_min"], about["target_share"]),
        districts={name: _districts(layers, name) for name in drawn["plans"]},
        findings={name: model_tables(own) | analysis_tables(own.get("analyses", {})) for name, own in details.items()},
        along={name: _along(layers, name, summary) for name in drawn["plans"]},
        no_turn=summary["roads"]["details"][0]["no_turn"][:LONGEST_SHOWN],
        run_style_sheet=STYLE_SHEET if under_dvc else None,
        week=by_hour and charts.week(by_hour),
        validation=_validation_charts(summary),
        error_sentence=error_sentence(read_summary(summary)),
        error_png=base64.b64encode(error_png.read_bytes()).decode(),
        credit=CREDIT,
    )
    path.write_text(page, encoding="utf-8")


def _along(layers: dict[str, Layer], plan: str, summary: dict[str, Any]) -> Any:
    found = profile(layers[f"{plan}_zones"].frame, layers[f"{plan}_stations"].frame)
    standard_min, no_turn = (
        summary["plans"][plan]["details"][0]["judged_by_min"],
        summary["roads"]["details"][0]["no_turn"],
    )
    return found and charts.along_the_road(found, standard_min, no_turn[:LONGEST_SHOWN])


def _districts(layers: dict[str, Layer], plan: str) -> dict[str, Any]:
    """Give a row for each station with its district's figures, and the best and worst served."""
    if f"{plan}_districts" not in layers:
        return {"rows": [], "ends": []}
    stations, districts = (layers[f"{plan}_{kind}"].frame for kind in ("stations", "districts"))
    table = stations[["name", "vehicles", "workload"]].merge(districts, "left", left_on="name", right_on="station")
    table = table.assign(calls=table["calls_per_hour"] * HOURS_A_YEAR).sort_values("on_time", kind="stable")
    large = table[table["calls"] >= _LEAST_DISTRICT_SHARE * table["calls"].mean()].dropna(subset="on_time")
    return {"rows": table.to_dict("records"), "ends": large.iloc[[0, -1]].to_dict("records") if len(large) > 1 else []}


def _validation_charts(summary: dict[str, Any]) -> dict[str, Any]:
    if "validation" not in summary:
        return {}
    details, about, made = summary["validation"]["details"][0], summary["details"][0], {}
    minutes, stations = CURVE_STEPS * about["standard_min"], details.get("stations", [])
    if curves := {
        key: (minutes, details[f"{key}_curve"]) for key in ("predicted", "observed") if f"{key}_curve" in details
    }:
        made["curves"] = charts.response_curves(curves, about["standard_min"], None)
    if stations:
        rows = [(s["station"], s["predicted_runs"], s["observed_runs"], *s["observed_runs_interval"]) for s in stations]
        made["runs"] = charts.against_each_other(rows, "first arrivals", share=False)
    if stations and stations[0]["observed_busy"] is not None:
        rows = [
            (
                s["station"],
                s["predicted_busy"],
                *(s["observed_busy"] + s["observed_busy_margin"] * np.array([0, -1, 1])),
            )
            for s in stations
        ]
        made["busy"] = charts.against_each_other(rows, "busy share", share=True)
    return made
