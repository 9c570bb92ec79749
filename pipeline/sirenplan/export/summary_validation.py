"""The sections of `summary.json` that check the model against the log."""

from sirenplan.evaluation.validation import Check, DaysCheck, Validation
from sirenplan.export.words import JsonObject
from sirenplan.records.model_checks import ModelChecks
from sirenplan.records.record import as_json, only

_DETAILS = (
    "clock",
    "timed_calls",
    "left_out",
    "expected_calls",
    "observed_intervals",
    "observed_curve",
    "predicted_intervals",
    "predicted_curve",
    "no_model",
    "no_model_agrees",
    "curve_distance",
)
PROVES_LITTLE = "The model was made from these days, so a match proves little."


def check_sections(checks: ModelChecks) -> dict[str, JsonObject]:
    """Give a section for each check that was made."""
    sections = {}
    if checks.held_out:
        sections["validation"] = _validation(checks.held_out)
    if checks.fitted_days:
        sections["fitted_days"] = _days(checks.fitted_days, {"caution": PROVES_LITTLE})
    if checks.experiments:
        tests = [as_json(each) for each in checks.experiments.experiments]
        sections["tests_of_change"] = {**only(checks.experiments, ("days", "sampled")), "tests": tests}
    return sections


def _validation(validation: Validation) -> JsonObject:
    details: dict[str, object] = {**as_json(validation.held_out), "unseen": validation.unseen}
    if validation.stations:
        details.update(only(validation.stations, ("stations", "runs_correlation", "busy_correlation")))
    if validation.single_runs:
        details["median_error_s"] = validation.single_runs.median_error_s
        details["single_runs"] = validation.single_runs.runs
    return _days(validation, details)


def _days(days: DaysCheck, own_details: JsonObject) -> JsonObject:
    """Give the observed and the predicted figures, overall and by class."""
    classes = {
        name: {
            **_observed_and_predicted(check),
            **only(check, ["no_model"]),
            "details": [{**_details(check), **only(check, ["first_arrival"])}],
        }
        for name, check in days.classes.items()
    }
    details = {**own_details, **_details(days), "to_try": days.to_try}
    return {**_observed_and_predicted(days), "classes": classes, "details": [details]}


def _details(check: Check) -> JsonObject:
    return {**only(check, _DETAILS), "agrees": check.agrees}


def _observed_and_predicted(check: Check) -> JsonObject:
    return {
        "observed": as_json(check.observed) if check.observed else None,
        "predicted": as_json(check.predicted) if check.predicted else None,
    }
