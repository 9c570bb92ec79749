"""The runs of the calls stage: for calibration, for the vehicles' other work, and for validation."""

from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.estimation.rates import split_week
from sirenplan.estimation.runs import FIRST, FURTHER, besides_drive_min, gather_runs
from sirenplan.files.store import write_frame
from sirenplan.logs.columns import STAMP_ROLES
from sirenplan.logs.exposure import hour_of_week
from sirenplan.logs.log import Log
from sirenplan.logs.log_rows import FILTERED
from sirenplan.notes import counted, note
from sirenplan.records.roads import Map
from sirenplan.roads.crs import to_metric


def write_runs(city: City, ground: Map, log: Log, folder: Path, calls: Any) -> dict[str, Any]:
    """Write the runs before and after `validation.holdout_from` apart, and give their figures.

    `calls` are the log's calls with their spots. A run without a place on the roads has the link -1.
    """
    counts_others = bool(city.calls.where) if city.calls.other_runs is None else city.calls.other_runs
    if FILTERED in log.dropped() and not (counts_others and "unit" in log.columns):
        log.notes.append(note("assumed", "Calls that calls.where leaves out do not keep these vehicles busy."))
    if not (log.later or {"unit", *STAMP_ROLES} & set(log.columns)):
        return {}
    runs, period_of_hour = _placed(city, ground, log, calls), split_week(city.calls.periods)[1]
    runs["period"] = period_of_hour[hour_of_week(runs["local_s"])]
    held_out = runs.pop("held_out")
    write_frame(folder / "runs.parquet", runs[~held_out])
    figures: dict[str, Any] = {"has_runs": True}
    if log.later:
        write_frame(folder / "held_out.parquet", runs[held_out])
        figures["held_out"] = {
            "from": str(city.validation.holdout_from),
            "calls": int((runs["kind"][held_out] == FIRST).sum()),
            "hours_by_period": np.bincount(period_of_hour, log.later.week_hours).tolist(),
        }
    other = runs[~held_out & (runs["kind"] != FIRST)]
    if counts_others and len(other):
        hours, further = np.bincount(period_of_hour, log.exposure.week_hours), int((other["kind"] == FURTHER).sum())
        figures["other_runs"] = {
            "runs": len(other),
            "per_hour": (
                np.bincount(other["period"], minlength=len(hours)) / hours.clip(1e-9) * city.calls.growth
            ).tolist(),
            "besides_drive_min": besides_drive_min(other),
        }
        text = (
            f"{counted(len(other), 'other run')} of the same units keep them busy too, but are not judged: {further:,} "
            "as a further unit at a call, and the rest to other incidents (calls.other_runs)."
        )
        log.notes.append(note("info", text))
    elif (other["kind"] == FURTHER).sum() > 0.05 * len(runs):
        text = (
            "Many calls took several units, but each is taken to tie up one. To count them all, set calls.other_runs."
        )
        log.notes.append(note("assumed", text))
    return figures


def _placed(city: City, ground: Map, log: Log, calls: Any) -> Any:
    spots = calls[["x", "y", "link", "share", "off_road_min"]].set_axis(log.calls.index)
    runs = gather_runs(log.rows).join(spots)
    rest = runs.index[runs["link"].isna() & (runs["lon"].abs() <= 180) & (runs["lat"].abs() <= 90)]
    xy = np.nan_to_num(to_metric(runs["lon"][rest], runs["lat"][rest], ground.crs), posinf=0)
    if (inside := ground.holds(xy, city.roads.max_snap_m)).any():
        placed = ground.place(xy[inside], city.roads, log.road_accidents(rest[inside]), log.known_to_m)
        placed = placed.set_axis(rest[inside])
        runs.update(placed[placed["road_m"] <= city.roads.max_snap_m])
    return runs.drop(columns=["lon", "lat"]).fillna({"link": -1, "off_road_min": 0}).astype({"link": np.int64})
