"""Deal with a log that gives only the hour of each call, or only its day.

Taken at their word, such calls would come in bursts, and queue. So each gets a moment at random within its hour. That
is right for the load, but says nothing of which call came first, or of which unit was busy.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sirenplan.logs.clocks import DAY_S, HOUR_S
from sirenplan.logs.incidents import NO_INCIDENT, first_rows
from sirenplan.logs.vocabulary import STAMP_ROLES
from sirenplan.model.arrays import Floats, Ints
from sirenplan.notes import Note, note

_COARSE_SHARE = 0.95
_LEAST_INCIDENTS = 20
_TRUE_STAMP_RANGE = 0.3
"""The quartiles of true stamps lie half of the call's hour apart. Those of stamps counted from that hour do not."""


class Shifts(NamedTuple):
    """What to add to each row's call and to its stamps; and the seconds within which stamps are made up, or else 0."""

    call_s: Floats
    stamps_s: Floats
    made_up_within_s: float
    notes: list[Note]


def likely_shifts(rows: pd.DataFrame, incident: Ints) -> Shifts:
    """Move each incident to a likely moment. If its stamps are true, its `rows` cease to be `timed_from_call`."""
    firsts = rows.iloc[first_rows(incident)]
    none = np.zeros(len(rows))
    step_s, past_s = _step(firsts["local_s"].to_numpy())
    if not step_s:
        return Shifts(none, none, 0, [])

    unit = "hour" if step_s == HOUR_S else "day"
    lag_s = rows[list(STAMP_ROLES[:3])].min(axis=1) - rows["time"]
    if lag_s.quantile(0.75) - lag_s.quantile(0.25) > _TRUE_STAMP_RANGE * step_s:
        rows["timed_from_call"] = False
        first_lag_s = (
            lag_s.groupby(incident).transform("min").fillna(step_s / 2 - past_s).clip(-past_s, step_s - 1 - past_s)
        )
        text = f"The log gives only the {unit} of each call, so it cannot time anything from the call on."
        return Shifts(first_lag_s.to_numpy(), none, 0, [note("warning", text)])
    if not firsts["time"].duplicated().any():
        return Shifts(none, none, 0, [])

    # A hash stands in for chance, so that a call's moment does not depend on the log's other rows.
    hashes = pd.util.hash_pandas_object(firsts[["time", "lon", "lat", "id", "content"]], index=False).to_numpy()
    by_incident = pd.Series((hashes % np.uint64(step_s)).astype(np.float64), index=incident[first_rows(incident)])
    shift_s = np.where(incident == NO_INCIDENT, 0, by_incident.reindex(incident).to_numpy() - past_s)
    text = (
        f"The log gives only the {unit} of each call. Each is put at a random moment within it, so the log cannot "
        "show which calls overlapped, or which found a vehicle busy."
    )
    return Shifts(shift_s, shift_s, step_s, [note("assumed", text)])


def at_likely_moments(rows: pd.DataFrame) -> pd.DataFrame:
    """Give some of a log's rows with their times shifted."""
    calls = {column: rows[column] + rows["call_shift_s"] for column in ("time", "local_s")}
    return rows.assign(**calls, **{role: rows[role] + rows["stamp_shift_s"] for role in STAMP_ROLES})


def _step(local_s: Floats) -> tuple[int, float]:
    """Give the day or the hour in seconds, if nearly all times lie equally far into one, and how far. Else give 0."""
    for step_s in (DAY_S, HOUR_S) if len(local_s) >= _LEAST_INCIDENTS else ():
        past_s = float(np.median(local_s % step_s))
        if np.mean(local_s % step_s == past_s) >= _COARSE_SHARE:
            return step_s, past_s
    return 0, 0
