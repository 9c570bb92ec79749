"""Read whole columns of dates and times, and settle the order of day and month."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sirenplan.errors import InputError
from sirenplan.files.cells import Text, distinct, filled, numbers, plain_digits
from sirenplan.logs.spelling import (
    CERTAIN,
    NO_DATE,
    SHORT_YEAR,
    UNREADABLE,
    YEAR_LAST,
    full_year,
    month_number,
    read_cell,
)
from sirenplan.model.arrays import Bools, Floats

DAY_S = 86_400
_EXCEL_DAYS_TO_1970 = 25_569
_FIRST_OF_MONTH = np.arange(131 * 12).astype("M8[M]").astype("M8[D]").astype(np.int32)
_FULL_YEAR = np.array([full_year(year) for year in range(100)])


@dataclass(frozen=True, eq=False)
class Written:
    """A column as written: see `Spelled`. `date` has the rows kind, a, b, c; `clock_s` counts from midnight."""

    date: Any
    clock_s: Any
    offset_s: Any

    @property
    def dated(self) -> Bools:
        """Tell which cells hold a real date. Spreadsheets put bare times on a day around 1900."""
        return (self.date[0] > CERTAIN) | ((self.date[0] == CERTAIN) & (self.date[1] > 1904))

    @property
    def timed(self) -> Bools:
        """Tell which cells hold a time of day."""
        return np.isfinite(self.clock_s)

    def days(self, order: str | None) -> Floats:
        """Count days from 1970, with NaN for dates that do not exist."""
        kind, a, b, c = self.date.astype(np.int32)
        year_first = (kind == CERTAIN) | ((kind == SHORT_YEAR) & (order == "year_first"))
        year = np.where(year_first, a, c)
        year = np.where(kind == SHORT_YEAR, _FULL_YEAR[year % 100], year)
        month = np.where(year_first | (order != "month_first"), b, a)
        day = np.where(year_first, c, b if order == "month_first" else a)
        months = ((year - 1970) * 12 + month - 1).clip(0, len(_FIRST_OF_MONTH) - 2)
        first, following = _FIRST_OF_MONTH[months], _FIRST_OF_MONTH[months + 1]
        real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & (year > 1970) & (year < 2100)
        return np.where(real & (kind >= CERTAIN), first + day - 1, np.nan)


def read_column(text: Text, *, clock_only: bool = False) -> Written:
    """Read a column. With `clock_only`, bare numbers are times of day: 1430, 14.30 or 0.604."""
    text = plain_digits(text)
    found = np.zeros((8, len(text)), dtype=np.float32)
    found[4:] = np.nan
    is_number = np.asarray(pc.match_substring_regex(text, r"^\d+([.,]\d+)?([eE]\+?\d+)?$"))
    if is_number.any():
        found[:, is_number] = (_clock_numbers if clock_only else _date_numbers)(text.filter(is_number))
    spelled = filled(text) & ~is_number
    if spelled.any():
        found[:, spelled] = _spelled(text.filter(spelled))
    hour, second, half, offset = found[4:]
    hour[found[0] == UNREADABLE] = np.nan
    hour = np.where(np.isnan(half) | (hour > 12), hour, hour % 12 + half)
    return Written(found[:4].astype(np.int16), hour * 3600 + second, offset.copy())


def _each(cells: Sequence[str]) -> Any:
    return np.array([read_cell(cell) for cell in cells], dtype=np.float32).reshape(-1, 8).T


def _spelled(text: Text) -> Any:
    """Split cells at their first colon. A million times have few distinct halves, each read only once."""
    has_colon = pc.match_substring(text, ":")
    halves = pc.split_pattern(pc.if_else(has_colon, text, "?:?"), ":", max_splits=1)
    heads, head = distinct(pc.list_element(halves, 0))
    tail_text = pc.list_element(halves, 1)
    if pc.any(pc.match_substring(tail_text, ".")).as_py():
        tail_text = pc.replace_substring_regex(tail_text, r"(:\d\d)\.\d+", r"\1")
    tails, tail = distinct(tail_text)
    found, ends = (_each([f"{cell}:00" for cell in heads])[:, head], _each([f"0:{cell}" for cell in tails])[:, tail])
    whole = (found[0] == UNREADABLE) | (ends[0] != NO_DATE) | (found[5] != 0) | ~np.isnan(found[6])
    found[5:] = ends[5:]
    if whole.any():
        cells, cell = distinct(text.filter(whole))
        found[:, whole] = _each(cells)[:, cell]
    return found


def _date_numbers(text: Text) -> Any:
    """Read Excel serials, epochs from seconds to nanoseconds, and 20240131[2359[59]]."""
    value = numbers(text, comma_is_decimal=True)
    found = np.full((8, len(value)), np.nan)
    found[:4] = 0
    seconds = np.where((value > 29_000) & (value < 73_000), (value - _EXCEL_DAYS_TO_1970) * DAY_S, np.nan)
    for scale in (1, 1e3, 1e6, 1e9):
        epoch = (value / scale > 6e8) & (value / scale < 4e9)
        seconds[epoch], found[7, epoch] = np.floor(value[epoch] / scale), 0
    known = np.isfinite(seconds)
    moment = pd.DatetimeIndex(seconds[known].round().astype("M8[s]"))
    found[0, known] = CERTAIN
    found[1:6, known] = moment.year, moment.month, moment.day, moment.hour, moment.minute * 60 + moment.second
    for scale in (1e6, 1e2, 1):
        compact = (value * scale > 1.97e13) & (value * scale < 2.1e13)
        digits = (value[compact] * scale).astype(np.int64)
        month, day, hour, minute, second = (digits // 10**place % 100 for place in (8, 6, 4, 2, 0))
        found[0, compact] = np.where((hour <= 24) & (minute < 60) & (second < 60), CERTAIN, UNREADABLE)
        found[1:6, compact] = (
            digits // 10**10,
            month,
            day,
            hour if scale < 1e6 else hour * np.nan,
            minute * 60 + second,
        )
    return found


def _clock_numbers(text: Text) -> Any:
    value = numbers(text, comma_is_decimal=True).clip(0, 1e7)
    longest, top = pc.max(pc.utf8_length(text)).as_py(), np.percentile(value, 99, method="higher")
    if top <= 1 and (value % 1).any():
        hour, second = np.divmod((value * DAY_S).round(), 3600)
    elif top < 25 and ((value % 1).any() or longest <= 2):
        as_minutes = longest <= 5 and (value % 1 < 0.595).all()
        hour, second = value // 1, (value % 1 * (6000 if as_minutes else 3600)).round()
    else:
        digits = value * (100 if top <= 2400 and longest <= 4 else 1)
        hour, second = (digits // 10_000, np.where(digits % 100 < 60, digits // 100 % 100 * 60 + digits % 100, np.inf))
    found = np.full((8, len(value)), np.nan)
    real = (hour <= 24) & (second < 3600)
    found[:4] = 0
    found[0, real], found[4, real], found[5, real] = NO_DATE, hour[real], second[real]
    return found


def from_parts(day: Text, month: Text, year: Text) -> Written:
    """Read a date from three columns. The month may be a name."""
    names, which = distinct(plain_digits(month))
    by_name = np.array([month_number(name) or np.nan for name in names])
    months = np.fmax(by_name, numbers(pa.array(names, pa.string())))[which]
    parts = np.nan_to_num([numbers(year), months, numbers(day)]).clip(0, 9999).astype(np.int16)
    parts[0] = np.where(parts[0] < 100, _FULL_YEAR[parts[0] % 100], parts[0]) * filled(year)
    nothing = np.full(len(which), np.nan, dtype=np.float32)
    return Written(np.vstack([np.full(len(which), CERTAIN, np.int16), parts]), nothing, nothing)


def date_order(columns: Sequence[Written], source: str) -> str | None:
    """Tell the order that the dates prove, "any" if it makes no difference, or None if they leave it open."""
    # Every date in a small log counts, and an even spread of those in a large one.
    spread = [column.date[:, :: column.date.shape[1] // 100_000 + 1] for column in columns]
    dates = np.hstack([date[:, date[0] >= YEAR_LAST] for date in spread])
    kind, a, b, c = dates
    written = Written(dates, None, None)
    valid = {order: np.isfinite(written.days(order)) for order in ("day_first", "month_first", "year_first")}
    if (kind == SHORT_YEAR).any() and valid["year_first"].mean() > 0.99 and (kind == SHORT_YEAR).all():
        if not (valid["day_first"] | valid["month_first"]).mean() > 0.99:
            return "year_first"
        if len(np.unique(c)) > max(len(np.unique(a)), 2):  # the last number moves like a day
            return None
    day, month = (valid["day_first"] & (a > 12)).sum(), (valid["month_first"] & (b > 12)).sum()
    if min(day, month) > 0.02 * max(day, month):
        raise InputError(
            f"{source}: {day:,} dates have the day first and {month:,} the month first. Make them alike, or "
            "add `date_order: day_first` or `date_order: month_first` under calls, which leaves the others out."
        )
    # One slip of the finger among many dates proves nothing.
    if max(day, month) > 0.002 * len(a):
        return "day_first" if day > month else "month_first"
    return "any" if (a == b).all() else None


def undo_spreadsheet_swap(column: Written, order: str | None) -> Written | None:
    """Mend a column that a spreadsheet read in the wrong order, or give None if it did not.

    It then turns every date up to the 12th into a date cell, with day and month swapped, and leaves the
    rest as text.
    """
    kind, a, b, c = column.date
    cells, texts = kind == CERTAIN, kind >= YEAR_LAST
    if min(cells.sum(), texts.sum()) < 10 or c[cells].max() > 12 or np.maximum(a, b)[texts].min() <= 12:
        return None
    mended = replace(column, date=np.where(cells, column.date[[0, 1, 3, 2]], column.date))
    before, after = (np.nanmax(days) - np.nanmin(days) for days in (column.days(order), mended.days(order)))
    return mended if after <= before else None


def instants(wall_s: Floats, offset_s: Any, timezone: str | None) -> tuple[Floats, Floats]:
    """Give seconds from 1970 on the local clock and in UTC. Without a time zone, local is as written.

    A time in the hour that autumn repeats is taken as the first; one in the hour that spring skips moves on.
    """
    stated = np.isfinite(offset_s)
    if timezone is None:
        return wall_s, wall_s - offset_s if stated[np.isfinite(wall_s)].all() else wall_s
    local = _as_index(wall_s).tz_localize(timezone, np.ones(len(wall_s), dtype=bool), "shift_forward")
    utc_s = np.where(stated, wall_s - offset_s, _as_seconds(local.tz_convert(None)))
    return local_seconds(utc_s, timezone), utc_s


def local_seconds(utc_s: Floats, timezone: str | None) -> Floats:
    """Show UTC instants on the local clock."""
    return _as_seconds(timestamps(utc_s, timezone).tz_localize(None))


def timestamps(seconds: Floats, timezone: str | None) -> Any:
    """Turn seconds from 1970 into timestamps: in the time zone if there is one, else naive."""
    index = _as_index(seconds)
    return index.tz_localize("UTC").tz_convert(timezone) if timezone else index


def _as_index(seconds: Floats) -> Any:
    return pd.DatetimeIndex(np.asarray(seconds, dtype=np.float64).astype("M8[s]"))


def _as_seconds(index: Any) -> Floats:
    return np.where(index.isna(), np.nan, index.as_unit("s").asi8)
