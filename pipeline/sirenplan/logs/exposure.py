"""The hours during which a log was really being kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sirenplan.config.calls import Span
from sirenplan.logs.dates import DAY_S, instants, local_seconds
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.notes import Note, counted, listed, note

MISSED_IN_A_GAP = 15
"""A run of empty days is a gap if this many calls were to be expected in it."""
_MISSED_AT_AN_EDGE = 8
_STEP_S = 900


@dataclass(frozen=True)
class Exposure:
    """Observed spans on the local clock, and the hours they hold of each hour of the week."""

    spans_s: Floats
    week_hours: Floats
    timed: bool
    notes: list[Note]

    @property
    def hours(self) -> float:
        """All the hours observed."""
        return float(self.week_hours.sum())

    def holds(self, local_s: Floats) -> Bools:
        """Tell which moments were observed."""
        return np.searchsorted(self.spans_s.ravel(), local_s, side="right") % 2 == 1


def hour_of_week(local_s: Any) -> Ints:
    """Count hours from Monday 00:00. 1970 began on a Thursday."""
    return ((np.asarray(local_s) // 3600 + 72) % 168).astype(np.int64)


def measure_exposure(
    local_s: Floats, stated: Sequence[Span] | None, timezone: str | None, timed: bool, between: Any = (-np.inf, np.inf)
) -> Exposure:
    """Take the stated days, or else the first call to the last without the gaps; only those `between` two moments."""
    notes: list[Note] = []
    if stated:
        days = np.unique(np.concatenate([np.arange(np.datetime64(s.first), np.datetime64(s.last) + 1) for s in stated]))
        runs = np.split(days.astype(np.int64), np.flatnonzero(np.diff(days.astype(np.int64)) > 1) + 1)
        spans = np.array([(run[0], run[-1] + 1) for run in runs], dtype=np.float64) * DAY_S
    else:
        spans = np.array([_edges(run, timed) for run in _unbroken_runs(np.sort(local_s), notes)])
    spans, week_hours = spans.clip(*between), np.zeros(168)
    for start, end in instants(spans.ravel(), np.full(spans.size, np.nan), timezone)[1].reshape(-1, 2):
        cuts = np.unique(np.r_[start, np.arange(np.ceil(start / _STEP_S) * _STEP_S, end, _STEP_S), end])
        week_hours += np.bincount(hour_of_week(local_seconds(cuts[:-1], timezone)), np.diff(cuts) / 3600, 168)
    if not timed:
        notes.append(note("warning", "The log has dates but no times of day, so it cannot show the busy hours."))
    if week_hours.sum() < 166:
        notes.append(note("warning", f"The log covers only {week_hours.sum():.0f} hours, less than a week."))
    return Exposure(spans, week_hours, timed, notes)


def _unbroken_runs(times: Floats, notes: list[Note]) -> list[Floats]:
    """Split sorted times where the days on both sides are too busy for the empty ones to be chance."""
    day = (times // DAY_S).astype(np.int64)
    after = np.flatnonzero(np.diff(day) > 1) + 1
    last, first = day[after - 1], day[after]
    rate_before = (after - np.searchsorted(day, last - 13)) / np.minimum(14, last - day[0] + 1)
    rate_after = (np.searchsorted(day, first + 14) - after) / np.minimum(14, day[-1] - first + 1)
    is_gap = (first - last - 1) * np.sqrt(rate_before * rate_after) > MISSED_IN_A_GAP
    runs = np.split(times, after[is_gap])
    if len(runs) == 1:
        return runs
    gaps = [f"{_date(a + 1)} to {_date(b - 1)}" for a, b in zip(last[is_gap], first[is_gap], strict=True)]
    days = counted(int((first - last - 1)[is_gap].sum()), "day")
    text = f"The log has {counted(len(gaps), 'gap')} without a call: {listed(gaps, 4)}. Rates leave out those {days}."
    notes.append(note("warning", f"{text} If the log was kept then, give its days in calls.observed."))
    # A few mistyped dates far from the rest are no sign that their days were observed.
    daily = np.array([len(run) / (run[-1] // DAY_S - run[0] // DAY_S + 1) for run in runs])
    usual = daily[np.argmax([len(run) for run in runs])]
    return [run for run, rate in zip(runs, daily, strict=True) if len(run) > 0.01 * len(times) or rate > usual / 4]


def _edges(run: Floats, timed: bool) -> tuple[float, float]:
    """Widen a run of calls to midnights, unless its first or last day plainly starts late or stops early."""
    start, end = run[0] // DAY_S * DAY_S, (run[-1] // DAY_S + 1) * DAY_S
    if not timed or run[0] == run[-1]:
        return start, end
    other_days = (end - start) / DAY_S - 1
    if other_days:
        missed = np.array([np.sum(run % DAY_S < run[0] - start), np.sum(run % DAY_S > run[-1] % DAY_S)]) / other_days
    else:
        missed = np.array([run[0] - start, end - run[-1]]) * (len(run) - 1) / (run[-1] - run[0])
    step = (run[-1] - run[0]) / len(run) / 2
    late, early = missed > _MISSED_AT_AN_EDGE
    return (np.floor(run[0] - step) if late else start), (np.ceil(run[-1] + step) if early else end)


def _date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))
