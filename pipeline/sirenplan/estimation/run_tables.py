"""Pick the planned vehicles' runs from a log: for calibration, for their other work, and for validation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sirenplan.config.area import Roads
from sirenplan.config.city import City
from sirenplan.estimation.call_figures import HeldOut, OtherRuns
from sirenplan.estimation.periods import hourly_rates, split_week
from sirenplan.estimation.runs import FIRST, FURTHER, OTHER, besides_drive_min
from sirenplan.logs.log import Log
from sirenplan.logs.placing import RoadMap
from sirenplan.logs.reasons import Reason, among
from sirenplan.logs.vocabulary import STAMP_ROLES
from sirenplan.notes import Note, counted, note
from sirenplan.roads.crs import to_metric

_STRAY_UNIT_RATIO = 0.25
"""A unit only strays in if the calls' share of its work is under this much of their share of a typical unit's."""
_MOST_UNCOUNTED_SHARE = 0.05
"""If further units make more of the runs than this, and are not counted as work, a note says so."""


@dataclass(frozen=True, kw_only=True)
class RunTables:
    """A log's runs, with the columns that `records.calls.load_runs` lists. What the log lacks is None.

    Parameters
    ----------
    earlier, later
        The runs before `validation.holdout_from`, and from that day on.
    """

    earlier: pd.DataFrame | None = None
    later: pd.DataFrame | None = None
    held_out: HeldOut | None = None
    other_runs: OtherRuns | None = None
    notes: list[Note]


def run_tables(city: City, log: Log, calls: pd.DataFrame, ground: RoadMap) -> RunTables:
    """Gather the runs, put them on the roads, and measure the work that is not judged.

    `calls` is the table that `place_calls` gave. It and the log must still have the held-out days' calls.
    """
    counts_other_runs = city.calls.other_runs
    if counts_other_runs is None:
        counts_other_runs = bool(city.calls.where)
    notes = []
    if log.count(Reason.FILTERED) and not (counts_other_runs and "unit" in log.columns):
        notes.append(note("assumed", "Calls that calls.where leaves out do not keep these vehicles busy."))
    shows_runs = any(role in log.columns for role in ("unit", *STAMP_ROLES))
    if not (shows_runs or log.held_out_exposure):
        return RunTables(notes=notes)

    runs = _on_the_roads(_gather_runs(log.rows), log, calls, ground, city.roads)
    week = split_week(city.calls.periods)
    runs["period"] = week.period_at(runs["local_s"])
    is_held_out = runs.pop("held_out")
    earlier = runs[~is_held_out]

    later = None
    held_out = None
    if log.held_out_exposure:
        later = runs[is_held_out]
        held_out = HeldOut(
            first_day=str(city.validation.holdout_from),
            calls=int((later["kind"] == FIRST).sum()),
            hours_by_period=week.hours_observed(log.held_out_exposure).tolist(),
        )

    other_runs = None
    others = earlier[earlier["kind"] != FIRST]
    further = int((others["kind"] == FURTHER).sum())
    if counts_other_runs and len(others):
        per_hour = hourly_rates(others["period"].to_numpy(), week.hours_observed(log.exposure)) * city.calls.growth
        other_runs = OtherRuns(
            runs=len(others), per_hour=per_hour.tolist(), besides_drive_min=besides_drive_min(others)
        )
        text = (
            f"{counted(len(others), 'other run')} of the same units keep them busy too, but are not judged: "
            f"{further:,} as a further unit at a call, and the rest to other incidents (calls.other_runs)."
        )
        notes.append(note("info", text))
    elif further > _MOST_UNCOUNTED_SHARE * len(runs):
        text = (
            "Many calls took several units, but each is taken to tie up one. To count them all, set calls.other_runs."
        )
        notes.append(note("assumed", text))
    return RunTables(earlier=earlier, later=later, held_out=held_out, other_runs=other_runs, notes=notes)


def _gather_runs(rows: pd.DataFrame) -> pd.DataFrame:
    """Pick the runs from a log's rows, in the order of their alerts, with their `kind` and `idle_min`."""
    is_call = rows["reason"] == Reason.CALL
    is_other_work = among(rows["reason"], Reason.SAME_INCIDENT, Reason.FILTERED, Reason.OUTSIDE, Reason.OFF_ROAD)
    runs = rows[is_call | (is_other_work & (rows["unit"] != ""))]
    # A unit goes to an incident once. If it has several rows there, the call's own sorts first and is kept.
    runs = runs.sort_values("reason", kind="stable").drop_duplicates(["incident", "unit"])
    is_further = (runs["reason"] == Reason.SAME_INCIDENT) & runs["incident"].isin(rows["incident"][is_call])
    runs = runs.assign(kind=np.select([runs["reason"] == Reason.CALL, is_further], [FIRST, FURTHER], OTHER))
    runs = runs[(runs["kind"] == FIRST) | runs["unit"].isin(_planned_units(runs))]

    runs = runs.assign(alert=runs["dispatched"].fillna(runs["time"])).sort_values(["held_out", "alert"], kind="stable")
    last_cleared = runs.groupby("unit")["cleared"].shift()
    idle_min = (runs["alert"] - last_cleared) / 60
    kept = ["unit", "priority", "kind", "held_out", "lon", "lat", "local_s", "time", *STAMP_ROLES]
    return runs[kept].assign(idle_min=idle_min.where(runs["unit"] != ""))


def _planned_units(runs: pd.DataFrame) -> list[str]:
    """List the units that answer the calls, without those that only stray in. Held-out days do not count."""
    earlier = runs.loc[~runs["held_out"], ["unit", "kind"]]
    to_a_call = earlier["kind"] != OTHER
    share_of_work = to_a_call.groupby(earlier["unit"]).mean()
    # The median is over runs, so that the units which answer most calls set what is typical.
    typical = earlier["unit"][to_a_call].map(share_of_work).median()
    return list(share_of_work.index[share_of_work >= _STRAY_UNIT_RATIO * typical])


def _on_the_roads(runs: pd.DataFrame, log: Log, calls: pd.DataFrame, ground: RoadMap, roads: Roads) -> pd.DataFrame:
    """Replace degrees by spots on the roads. A run without a place on them gets the link -1."""
    spots_of_calls = calls[["x", "y", "link", "share", "off_road_min"]].set_axis(log.calls.index)
    runs = runs.join(spots_of_calls)
    has_position = (runs["lon"].abs() <= 180) & (runs["lat"].abs() <= 90)
    unplaced = runs.loc[runs["link"].isna() & has_position, ["lon", "lat"]]
    # A position on the far side of the world may not project at all.
    xy = np.nan_to_num(to_metric(unplaced["lon"], unplaced["lat"], ground.crs), posinf=0)
    inside = ground.holds(xy, roads.max_snap_m)
    if inside.any():
        index = unplaced.index[inside]
        placed = ground.place(xy[inside], roads, log.road_accidents(index), log.known_to_m).set_axis(index)
        runs.update(placed[placed["road_m"] <= roads.max_snap_m])
    return runs.drop(columns=["lon", "lat"]).fillna({"link": -1, "off_road_min": 0}).astype({"link": np.int64})
