"""Find which of a log's columns hold the time of the call and the stamps of a run, and read a moment from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from sirenplan.files.cells import Text, filled, numbers, without_missing
from sirenplan.files.names import find_column, words
from sirenplan.files.tables import SAMPLE_ROWS, Rows
from sirenplan.logs import vocabulary
from sirenplan.logs.clocks import DAY_S, HOUR_S
from sirenplan.logs.dates import Written, from_parts, read_column
from sirenplan.logs.stamp_roles import stamp_role
from sirenplan.logs.vocabulary import mentions

_TRIED_CELLS = 200
"""A column is judged by this many of its cells, evenly spread."""
_COMPARED_ROWS = 500
"""Columns are compared with each other on this many of the first rows."""
_COARSE_SHARE = 0.9
"""Times are only a format's padding if this share of them is at midnight, or on the hour."""
_LONGEST_LEAD_S = 3000
"""A stamp that usually comes earlier than another by more than this is not of the same call."""
_FILLER_WORDS = {"of", "day", "de", "da", "del", "der", "la", "local"}
"""Words that leave a name such as "Time of day" a bare name for a time."""


@dataclass(frozen=True)
class TimeColumn:
    """A column that holds dates, times of day, or both.

    Parameters
    ----------
    role
        What its name suggests, as `stamp_role` gives it.
    dated, timed
        Whether most of its cells hold a date, and a time of day.
    place
        Its position in the header.
    """

    name: str
    role: str
    dated: bool
    timed: bool
    share_filled: float
    place: int


def find_time_columns(header: Sequence[str], sample: Rows) -> list[TimeColumn]:
    """List the columns that hold dates or times."""
    columns = [_as_time_column(name, sample) for name in header]
    return [column for column in columns if column is not None]


def find_stamp(columns: Sequence[TimeColumn], role: str) -> list[str]:
    """Name the columns that give one of a run's stamps, if any do."""
    ways = _spellings([column for column in columns if column.role == role], clock_alone=True)
    return ways[0] if ways else []


def find_call_time(columns: Sequence[TimeColumn], header: Sequence[str], sample: Rows) -> list[str]:
    """Name the columns that give the time of the call, if any do, as `read_moment` takes them."""
    # Every call has a time, so a column that is often empty does not hold it.
    fullest = max((column.share_filled for column in columns), default=0)
    columns = [column for column in columns if column.share_filled >= 0.5 * fullest]
    likely = [column for role in ("time", "") for column in columns if column.role == role]
    dated = [column for column in likely if column.dated]
    clocks = _times_of_day(likely, sample)
    minute = _minute_column(header, clocks, sample)

    named_for_the_call = [column for column in dated + clocks[:1] if column.role == "time"]
    if ways := _spellings(named_for_the_call) or _spellings(dated + clocks):
        earliest = _earliest(ways, sample)
        is_date_and_time = len(earliest) == 2
        return earliest + minute if is_date_and_time else earliest

    date_parts = _date_part_columns(header)
    if date_parts and clocks:
        return [*date_parts, clocks[0].name, *minute]
    date = [dated[0].name] if dated else date_parts
    return _first_stamp(columns, date) or date


def read_moment(rows: Rows, columns: Sequence[str]) -> Written:
    """Read a moment from one column, a date and a time, or day, month and year with or without a time.

    Where the time is a bare hour, a further column may hold the minute.
    """
    minute_column = find_column(columns, vocabulary.PARTS["minute"]) if len(columns) > 1 else None
    columns = [column for column in columns if column != minute_column]
    if len(columns) >= 3:
        date_columns = _date_part_columns(columns) or _unnamed_date_parts(rows, columns[:3])
        date = from_parts(*(rows[column] for column in date_columns))
    elif len(columns) == 2:
        date_comes_first = read_column(rows[columns[0]][:SAMPLE_ROWS]).dated.any()
        date_columns = columns[:1] if date_comes_first else columns[1:]
        date = read_column(rows[date_columns[0]])
    else:
        moment = read_column(rows[columns[0]])
        return moment if moment.dated.any() else read_column(rows[columns[0]], clock_only=True)

    clock_columns = [column for column in columns if column not in date_columns]
    if not clock_columns:
        return date
    clock = read_column(rows[clock_columns[0]], clock_only=True)
    clock_s = clock.clock_s
    if minute_column:
        clock_s = clock_s + 60 * numbers(rows[minute_column])
    return replace(date, clock_s=clock_s, offset_s=clock.offset_s)


def _as_time_column(name: str, sample: Rows) -> TimeColumn | None:
    text = without_missing(sample[name])
    is_filled = filled(text)
    if not is_filled.any():
        return None
    role = stamp_role(name)
    read = _read_as_times(name, role, _spread(text.filter(is_filled)))
    if read is None:
        return None

    has_date = [np.isfinite(read.days(order)) for order in ("day_first", "month_first", "year_first")]
    dated = bool(np.any(has_date, axis=0).mean() > 0.5)
    timed = bool(read.timed.mean() > 0.5)
    if dated and timed:
        share_at_midnight = np.mean(read.clock_s[read.timed] % DAY_S == 0)
        timed = bool(share_at_midnight < _COARSE_SHARE)
    if not (dated or timed):
        return None
    # A "response time" is a duration, unless it is a whole moment: then it is when the unit began to respond.
    if not role and dated and timed and mentions(name, "response"):
        role = "en_route"
    return TimeColumn(name, role, dated, timed, float(is_filled.mean()), list(sample.cells).index(name))


def _spread(text: Text) -> Text:
    places = np.linspace(0, len(text) - 1, min(len(text), _TRIED_CELLS))
    return text.take(np.unique(places.astype(int)))


def _read_as_times(name: str, role: str, text: Text) -> Written | None:
    """Read some cells of a column, unless they are numbers that nothing marks as times."""
    is_numeric = np.isfinite(numbers(text, comma_is_decimal=True)).mean() > 0.5
    if not is_numeric:
        return read_column(text)
    # Numbers are times only where the name says so: many an incident number is a fine epoch.
    named_as_stamp = bool(role) and not mentions(name, vocabulary.NUMBER)
    if not (named_as_stamp or mentions(name, vocabulary.DATE_OR_TIME)):
        return None
    as_dates = read_column(text)
    if as_dates.dated.mean() >= 0.5:
        return as_dates
    # Small numbers under a name such as "travel time" are durations.
    has_bare_name = len(set(words(name)) - _FILLER_WORDS) == 1
    if mentions(name, vocabulary.TIME_OF_DAY) and (role == "time" or has_bare_name or _is_hhmm(text)):
        return read_column(text, clock_only=True)
    return None


def _is_hhmm(text: Text) -> bool:
    """Tell times of day from durations: they are padded, or else all valid and some after noon."""
    if pc.all(pc.match_substring_regex(text, r"^(\d{4}|\d{6}|0[.,]\d{4,})$")).as_py():
        return True
    values = numbers(text, comma_is_decimal=True)
    all_valid = ((values % 100 < 60) & (values <= 2400)).all()
    return bool(all_valid and np.mean(values > 1200) > 0.2)


def _spellings(columns: Sequence[TimeColumn], *, clock_alone: bool = False) -> list[list[str]]:
    """List the ways in which these columns spell a moment: whole, as a date and a time, or perhaps as a time alone."""
    dates = [column for column in columns if column.dated and not column.timed]
    clocks = [column for column in columns if column.timed and not column.dated]
    ways = [[column.name] for column in columns if column.dated and column.timed]
    ways += [[_date_beside(clock, dates).name, clock.name] for clock in clocks[: len(dates)]]
    if clock_alone:
        ways += [[clock.name] for clock in clocks]
    return ways


def _date_beside(clock: TimeColumn, dates: Sequence[TimeColumn]) -> TimeColumn:
    """Find the date nearest to a time of day in the header. Of two as near, it is the one before."""
    return min(dates, key=lambda date: (abs(clock.place - date.place), date.place))


def _times_of_day(columns: Sequence[TimeColumn], sample: Rows) -> list[TimeColumn]:
    """List the columns that hold a time of day alone, whole times before bare hours."""
    whole_times = []
    bare_hours = []
    for column in columns:
        if column.dated:
            continue
        read = read_column(sample[column.name][:_COMPARED_ROWS], clock_only=True)
        if mentions(column.name, vocabulary.DURATION) or _looks_like_durations(read):
            continue
        if read.has_minutes:
            whole_times.append(column)
        else:
            bare_hours.append(column)
    return whole_times + bare_hours


def _looks_like_durations(read: Written) -> bool:
    """Spot a column of response times, which looks like many calls that all came just after midnight."""
    return bool(read.timed.sum() > 100 and np.nanpercentile(read.clock_s, 90) < HOUR_S)


def _minute_column(header: Sequence[str], clocks: Sequence[TimeColumn], sample: Rows) -> list[str]:
    """Name the column of minutes, if there is one and the best time of day is a bare number."""
    minute = find_column(header, vocabulary.PARTS["minute"])
    if minute and clocks and np.isfinite(numbers(sample[clocks[0].name][:_COMPARED_ROWS])).any():
        return [minute]
    return []


def _date_part_columns(header: Sequence[str]) -> list[str]:
    """Name the columns of day, month and year, if there are all three."""
    found = [find_column(header, vocabulary.PARTS[part]) for part in ("day", "month", "year")]
    named = [column for column in found if column]
    return named if len(named) == len(found) else []


def _unnamed_date_parts(rows: Rows, columns: list[str]) -> list[str]:
    """Order three columns as day, month and year. They are so already, unless the first is too large for a day."""
    year_comes_first = np.nanmax(numbers(rows[columns[0]]), initial=0) > 31
    return columns[::-1] if year_comes_first else columns


def _first_stamp(columns: Sequence[TimeColumn], date: list[str]) -> list[str]:
    """Let a run's first stamp stand in for the time of the call. A time of day alone needs the `date` columns."""
    undated = {column.name for column in columns if not column.dated}
    for role in ("dispatched", "en_route"):
        if ways := _spellings([column for column in columns if column.role == role], clock_alone=bool(date)):
            stamp = ways[0]
            return [*date, *stamp] if stamp[0] in undated else stamp
    return []


def _earliest(ways: list[list[str]], sample: Rows) -> list[str]:
    """Of several moments on one row, pick the call itself, which comes first. Times show that in any date order."""
    head = Rows(
        {column: text[:_COMPARED_ROWS] for column, text in sample.cells.items()},
        sample.number[:_COMPARED_ROWS],
        sample.ragged[:_COMPARED_ROWS],
    )
    earliest = ways[0]
    earliest_read = read_moment(head, earliest)
    for way in ways[1:]:
        read = read_moment(head, way)
        if _comes_just_before(read, earliest_read):
            earliest = way
            earliest_read = read
    return earliest


def _comes_just_before(one: Written, other: Written) -> bool:
    # The lead is taken within half a day either way, so that midnight may fall between the two.
    lead_s = (other.clock_s - one.clock_s + DAY_S / 2) % DAY_S - DAY_S / 2
    lead_s = lead_s[np.isfinite(lead_s)]
    if not len(lead_s):
        return False
    seldom_later = np.percentile(lead_s, 10) >= 0
    # The bare hour of a call also comes before it.
    is_bare_hour = np.mean(one.clock_s % HOUR_S == 0) >= _COARSE_SHARE
    return bool(seldom_later and 0 < np.median(lead_s) < _LONGEST_LEAD_S and not is_bare_hour)
