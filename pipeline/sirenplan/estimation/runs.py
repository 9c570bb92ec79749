"""A log's runs: every time that one of the planned vehicles went out, to a call or to something else."""

from typing import TYPE_CHECKING

import numpy as np

from sirenplan.estimation.results import PriorityTimes
from sirenplan.estimation.stamps import (
    LONGEST_BUSY_MIN,
    LONGEST_DISPATCH_MIN,
    LONGEST_TURNOUT_MIN,
    Average,
    minutes_between,
    plausible,
)
from sirenplan.model.arrays import ROUNDING_MIN, Bools, Floats

if TYPE_CHECKING:
    import pandas as pd

# A run's `kind`.
FIRST = 0
"""The first unit on scene at a call."""
FURTHER = 1
"""A further unit at a call."""
OTHER = 2
"""A unit at an incident that is not among the calls."""

SHORTEST_DRIVE_MIN = 20 / 60
_LATE_STAMP_MEDIANS = 6
_LATE_STAMP_LEAST_MIN = 15.0
_LEAST_RUNS = 10
"""No average is given of fewer runs."""
_MOST_PRIORITIES = 12
_LONGEST_LISTED_DRIVE_MIN = 120


def drive_faults(drive_min: Floats, longest_min: float) -> dict[str, Bools]:
    """Mark, by reason, the drives whose stamps cannot be right."""
    too_short = (drive_min >= 0) & (drive_min < SHORTEST_DRIVE_MIN - ROUNDING_MIN)
    return {
        "a stamp is missing": np.isnan(drive_min),
        "the stamps run backwards": drive_min < 0,
        "under 20 seconds, so pressed late or together": too_short,
        f"over {longest_min:.0f} minutes, so pressed late": drive_min > longest_min,
    }


def longest_drive_min(drive_min: Floats) -> float:
    """Give the limit past which an arrival was stamped late: six times the median, and at least 15 minutes."""
    sound = drive_min[drive_min >= SHORTEST_DRIVE_MIN]
    if not len(sound):
        return _LATE_STAMP_LEAST_MIN
    return max(_LATE_STAMP_LEAST_MIN, _LATE_STAMP_MEDIANS * float(np.median(sound)))


def sound_drives(runs: "pd.DataFrame") -> Floats:
    """Give each run's minutes from moving off, or else from its alert, to the scene; NaN if they are wrong."""
    minutes = minutes_between(runs, "en_route", "on_scene")
    if np.isnan(minutes).all():
        minutes = minutes_between(runs, "dispatched", "on_scene")
    faults = drive_faults(minutes, longest_drive_min(minutes))
    return np.where(np.any(list(faults.values()), axis=0), np.nan, minutes)


def alert_s(runs: "pd.DataFrame") -> Floats:
    """Give the moment of each run's alert in seconds, or the nearest stamp that the log has."""
    return runs["dispatched"].fillna(runs["en_route"]).fillna(runs["time"]).to_numpy()


def busy_minutes(runs: "pd.DataFrame") -> Floats:
    """Give each run's minutes from its alert to being free, or NaN where the stamps cannot be right."""
    minutes = (runs["cleared"].to_numpy() - alert_s(runs)) / 60
    return np.where((minutes >= 0) & (minutes <= LONGEST_BUSY_MIN), minutes, np.nan)


def besides_drive_min(runs: "pd.DataFrame") -> float | None:
    """Give the mean minutes that these runs tie up a unit, less their mean drive; or None if too few show it."""
    busy_min = busy_minutes(runs)
    if np.isfinite(busy_min).sum() < max(_LEAST_RUNS, len(runs) / 2):
        return None
    drive_min = minutes_between(runs, "en_route", "on_scene")
    sound = drive_min[(drive_min >= SHORTEST_DRIVE_MIN) & (drive_min <= longest_drive_min(drive_min))]
    mean_drive_min = sound.mean() if len(sound) else 0
    return max(float(np.nanmean(busy_min) - mean_drive_min), 0.0)


def by_priority(runs: "pd.DataFrame") -> list[PriorityTimes]:
    """Give the median dispatch, turnout and drive, and the mean time on scene, for the commonest priorities."""
    commonest = runs["priority"].value_counts().index[:_MOST_PRIORITIES]
    return [_priority_times(priority, runs[runs["priority"] == priority]) for priority in commonest.sort_values()]


def _priority_times(priority: str, runs: "pd.DataFrame") -> PriorityTimes:
    def usual_min(start: str, end: str, longest_min: float, average: Average) -> float | None:
        sound = plausible(minutes_between(runs, start, end), longest_min)
        return float(average(sound)) if len(sound) >= _LEAST_RUNS else None

    return PriorityTimes(
        priority=priority or "none",
        runs=len(runs),
        dispatch_min=usual_min("time", "dispatched", LONGEST_DISPATCH_MIN, np.median),
        turnout_min=usual_min("dispatched", "en_route", LONGEST_TURNOUT_MIN, np.median),
        drive_min=usual_min("en_route", "on_scene", _LONGEST_LISTED_DRIVE_MIN, np.median),
        on_scene_min=usual_min("on_scene", "cleared", LONGEST_BUSY_MIN, np.mean),
    )
