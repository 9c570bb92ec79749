"""Say what the file in `travel.fitted` can stand for: its drives may be missing, and it may have seen the test."""

from dataclasses import dataclass, field

from sirenplan.config.calibration import Calibration
from sirenplan.config.calls import Span
from sirenplan.config.travel import Driving
from sirenplan.estimation.driving import SettledDriving
from sirenplan.estimation.results import Seen
from sirenplan.notes import Note, note

_NO_SPEEDS = {"profile", "spread", "spread_decay", "spread_shape"}
"""The driving values that say nothing of how fast vehicles are."""


@dataclass(frozen=True)
class EarlierFit:
    """The file, unless it holds nothing; its drives; and whether it was fitted on any of the held-out days."""

    calibration: Calibration | None = None
    driving: SettledDriving = field(default_factory=lambda: SettledDriving(Driving(), "assumed"))
    held_out_seen: Seen = "no"


def earlier_fit(calibration: Calibration, name: str, held_out: Span | None, notes: list[Note]) -> EarlierFit:
    """Judge the content of the file with this `name`."""
    has_speeds = bool(calibration.travel.model_dump(exclude_defaults=True, exclude=_NO_SPEEDS))
    if not any(calibration.model_dump(exclude_defaults=True, exclude={"format", "fitted_on"}).values()):
        notes.append(note("warning", f"travel.fitted: {name} holds no values, so nothing of it is used."))
        return EarlierFit()
    if has_speeds:
        days = calibration.fitted_on
        of_days = f" to the days from {days.first} to {days.last}" if days else ""
        notes.append(note("info", f"Drive and service times are from {name}, an earlier fit{of_days}."))
    else:
        text = f"travel.fitted: {name} holds no speeds, so drive times stay assumed. Its other values are used."
        notes.append(note("warning", text))
    driving = SettledDriving(calibration.travel, "reused" if has_speeds else "assumed")
    return EarlierFit(calibration, driving, _seen(calibration.fitted_on, held_out, name, notes))


def _seen(fitted_on: Span | None, held_out: Span | None, name: str, notes: list[Note]) -> Seen:
    if held_out is None or (fitted_on and (fitted_on.last < held_out.first or held_out.last < fitted_on.first)):
        return "no"
    if fitted_on:
        cause = f"was fitted on the days from {fitted_on.first} to {fitted_on.last}, which overlap the held-out ones"
    else:
        cause = "does not say which days it was fitted on, so it may have seen the held-out ones"
    text = (
        f"travel.fitted: {name} {cause}. The validation is therefore no test on unseen days. For one, set "
        "travel.calibrate in its place."
    )
    notes.append(note("warning", text))
    return "yes" if fitted_on else "unknown"
