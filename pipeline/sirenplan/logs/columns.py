"""Find which of a log's columns hold its times, its incident numbers and its labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from sirenplan.errors import InputError
from sirenplan.files.cells import filled, numbers, without_missing
from sirenplan.files.names import find_column, key, words
from sirenplan.files.tables import Rows, Table
from sirenplan.logs import vocabulary
from sirenplan.logs.dates import DAY_S, Written, from_parts, read_column
from sirenplan.logs.vocabulary import mentions
from sirenplan.notes import listed

STAMP_ROLES = ("dispatched", "en_route", "on_scene", "cleared")
_TRIED_CELLS = 200


@dataclass(frozen=True)
class _Candidate:
    """A column that holds dates, times of day, or both. `role` is what its name suggests, if anything."""

    column: str
    role: str
    dated: bool
    timed: bool
    share_filled: float
    place: int


def find_roles(
    table: Table, sample: Rows, given: Mapping[Any, list[str]], taken: Sequence[str]
) -> dict[str, list[str]]:
    """Give the columns of every role but the position, whose columns are `taken`. The user's own win."""
    free = [column for column in table.header if column not in taken]
    candidates = [found for column in free if (found := _as_candidate(column, sample))]
    roles = {"time": given.get("time") or _call_time(candidates, free, sample)}
    if not roles["time"]:
        raise InputError(
            f"{table.source}: no column with the date of the call was found among {listed(table.header, 40)}. "
            "Name it, like `columns: {time: [Date, Time]}` under calls. For places without dates, use calls.weights."
        )
    for role in STAMP_ROLES:
        roles[role] = next(iter(_spellings([c for c in candidates if c.role == role], clock_alone=True)), [])
    free = [column for column in free if not any(c.column == column and c.timed for c in candidates)]
    for role, names in vocabulary.LABELS.items():
        roles[role] = [column] if (column := find_column(free, names)) else []
    roles["id"] = _incident_id([column for column in free if column not in roles["time"]], sample, bool(roles["unit"]))
    roles.update({role: columns for role, columns in given.items() if role in roles and role != "time"})
    return {role: columns for role, columns in roles.items() if columns}


def read_moment(rows: Rows, columns: Sequence[str]) -> Written:
    """Read a moment from one column, a date and a time, or day, month and year with or without a time."""
    parts = {part: find_column(columns, names) for part, names in vocabulary.PARTS.items()}
    rest = [column for column in columns if column != parts["minute"]]
    if len(rest) >= 3:
        named = [parts[part] for part in ("day", "month", "year")]
        date_columns = [str(column) for column in named] if all(named) else rest[:3]
        if not all(named) and np.nanmax(numbers(rows[rest[0]]), initial=0) > 31:
            date_columns.reverse()
        date = from_parts(*(rows[column] for column in date_columns))
    else:
        if len(rest) == 2 and not read_column(rows[rest[0]][:5000]).dated.any():
            rest.reverse()
        date_columns = rest[:1]
        date = read_column(rows[rest[0]])
        if len(rest) == 1 and not date.dated.any():
            return read_column(rows[rest[0]], clock_only=True)
    clock_column = next((column for column in rest if column not in date_columns), None)
    if clock_column is None:
        return date
    clock = read_column(rows[clock_column], clock_only=True)
    minutes = numbers(rows[parts["minute"]]) if parts["minute"] else 0
    return replace(date, clock_s=clock.clock_s + 60 * minutes, offset_s=clock.offset_s)


def _as_candidate(column: str, sample: Rows) -> _Candidate | None:
    text = without_missing(sample[column])
    share_filled = float(filled(text).mean())
    text = text.filter(filled(text))
    text = text.take(np.unique(np.linspace(0, len(text) - 1, min(len(text), _TRIED_CELLS)).astype(int)))
    if not len(text):
        return None
    role = next((role for role, names in vocabulary.STAMPS.items() if mentions(column, names)), "")
    # Numbers are times only where the name says so: many an incident number is a fine epoch.
    numeric = np.isfinite(numbers(text, comma_is_decimal=True)).mean() > 0.5
    named = mentions(column, vocabulary.DATE_OR_TIME) or (bool(role) and not mentions(column, vocabulary.NUMBER))
    if numeric and not named:
        return None
    read = read_column(text)
    if numeric and read.dated.mean() < 0.5:
        only_clock = set(words(column)) - {"of", "day", "de", "da", "del", "der", "la", "local"}
        if not mentions(column, vocabulary.TIME_OF_DAY) or not (
            role == "time" or len(only_clock) == 1 or _is_hhmm(text)
        ):
            return None
        read = read_column(text, clock_only=True)
    days = np.fmax(read.days("day_first"), np.fmax(read.days("month_first"), read.days("year_first")))
    dated = np.isfinite(days).mean() > 0.5
    timed = read.timed.mean() > 0.5 and (not dated or np.mean(read.clock_s[read.timed] % DAY_S == 0) < 0.9)
    if not role and dated and timed and mentions(column, "response"):
        role = "en_route"
    return (
        _Candidate(column, role, bool(dated), bool(timed), share_filled, list(sample.cells).index(column))
        if dated or timed
        else None
    )


def _is_hhmm(text: Any) -> bool:
    """Tell times of day from durations: they are padded, or else all valid and some after noon."""
    if pc.all(pc.match_substring_regex(text, r"^(\d{4}|\d{6}|0[.,]\d{4,})$")).as_py():
        return True
    values = numbers(text, comma_is_decimal=True)
    return bool(((values % 100 < 60) & (values <= 2400)).all() and np.mean(values > 1200) > 0.2)


def _spellings(candidates: list[_Candidate], *, clock_alone: bool = False) -> list[list[str]]:
    """List the ways in which these columns spell a moment: whole, or as a date and a time."""
    dates = [c for c in candidates if c.dated and not c.timed]
    clocks = [c for c in candidates if c.timed and not c.dated]
    whole = [[c.column] for c in candidates if c.dated and c.timed]
    # A time of day belongs to the date nearest before it, or else just after it.
    paired = [
        [min(dates, key=lambda date: abs(clock.place - date.place - 0.1)).column, clock.column]
        for clock in clocks[: len(dates)]
    ]
    return whole + paired + [[clock.column] for clock in clocks if clock_alone]


def _call_time(candidates: list[_Candidate], header: list[str], sample: Rows) -> list[str]:
    fullest = max((c.share_filled for c in candidates), default=0)
    candidates = [c for c in candidates if c.share_filled >= 0.5 * fullest]
    likely = sorted((c for c in candidates if c.role in ("time", "")), key=lambda c: c.role != "time")
    clocks = [c.column for c in likely if c.timed and not c.dated and not _is_duration(c.column, sample)]
    # A whole time is better than a bare hour.
    clocks.sort(key=lambda column: not np.nansum(read_column(sample[column][:500], clock_only=True).clock_s % 3600))
    likely = [c for c in likely if c.dated] + [c for column in clocks for c in likely if c.column == column]
    parts = [find_column(header, names) for names in vocabulary.PARTS.values()]
    date_parts = [str(part) for part in parts[:3]] if all(parts[:3]) else []
    minute = [parts[3]] if parts[3] and clocks and np.isfinite(numbers(sample[clocks[0]][:500])).any() else []
    options = _spellings([c for c in likely if c.role == "time" and (c.dated or c.column == clocks[0])]) or _spellings(
        likely
    )
    if options:
        earliest = _earliest(options, sample)
        return earliest + (minute if len(earliest) == 2 else [])
    if date_parts and clocks:
        return [*date_parts, clocks[0], *minute]
    dates = next(([c.column] for c in likely if c.dated), date_parts)
    for role in ("dispatched", "en_route"):
        if options := _spellings([c for c in candidates if c.role == role], clock_alone=bool(dates)):
            is_clock = any(c.column == options[0][0] and not c.dated for c in candidates)
            return [*dates, *options[0]] if is_clock else options[0]
    return dates


def _is_duration(column: str, sample: Rows) -> bool:
    """A column of response times looks like calls that all came just after midnight."""
    clock_s = read_column(sample[column][:500], clock_only=True).clock_s
    named = mentions(column, "response duration elapsed delay total travel διαρκεια duracion duracao duree dauer مده")
    return named or (np.isfinite(clock_s).sum() > 100 and np.nanpercentile(clock_s, 90) < 3600)


def _earliest(options: list[list[str]], sample: Rows) -> list[str]:
    """Of several stamps on one row, the call itself comes first. Times of day show that in any date order."""
    head = Rows({column: text[:500] for column, text in sample.cells.items()}, sample.number[:500], sample.ragged[:500])
    best, best_s = options[0], read_moment(head, options[0]).clock_s
    for option in options[1:]:
        clock_s = read_moment(head, option).clock_s
        lead = (best_s - clock_s + DAY_S / 2) % DAY_S - DAY_S / 2
        lead = lead[np.isfinite(lead)]
        if (
            len(lead)
            and np.percentile(lead, 10) >= 0
            and 0 < np.median(lead) < 3000
            and np.mean(clock_s % 3600 == 0) < 0.9
        ):
            best, best_s = option, clock_s
    return best


def _incident_id(header: list[str], sample: Rows, has_units: bool) -> list[str]:
    """Find the incident's number. Beside a unit column, a bare `id` that never repeats may count rows."""
    numbered = [
        column
        for column in header
        if (
            mentions(column, vocabulary.NUMBER)
            or "#" in column
            or key(column) in ("incidentid", "callid", "eventid", "incident", "αα")
        )
        and not mentions(column, vocabulary.NOT_AN_ID)
    ]
    named = [column for column in numbered if mentions(column, vocabulary.INCIDENT)]
    bare = [
        column
        for column in numbered
        if words(column)[:1] in (["id"], ["codigo"], ["numero"], ["αα"]) or len(words(column)) == 1
    ]
    for column in named + bare:
        text = without_missing(sample[column])
        count, different = filled(text).sum(), len(pc.unique(text.filter(filled(text))))
        if (
            count >= 0.5 * len(text)
            and different >= 0.08 * count
            and (column in named or not has_units or different < count)
        ):
            return [column]
    return []
