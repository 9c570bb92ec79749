"""Figures as text, in tables for the terminal and the report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sirenplan.model.verdict import TOO_CLOSE, Verdict, is_met

if TYPE_CHECKING:
    from sirenplan.planning.results import ExpectedGain

Table = list[list[str]]
"""A header, and then the rows."""
Tables = dict[str, Table]
"""Tables by their titles."""
JsonObject = Mapping[str, object]
"""Values that are ready to be written as JSON."""
Details = Mapping[str, Any]
"""Findings as JSON values. Which keys there are depends on the model or the analysis, as in `Plan.details`."""


def shown(value: float | None, form: str) -> str:
    """Format a figure that may not exist."""
    return "-" if value is None else f"{value:{form}}"


def points(share: float | None) -> str:
    """Write a change in a share, in percentage points."""
    if share is None:
        return "-"
    # Adding zero turns -0.0 into 0.0, so that a tiny loss is not written with a minus.
    return f"{round(100 * share, 1) + 0.0:+.1f}"


def gain_words(gain: "ExpectedGain") -> str:
    """Write a gain with its interval, in points."""
    low, high = gain.interval
    return f"{points(gain.gain)} ({points(low)} to {points(high)})"


def verdict_cell(verdict: Verdict | None) -> str | None:
    """Answer "does it meet the target?" in a cell, which is empty if there is no target."""
    return TOO_CLOSE if verdict == TOO_CLOSE else yes_or_no(is_met(verdict))


def yes_or_no(verdict: bool | None) -> str | None:
    """Write a verdict as a cell, which is empty if there is none."""
    return None if verdict is None else ("yes" if verdict else "no")
