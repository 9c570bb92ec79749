"""Read one table of a log into a row-by-row frame, with a reason on each row that cannot be a call."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sirenplan.config.calls import Calls
from sirenplan.errors import InputError
from sirenplan.files.cells import Text, distinct, filled, is_number, numbers, plain_digits, without_missing
from sirenplan.files.names import require_column
from sirenplan.files.tables import SAMPLE_ROWS, Rows, Table
from sirenplan.logs import positions
from sirenplan.logs.columns import STAMP_ROLES, find_roles, read_moment
from sirenplan.logs.coordinates import find_km_column, find_pairs
from sirenplan.logs.dates import DAY_S, Written, instants, undo_spreadsheet_swap
from sirenplan.logs.positions import Surroundings, read_positions
from sirenplan.logs.spelling import CERTAIN, read_cell
from sirenplan.logs.vocabulary import LABELS
from sirenplan.model.arrays import Bools, Floats
from sirenplan.notes import Note, listed, note

RAGGED = "more cells than the header"
HEADER = "repeated header"
NO_TIME = "no readable date and time"
FILTERED = "not selected by calls.where"
UNOBSERVED = "outside calls.observed"
SAME_INCIDENT = "another row of the same incident"
OUTSIDE = "outside the study area"
OFF_ROAD = "too far from any road"
HELD_OUT = "held out for validation"
REASONS = (
    *positions.REASONS,
    RAGGED,
    HEADER,
    NO_TIME,
    FILTERED,
    UNOBSERVED,
    SAME_INCIDENT,
    OUTSIDE,
    OFF_ROAD,
    HELD_OUT,
)
"""A row's `reason` is an index into this. 0 is a call."""
_LONGEST_USUAL_LAG_S = {"dispatched": 3600, "en_route": 3600, "on_scene": 3 * 3600, "cleared": 7 * DAY_S}


@dataclass
class Sheet:
    """A table whose cells are read, but whose dates still await their order."""

    table: Table
    frame: Any
    moments: dict[str, Written]
    columns: dict[str, list[str]]
    notes: list[Note]
    example_date: str
    seen: dict[str, list[str]]
    """The values in each column of `calls.where`."""
    known_to_m: float
    """The size to which positions were masked or rounded, if that is coarse; else 0."""


def read_sheet(table: Table, settings: Calls, around: Surroundings) -> Sheet:
    """Find a table's columns and read them."""
    if any(read_cell(name).kind >= CERTAIN for name in table.header) and sum(map(is_number, table.header)) > 1:
        raise InputError(
            f"{table.source}: its first row holds a call, not column names. Add a header such as time, lon, lat."
        )
    sample = table.load(table.header, SAMPLE_ROWS)
    if not len(sample):
        raise InputError(f"{table.source}: has a header but no rows. Check that it is the right file.")
    given = {
        role: [require_column(table.header, name, table.source, f"calls.columns.{role}") for name in names]
        for role, names in settings.columns.items()
    }
    where = {require_column(table.header, name, table.source, "calls.where"): v for name, v in settings.where.items()}
    pairs, km = find_pairs(table, sample, given), find_km_column(table, given)
    place_columns = [column for pair in pairs for column in pair.columns] + ([km] if km else [])
    roles = find_roles(table, sample, given, place_columns)
    wanted = list(dict.fromkeys([*place_columns, *where, *(c for columns in roles.values() for c in columns)]))
    # Without an incident number or a time to the minute, only a whole row can show that it is a repeat.
    coarse = "id" not in roles and not np.nansum(read_moment(sample, roles["time"]).clock_s % 3600)
    rows = sample if len(sample) < SAMPLE_ROWS else table.load(table.header if coarse else wanted, None)

    at = read_positions(table, rows, pairs, km, around)
    frame = pd.DataFrame({"row": rows.number, "lon": at.lon, "lat": at.lat, "reason": at.reason.astype(np.int8)})
    for role in ("id", *LABELS):
        text = without_missing(rows[roles[role][0]]) if role in roles else pa.repeat("", len(rows))
        frame[role] = pd.Series(plain_digits(text), dtype="str")
    if "id" in roles and not _numbers_incidents(frame, rows[roles["time"][-1]]):
        frame["id"] = ""
        if "id" in given:
            raise InputError(
                f"{table.source}: rows with the same {roles['id'][0]!r} lie in different places, so it does not "
                "number incidents. Name another column in calls.columns.id, or set it to []."
            )
        del roles["id"]
    frame["content"] = _content(rows) if coarse else np.uint64(0)
    seen = {}
    for column, values in where.items():
        selected, seen[column] = _select(rows[column], values)
        frame.loc[~selected, "reason"] = REASONS.index(FILTERED)
    frame.loc[np.asarray(pc.equal(rows[roles["time"][0]], roles["time"][0])), "reason"] = REASONS.index(HEADER)
    frame.loc[rows.ragged, "reason"] = REASONS.index(RAGGED)
    moments = {role: read_moment(rows, roles[role]) for role in ("time", *STAMP_ROLES) if role in roles}
    example = rows[roles["time"][0]][int(np.argmax(moments["time"].dated))].as_py()
    columns = {"position": at.columns, **roles}
    return Sheet(table, frame, moments, columns, table.notes + at.notes, example, seen, at.known_to_m)


def add_times(sheet: Sheet, order: str | None, timezone: str | None) -> None:
    """Add `local_s`, and a column of UTC seconds for the call and each stamp."""
    frame, call = sheet.frame, sheet.moments["time"]
    name = " and ".join(sheet.columns["time"])
    timed = np.mean(call.timed[call.dated] & (call.clock_s[call.dated] > 0)) > 0.1 if call.dated.any() else False
    frame["timed"] = timed
    # In one column, a date alone is how spreadsheets show midnight. Beside an empty time, it is not.
    bare_is_midnight = not timed or len(sheet.columns["time"]) == 1
    wall_s = _wall_seconds(sheet, "time", order, bare_is_midnight)
    frame["local_s"], frame["time"] = instants(wall_s, call.offset_s, timezone)
    unread = np.isnan(wall_s) & ~frame["reason"].isin([REASONS.index(RAGGED), REASONS.index(HEADER)])
    frame.loc[unread, "reason"] = REASONS.index(NO_TIME)
    if np.isnan(wall_s).all():
        raise InputError(
            f"{sheet.table.source}: no date in {name} can be read (such as {sheet.example_date!r}). Name the "
            "right columns in calls.columns.time, or write dates like 2024-01-31 23:59."
        )
    if timezone is None and (call.offset_s[np.isfinite(wall_s)] == 0).all():
        text = f"{name} is in UTC, and no time zone is set, so hours of the day are not local. Add `timezone:`."
        sheet.notes.append(note("warning", text))
    if (call.date[0] > 2).any() and order != "any":
        sheet.notes.append(
            note("info", f"Dates such as {sheet.example_date} were read {str(order).replace('_', ' ')}.")
        )
    for role in STAMP_ROLES:
        frame[role] = np.nan
        if role not in sheet.moments:
            continue
        stamp = sheet.moments[role]
        # A bare time of day is the first one after the call, or just before it.
        stamp_s = np.where(
            stamp.dated,
            _wall_seconds(sheet, role, order, len(sheet.columns[role]) == 1),
            wall_s + (stamp.clock_s - wall_s + 1800) % DAY_S - 1800,
        )
        lag = (stamp_s - wall_s)[np.isfinite(stamp_s - wall_s)]
        longest = _LONGEST_USUAL_LAG_S[role] if stamp.dated.any() else min(_LONGEST_USUAL_LAG_S[role], 6 * 3600)
        if len(lag) and (-600 <= np.median(lag) <= longest or not timed):
            offset_s = np.where(stamp.dated, stamp.offset_s, call.offset_s)
            frame[role] = instants(stamp_s, offset_s, timezone)[1]
        else:
            text = (
                f"{' and '.join(sheet.columns.pop(role))} does not follow the call as a time "
                f"{role.replace('_', ' ')} would, and was not used."
            )
            sheet.notes.append(note("warning", text))
    sheet.moments.clear()


def _wall_seconds(sheet: Sheet, role: str, order: str | None, bare_is_midnight: bool) -> Floats:
    moment = sheet.moments[role]
    if mended := undo_spreadsheet_swap(moment, order):
        moment = mended
        text = f"A spreadsheet had swapped day and month in {sheet.columns[role][0]} up to each 12th. That was undone."
        sheet.notes.append(note("warning", text))
    return moment.days(order) * DAY_S + (np.nan_to_num(moment.clock_s) if bare_is_midnight else moment.clock_s)


def _comparable(values: list[str]) -> list[str]:
    """Make 3, 03 and 3.0 alike, and Engine and ENGINE."""
    as_number = numbers(pa.array(values, pa.string()), comma_is_decimal=True)
    return [value.strip().casefold() if np.isnan(n) else repr(n) for value, n in zip(values, as_number, strict=True)]


def _select(text: Text, wanted: list[str]) -> tuple[Bools, list[str]]:
    values, codes = distinct(text)
    return np.isin(_comparable(values), _comparable(wanted))[codes], values


def check_filters(sheets: list[Sheet], settings: Calls) -> list[Note]:
    """Warn of a value in `calls.where` that no row holds, and refuse a filter that nothing passes."""
    notes = []
    for index, (name, wanted) in enumerate(settings.where.items()):
        values = sorted({value for sheet in sheets for value in list(sheet.seen.values())[index]})
        found = np.isin(_comparable(wanted), _comparable(values))
        if not found.any():
            raise InputError(f"calls.where: no row has {listed(wanted)} in {name!r}. It holds: {listed(values, 15)}.")
        if not found.all():
            notes.append(note("warning", f"calls.where: no row has {listed(np.array(wanted)[~found])} in {name!r}."))
    return notes


def _numbers_incidents(frame: Any, time: Text) -> bool:
    """Check that rows which share a number mostly share a place or a time. A number may come round again later."""
    head = frame[:SAMPLE_ROWS].assign(time=distinct(time[:SAMPLE_ROWS])[1])
    head = head[filled(pa.array(head["id"])) & (head["reason"] == 0)]
    steps = head.groupby("id")[["lon", "lat", "time"]].diff().dropna().abs()
    alike = (steps[["lon", "lat"]].max(axis=1) < 0.002) | (
        (steps["time"] == 0) & (head["time"].nunique() > head["id"].nunique() / 2)
    )
    return len(steps) < max(5, 0.2 * len(head)) or bool(alike.mean() > 0.5)


def _content(rows: Rows) -> Any:
    joined = pc.binary_join_element_wise(*(rows[column] for column in sorted(rows.cells)), "\x1f")
    return pd.util.hash_pandas_object(pd.Series(joined, dtype="str"), index=False).to_numpy()
