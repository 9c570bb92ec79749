"""Put a log's calls on the roads, and leave out those that are not the study area's."""

from typing import Protocol

import numpy as np
import pandas as pd

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.logs.log import Log
from sirenplan.logs.reasons import Reason
from sirenplan.model.arrays import Bools, Floats
from sirenplan.notes import Note, counted, listed, note
from sirenplan.roads.crs import to_metric
from sirenplan.roads.geometry import Box

_MOST_ELSEWHERE_SHARE = 0.05
"""If more of the log's incidents than this lie outside the area or off its roads, the area may be the wrong one."""


class RoadMap(Protocol):
    """A study area with its roads, such as the roads stage hands on."""

    @property
    def crs(self) -> str:
        """The metric CRS."""

    def holds(self, xy: Floats, max_snap_m: float) -> Bools:
        """Tell which points lie in the study area."""

    def place(self, xy: Floats, settings: Roads, accident: Bools | bool = False, known_to_m: float = 0) -> pd.DataFrame:
        """Give each point's `x`, `y`, spot on the roads, and distance from them, `road_m`."""


def place_calls(log: Log, ground: RoadMap, roads: Roads, *, box: Box | None, keep_remote: bool) -> pd.DataFrame:
    """Give a table of the calls with their spots on the roads. The log records why the others are left out.

    Parameters
    ----------
    box
        The study area's bounds in degrees, for the message if no call lies there.
    keep_remote
        Whether to keep the calls in the area that lie beyond `roads.max_snap_m` of any road.
    """
    box_of_calls = log.account().bbox
    calls = log.calls[["lon", "lat"]]
    xy = to_metric(calls["lon"], calls["lat"], ground.crs)
    inside = ground.holds(xy, roads.max_snap_m)
    log.leave_out(~inside, Reason.OUTSIDE)

    placed = ground.place(xy[inside], roads, log.road_accidents(calls.index[inside]), log.known_to_m)
    near = (placed["road_m"] <= roads.max_snap_m).to_numpy()
    if not near.any():
        raise InputError(
            f"{log.sources[0]}: none of its calls lies in the study area, near a road. They lie in "
            f"{np.round(box_of_calls, 3).tolist()}, the area in {np.round(box or (), 3).tolist()} "
            "(west, south, east, north). Check calls.crs, the area, and that this is the right log."
        )
    if not keep_remote:
        log.leave_out(~near, Reason.OFF_ROAD)
        placed = placed[near]
    return (
        log.table(as_written=False)
        .join(placed.reset_index(drop=True))
        .assign(weight=1.0, call_class=log.calls["call_class"].to_numpy())
    )


def without_held_out(log: Log, calls: pd.DataFrame) -> pd.DataFrame:
    """Leave the held-out days' calls out of the log, and out of the table that `place_calls` gave."""
    held_out = log.calls["held_out"].to_numpy()
    if log.held_out_exposure and (held_out.all() or not held_out.any()):
        raise InputError(
            f"validation.holdout_from: no call in the area lies {'before' if held_out.any() else 'after'} it. "
            "Choose another day."
        )
    log.leave_out(held_out, Reason.HELD_OUT)
    return calls[~held_out].reset_index(drop=True)


def left_out_notes(log: Log) -> list[Note]:
    """Say how many rows are not calls, and why."""
    dropped = log.dropped()
    if not dropped:
        return []
    reasons = listed((f"{reason}: {count:,}" for reason, count in dropped.items()), most=len(dropped))
    text = (
        f"Of {counted(len(log.rows), 'row')}, {log.count(Reason.CALL):,} are calls. See rows_left_out.csv for the "
        f"rest ({reasons})."
    )
    elsewhere = log.count(Reason.OUTSIDE, Reason.OFF_ROAD)
    incidents = elsewhere + log.count(Reason.CALL, Reason.HELD_OUT)
    return [note("warning" if elsewhere > _MOST_ELSEWHERE_SHARE * incidents else "info", text)]
