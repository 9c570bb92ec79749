"""The hours during which a log was really being kept: the denominator of every call rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sirenplan.config.calls import Span
from sirenplan.logs.clocks import DAY_S, HOUR_S, WEEK_HOURS, hour_of_week, instants, local_seconds
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.notes import Note, counted, listed, note

MISSED_IN_A_GAP = 15
"""A run of empty days is a gap if more calls than this were to be expected in it."""
_MISSED_AT_AN_EDGE = 8
"""The first day starts late, or the last stops early, if more calls than this were to be expected in the rest of it."""
_RATE_WINDOW_DAYS = 14
"""The rate on each side of a run of empty days is taken over this long."""
_WEEKS_TO_SHOW_CLOSED_DAYS = 3
_STRAY_CALL_SHARE = 0.01
_STRAY_RATE_SHARE = 0.25
"""A stretch with at most those shares of the log's calls, and of its usual daily rate, is a few mistyped dates."""
_STEP_S = 900
"""Time zones differ from UTC by whole quarters of an hour, so no such step straddles two local hours."""
_SHORTEST_WEEK_H = 166
"""A week, less some room for a change of the clocks."""


@dataclass(frozen=True)
class Exposure:
    """The time that a log covers.

    Parameters
    ----------
    spans_s
        Rows of start and end, in order, in seconds on the local clock.
    week_hours
        The hours observed of each hour of the week, from Monday 00:00.
    timed
        Whether the log has times of day.
    """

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
        # Starts and ends alternate, so a moment within a span has an odd number of them before it.
        return np.searchsorted(self.spans_s.ravel(), local_s, side="right") % 2 == 1


def measure_exposure(
    local_s: Floats,
    stated: Sequence[Span] | None,
    timezone: str | None,
    *,
    timed: bool,
    from_s: float = -np.inf,
    until_s: float = np.inf,
) -> Exposure:
    """Take the stated days, or else the time from the first call to the last without the gaps.

    Parameters
    ----------
    local_s
        The time of each incident, on the local clock.
    stated
        `calls.observed`.
    timed
        Whether the log has times of day.
    from_s, until_s
        Nothing outside these moments on the local clock counts.
    """
    notes: list[Note] = []
    if stated:
        spans_s = _stated_spans(stated)
    else:
        stretches, notes = _split_at_gaps(np.sort(local_s))
        spans_s = np.array([_span_of(stretch, timed) for stretch in _without_strays(stretches)])
    spans_s = spans_s.clip(from_s, until_s)
    week_hours = _week_hours(spans_s, timezone)
    if not timed:
        notes.append(note("warning", "The log has dates but no times of day, so it cannot show the busy hours."))
    if week_hours.sum() < _SHORTEST_WEEK_H:
        notes.append(note("warning", f"The log covers only {week_hours.sum():.0f} hours, less than a week."))
    return Exposure(spans_s, week_hours, timed, notes)


def _stated_spans(stated: Sequence[Span]) -> Floats:
    """Merge spans of days that overlap or touch."""
    each_day = [np.arange(np.datetime64(span.first), np.datetime64(span.last) + 1) for span in stated]
    days = np.unique(np.concatenate(each_day)).astype(np.int64)
    stretches = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
    return np.array([(stretch[0], stretch[-1] + 1) for stretch in stretches], dtype=np.float64) * DAY_S


def _week_hours(spans_s: Floats, timezone: str | None) -> Floats:
    """Add up the spans by hour of the week. It steps through them in UTC, so a change of the clocks counts rightly."""
    no_offsets = np.full(spans_s.size, np.nan)
    _, edges_utc_s = instants(spans_s.ravel(), no_offsets, timezone)
    week_hours = np.zeros(WEEK_HOURS)
    for start, end in edges_utc_s.reshape(-1, 2):
        steps = np.arange(np.ceil(start / _STEP_S) * _STEP_S, end, _STEP_S)
        cuts = np.unique(np.r_[start, steps, end])
        hour = hour_of_week(local_seconds(cuts[:-1], timezone))
        week_hours += np.bincount(hour, np.diff(cuts) / HOUR_S, WEEK_HOURS)
    return week_hours


def _split_at_gaps(times_s: Floats) -> tuple[list[Floats], list[Note]]:
    """Split sorted times where the days on both sides are too busy for the empty ones to be chance."""
    day = (times_s // DAY_S).astype(np.int64)
    # For each run of empty days: the index of the first call after it, and the days on each side.
    next_call = np.flatnonzero(np.diff(day) > 1) + 1
    day_before = day[next_call - 1]
    day_after = day[next_call]

    calls_before = next_call - np.searchsorted(day, day_before - _RATE_WINDOW_DAYS + 1)
    calls_after = np.searchsorted(day, day_after + _RATE_WINDOW_DAYS) - next_call
    rate_before = calls_before / np.minimum(_RATE_WINDOW_DAYS, day_before - day[0] + 1)
    rate_after = calls_after / np.minimum(_RATE_WINDOW_DAYS, day[-1] - day_after + 1)
    expected_calls = _open_days_between(day_before, day_after, day) * np.sqrt(rate_before * rate_after)

    is_gap = expected_calls > MISSED_IN_A_GAP
    notes = [_gap_note(day_before[is_gap] + 1, day_after[is_gap] - 1)] if is_gap.any() else []
    return np.split(times_s, next_call[is_gap]), notes


def _open_days_between(before: Ints, after: Ints, days_of_calls: Ints) -> Ints:
    """Count the days between pairs of days, but for days of the week that in three weeks or more never have a call.

    A service that closes at weekends has no gap in its log then: it has no calls.
    """
    is_open = np.bincount(days_of_calls % 7, minlength=7) > 0
    if len(np.unique(days_of_calls // 7)) <= _WEEKS_TO_SHOW_CLOSED_DAYS:
        is_open[:] = True
    whole_weeks, rest = np.divmod(after - before - 1, 7)
    following = np.arange(1, 7)
    open_in_rest = is_open[(before[:, None] + following) % 7] & (following <= rest[:, None])
    return whole_weeks * is_open.sum() + open_in_rest.sum(axis=1)


def _gap_note(first_days: Ints, last_days: Ints) -> Note:
    gaps = [f"{_date(first)} to {_date(last)}" for first, last in zip(first_days, last_days, strict=True)]
    days = counted(int((last_days - first_days + 1).sum()), "day")
    return note(
        "warning",
        f"The log has {counted(len(gaps), 'gap')} without a call: {listed(gaps, 4)}. Rates leave out those {days}. "
        "If the log was kept then, give its days in calls.observed.",
    )


def _date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def _without_strays(stretches: list[Floats]) -> list[Floats]:
    """Drop the few mistyped dates far from the rest, which are no sign that their days were observed."""
    calls = np.array([len(stretch) for stretch in stretches])
    days = np.array([stretch[-1] // DAY_S - stretch[0] // DAY_S + 1 for stretch in stretches])
    daily = calls / days
    usual = daily[calls.argmax()]
    is_real = (calls > _STRAY_CALL_SHARE * calls.sum()) | (daily > _STRAY_RATE_SHARE * usual)
    return [stretches[index] for index in np.flatnonzero(is_real)]


def _span_of(times_s: Floats, timed: bool) -> tuple[float, float]:
    """Widen a stretch of calls to midnights, unless its first or last day plainly starts late or stops early."""
    first, last = times_s[0], times_s[-1]
    start = first // DAY_S * DAY_S
    end = (last // DAY_S + 1) * DAY_S
    if not timed or first == last:
        return start, end

    # The calls to be expected before the first and after the last: as on the other days, or else at the day's own rate.
    other_days = (end - start) / DAY_S - 1
    if other_days:
        missed_before = np.sum(times_s % DAY_S < first - start) / other_days
        missed_after = np.sum(times_s % DAY_S > last % DAY_S) / other_days
    else:
        missed_before = (first - start) * (len(times_s) - 1) / (last - first)
        missed_after = (end - last) * (len(times_s) - 1) / (last - first)

    half_interval_s = (last - first) / len(times_s) / 2
    if missed_before > _MISSED_AT_AN_EDGE:
        start = np.floor(first - half_interval_s)
    if missed_after > _MISSED_AT_AN_EDGE:
        end = np.ceil(last + half_interval_s)
    return start, end
