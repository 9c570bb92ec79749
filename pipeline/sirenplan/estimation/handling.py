"""Measure call handling: from the call to the alert, without today's wait for a free vehicle.

A call that waited is sent its vehicle just as that clears, while no others are idle. So the test looks at the moment of
the alert, and never at how long before it the call came. Asking that the vehicle was idle from the call on would drop
the slowly handled calls most often, and so cut the tail.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sirenplan.config.calibration import Lengths
from sirenplan.estimation.lengths import usual_lengths
from sirenplan.estimation.runs import alert_s
from sirenplan.model.arrays import Bools, Floats

LONGEST_HANDLING_MIN = 180
_JUST_CLEARED_MIN = 2.0
"""A dispatcher gives a waiting call to a vehicle within this time of its clearing."""
_LONGEST_ON_DUTY_MIN = 120.0
"""A unit with a longer gap between two runs may have been off duty."""
_LEAST_OTHERS_IDLE = 2
"""One unit alone may only look idle, while it is on a break or on a run that the log lacks."""
_USUAL_RUN_S = 3600.0
"""How long a run without a cleared stamp is taken to last."""


def shows_idle_times(runs: pd.DataFrame) -> bool:
    """Tell whether the log has the units and cleared stamps that show which calls waited."""
    return bool(runs["idle_min"].notna().mean() >= 0.5)


def found_free(runs: pd.DataFrame, roams: Sequence[bool]) -> Bools:
    """Mark the runs that did not wait for a vehicle. `roams` is by type.

    Without idle times, those are marked that came when no more than the usual number of others were under way.
    """
    free = np.zeros(len(runs), dtype=bool)
    by_idle_times = shows_idle_times(runs)
    for vehicle_type, type_roams in enumerate(roams):
        own = (runs["vehicle_type"] == vehicle_type).to_numpy()
        if own.any():
            free[own] = _some_unit_idle(runs[own], roams=type_roams) if by_idle_times else _in_a_lull(runs[own])
    return free


def call_handling(runs: pd.DataFrame) -> Lengths | None:
    """Measure the time until the alert of the last vehicle that a call needs, on the calls that found them all free.

    Those are the vehicles that arrived. So the time lost on one that was cancelled, or before an upgrade, stays in.
    """
    needed = runs[runs["needed"]]
    if needed["on_scene"].notna().any():
        needed = needed[needed["on_scene"].notna()]
    by_call = needed.assign(minutes=(needed["dispatched"] - needed["time"]) / 60).groupby("incident")
    minutes = by_call["minutes"].max()[by_call["found_free"].all()]
    return usual_lengths(minutes.to_numpy(), LONGEST_HANDLING_MIN)


def _some_unit_idle(runs: pd.DataFrame, *, roams: bool) -> Bools:
    """Mark the alerts at which the unit sent, or several others, had been on duty and idle for a while."""
    alert = alert_s(runs)
    idle_min = runs["idle_min"].to_numpy()
    on_duty = (idle_min > _JUST_CLEARED_MIN) & (idle_min <= _LONGEST_ON_DUTY_MIN)
    idle_from = alert - 60 * (idle_min - _JUST_CLEARED_MIN)
    others_idle = _under_way(idle_from[on_duty], alert[on_duty], alert) >= _LEAST_OTHERS_IDLE
    # A long gap is a quiet spell for a vehicle at a station. One that roams has just come on duty, perhaps to a queue.
    return others_idle | (on_duty if roams else idle_min > _JUST_CLEARED_MIN)


def _in_a_lull(runs: pd.DataFrame) -> Bools:
    time = np.where(runs["time"].isna(), alert_s(runs), runs["time"])
    end = np.where(runs["cleared"].isna(), time + _USUAL_RUN_S, runs["cleared"])
    others = _under_way(time, np.maximum(end, time), time)
    return others <= np.median(others)


def _under_way(starts: Floats, ends: Floats, moments: Floats) -> Floats:
    """Count the spans that started before each moment, and did not end before it."""
    started = np.searchsorted(np.sort(starts), moments)
    return (started - np.searchsorted(np.sort(ends), moments)).astype(np.float64)
