"""Settle which number of a date such as 01/02/03 is the day, from what the log's other dates prove."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from sirenplan.config.calls import DateOrder
from sirenplan.errors import InputError
from sirenplan.logs.dates import Dates, Written
from sirenplan.logs.spelling import CERTAIN, SHORT_YEAR, YEAR_LAST
from sirenplan.model.arrays import Floats

Order = DateOrder | Literal["any"]
"""It is "any" where the order makes no difference."""

_MOST_DATES = 100_000
"""Every date in a small log counts, and an even spread of this many from each column of a large one."""
_NEARLY_ALL = 0.99
_SLIP_SHARE = 0.002
"""This share of the dates may be slips of the finger, and proves no order."""
_MIXED_SHARE = 0.02
"""Orders are mixed if the dates that prove one are more than this share of those that prove the other."""
_LEAST_OF_EACH_KIND = 10
"""A spreadsheet's swap is believed only with this many date cells, and as many dates in text."""


def proved_order(columns: Sequence[Written], source: str) -> Order | None:
    """Tell the order that the dates of a table's columns prove, or None if they leave it open."""
    dates = _open_dates(columns)
    fits_day_first = np.isfinite(dates.days("day_first"))
    fits_month_first = np.isfinite(dates.days("month_first"))

    if _could_be_year_first(dates):
        if (fits_day_first | fits_month_first).mean() <= _NEARLY_ALL:
            return "year_first"
        last_moves_like_a_day = len(np.unique(dates.c)) > max(len(np.unique(dates.a)), 2)
        if last_moves_like_a_day:
            return None

    # Only a number over 12 proves that it is not the month.
    day_first = (fits_day_first & (dates.a > 12)).sum()
    month_first = (fits_month_first & (dates.b > 12)).sum()
    fewer, more = sorted([day_first, month_first])
    if fewer > _MIXED_SHARE * more:
        raise InputError(
            f"{source}: {day_first:,} dates have the day first and {month_first:,} the month first. Make them alike, "
            "or add `date_order: day_first` or `date_order: month_first` under calls, which leaves the others out."
        )
    if more > _SLIP_SHARE * len(dates.kind):
        return "day_first" if day_first > month_first else "month_first"
    return "any" if (dates.a == dates.b).all() else None


def undo_spreadsheet_swap(column: Written, order: Order) -> Written | None:
    """Mend a column that a spreadsheet read in the wrong order, or give None if it did not.

    Such a spreadsheet turns every date up to the 12th into a date cell, with day and month swapped, and leaves the
    rest as text.
    """
    kind, a, b, c = column.dates
    is_date_cell = kind == CERTAIN
    is_text = kind >= YEAR_LAST
    if min(is_date_cell.sum(), is_text.sum()) < _LEAST_OF_EACH_KIND:
        return None
    if c[is_date_cell].max() > 12 or np.maximum(a, b)[is_text].min() <= 12:
        return None
    mended = Dates(kind, a, np.where(is_date_cell, c, b), np.where(is_date_cell, b, c))
    # The swap scatters dates over the year, so undoing a real one cannot lengthen the log.
    if _span(mended.days(order)) <= _span(column.days(order)):
        return replace(column, dates=mended)
    return None


def _open_dates(columns: Sequence[Written]) -> Dates:
    """Gather the dates whose order is open."""
    gathered = []
    for column in columns:
        step = len(column.dates.kind) // _MOST_DATES + 1
        spread = Dates(*(part[::step] for part in column.dates))
        gathered.append(np.array(spread)[:, spread.kind >= YEAR_LAST])
    return Dates(*np.hstack(gathered))


def _could_be_year_first(dates: Dates) -> bool:
    if not len(dates.kind) or (dates.kind != SHORT_YEAR).any():
        return False
    return bool(np.isfinite(dates.days("year_first")).mean() > _NEARLY_ALL)


def _span(days: Floats) -> float:
    return float(np.nanmax(days) - np.nanmin(days))
