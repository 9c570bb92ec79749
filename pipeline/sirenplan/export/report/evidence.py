"""What the report shows of the log: the week's calls, the phases of a run, and the checks of the model."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from sirenplan.evaluation.experiments.results import Experiments
from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.evaluation.station_checks import StationCheck
from sirenplan.evaluation.validation import Check, ClassCheck, DaysCheck, Validation
from sirenplan.export.catalogue import Layer
from sirenplan.export.overview import Overview
from sirenplan.export.report import charts
from sirenplan.export.report.experiments import ExperimentSection, experiment_sections
from sirenplan.export.words import Table

_PHASE_COLUMNS = {
    "call_class": ("class", "s"),
    "vehicle_type": ("type", "s"),
    "calls_per_hour": ("calls an hour", ".3g"),
    "needed": ("needed", "d"),
    "further": ("further sent", ".2f"),
    "dispatch_min": ("call handling", ".1f"),
    "turnout_min": ("turnout", ".1f"),
    "turnout_away_min": ("turnout on the road", ".1f"),
    "pace": ("factor on the drive", ".2f"),
    "on_scene_min": ("on scene", ".1f"),
    "transport_share": ("to hospital", ".0%"),
    "handover_min": ("handover", ".1f"),
}
"""The heading and the format of each column of the table `phases`."""


@dataclass(frozen=True)
class CheckedClass:
    """A class's check, with the chart of its observed and predicted response curves."""

    name: str
    check: ClassCheck
    curves: Markup | None


@dataclass(frozen=True)
class StationCharts:
    """Observed against predicted: the stations' first arrivals and busy shares."""

    runs: Markup | None
    busy: Markup | None


@dataclass(frozen=True)
class CheckedClasses:
    """Lays the checks out for the page: those of the `validation`, and any others that the template asks for."""

    validation: Validation | None
    overview: Overview

    @property
    def held_out(self) -> list[CheckedClass]:
        """Every class that was checked on the held-out days."""
        return self.on(self.validation) if self.validation else []

    def on(self, days: DaysCheck) -> list[CheckedClass]:
        """Give every class that was checked on some days."""
        return [
            CheckedClass(each.name, days.classes[each.name], _curves(days.classes[each.name], each.standard_min))
            for each in self.overview.classes
            if each.name in days.classes
        ]

    def experiments(self, found: Experiments) -> list[ExperimentSection]:
        """Give the tests of change."""
        return experiment_sections(found)


def checked_classes(validation: Validation | None, overview: Overview) -> CheckedClasses:
    """Give what the page shows of the checks against the log."""
    return CheckedClasses(validation, overview)


def _curves(check: Check, standard_min: float) -> Markup | None:
    shares = {"observed": check.observed_curve, "predicted": check.predicted_curve}
    curves = [charts.Curve(name, CURVE_STEPS * standard_min, each) for name, each in shares.items() if each]
    return charts.response_curves(curves, standard_min, target=None) if curves else None


def station_charts(validation: Validation | None) -> StationCharts:
    """Chart the stations' checks."""
    stations = validation.stations.stations if validation and validation.stations else []
    return StationCharts(runs=_first_arrivals_chart(stations), busy=_busy_shares_chart(stations))


def phases_in_words(phases: pd.DataFrame) -> Table | None:
    """Write the table `phases` without the columns that say nothing. A single row is left to the notes."""
    if len(phases) == 1:
        return None
    columns = [column for column in _PHASE_COLUMNS if phases[column].astype(bool).any()]
    if phases["vehicle_type"].nunique() == 1:
        columns.remove("vehicle_type")
    headings, forms = zip(*(_PHASE_COLUMNS[column] for column in columns), strict=True)
    rows = [list(map(format, row, forms)) for row in phases[columns].itertuples(index=False)]
    return [list(headings), *rows]


def modelled_week(layers: Mapping[str, Layer]) -> Markup | None:
    """Chart each class's calls through the week, as the model has them."""
    if "demand_by_hour" not in layers:
        return None
    return charts.through_the_week(layers["demand_by_hour"].frame, "call_class", "calls_per_hour", "calls an hour")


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
