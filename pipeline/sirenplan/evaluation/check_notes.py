"""The notes that say how the model did on the held-out days, and on those that it was made from."""

from sirenplan.evaluation.validation import ClassCheck, DaysCheck, Validation
from sirenplan.notes import Kind, Note, counted, note

_NOTABLE_SHARE = 0.005
"""If leaving out late stamps raises the share on time by more than this, the note says so."""
_TOO_FAR_APART = (
    "That is more than 3 points or 10% apart, and more than luck: use the figures to compare, not to promise."
)
_CANNOT_TELL = "These calls are too few to pass or fail the model."
_NOT_UNSEEN = "The reused calibration may have been fitted on these days, so they cannot pass it."


def held_out_notes(validation: Validation) -> list[Note]:
    """Give each class's figures and verdict, and then what to try."""
    notes = []
    without_verdict = _CANNOT_TELL if validation.unseen else _NOT_UNSEEN
    for name, check in validation.classes.items():
        of_class = _of_class(name, validation)
        if check.observed is None:
            calls = counted(check.timed_calls, "held-out call")
            text = f"validation: only {calls}{of_class} can be timed on this clock."
            notes.append(note("warning", _joined(text, _left_out(check))))
        elif check.predicted:
            calls = f"the {check.timed_calls:,} held-out calls{of_class} from {validation.held_out.first_day}"
            verdict = {True: "", False: _TOO_FAR_APART, None: without_verdict}[check.agrees]
            text = _joined(_figures(check, calls), verdict, _no_model(check), _first_vehicle(check), _left_out(check))
            notes.append(note("warning" if check.agrees is False else "info", text))
    if validation.to_try:
        kind: Kind = "warning" if validation.agrees is False else "info"
        notes.append(note(kind, _joined("validation: what to try.", *validation.to_try)))
    return notes


def fitted_days_notes(fitted_days: DaysCheck, advised: list[str]) -> list[Note]:
    """Give each class's figures. The first that fails says what to try, but for what was `advised` already."""
    to_try = [sentence for sentence in fitted_days.to_try if sentence not in advised]
    notes = []
    for name, check in fitted_days.classes.items():
        if not (check.observed and check.predicted):
            continue
        figures = _figures(
            check, f"the {check.timed_calls:,} calls{_of_class(name, fitted_days)} that it was made from"
        )
        text = f"A check of the model: {figures[0].lower()}{figures[1:]}"
        if check.agrees is False:
            notes.append(note("warning", _joined(text, _TOO_FAR_APART, *to_try, _left_out(check))))
            to_try = []
        else:
            notes.append(note("info", _joined(text, "A match on these days proves little.", _left_out(check))))
    return notes


def _of_class(name: str, check: DaysCheck) -> str:
    return f" of the class {name}" if len(check.classes) > 1 else ""


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _figures(check: ClassCheck, calls: str) -> str:
    observed, predicted = check.observed, check.predicted
    assert observed and predicted, "the caller has checked"
    return (
        f"On {calls}, {observed.on_time:.1%} were on time where the model predicted {predicted.on_time:.1%}; the "
        f"90th percentile was {observed.p90_min:.2f} min against {predicted.p90_min:.2f}."
    )


def _no_model(check: ClassCheck) -> str:
    own = check.no_model
    if own is None:
        return ""
    return (
        f"With no model, the earlier days' own figures forecast {own.on_time:.1%} on time, a mean of "
        f"{own.mean_min:.2f} min and a 90th percentile of {own.p90_min:.2f}."
    )


def _first_vehicle(check: ClassCheck) -> str:
    first = check.first_arrival
    if not (first and first.observed and first.predicted):
        return ""
    return (
        f"The first vehicle took {first.observed.mean_min:.2f} min on average, against {first.predicted.mean_min:.2f}."
    )


def _left_out(check: ClassCheck) -> str:
    if not check.left_out:
        return ""
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in check.left_out.items())
    with_late_stamps = check.on_time_with_late_stamps
    if check.observed and with_late_stamps is not None and check.observed.on_time - with_late_stamps > _NOTABLE_SHARE:
        return (
            f"Left out: {reasons}. If those that were pressed late really took so long, {with_late_stamps:.1%} were "
            "on time."
        )
    return f"Left out: {reasons}."
