"""Find the columns that hold positions, and read their numbers."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from sirenplan.errors import InputError
from sirenplan.files.cells import Text, distinct, encoded, filled, numbers, plain_digits, without_missing
from sirenplan.files.names import find_column, key, words
from sirenplan.files.tables import GEOMETRY, Rows, Table
from sirenplan.model.arrays import Floats

_AXES = (
    (
        "longitude longitud long lon lng langengrad laengengrad lange laenge μηκοσ طول",
        "latitude latitud lat breitengrad breite πλατοσ عرض",
    ),
    ("easting east este leste rechtswert ostwert ost x χ س", "northing north norte hochwert nordwert nord y ψ υ ص"),
)
_KM = (
    "km kmpost kilometrepost kilometerpost kilometre kilometer kilometro quilometro pk chainage χθ χλμ χιλιομετρο "
    "χιλιομετρικηθεση كيلو كيلومتر كم"
)
_SOMEWHERE_ELSE = {"station", "unit", "hospital", "destination", "dest", "base", "vehicle", "centroid", "origin"}
_COARSE = {"rounded", "approx", "approximate", "masked", "grid"}
# Cells that hold both numbers, with whether the east one comes first.
_POINT_FORMS = (
    (r"(?i)point\s*z?m?\s*\(+\s*(?P<a>\S+?),?\s+(?P<b>[^\s)]+)", True),
    (r"coordinates\W+?(?P<a>-?[\d.]+),\s*(?P<b>-?[\d.]+)", True),
    (r"(?:^|[(\[])\s*(?P<a>[-+]?\d+\.\d+|0)\s*[,;/ ]\s*(?P<b>[-+]?\d+\.\d+|0)\s*[)\]]?$", False),
    (r"(?:^|[(\[])\s*(?P<a>[-+]?\d+,\d+|0)\s*[,;/ ]\s*(?P<b>[-+]?\d+,\d+|0)\s*[)\]]?$", False),
    (r"^[(\[]\s*(?P<a>-?\d{5,})\s*[,; ]\s*(?P<b>-?\d{5,})\s*[)\]]$", True),
    (r"^\(?(?P<a>\d[^NS]*[NS])[ ,;]*(?P<b>\d[^EWO]*[EWO])\)?$", False),
    (r"^\(?(?P<a>[NS] ?\d[^EWO]*?)[ ,;]*(?P<b>[EWO] ?\d[^)]*)\)?$", False),
)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-+NSEWOLΒΝΑΔ])?\s*{_PART}\s*(?:[°º˚:d ]\s*(?:{_PART}\s*(?:['′’´`:m ]\s*(?:{_PART}\s*[\"″”'’′´]*)?)?)?)?"
    r"\s*([NSEWOLΒΝΑΔ])?"
)


@dataclass(frozen=True)
class Pair:
    """Columns that give a position: east and north, or one that holds both.

    `named` tells whether the names or the form of the cells say which number is which.
    """

    columns: tuple[str, ...]
    named: bool = True
    form: int | None = None


@dataclass(frozen=True)
class Numbers:
    """A pair's values. `unsigned` angles give no hemisphere; `masked` is the size of any hidden digits."""

    east: Floats
    north: Floats
    unsigned: bool
    masked: float


def find_pairs(table: Table, sample: Rows, given: Mapping[Any, list[str]]) -> list[Pair]:
    """List the columns that could give positions, most trusted first. `given` holds the user's own."""
    for east, north in (("lon", "lat"), ("x", "y")):
        if given.get(east) and given.get(north):
            return [Pair((given[east][0], given[north][0]))]
        if given.get(east) or given.get(north):
            raise InputError(f"calls.columns: give both {east} and {north}.")
    if given.get("point"):
        return [_point_column(sample, given["point"][0], 0) or Pair((given["point"][0],), form=0)]
    if given.get("km"):
        return []
    pairs = _named_pairs([column for column in table.header if _could_be_coordinate(sample[column])])
    pairs += [pair for column in table.header if (pair := _point_column(sample, column, 0.6))]

    def has(pair: Pair, kind: set[str]) -> bool:
        return bool(kind.intersection(words(pair.columns[0])))

    pairs = [pair for pair in pairs if not has(pair, _SOMEWHERE_ELSE)] or pairs
    pairs.sort(key=lambda pair: (pair.columns != (GEOMETRY,), has(pair, _COARSE)))
    return pairs or ([] if find_km_column(table, given) else _unnamed_pair(table, sample))


def find_km_column(table: Table, given: Mapping[Any, list[str]]) -> str | None:
    """Find a column of kilometre posts."""
    return given["km"][0] if given.get("km") else find_column(table.header, _KM)


def read_km(text: Text) -> Floats:
    """Read posts written as 12.5, km 12,5 or 12+500."""
    text = pc.replace_substring_regex(plain_digits(text), r"^[^\d-]+|\D+$", "")
    return numbers(pc.replace_substring_regex(text, r"^(\d+)(?:\+(\d{3})|,(\d+))$", r"\1.\2\3"))


def read_pair(pair: Pair, rows: Rows) -> Numbers:
    """Read a pair's numbers, in the order in which the columns seem to give them."""
    if pair.form is None:
        cells = [rows[column] for column in pair.columns]
    else:
        pattern, east_first = _POINT_FORMS[pair.form]
        coded = encoded(plain_digits(rows[pair.columns[0]]))
        found = pc.extract_regex(coded.dictionary, pattern)
        cells = [pc.fill_null(pc.struct_field(found, name), "").take(coded.indices) for name in "ab"]
        if not (east_first or re.search("lo?ng?(itude)?lat|xy", key(pair.columns[0]))):
            cells.reverse()
    (east, unsigned, masked), (north, _, _) = (_read_axis(text) for text in cells)
    # With points between thousands, 476.123 beside 4.203.456 is no decimal.
    for one, other, text in ((east, north, cells[0]), (north, east, cells[1])):
        if (np.abs(other) > 1e5).any():
            one[
                (np.abs(other) > 1e5) & np.asarray(pc.match_substring_regex(text, r"^\d{1,3}[.,]\d{3}$")) & (one < 1000)
            ] *= 1000
    if pair.form is not None and not pair.named:
        metres = np.abs(east) > 180  # projected pairs are written east first
        east[metres], north[metres] = north[metres], east[metres]
    return Numbers(east, north, unsigned, masked)


def _read_axis(text: Text) -> tuple[Floats, bool, float]:
    values = numbers(text, comma_is_decimal=True)
    odd = np.isnan(values) & filled(text)
    if not odd.any():
        return values, False, 0.0
    cells, codes = distinct(plain_digits(text.filter(odd)))
    read = np.array([_read_odd(cell) for cell in cells])[codes]
    values[odd] = read[:, 0]
    good = read[np.isfinite(read[:, 0])]
    mostly = len(good) > np.isfinite(values).sum() / 2
    return values, bool(mostly and good[:, 1].all() and not (values < 0).any()), good[:, 2].max(initial=0)


def _read_odd(cell: str) -> tuple[float, bool, float]:
    """Read masked digits or an angle. Returns the value, whether it lacks a sign, and the masked size."""
    if masked := re.fullmatch(r"(-?\d+\.?\d*)([*xX#]{1,5})", cell):
        low, high = (float(masked[1] + digit * len(masked[2])) for digit in "09")
        size = 10 ** np.ceil(np.log10(abs(high - low)))
        return low + np.copysign(size / 2, low), False, size
    angle = _ANGLE.fullmatch(cell)
    if not angle:
        return np.nan, False, 0
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4))
    if degrees > 180 or minutes > 60 or seconds > 60:
        return np.nan, False, 0
    side = angle[5] or angle[1]
    # O is west in Spanish, Portuguese and French but east in German, so it says nothing. Greek Ν is south.
    sign = -1 if angle[1] == "-" or side in ("S", "W", "Δ", "Ν") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600), side in (None, "O"), 0


def _could_be_coordinate(text: Text) -> bool:
    text = without_missing(text[:300])
    has_digits = np.asarray(pc.match_substring_regex(plain_digits(text), r"\d"))
    return bool(has_digits.sum() >= 0.3 * filled(text).sum())


def _named_pairs(header: list[str]) -> list[Pair]:
    """Pair columns whose names differ only by the axis, such as Near_X and Near_Y."""
    by_key = {key(column): column for column in reversed(header)}
    pairs: dict[str, Pair] = {}
    for east_names, north_names in ((east.split(), north.split()) for east, north in _AXES):
        before = len(pairs)
        for column in header:
            name = key(column)
            twins = (
                name[: found.start()] + north + name[found.end() :]
                for east in east_names
                for found in re.finditer(east, name)
                for north in north_names
            )
            if twin := next((by_key[twin] for twin in twins if twin in by_key), None):
                pairs.setdefault(column, Pair((column, twin)))
        if len(pairs) == before:
            loose = [[c for c in header if set(words(c)) & set(names)] for names in (east_names, north_names)]
            if len(loose[0]) == len(loose[1]) == 1 and loose[0] != loose[1]:
                pairs.setdefault(loose[0][0], Pair((loose[0][0], loose[1][0])))
    return list(pairs.values())


def _point_column(sample: Rows, column: str, least_share: float) -> Pair | None:
    text = without_missing(sample[column])
    text = plain_digits(text.filter(filled(text))[:300])
    if not len(text):
        return None
    shares = [np.mean(np.asarray(pc.match_substring_regex(text, pattern))) for pattern, _ in _POINT_FORMS]
    form = int(np.argmax(shares))
    named = form not in (2, 3) or bool(re.search("lat|xy", key(column)))
    return Pair((column,), named, form) if shares[form] > least_share else None


def _unnamed_pair(table: Table, sample: Rows) -> list[Pair]:
    """Take the only two columns that hold degrees to three decimals or more."""
    found = []
    for column in table.header:
        text = plain_digits(without_missing(sample[column]))
        precise = np.asarray(pc.match_substring_regex(text, r"^-?\d{1,3}[.,]\d{3,}$"))
        if precise.sum() > 0.6 * filled(text).sum():
            low, high = np.percentile(numbers(text.filter(precise), comma_is_decimal=True), [5, 95])
            if high - low < 15 and max(-low, high) <= 180:
                found.append(column)
    return [Pair((found[1], found[0]), named=False)] if len(found) == 2 else []
