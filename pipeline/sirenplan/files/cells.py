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

Text = Any
"""A PyArrow array of strings, in which a missing value is the empty string."""

_MISSING = pa.array(
    [
        spelling
        for word in ("null", "(null)", "<null>", "na", "n/a", "#n/a", "<na>", "nan", "nat", "-", "--", "\\n", "?")
        for spelling in {word, word.upper(), word.title()}
    ]
    + ["NaN", "NaT", "None"]
)
_BLANKS = " \t\r\n\u00a0\u202f\u200b\u200e\u200f\u061c\ufeff\x00\x1a"
_PLAIN_DIGITS = str.maketrans(
    "٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹０１２３４５６７８９．－：／٫٬،−–\u00a0\u202f\u2009",
    "0123456789" * 3 + ".-:/.',--   ",
    "\u200e\u200f\u061c\u202a\u202b\u202c",
)
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"


def cell_text(value: Any) -> str:
    """Write a spreadsheet's or database's value as a CSV would hold it."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, dt.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, dt.datetime) and value.year < 9999:
        # Spreadsheets hold 14:30:00 as a fraction that may come back as 14:29:59.999.
        return (value + dt.timedelta(milliseconds=5)).replace(microsecond=0).isoformat(" ")
    return str(value)


def tidy(text: Text) -> Text:
    """Trim cells, compose their accents, and undo Excel's ways of protecting text."""
    text = pc.utf8_trim(pc.fill_null(text, ""), _BLANKS)
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        text = pc.utf8_normalize(text, "NFC")  # a Mac may write an accent apart from its letter
    if pc.any(pc.or_(pc.starts_with(text, '="'), pc.starts_with(text, "'"))).as_py():
        text = pc.replace_substring_regex(text, r"""^(?:="(.*)"|'([-+=@\d][^']*))$""", r"\1\2")
    return text


def without_missing(text: Text) -> Text:
    """Empty the cells that say NULL, NA and the like."""
    return pc.if_else(pc.is_in(text, _MISSING), "", text)


def filled(text: Text) -> Bools:
    """Tell which cells hold something."""
    return np.asarray(pc.not_equal(text, ""))


def encoded(text: Text) -> Any:
    """Give a column as its distinct values (`dictionary`) and each cell's place among them (`indices`)."""
    return pc.dictionary_encode(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)


def distinct(text: Text) -> tuple[list[str], Ints]:
    """Do as `encoded`, in Python's and NumPy's own types."""
    coded = encoded(text)
    return coded.dictionary.to_pylist(), np.asarray(coded.indices, dtype=np.int64)


def plain_digits(text: Text) -> Text:
    """Replace Arabic-Indic digits, typographic minus signs and odd spaces by ASCII."""
    if pc.all(pc.string_is_ascii(text)).as_py() is not False:
        return text
    values, codes = distinct(text)
    return pa.array([value.translate(_PLAIN_DIGITS) for value in values], pa.string()).take(codes)


def numbers(text: Text, *, comma_is_decimal: bool | None = None, what: str = "") -> Floats:
    """Read numbers, with NaN where a cell holds none.

    The column shows whether a comma marks decimals or thousands. If every comma could be either, as in
    1,234, `comma_is_decimal` settles it; failing that, a column named in `what` is refused.
    """
    text = plain_digits(text)
    plain = pc.match_substring_regex(text, _NUMBER)
    values = np.asarray(pc.cast(pc.if_else(plain, text, "nan"), pa.float64()))
    odd = ~np.asarray(plain) & filled(text)
    if odd.any():
        odd &= np.asarray(pc.match_substring_regex(text, r"^[-+]?[\d.,][\d.,' ’]*([eE][-+]?\d{1,3})?$"))
    if odd.any():
        comma = _comma_is_decimal(text.filter(odd), text.filter(plain), comma_is_decimal, what)
        mark, group = (",", r"\.") if comma else (r"\.", ",")
        grouped = pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}([{group}' ’]\d{{3}})+({mark}\d*)?$")
        text = pc.if_else(grouped, pc.replace_substring_regex(text, rf"[{group}' ’]", ""), text)
        text = pc.replace_substring(text, ",", ".")
        text = pc.if_else(pc.match_substring_regex(text, _NUMBER), text, "nan")
        values = np.asarray(pc.cast(text, pa.float64()))
    elif what and comma_is_decimal:
        # Where commas mark decimals, a few values like 1.200 among whole numbers may be thousands.
        dotted = text.filter(pc.match_substring(text, "."))
        if 0 < len(dotted) < len(text) and pc.all(pc.match_substring_regex(dotted, r"^[1-9]\d{0,2}\.\d{3}$")).as_py():
            raise _ambiguous(dotted[0].as_py(), what)
    return values.copy()


def _ambiguous(cell: str, what: str) -> InputError:
    return InputError(
        f"{what}: {cell} could mean {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}. Save the numbers without "
        "thousands separators, with a decimal point, and with commas between the cells."
    )


def _comma_is_decimal(odd: Text, plain: Text, default: bool | None, what: str) -> bool:
    def shows(text: Text, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())

    if shows(odd, r",(\d{1,2}|\d{4,})([eE].*)?$|^[-+]?(0|\d{4,})?,|\..*[.,]| \d{3},"):
        return True
    if not shows(odd, ",") or shows(odd, r",.*[.,]") or shows(plain, r"\.(\d{1,2}|\d{4,})$"):
        return False
    if default is None and what:
        raise _ambiguous(next(cell for cell in odd.to_pylist() if "," in cell), what)
    return bool(default)


def is_number(cell: str) -> bool:
    """Tell whether one cell looks like a number, a date or a time."""
    return bool(re.fullmatch(r"[-+(]?[\d.,:/ T+-]*\d[\d.,:/ T+*-]*(Z|\)|[AaPp][Mm])?", cell.strip()))
