"""A log's runs: every time that one of the planned vehicles went out, to a call or to something else."""

from typing import Any

import numpy as np

from sirenplan.estimation.rates import (
    LONGEST_BUSY_MIN,
    LONGEST_DISPATCH_MIN,
    LONGEST_TURNOUT_MIN,
    minutes_between,
    plausible,
)
from sirenplan.logs.columns import STAMP_ROLES
from sirenplan.logs.log_rows import FILTERED, OFF_ROAD, OUTSIDE, REASONS, SAME_INCIDENT
from sirenplan.model.arrays import Floats

FIRST, FURTHER, OTHER = range(3)
"""A run's `kind`: first to a call, a further unit at one, or to an incident that is not among the calls."""
SHORTEST_DRIVE_MIN = 20 / 60
_LEAST_SHARE = 0.25


def gather_runs(rows: Any) -> Any:
    """Pick the runs from a log's rows, with the minutes for which each unit had been `idle`.

    The planned vehicles are the units that answer the calls: not one that only strays in now and then, for which
    these calls are under a quarter of the share that they are of a typical unit's work. Held-out days do not count.
    """
    reasons = [0, *(REASONS.index(each) for each in (SAME_INCIDENT, FILTERED, OUTSIDE, OFF_ROAD))]
    is_call = rows["reason"] == 0
    runs = rows[is_call | (rows["reason"].isin(reasons) & (rows["unit"] != ""))]
    runs = runs.sort_values("reason", kind="stable").drop_duplicates(["incident", "unit"])
    selected = runs["incident"].isin(rows["incident"][is_call]) & runs["reason"].isin(reasons[:2])
    runs = runs.assign(kind=np.where(runs["reason"] == 0, FIRST, np.where(selected, FURTHER, OTHER)))
    share = selected[~runs["held_out"]].groupby(runs["unit"]).mean()
    typical = runs["unit"][selected & ~runs["held_out"]].map(share).median()
    runs = runs[(runs["kind"] == FIRST) | runs["unit"].isin(share.index[share >= _LEAST_SHARE * typical])]
    runs = runs.assign(start=runs["dispatched"].fillna(runs["time"])).sort_values(["held_out", "start"], kind="stable")
    idle_min = (runs["start"] - runs.groupby("unit")["cleared"].shift()) / 60
    kept = ["unit", "priority", "kind", "held_out", "lon", "lat", "local_s", "time", *STAMP_ROLES]
    return runs[kept].assign(idle_min=idle_min.where(runs["unit"] != ""))


def drive_faults(drive_min: Floats, longest_min: float) -> dict[str, Any]:
    """Mark, by reason, the drives whose stamps cannot be right."""
    return {
        "a stamp is missing": np.isnan(drive_min),
        "the stamps run backwards": drive_min < 0,
        "under 20 seconds, so pressed late or together": (drive_min >= 0) & (drive_min < SHORTEST_DRIVE_MIN - 1e-9),
        f"over {longest_min:.0f} minutes, so pressed late": drive_min > longest_min,
    }


def longest_drive_min(drive_min: Floats) -> float:
    """Give the limit past which an arrival was stamped late: six times the median, and at least 15 minutes."""
    sound = drive_min[drive_min >= SHORTEST_DRIVE_MIN]
    return float(max(15, 6 * np.median(sound))) if len(sound) else 15.0


def busy_minutes(runs: Any) -> Floats:
    """Give each run's minutes from its alert to being free, or NaN where the stamps cannot be right."""
    minutes = ((runs["cleared"] - runs["dispatched"].fillna(runs["en_route"]).fillna(runs["time"])) / 60).to_numpy()
    return np.where((minutes >= 0) & (minutes <= LONGEST_BUSY_MIN), minutes, np.nan)


def besides_drive_min(runs: Any) -> float | None:
    """Give the mean minutes that these runs tie up a unit, less their mean drive."""
    busy, drive = busy_minutes(runs), minutes_between(runs, "en_route", "on_scene")
    if np.isfinite(busy).sum() < max(10, len(runs) / 2):
        return None
    sound = drive[(drive >= SHORTEST_DRIVE_MIN) & (drive <= longest_drive_min(drive))]
    return float(max(np.nanmean(busy) - (sound.mean() if len(sound) else 0), 0))


def by_priority(runs: Any) -> list[dict[str, Any]]:
    """Give the median dispatch, turnout and drive, and the mean time on scene, for the commonest priorities."""
    parts = {
        "dispatch_min": ("time", "dispatched", LONGEST_DISPATCH_MIN, np.median),
        "turnout_min": ("dispatched", "en_route", LONGEST_TURNOUT_MIN, np.median),
        "drive_min": ("en_route", "on_scene", 120, np.median),
        "on_scene_min": ("on_scene", "cleared", LONGEST_BUSY_MIN, np.mean),
    }
    rows = []
    for priority in runs["priority"].value_counts().index[:12].sort_values():
        own = runs[runs["priority"] == priority]
        row = {"priority": priority or "none", "runs": len(own)}
        for name, (start, end, longest, average) in parts.items():
            sound = plausible(minutes_between(own, start, end), longest)
            row[name] = float(average(sound)) if len(sound) >= 10 else None  # type: ignore[operator]
        rows.append(row)
    return rows
