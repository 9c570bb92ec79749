"""Turn the moments written in a log's tables into seconds, once the order of their dates is settled."""

from collections.abc import Sequence

import numpy as np

from sirenplan.config.calls import DateOrder
from sirenplan.errors import InputError
from sirenplan.logs.clocks import DAY_S, HOUR_S, instants
from sirenplan.logs.date_order import Order, proved_order, undo_spreadsheet_swap
from sirenplan.logs.dates import Written
from sirenplan.logs.durations import fill_in_stamps
from sirenplan.logs.reasons import Reason, among
from sirenplan.logs.sheets import Sheet
from sirenplan.logs.spelling import YEAR_LAST
from sirenplan.logs.vocabulary import HOSPITAL_ROLES, STAMP_ROLES
from sirenplan.model.arrays import Floats
from sirenplan.notes import note

# A column holds a stamp only if its median lag after the call lies within these limits.
_LEAST_USUAL_LAG_S = -600
_LONGEST_USUAL_LAG_S = {
    "dispatched": HOUR_S,
    "en_route": HOUR_S,
    "on_scene": 3 * HOUR_S,
    "transport": 4 * HOUR_S,
    "hospital": 6 * HOUR_S,
    "cleared": 7 * DAY_S,
}
_LONGEST_UNDATED_LAG_S = 6 * HOUR_S
"""Times of day that have nothing to do with the call lag it by 12 hours in the median, so the limit is well under."""
_EARLIEST_UNDATED_S = 1800
"""A stamp without a date may be this much before the call. Any earlier, and it is taken to be on the next day."""


def settle_date_orders(sheets: Sequence[Sheet], stated: DateOrder | None) -> list[Order]:
    """Give each table's date order. One that cannot tell follows the others, if they agree."""
    if stated:
        return [stated] * len(sheets)
    own_orders = [proved_order(_telling_moments(sheet), sheet.source) for sheet in sheets]
    proved = {order for order in own_orders if order is not None and order != "any"}
    orders: list[Order] = []
    for sheet, order in zip(sheets, own_orders, strict=True):
        if order is None and len(proved) != 1:
            raise InputError(
                f"{sheet.source}, column {sheet.columns['time'][0]!r}: the date order is ambiguous. Nothing "
                f"shows which number in {sheet.example_date!r} is the day and which the month. Add the line "
                "`date_order: day_first` or `date_order: month_first` (or `year_first`) under calls; with "
                "`sirenplan calls`, use --date-order."
            )
        orders.append(order or next(iter(proved)))
    return orders


def _telling_moments(sheet: Sheet) -> list[Written]:
    """List the moments that have a say in the date order. A hospital's may come from a system with another."""
    return [moment for role, moment in sheet.moments.items() if role not in HOSPITAL_ROLES]


def add_times(sheet: Sheet, order: Order, timezone: str | None) -> None:
    """Add `local_s` to a sheet's frame, and a column of UTC seconds for the call and for each stamp."""
    frame = sheet.frame
    timed = sheet.timed
    # In one column, a date alone is how spreadsheets show midnight. Beside an empty time, it is not.
    bare_is_midnight = not timed or len(sheet.columns["time"]) == 1
    call_s = _wall_seconds(sheet, "time", order, bare_is_midnight)
    _check_call_times(sheet, call_s, order, timezone)
    frame["local_s"], frame["time"] = instants(call_s, sheet.moments["time"].offset_s, timezone)
    unread = np.isnan(call_s) & ~among(frame["reason"], Reason.RAGGED, Reason.HEADER)
    frame.loc[unread, "reason"] = Reason.NO_TIME

    for role in STAMP_ROLES:
        frame[role] = np.nan
        if role not in sheet.moments:
            continue
        stamp = sheet.moments[role]
        stamp_s = _stamp_wall_seconds(sheet, role, order, call_s)
        if _follows_the_call(stamp_s - call_s, role, dated=bool(stamp.dated.any()), call_is_timed=timed):
            offset_s = np.where(stamp.dated, stamp.offset_s, sheet.moments["time"].offset_s)
            _, frame[role] = instants(stamp_s, offset_s, timezone)
        else:
            unused = " and ".join(sheet.columns.pop(role))
            text = f"{unused} does not follow the call as a time {role.replace('_', ' ')} would, and was not used."
            sheet.notes.append(note("warning", text))
    fill_in_stamps(frame, sheet.durations)


def _wall_seconds(sheet: Sheet, role: str, order: Order, bare_is_midnight: bool) -> Floats:
    """Give a moment in seconds from 1970 as written, in whatever time zone that is."""
    moment = sheet.moments[role]
    if mended := undo_spreadsheet_swap(moment, order):
        moment = mended
        text = f"A spreadsheet had swapped day and month in {sheet.columns[role][0]} up to each 12th. That was undone."
        sheet.notes.append(note("warning", text))
    clock_s = np.nan_to_num(moment.clock_s) if bare_is_midnight else moment.clock_s
    return moment.days(order) * DAY_S + clock_s


def _check_call_times(sheet: Sheet, call_s: Floats, order: Order, timezone: str | None) -> None:
    """Refuse a table without a readable date, and note how the dates were read."""
    call = sheet.moments["time"]
    name = " and ".join(sheet.columns["time"])
    if np.isnan(call_s).all():
        raise InputError(
            f"{sheet.source}: no date in {name} can be read (such as {sheet.example_date!r}). Name the "
            "right columns in calls.columns.time, or write dates like 2024-01-31 23:59."
        )
    if timezone is None and (call.offset_s[np.isfinite(call_s)] == 0).all():
        text = f"{name} is in UTC, and no time zone is set, so hours of the day are not local. Add `timezone:`."
        sheet.notes.append(note("warning", text))
    if (call.dates.kind >= YEAR_LAST).any() and order != "any":
        sheet.notes.append(note("info", f"Dates such as {sheet.example_date} were read {order.replace('_', ' ')}."))


def _stamp_wall_seconds(sheet: Sheet, role: str, order: Order, call_s: Floats) -> Floats:
    """Do as `_wall_seconds`. A bare time of day is the first one after the call, or just before it."""
    stamp = sheet.moments[role]
    with_own_date = _wall_seconds(sheet, role, order, bare_is_midnight=len(sheet.columns[role]) == 1)
    with_date_of_call = call_s + (stamp.clock_s - call_s + _EARLIEST_UNDATED_S) % DAY_S - _EARLIEST_UNDATED_S
    return np.where(stamp.dated, with_own_date, with_date_of_call)


def _follows_the_call(lag_s: Floats, role: str, *, dated: bool, call_is_timed: bool) -> bool:
    """Tell whether a column's lags after the call are like those of the stamp that it is named for."""
    lag_s = lag_s[np.isfinite(lag_s)]
    if not len(lag_s):
        return False
    if not call_is_timed:
        return True
    longest_s = _LONGEST_USUAL_LAG_S[role]
    if not dated:
        longest_s = min(longest_s, _LONGEST_UNDATED_LAG_S)
    return bool(_LEAST_USUAL_LAG_S <= np.median(lag_s) <= longest_s)
