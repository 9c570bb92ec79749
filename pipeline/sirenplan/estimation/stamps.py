"""Measure the phases of a call from the stamps of a log's calls or runs, which are in seconds."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from sirenplan.estimation.call_figures import MeasuredPhase, MeasuredService
from sirenplan.model.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

# Stamps that are further apart than these were not pressed when they should have been.
LONGEST_DISPATCH_MIN = 60
LONGEST_TURNOUT_MIN = 30
LONGEST_BUSY_MIN = 24 * 60

LEAST_STAMPS = 20
_LEAST_SOUND_SHARE = 0.7
"""A phase is measured only from that many sound pairs of stamps, which must be this share of the pairs there are."""

STARTS_IN_WORDS = {"time": "the call", "dispatched": "the alert", "en_route": "setting off"}
"""The stamps at which a clock may start, the earliest first."""

Average = Callable[[Floats], np.floating]


def minutes_between(runs: "pd.DataFrame", start: str, end: str) -> Floats:
    """Give the minutes from one stamp to another."""
    return ((runs[end] - runs[start]) / 60).to_numpy()


def times_to_scene(rows: "pd.DataFrame") -> dict[str, Floats]:
    """Give the minutes to the scene, or NaN, from each start that times at least half as many rows as the best does.

    The `rows` are a log's or its runs. The earliest start comes first.
    """
    if "timed_from_call" in rows:
        rows = rows.assign(time=rows["time"].where(rows["timed_from_call"]))
    by_start = {start: minutes_between(rows, start, "on_scene") for start in STARTS_IN_WORDS}
    counts = {start: int((minutes > 0).sum()) for start, minutes in by_start.items()}
    enough = max(max(counts.values()) / 2, 1)
    return {start: np.where(each > 0, each, np.nan) for start, each in by_start.items() if counts[start] >= enough}


def plausible(minutes: Floats, longest_min: float) -> Floats:
    """Drop the times that are missing, run backwards or are too long."""
    return minutes[(minutes >= 0) & (minutes <= longest_min)]


def shows_phase(minutes: Floats, sound: Floats) -> bool:
    """Tell whether enough of a phase's logged `minutes` are `sound` for it to be measured."""
    enough = len(sound) >= max(LEAST_STAMPS, _LEAST_SOUND_SHARE * np.isfinite(minutes).sum())
    # If every time is zero, one stamp is only a copy of the other.
    return bool(enough and sound.any())


def service_times(calls: "pd.DataFrame") -> MeasuredService:
    """Measure dispatch, turnout and time on scene.

    Stamps that are missing, run backwards or are implausibly far apart are left out, and counted.
    """
    return MeasuredService(
        dispatch_min=_measure(calls, "time", "dispatched", LONGEST_DISPATCH_MIN, np.median),
        turnout_min=_measure(calls, "dispatched", "en_route", LONGEST_TURNOUT_MIN, np.median),
        on_scene_min=_measure_on_scene(calls),
    )


def _measure_on_scene(calls: "pd.DataFrame") -> MeasuredPhase | None:
    """Measure from the arrival, or else from the latest stamp before it. Workload depends on the mean."""
    for start in ("on_scene", "en_route", "dispatched", "time"):
        if phase := _measure(calls, start, "cleared", LONGEST_BUSY_MIN, np.mean):
            return phase
    return None


def _measure(calls: "pd.DataFrame", start: str, end: str, longest_min: float, average: Average) -> MeasuredPhase | None:
    minutes = minutes_between(calls, start, end)
    sound = plausible(minutes, longest_min)
    if not shows_phase(minutes, sound):
        return None
    return MeasuredPhase(
        minutes=float(average(sound)), start=start, end=end, calls=len(sound), left_out=len(calls) - len(sound)
    )
