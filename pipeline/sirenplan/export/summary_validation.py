"""The section `validation` of `summary.json`."""

from sirenplan.evaluation.validation import Check, Validation
from sirenplan.export.words import JsonObject
from sirenplan.records.model_checks import ModelChecks
from sirenplan.records.record import as_json, only

_VALIDATION_DETAILS = (
    "clock",
    "timed_calls",
    "left_out",
    "expected_calls",
    "observed_intervals",
    "observed_curve",
    "predicted_intervals",
    "predicted_curve",
    "curve_distance",
    "agrees",
)


def check_sections(checks: ModelChecks) -> dict[str, JsonObject]:
    """Give a section for each check that was made."""
    return {"validation": _validation(checks.held_out)} if checks.held_out else {}


def _validation(validation: Validation) -> JsonObject:
    """Give the observed and the predicted figures, overall and by class."""
    details = {**as_json(validation.held_out), **only(validation, _VALIDATION_DETAILS)}
    if validation.stations:
        details.update(only(validation.stations, ("stations", "runs_correlation", "busy_correlation")))
    if validation.single_runs:
        details["median_error_s"] = validation.single_runs.median_error_s
        details["single_runs"] = validation.single_runs.runs
    classes = {
        name: {**_observed_and_predicted(check), "details": [only(check, (*_VALIDATION_DETAILS, "first_arrival"))]}
        for name, check in validation.classes.items()
    }
    return {**_observed_and_predicted(validation), "classes": classes, "details": [details]}


def _observed_and_predicted(check: Check) -> JsonObject:
    return {
        "observed": as_json(check.observed) if check.observed else None,
        "predicted": as_json(check.predicted) if check.predicted else None,
    }
