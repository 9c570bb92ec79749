"""Turn cells into clean text and numbers, a column at a time."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints

Arrow = Any
"""An array or other object of PyArrow, which has no type stubs."""
Text = Arrow
"""A PyArrow array of strings, in which a missing value is the empty string."""

_MISSING_WORDS = ("null", "(null)", "<null>", "na", "n/a", "#n/a", "<na>", "nan", "nat", "-", "--", "\\n", "?")
_MISSING = pa.array(
    [spelling for word in _MISSING_WORDS for spelling in {word, word.upper(), word.title()}] + ["NaN", "NaT", "None"]
)
_BLANKS = " \t\r\n\u00a0\u202f\u200b\u200e\u200f\u061c\ufeff\x00\x1a"
"""White space, invisible marks of direction and byte order, and the end-of-file marks of old systems."""
_PROTECTED = r"""^(?:="(.*)"|'([-+=@\d][^']*))$"""
"""Text that is kept from being read as a number or a formula: ="007" or '007."""
_PLAIN_DIGITS = str.maketrans(
    "٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹０１２３４５６７８９．－：／٫٬،−–\u00a0\u202f\u2009",
    "0123456789" * 3 + ".-:/.',--   ",
    "\u200e\u200f\u061c\u202a\u202b\u202c",
)

_PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"
_PUNCTUATED_NUMBER = r"^[-+]?[\d.,][\d.,' ’]*([eE][-+]?\d{1,3})?$"
_SHOWS_DECIMAL_COMMA = "|".join(
    [
        r",(\d{1,2}|\d{4,})([eE].*)?$",  # 1,5: no group of three follows the comma
        r"^[-+]?(0|\d{4,})?,",  # 0,123 or 1234,567: no group of thousands comes before it
        r"\..*[.,]",  # 1.234,567 or 1.234.567: points mark the thousands
        r" \d{3},",  # 1 234,567: spaces do
    ]
)
_SHOWS_THOUSANDS_COMMA = r",.*[.,]"  # 1,234.5 or 1,234,567
_SHOWS_DECIMAL_POINT = r"\.(\d{1,2}|\d{4,})$"  # 1.5: no group of three follows the point
_POINT_MAY_MARK_THOUSANDS = r"^[1-9]\d{0,2}\.\d{3}$"


def cell_text(value: object) -> str:
    """Write a spreadsheet's or database's value as a CSV would hold it."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value != value:  # NaN and NaT differ from themselves
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, dt.datetime) and value.year < dt.MAXYEAR:
        # Spreadsheets hold 14:30:00 as a fraction that may come back as 14:29:59.999.
        return (value + dt.timedelta(milliseconds=5)).replace(microsecond=0).isoformat(" ")
    return str(value)


def tidy(text: Text) -> Text:
    """Trim cells, compose their accents, and undo Excel's ways of protecting text."""
    text = pc.utf8_trim(pc.fill_null(text, ""), _BLANKS)
    if not _is_ascii(text):
        text = pc.utf8_normalize(text, "NFC")  # a Mac may write an accent apart from its letter
    # The quick test spares most columns the regular expression.
    if pc.any(pc.or_(pc.starts_with(text, '="'), pc.starts_with(text, "'"))).as_py():
        text = pc.replace_substring_regex(text, _PROTECTED, r"\1\2")
    return text


def without_missing(text: Text) -> Text:
    """Empty the cells that say NULL, NA and the like."""
    return pc.if_else(pc.is_in(text, _MISSING), "", text)


def filled(text: Text) -> Bools:
    """Tell which cells hold something."""
    return np.asarray(pc.not_equal(text, ""))


def encoded(text: Text) -> Arrow:
    """Give a column as its distinct values (`dictionary`) and each cell's place among them (`indices`)."""
    return pc.dictionary_encode(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)


def distinct(text: Text) -> tuple[list[str], Ints]:
    """Give a column's distinct values and each cell's place among them, in Python's and NumPy's own types."""
    coded = encoded(text)
    return coded.dictionary.to_pylist(), np.asarray(coded.indices, dtype=np.int64)


def plain_digits(text: Text) -> Text:
    """Replace Arabic-Indic digits, typographic minus signs and odd spaces by ASCII."""
    if _is_ascii(text):
        return text
    values, codes = distinct(text)
    return pa.array([value.translate(_PLAIN_DIGITS) for value in values], pa.string()).take(codes)


def numbers(text: Text, *, comma_is_decimal: bool | None = None, what: str = "") -> Floats:
    """Read numbers, with NaN where a cell holds none.

    The column itself usually shows whether a comma marks decimals or thousands.

    Parameters
    ----------
    comma_is_decimal
        Settles it where every comma could be either, as in 1,234.
    what
        Names the column. If it is given, numbers that could mean two things are refused. If not, they are guessed.
    """
    text = plain_digits(text)
    plain = pc.match_substring_regex(text, _PLAIN_NUMBER)
    punctuated = ~np.asarray(plain) & filled(text)
    if punctuated.any():
        punctuated &= np.asarray(pc.match_substring_regex(text, _PUNCTUATED_NUMBER))
    if punctuated.any():
        decimal_comma = _comma_is_decimal(text.filter(punctuated), text.filter(plain), comma_is_decimal, what)
        text = _with_plain_punctuation(text, decimal_comma=decimal_comma)
        plain = pc.match_substring_regex(text, _PLAIN_NUMBER)
    elif what and comma_is_decimal:
        _check_points(text, what)
    # It is copied, since PyArrow's memory is read-only.
    return np.asarray(pc.cast(pc.if_else(plain, text, "nan"), pa.float64())).copy()


def is_number(cell: str) -> bool:
    """Tell whether one cell looks like a number, a date or a time."""
    return bool(re.fullmatch(r"[-+(]?[\d.,:/ T+-]*\d[\d.,:/ T+*-]*(Z|\)|[AaPp][Mm])?", cell.strip()))


def _is_ascii(text: Text) -> bool:
    # For a column without cells, PyArrow answers None.
    return pc.all(pc.string_is_ascii(text)).as_py() is not False


def _any_matches(text: Text, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def _comma_is_decimal(punctuated: Text, plain: Text, default: bool | None, what: str) -> bool:
    """Tell a comma's meaning from a column's numbers: those with commas or groups of thousands, and the plain ones."""
    if _any_matches(punctuated, _SHOWS_DECIMAL_COMMA):
        return True
    if (
        not _any_matches(punctuated, ",")
        or _any_matches(punctuated, _SHOWS_THOUSANDS_COMMA)
        or _any_matches(plain, _SHOWS_DECIMAL_POINT)
    ):
        return False
    if default is None and what:
        raise _ambiguous(next(cell for cell in punctuated.to_pylist() if "," in cell), what)
    return bool(default)


def _with_plain_punctuation(text: Text, *, decimal_comma: bool) -> Text:
    """Remove the marks between groups of thousands, and write decimals with a point."""
    decimal_mark = "," if decimal_comma else r"\."
    group_mark = r"[.' ’]" if decimal_comma else r"[,' ’]"
    grouped = pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}({group_mark}\d{{3}})+({decimal_mark}\d*)?$")
    text = pc.if_else(grouped, pc.replace_substring_regex(text, group_mark, ""), text)
    return pc.replace_substring(text, ",", ".")


def _check_points(text: Text, what: str) -> None:
    """Refuse values like 1.200 among whole numbers, in a file whose commas mark decimals: they may be thousands."""
    with_point = text.filter(pc.match_substring(text, "."))
    some_but_not_all = 0 < len(with_point) < len(text)
    if some_but_not_all and pc.all(pc.match_substring_regex(with_point, _POINT_MAY_MARK_THOUSANDS)).as_py():
        raise _ambiguous(with_point[0].as_py(), what)


def _ambiguous(cell: str, what: str) -> InputError:
    return InputError(
        f"{what}: {cell} could mean {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}. Save the numbers without "
        "thousands separators, with a decimal point, and with commas between the cells."
    )
