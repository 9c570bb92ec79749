"""The tables that set the model beside the log: on held-out days, on the fitted days, and in the log's experiments."""

from dataclasses import fields

import numpy as np
import pandas as pd

from sirenplan.evaluation.experiments.results import Experiment, Experiments, Group, Outcome
from sirenplan.evaluation.validation import Check, DaysCheck, Headlines, Validation
from sirenplan.export.class_tables import Row
from sirenplan.export.summary_validation import PROVES_LITTLE
from sirenplan.export.words import yes_or_no
from sirenplan.records.model_checks import ModelChecks

_DAYS = {"held_out": "held out", "fitted": "fitted"}
_NO_INTERVAL = (np.nan, np.nan)


def validation_tables(checks: ModelChecks, *, by_class: bool) -> dict[str, pd.DataFrame]:
    """Give the tables by name. One with nothing to show is empty. `by_class` is whether the plans have such a table."""
    return {
        "validation": pd.DataFrame(_check_rows(checks.held_out)),
        "validation_by_class": _by_class(checks.held_out if by_class else None),
        "validation_by_station": _by_station(checks.held_out),
        "check_of_fitted_days": _by_class(checks.fitted_days).assign(caution=PROVES_LITTLE),
        "tests_of_change": _experiments(checks.experiments),
    }


def _check_rows(check: Check | None) -> list[Row]:
    """Set each predicted figure beside the observed one, and the forecast with no model."""
    if check is None or not (check.observed or check.predicted):
        return []
    rows = []
    for measure in (each.name for each in fields(Headlines)):
        row: Row = {
            "measure": measure,
            "predicted": getattr(check.predicted, measure, None),
            "observed": getattr(check.observed, measure, None),
        }
        if check.observed_intervals:
            row["observed_low"], row["observed_high"] = getattr(check.observed_intervals, measure)
        if check.no_model:
            row["no_model"] = getattr(check.no_model, measure)
        rows.append(row)
    return rows


def _by_class(days: DaysCheck | None) -> pd.DataFrame:
    """Give the rows of every class, and of its first arrival if it needs several vehicles."""
    rows = [
        {"call_class": name, "until": until, **row, "calls": check.timed_calls, "agrees": yes_or_no(check.agrees)}
        for name, whole in (days.classes if days else {}).items()
        for until, check in (("all that it needs", whole), ("the first vehicle", whole.first_arrival))
        if check
        for row in _check_rows(check)
    ]
    return pd.DataFrame(rows)


def _by_station(validation: Validation | None) -> pd.DataFrame:
    if validation is None or validation.stations is None:
        return pd.DataFrame()
    rows = [
        {
            "station": check.station,
            **({"vehicle_type": check.vehicle_type} if check.vehicle_type else {}),
            "observed_runs": check.observed_runs,
            "predicted_runs": check.predicted_runs,
            "observed_busy": check.observed_busy,
            "observed_busy_margin": check.observed_busy_margin,
            "predicted_busy": check.predicted_busy,
        }
        for check in validation.stations.stations
    ]
    return pd.DataFrame(rows)


def _experiments(found: Experiments | None) -> pd.DataFrame:
    """Give a row for each group of calls, and one with the reason for each experiment that could not be made."""
    if found is None:
        return pd.DataFrame()
    rows: list[Row] = []
    for each in found.experiments:
        which = {"test": each.kind, "days": _DAYS[found.days], "call_class": each.call_class}
        which["vehicle_type"] = each.vehicle_type
        rows += [{**which, **_group_row(group, each)} for group in each.groups] or [{**which, "why_not": each.why_not}]
    table = pd.DataFrame(rows).dropna(axis="columns", how="all")
    return table[sorted(table.columns, key=lambda column: column == "why_not")]


def _group_row(group: Group, experiment: Experiment) -> Row:
    row: Row = {
        "situation": group.name,
        "calls": group.calls,
        "observed_share": group.observed_share,
        "predicted_share": group.predicted_share,
    }
    for figure in (each.name for each in fields(Outcome)):
        low, high = getattr(group.observed_intervals, figure, _NO_INTERVAL)
        row |= {
            f"observed_{figure}": getattr(group.observed, figure, np.nan),
            f"observed_{figure}_low": low,
            f"observed_{figure}_high": high,
            f"predicted_{figure}": getattr(group.predicted, figure, np.nan),
            f"no_model_{figure}": getattr(experiment.no_model, figure, np.nan),
            f"earlier_{figure}": getattr(group.earlier, figure, np.nan),
        }
    return row | {"disagrees": yes_or_no(group.times_disagree or group.share_disagrees)}
