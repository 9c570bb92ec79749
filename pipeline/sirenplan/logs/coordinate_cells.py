"""Read the numbers in coordinate columns: decimals, angles, masked digits, whole points and kilometre posts."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sirenplan.files.cells import Text, distinct, encoded, filled, numbers, plain_digits
from sirenplan.files.names import key
from sirenplan.files.tables import Rows
from sirenplan.model.arrays import Floats


class PointForm(NamedTuple):
    """A way to write both numbers in one cell.

    Parameters
    ----------
    pattern
        A regular expression with the groups `a` and `b`.
    east_first
        Whether `a` is usually the east number.
    shows_order
        Whether the form itself settles that.
    """

    pattern: str
    east_first: bool
    shows_order: bool = True


WKT = PointForm(r"(?i)point\s*z?m?\s*\(+\s*(?P<a>\S+?),?\s+(?P<b>[^\s)]+)", east_first=True)
POINT_FORMS = (
    WKT,
    # GeoJSON
    PointForm(r"coordinates\W+?(?P<a>-?[\d.]+),\s*(?P<b>-?[\d.]+)", east_first=True),
    # (39.36, 22.94), perhaps after an address
    PointForm(
        r"(?:^|[(\[])\s*(?P<a>[-+]?\d+\.\d+|0)\s*[,;/ ]\s*(?P<b>[-+]?\d+\.\d+|0)\s*[)\]]?$",
        east_first=False,
        shows_order=False,
    ),
    # 39,36; 22,94
    PointForm(
        r"(?:^|[(\[])\s*(?P<a>[-+]?\d+,\d+|0)\s*[,;/ ]\s*(?P<b>[-+]?\d+,\d+|0)\s*[)\]]?$",
        east_first=False,
        shows_order=False,
    ),
    # (408000, 4357000)
    PointForm(r"^[(\[]\s*(?P<a>-?\d{5,})\s*[,; ]\s*(?P<b>-?\d{5,})\s*[)\]]$", east_first=True),
    # 39°21'N 22°56'E
    PointForm(r"^\(?(?P<a>\d[^NS]*[NS])[ ,;]*(?P<b>\d[^EWO]*[EWO])\)?$", east_first=False),
    # N 39°21' E 22°56'
    PointForm(r"^\(?(?P<a>[NS] ?\d[^EWO]*?)[ ,;]*(?P<b>[EWO] ?\d[^)]*)\)?$", east_first=False),
)

_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[-+NSEWOLΒΝΑΔ])?\s*(?P<degrees>{_NUMBER})\s*"
    rf"(?:[°º˚:d ]\s*(?:(?P<minutes>{_NUMBER})\s*"
    rf"(?:['′’´`:m ]\s*(?:(?P<seconds>{_NUMBER})\s*[\"″”'’′´]*)?)?)?)?"
    r"\s*(?P<after>[NSEWOLΒΝΑΔ])?"
)
_NEGATIVE_SIDES = ("S", "W", "Δ", "Ν")
"""The last two are Greek: west, and south."""
_UNCLEAR_SIDE = "O"
"""West in Spanish, Portuguese and French but east in German, so it says nothing."""
_MASKED = re.compile(r"(?P<shown>-?\d+\.?\d*)(?P<hidden>[*xX#]{1,5})")
_SURELY_PROJECTED = 1e5


@dataclass(frozen=True)
class Pair:
    """Columns that give a position: east and north, or one that holds both in some `form`.

    `named` tells whether the names or the form of the cells say which number is which.
    """

    columns: tuple[str, ...]
    named: bool = True
    form: PointForm | None = None

    @property
    def label(self) -> str:
        """The columns, as messages name them."""
        return " and ".join(self.columns)


@dataclass(frozen=True)
class Coordinates:
    """A pair's numbers, in degrees or in a projected CRS, with NaN where a cell holds none.

    Parameters
    ----------
    unsigned
        Whether they are angles that give no hemisphere.
    masked
        The size of any hidden digits, in the numbers' own unit: 1000 for 408***. Else 0.
    """

    east: Floats
    north: Floats
    unsigned: bool
    masked: float


class _Axis(NamedTuple):
    values: Floats
    unsigned: bool = False
    masked: float = 0.0


class _Cell(NamedTuple):
    value: float = np.nan
    unsigned: bool = False
    masked: float = 0.0


def read_km(text: Text) -> Floats:
    """Read posts written as 12.5, km 12,5 or 12+500."""
    text = pc.replace_substring_regex(plain_digits(text), r"^[^\d-]+|\D+$", "")
    return numbers(pc.replace_substring_regex(text, r"^(\d+)(?:\+(\d{3})|,(\d+))$", r"\1.\2\3"))


def read_pair(pair: Pair, rows: Rows) -> Coordinates:
    """Read a pair's numbers, in the order in which the columns seem to give them."""
    if pair.form is None:
        east_text, north_text = (rows[column] for column in pair.columns)
    else:
        east_text, north_text = _split_points(rows, pair.columns[0], pair.form)
    east_axis = _read_axis(east_text)
    east = east_axis.values
    north = _read_axis(north_text).values
    _restore_thousands(east, east_text, beside=north)
    _restore_thousands(north, north_text, beside=east)
    if pair.form is not None and not pair.named:
        # Bare degrees are written north first, but bare projected pairs east first.
        projected = np.abs(east) > 180
        east[projected], north[projected] = north[projected], east[projected]
    return Coordinates(east, north, east_axis.unsigned, east_axis.masked)


def _split_points(rows: Rows, column: str, form: PointForm) -> tuple[Text, Text]:
    """Give the east and north parts of cells that hold both."""
    coded = encoded(plain_digits(rows[column]))
    found = pc.extract_regex(coded.dictionary, form.pattern)
    first, second = (pc.fill_null(pc.struct_field(found, group), "").take(coded.indices) for group in "ab")
    named_east_first = re.search("lo?ng?(itude)?lat|xy", key(column))
    if form.east_first or named_east_first:
        return first, second
    return second, first


def _restore_thousands(values: Floats, text: Text, *, beside: Floats) -> None:
    """Mend values in place. With points between thousands, 476.123 beside 4.203.456 is no decimal."""
    projected = np.abs(beside) > _SURELY_PROJECTED
    if projected.any():
        one_separator = np.asarray(pc.match_substring_regex(text, r"^\d{1,3}[.,]\d{3}$"))
        values[projected & one_separator & (values < 1000)] *= 1000


def _read_axis(text: Text) -> _Axis:
    values = numbers(text, comma_is_decimal=True)
    is_odd = np.isnan(values) & filled(text)
    if not is_odd.any():
        return _Axis(values)
    cells, cell_of_row = distinct(plain_digits(text.filter(is_odd)))
    odd_values, unsigned, masked = np.array([_read_odd_cell(cell) for cell in cells])[cell_of_row].T
    values[is_odd] = odd_values
    readable = np.isfinite(odd_values)
    mostly_odd = readable.sum() > np.isfinite(values).sum() / 2
    shows_no_sign = unsigned[readable].all() and not (values < 0).any()
    return _Axis(values, bool(mostly_odd and shows_no_sign), masked[readable].max(initial=0))


def _read_odd_cell(cell: str) -> _Cell:
    """Read a cell that is not a plain number."""
    if masked := _MASKED.fullmatch(cell):
        return _read_masked(masked)
    if angle := _ANGLE.fullmatch(cell):
        return _read_angle(angle)
    return _Cell()


def _read_masked(masked: re.Match[str]) -> _Cell:
    """Take the middle of the range that the hidden digits leave open."""
    low, high = (float(masked["shown"] + digit * len(masked["hidden"])) for digit in "09")
    size = 10 ** np.ceil(np.log10(abs(high - low)))
    return _Cell(low + np.copysign(size / 2, low), masked=size)


def _read_angle(angle: re.Match[str]) -> _Cell:
    parts = angle.group("degrees", "minutes", "seconds")
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    if degrees > 180 or minutes > 60 or seconds > 60:
        return _Cell()
    side = angle["after"] or angle["before"]
    sign = -1 if angle["before"] == "-" or side in _NEGATIVE_SIDES else 1
    return _Cell(sign * (degrees + minutes / 60 + seconds / 3600), unsigned=side in (None, _UNCLEAR_SIDE))
