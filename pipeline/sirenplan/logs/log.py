"""Read incident logs into one row a call, with an account of every other row."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sirenplan.config.calls import Calls
from sirenplan.errors import InputError
from sirenplan.files.formats import open_tables
from sirenplan.files.names import words
from sirenplan.files.store import replacing
from sirenplan.logs import positions
from sirenplan.logs.columns import STAMP_ROLES
from sirenplan.logs.dates import DAY_S, date_order, timestamps
from sirenplan.logs.exposure import Exposure, measure_exposure
from sirenplan.logs.log_rows import (
    FILTERED,
    NO_TIME,
    REASONS,
    SAME_INCIDENT,
    UNOBSERVED,
    Sheet,
    add_times,
    check_filters,
    read_sheet,
)
from sirenplan.logs.positions import Surroundings
from sirenplan.logs.vocabulary import LABELS, ROAD_ACCIDENT
from sirenplan.model.arrays import Bools, Ints
from sirenplan.notes import Note, counted, note

_PLACEABLE = len(positions.REASONS)


@dataclass
class Log:
    """Every row of a log.

    `rows` has `source`, `row`, `reason`, `incident`, the position, the labels, `local_s`, and times in UTC seconds.
    Rows whose `reason` is 0 are the calls.
    """

    rows: Any
    sources: list[str]
    columns: dict[str, list[str]]
    exposure: Exposure
    timezone: str | None
    notes: list[Note]
    later: Exposure | None = None
    """That of the rows marked `held_out`, which `exposure` leaves out."""
    known_to_m: float = 0
    """The size to which positions were masked or rounded, if that is coarse."""

    @property
    def calls(self) -> Any:
        """The rows that are calls."""
        return self.rows[self.rows["reason"] == 0]

    def road_accidents(self, rows: Any) -> Bools:
        """Tell which of some rows, given by their index, have a type that speaks of a road accident."""
        kind, names = pd.factorize(self.rows.loc[rows, "type"], use_na_sentinel=False)
        return np.array([bool(ROAD_ACCIDENT.search(" ".join(words(str(name))))) for name in names], dtype=bool)[kind]

    def dropped(self) -> dict[str, int]:
        """Count the rows left out, by reason."""
        counts = np.bincount(self.rows["reason"], minlength=len(REASONS))
        return {reason: int(count) for reason, count in zip(REASONS, counts, strict=True) if reason and count}

    def leave_out(self, calls: Bools, reason: str) -> None:
        """Leave out some of the calls."""
        self.rows.loc[self.rows.index[self.rows["reason"] == 0][calls], "reason"] = REASONS.index(reason)

    def write_left_out(self, path: Path) -> None:
        """List the file, row number and reason of each row left out, as CSV that Excel opens."""
        rows = self.rows[self.rows["reason"] != 0]
        # The prefix keeps a spreadsheet from running a file's name as a formula.
        names = np.array([name if name[0].isalnum() else f"./{name}" for name in self.sources], object)
        columns = {
            "file": names[rows["source"]],
            "row": rows["row"],
            "reason": np.array(REASONS, object)[rows["reason"]],
        }
        with replacing(path) as scratch:
            pd.DataFrame(columns).to_csv(scratch, index=False, encoding="utf-8-sig")

    def table(self) -> Any:
        """Give the calls with timestamps, and without incident numbers."""
        calls = self.calls
        clock = {"time": calls["time" if self.timezone else "local_s"].to_numpy()}
        clock |= {role: (calls[role] - calls["time"]).to_numpy() + clock["time"] for role in STAMP_ROLES}
        times = {role: timestamps(seconds, self.timezone) for role, seconds in clock.items()}
        return calls[["lon", "lat", *LABELS]].reset_index(drop=True).assign(**times)

    def account(self) -> dict[str, Any]:
        """Sum up what was read."""
        calls = self.calls
        moments = calls["time" if self.timezone else "local_s"]
        first, last = timestamps(np.array([moments.min(), moments.max()]), self.timezone)
        return {
            "rows": len(self.rows),
            "calls": len(calls),
            "dropped": self.dropped(),
            "first": first.isoformat(),
            "last": last.isoformat(),
            "bbox": [
                float(v) for v in (calls["lon"].min(), calls["lat"].min(), calls["lon"].max(), calls["lat"].max())
            ],
            "columns": self.columns,
            "hours_observed": round(self.exposure.hours, 2),
        }


def read_log(settings: Calls, around: Surroundings, holdout_from: dt.date | None = None) -> Log:
    """Read the files of `calls.file` as one log, in which an incident counts once."""
    options: dict[str, Any] = {"sheet": settings.sheet, "encoding": settings.encoding, "crs": settings.crs}
    sheets, sources = [], []
    for path in settings.file or []:
        for table in open_tables(path, **options):
            sheets.append(read_sheet(table, settings, around))
            sources.append(path.name + table.source.removeprefix(str(path)))
    notes = check_filters(sheets, settings)
    for sheet, order in zip(sheets, _date_orders(sheets, settings), strict=True):
        add_times(sheet, order, around.timezone)
        notes += [each for each in sheet.notes if each not in notes]
    rows = pd.concat([sheet.frame.assign(source=np.int32(i)) for i, sheet in enumerate(sheets)], ignore_index=True)
    columns: dict[str, list[str]] = {}
    for sheet in sheets:
        sheet.frame = None
        for role, names in sheet.columns.items():
            columns[role] = list(dict.fromkeys([*columns.get(role, []), *names]))

    # Rows that the filter drops still show that the log was being kept.
    reason = rows["reason"].to_numpy().copy()
    kept = (reason < _PLACEABLE) | (reason == REASONS.index(FILTERED))
    incident = np.full(len(rows), -1)
    incident[kept] = _incidents(rows.loc[kept, ["id", "time", "lon", "lat", "content"]])
    once = np.unique(incident, return_index=True)[1][int(not kept.all()) :]
    if not len(once):
        raise _nothing_left(sources, reason)
    local_s, timed = rows["local_s"].to_numpy().copy(), bool(rows["timed"].all())
    cut = np.inf if holdout_from is None else float((holdout_from - dt.date(1970, 1, 1)).days * DAY_S)
    earlier, held_out = local_s[once][local_s[once] < cut], local_s[once][local_s[once] >= cut]
    if holdout_from and not (len(earlier) and len(held_out)):
        first, last = (
            timestamps(np.array([each]), None)[0].date() for each in (local_s[once].min(), local_s[once].max())
        )
        raise InputError(
            f"validation.holdout_from: the log runs from {first} to {last}, so {holdout_from} leaves no days "
            f"{'before it' if len(held_out) else 'to hold out'}. Choose a day within it."
        )
    exposure = measure_exposure(earlier, settings.observed, around.timezone, timed, (-np.inf, cut))
    later = (
        measure_exposure(held_out, settings.observed, around.timezone, timed, (cut, np.inf)) if holdout_from else None
    )
    if settings.observed:
        observed = exposure.holds(local_s) | (later.holds(local_s) if later else False)
        reason[((reason < _PLACEABLE) | (reason == REASONS.index(FILTERED))) & ~observed] = REASONS.index(UNOBSERVED)
    for role in STAMP_ROLES if holdout_from else ():
        rows.loc[(local_s < cut) & (rows[role] - rows["time"] + local_s >= cut), role] = np.nan
    _keep_first_arrivals(rows, reason, incident)
    if reason.all():
        raise _nothing_left(sources, reason)
    rows = rows.drop(columns=["id", "content", "timed"]).assign(
        reason=reason, incident=incident, held_out=rows["local_s"] >= cut
    )
    notes += exposure.notes + _doubts(rows, sources)
    known_to_m = max(sheet.known_to_m for sheet in sheets)
    return Log(rows, sources, columns, exposure, around.timezone, notes, later, known_to_m)


def _nothing_left(sources: list[str], reason: Any) -> InputError:
    causes = "; ".join(f"{REASONS[code]}: {count:,}" for code, count in Counter(reason.tolist()).most_common())
    return InputError(f"{Path(sources[0])}: no row is left as a call ({causes}). Check the file and the calls section.")


def _date_orders(sheets: list[Sheet], settings: Calls) -> list[str | None]:
    """Settle each table's date order. One that cannot tell follows the others, if they agree."""
    if settings.date_order:
        return [settings.date_order] * len(sheets)
    orders = [date_order(list(sheet.moments.values()), sheet.table.source) for sheet in sheets]
    proved = set(orders) - {None, "any"}
    if None in orders and len(proved) != 1:
        sheet = sheets[orders.index(None)]
        raise InputError(
            f"{sheet.table.source}, column {sheet.columns['time'][0]!r}: the date order is ambiguous. Nothing "
            f"shows which number in {sheet.example_date!r} is the day and which the month. Add the line "
            "`date_order: day_first` or `date_order: month_first` (or `year_first`) under calls; with "
            "`sirenplan calls`, use --date-order."
        )
    return [order or next(iter(proved)) for order in orders]


def _incidents(rows: Any) -> Ints:
    """Number the incidents: rows with one number within a day or, lacking a number, one moment and place."""
    numbered = ~rows["id"].isin(["", "0", "-1"]).to_numpy()
    placed = rows["lon"].notna().to_numpy()
    group = pd.factorize(rows["id"])[0]
    group[~numbered] = len(rows) + np.flatnonzero(~numbered)
    alike = rows.loc[~numbered & placed, ["time", "lon", "lat", "content"]]
    group[~numbered & placed] = 2 * len(rows) + alike.groupby(list(alike.columns), sort=False).ngroup().to_numpy()
    time = rows["time"].to_numpy()
    order = np.lexsort((time, group))
    incident = np.empty(len(rows), dtype=np.int64)
    incident[order] = np.cumsum(np.r_[False, (np.diff(group[order]) != 0) | (np.diff(time[order]) >= DAY_S / 2)])[
        : len(rows)
    ]
    return incident


def _keep_first_arrivals(rows: Any, reason: Any, incident: Ints) -> None:
    """Let one row stand for each incident: the first unit on scene that has a position, at the first call."""
    live = np.flatnonzero(reason < _PLACEABLE)
    time, on_scene = rows["time"].to_numpy()[live], rows["on_scene"].to_numpy()[live]
    arrival = np.where(on_scene >= time, on_scene, np.inf)
    chosen = live[np.lexsort((time, arrival, reason[live] != 0, incident[live]))]
    earliest = live[np.lexsort((time, incident[live]))]
    first = np.diff(incident[chosen], prepend=-1) != 0
    reason[chosen[~first]] = REASONS.index(SAME_INCIDENT)
    for column in ("time", "local_s"):
        rows.loc[chosen[first], column] = rows[column].to_numpy()[earliest[first]]


def _doubts(rows: Any, sources: list[str]) -> list[Note]:
    """Warn of real calls that could not be used, and of piles of calls at one point."""
    notes = []
    calls = rows[rows["reason"] == 0]
    unusable = int(rows["reason"].isin([*range(1, _PLACEABLE), REASONS.index(NO_TIME)]).sum())
    if unusable > 0.02 * len(calls):
        factor = 1 + unusable / len(calls)
        text = (
            f"{counted(unusable, 'row')} lack a usable position or time. If they were calls, vehicles are busier "
            "than shown"
        )
        notes.append(note("warning", f"{text}: set calls.growth: {factor:.2f} to allow for them."))
    _, first, counts = np.unique(
        calls["lon"].to_numpy() + 1j * calls["lat"].to_numpy(), return_index=True, return_counts=True
    )
    for pile in np.argsort(-counts, kind="stable")[:3]:
        others = (len(calls) - counts[pile]) / max(len(counts) - 1, 1)
        if counts[pile] >= max(10, 0.02 * len(calls), 8 * others):
            row = calls.iloc[first[pile]]
            text = (
                f"{counts[pile]:,} calls ({counts[pile] / len(calls):.1%}) are piled at one point, that of row "
                f"{row['row']} in {sources[row['source']]}. If it is a geocoder's default, it pulls vehicles "
                "towards it."
            )
            notes.append(note("warning", text))
    return notes
