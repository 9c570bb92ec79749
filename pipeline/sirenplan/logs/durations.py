"""Read the columns that give how long a part of a run took, and work out from them the stamps that a log lacks."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from sirenplan.errors import InputError
from sirenplan.files.cells import Text, filled, numbers, plain_digits, without_missing
from sirenplan.files.names import words
from sirenplan.files.tables import Rows
from sirenplan.logs.clocks import DAY_S, HOUR_S
from sirenplan.logs.vocabulary import DURATIONS, MINUTES, SECONDS
from sirenplan.model.arrays import Floats
from sirenplan.notes import Note, note

BETWEEN = {
    "call_to_scene_s": ("time", "on_scene"),
    "alert_to_scene_s": ("dispatched", "on_scene"),
    "turnout_s": ("dispatched", "en_route"),
    "travel_s": ("en_route", "on_scene"),
}
"""The stamps between which each role's duration lies."""
_USUAL_S = dict.fromkeys(BETWEEN, (45, 45 * 60)) | {"turnout_s": (8, 8 * 60)}
"""The limits of a credible median. The one is 60 times the other, so seconds and minutes cannot both be credible."""
_SPREADSHEET_EPOCH = r"(?:(?:1899-12-3[01]|1900-01-0[01]|1904-01-01|1970-01-01)[ T])?"
_CLOCK = rf"^(?:0 days )?{_SPREADSHEET_EPOCH}(?P<first>\d+):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?:[.,]\d+)?$"
_LEAST_READ_SHARE = 0.5


class Durations(NamedTuple):
    """A column in seconds, with NaN for a cell that holds none. `guess` says how it was read, if that was in doubt."""

    seconds: Floats
    guess: str = ""


def find_durations(header: Sequence[str], sample: Rows) -> dict[str, list[str]]:
    """Find the columns whose names leave no doubt of what they time, and whose cells are such durations."""
    found = {}
    for role, names in DURATIONS.items():
        named = [column for column in header if _without_units(column) in names.split()]
        credible = [column for column in named if _read(sample[column], column, role)]
        if credible:
            found[role] = credible[:1]
    return found


def read_durations(rows: Rows, roles: Mapping[str, list[str]], source: str, notes: list[Note]) -> dict[str, Floats]:
    """Give the seconds of each duration that has a column among the `roles`."""
    seconds = {}
    for role in (role for role in BETWEEN if role in roles):
        column = roles[role][0]
        found = _read(rows[column], column, role)
        if found is None:
            example = next((cell for cell in rows[column].to_pylist() if cell), "")
            least_s, most_s = _USUAL_S[role]
            raise InputError(
                f"{source}, column {column!r}: calls.columns.{role} takes durations, like 315 (seconds) or 5:15, that "
                f"are usually from {least_s} seconds to {most_s // 60} minutes. It holds cells like {example!r}. Name "
                f"another column, or set it to []; a moment goes under `{BETWEEN[role][1]}`."
            )
        if found.guess:
            notes.append(note("assumed", f"{column} was read as {found.guess}, since nothing else is credible."))
        seconds[role] = found.seconds
    return seconds


def fill_in_stamps(frame: pd.DataFrame, durations: Mapping[str, Floats]) -> None:
    """Give a frame the stamps that follow from its own and from the durations, and the column `timed_from_call`.

    Where nothing ties a run's durations to a stamp, they are laid out from the call on. Such a row is not
    `timed_from_call`: its time from the call to the scene would lack the handling of the call.
    """
    frame["timed_from_call"] = True
    _propagate(frame, durations)
    unknown = np.full(len(frame), np.nan)
    from_alert_s = np.fmax(
        durations.get("alert_to_scene_s", unknown),
        durations.get("turnout_s", unknown) + durations.get("travel_s", unknown),
    )
    has_no_arrival = frame["on_scene"].isna().to_numpy()
    starts_at_alert = has_no_arrival & np.isfinite(from_alert_s)
    starts_on_road = has_no_arrival & ~starts_at_alert & np.isfinite(durations.get("travel_s", unknown))

    frame.loc[starts_at_alert, "dispatched"] = frame["time"]
    frame.loc[starts_on_road, "en_route"] = frame["dispatched"].fillna(frame["time"])
    # Beside a made-up start of the drive, a true alert would show a turnout of nothing.
    frame.loc[starts_on_road, "dispatched"] = np.nan
    frame.loc[starts_at_alert | starts_on_road, "timed_from_call"] = False
    _propagate(frame, durations)


def _propagate(frame: pd.DataFrame, durations: Mapping[str, Floats]) -> None:
    """Fill in each missing stamp that lies a known duration from another. A chain takes a round for each link."""
    for _ in durations:
        for role, seconds in durations.items():
            start, end = BETWEEN[role]
            frame[end] = frame[end].fillna(frame[start] + seconds)
            frame[start] = frame[start].fillna(frame[end] - seconds)


def _without_units(column: str) -> str:
    return "".join(word for word in words(column) if word not in (*SECONDS.split(), *MINUTES.split(), "in"))


def _read(text: Text, column: str, role: str) -> Durations | None:
    """Read a column in the first way that gives a credible median, if any does."""
    text = plain_digits(without_missing(text))
    least_s, most_s = _USUAL_S[role]
    for way in _readings(text, column):
        # Many systems write 0 for a time that was not taken.
        positive = way.seconds[way.seconds > 0]
        is_read = len(positive) and np.isfinite(way.seconds).sum() >= _LEAST_READ_SHARE * filled(text).sum()
        if is_read and least_s <= np.median(positive) < most_s:
            return way._replace(seconds=way.seconds.round())
    return None


def _bare_numbers(text: Text) -> Floats:
    """Read the cells that are numbers. A few such as 1,075 or 1.075, among whole numbers, are over a thousand."""
    values = numbers(text, comma_is_decimal=True)
    is_grouped = np.asarray(pc.match_substring_regex(text, r"^[1-9]\d?[.,]\d{3}$"))
    others = values[~is_grouped & np.isfinite(values)]
    if len(others) > is_grouped.sum() and not (others % 1).any():
        values[is_grouped] = numbers(pc.replace_substring_regex(text.filter(is_grouped), "[.,]", ""))
    return values


def _readings(text: Text, column: str) -> list[Durations]:
    """List the ways to read a column, the likeliest first. Cells such as 5:15 may stand among bare numbers."""
    bare = _bare_numbers(text)
    parts = pc.extract_regex(text, _CLOCK)
    first, second, third = (numbers(pc.struct_field(parts, index).fill_null("")) for index in range(3))
    clock_s = np.where(np.isnan(third), 60 * first + second, HOUR_S * first + 60 * second + third)

    def in_units_of(unit_s: float, guess: str = "") -> Durations:
        return Durations(np.where(np.isnan(bare), clock_s, bare * unit_s), guess)

    if set(words(column)) & set(MINUTES.split()):
        readings = [in_units_of(60), in_units_of(DAY_S)]
    else:
        readings = [in_units_of(1), in_units_of(DAY_S), in_units_of(60, "minutes")]
    # A spreadsheet takes 5:15, typed as minutes and seconds, for a quarter past five.
    if (third == 0).any() and not (third > 0).any():
        readings.append(Durations(60 * first + second, "minutes and seconds"))
    if np.isnan(third).all() and np.isfinite(first).any():
        readings.append(Durations(60 * clock_s, "hours and minutes"))
    return readings
