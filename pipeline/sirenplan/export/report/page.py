"""One HTML page that needs no network, written for a fire chief."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.evaluation.station_checks import StationCheck
from sirenplan.evaluation.validation import Validation
from sirenplan.export.along import LONGEST_SHOWN, profile
from sirenplan.export.catalogue import CREDIT, HOURS_A_YEAR, Layer
from sirenplan.export.overview import error_sentence, question
from sirenplan.export.palette import NO_FIGURE
from sirenplan.export.plan_tables import plan_table
from sirenplan.export.report import charts
from sirenplan.export.report.answer import answer
from sirenplan.export.report.web_map import web_map
from sirenplan.export.results import Results
from sirenplan.export.run_marks import STYLE_SHEET
from sirenplan.export.words import Tables, points, shown
from sirenplan.files.store import FORMAT
from sirenplan.planning.stations import StationChanges

_LEAST_DISTRICT_SHARE = 0.1
"""Equity is judged among districts with at least this share of an average district's calls."""


class District(NamedTuple):
    """A station, and the figures of the zones that are nearest to it. A figure that does not exist is NaN."""

    name: str
    vehicles: int
    workload: float
    calls_a_year: float
    on_time: float
    mean_min: float


@dataclass(frozen=True, kw_only=True)
class PlanSection:
    """What the page shows under the map while a plan is chosen.

    Parameters
    ----------
    along
        On a corridor, the chart of its times.
    districts
        The worst served first.
    worst_and_best
        Those two, among the districts with more than very few calls.
    """

    along: Markup | None
    districts: list[District]
    worst_and_best: tuple[District, District] | None
    changes: StationChanges | None
    findings: Tables


@dataclass(frozen=True)
class ValidationCharts:
    """Observed against predicted: the response curve, and the stations' first arrivals and busy shares."""

    curves: Markup | None = None
    runs: Markup | None = None
    busy: Markup | None = None


def write_report(
    path: Path, results: Results, layers: Mapping[str, Layer], error_png: Path, *, under_dvc: bool = False
) -> None:
    """Write the report. The templates escape every value, so users' text stays text.

    Only `under_dvc` can it come to lie beside another run's GeoPackage, and only then does it watch for that.
    """
    environment = Environment(
        loader=PackageLoader("sirenplan.export.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["shown"] = _shown
    environment.filters["points"] = points
    overview = results.overview
    drawn = web_map(layers, overview)
    by_hour = results.calls.by_hour
    page = environment.get_template("report.html").render(
        results=results,
        overview=overview,
        question=question(overview),
        answer=answer(results),
        table=plan_table(overview),
        map=drawn,
        first_plan=overview.recommended or next(iter(drawn.plans), None),
        sections={name: _plan_section(name, results, layers) for name in drawn.plans},
        no_turn=results.travel.no_turn[:LONGEST_SHOWN],
        curves=_response_curves(results),
        week=charts.week(by_hour) if by_hour else None,
        validation_charts=_validation_charts(results.evaluated.validation, overview.standard_min),
        error_sentence=error_sentence(overview),
        error_png=base64.b64encode(error_png.read_bytes()).decode(),
        run_style_sheet=STYLE_SHEET if under_dvc else None,
        no_figure=NO_FIGURE,
        format=FORMAT,
        credit=CREDIT,
    )
    path.write_text(page, encoding="utf-8")


def _shown(value: float | None, form: str) -> str:
    """Format a figure. One from a layer is NaN where it does not exist."""
    return shown(None if value is None or math.isnan(value) else value, form)


def _plan_section(name: str, results: Results, layers: Mapping[str, Layer]) -> PlanSection:
    plan = results.overview.plans[name]
    along = None
    if on_corridor := profile(layers, name):
        along = charts.along_the_road(on_corridor, plan.judged_by_min, results.travel.no_turn[:LONGEST_SHOWN])
    districts = _districts(layers, name)
    return PlanSection(
        along=along,
        districts=districts,
        worst_and_best=_worst_and_best(districts),
        changes=results.evaluated.plans[name].stations,
        findings=plan.findings(),
    )


def _districts(layers: Mapping[str, Layer], plan: str) -> list[District]:
    if f"{plan}_districts" not in layers:
        return []
    stations = layers[f"{plan}_stations"].frame[["name", "vehicles", "workload"]]
    # A station that is nearest to no zone has no district, and still gets a row.
    table = stations.merge(layers[f"{plan}_districts"].frame, "left", left_on="name", right_on="station")
    table = table.assign(calls_a_year=table["calls_per_hour"] * HOURS_A_YEAR).sort_values("on_time", kind="stable")
    return [District(*row) for row in table[list(District._fields)].itertuples(index=False)]


def _worst_and_best(districts: list[District]) -> tuple[District, District] | None:
    calls = [each.calls_a_year for each in districts if not math.isnan(each.calls_a_year)]
    if not calls:
        return None
    least_calls = _LEAST_DISTRICT_SHARE * sum(calls) / len(calls)
    large = [each for each in districts if each.calls_a_year >= least_calls and not math.isnan(each.on_time)]
    return (large[0], large[-1]) if len(large) > 1 else None


def _response_curves(results: Results) -> Markup | None:
    overview = results.overview
    curves = [
        charts.Curve(name, CURVE_STEPS * plan.judged_by_min, curve)
        for name, plan in overview.plans.items()
        if (curve := plan.classes[0].response_curve)
    ]
    return charts.response_curves(curves, overview.standard_min, overview.target_share) if curves else None


def _validation_charts(validation: Validation | None, standard_min: float) -> ValidationCharts:
    if validation is None:
        return ValidationCharts()
    shares = {"predicted": validation.predicted_curve, "observed": validation.observed_curve}
    curves = [charts.Curve(name, CURVE_STEPS * standard_min, each) for name, each in shares.items() if each]
    stations = validation.stations.stations if validation.stations else []
    return ValidationCharts(
        curves=charts.response_curves(curves, standard_min, target=None) if curves else None,
        runs=_first_arrivals_chart(stations),
        busy=_busy_shares_chart(stations),
    )


def _first_arrivals_chart(stations: list[StationCheck]) -> Markup | None:
    checks = [
        charts.Check(each.station, each.predicted_runs, each.observed_runs, *each.observed_runs_interval)
        for each in stations
    ]
    return charts.against_each_other(checks, "first arrivals", percent=False) if checks else None


def _busy_shares_chart(stations: list[StationCheck]) -> Markup | None:
    checks = []
    for each in stations:
        busy = each.observed_busy
        margin = each.observed_busy_margin
        if busy is not None and margin is not None:
            checks.append(charts.Check(each.station, each.predicted_busy, busy, busy - margin, busy + margin))
    return charts.against_each_other(checks, "busy share", percent=True) if checks else None
