"""Read one date or time, however it is spelled."""

import datetime as dt
import re
from functools import lru_cache
from typing import NamedTuple

from sirenplan.files.names import words

NAN = float("nan")
UNREADABLE, NO_DATE, CERTAIN, YEAR_LAST, SHORT_YEAR = range(5)
"""Kinds of date. The last two, 01/02/2003 and 01/02/03, leave the order open."""

_MONTHS = (
    "january enero janeiro janvier januar janner ιανουαριοσ ιανουαριου يناير",
    "february febrero fevereiro fevrier februar φεβρουαριοσ φεβρουαριου فبراير شباط",
    "march marzo marco mars marz maerz mrz μαρτιοσ μαρτιου مارس اذار",
    "april abril avril απριλιοσ απριλιου ابريل نيسان",
    "may mayo maio mai μαιοσ μαιου مايو ايار",
    "june junio junho juin juni ιουνιοσ ιουνιου يونيو يونيه حزيران",
    "july julio julho juillet juli ιουλιοσ ιουλιου يوليو يوليه تموز",
    "august agosto aout αυγουστοσ αυγουστου اغسطس اب",
    "september septiembre setiembre setembro septembre σεπτεμβριοσ σεπτεμβριου سبتمبر ايلول",
    "october octubre outubro octobre oktober οκτωβριοσ οκτωβριου اكتوبر",
    "november noviembre novembro novembre νοεμβριοσ νοεμβριου نوفمبر",
    "december diciembre dezembro decembre dezember δεκεμβριοσ δεκεμβριου ديسمبر",
)
_LEVANT_MONTHS = {("كانون", "ثاني"): 1, ("تشرين", "اول"): 10, ("تشرين", "ثاني"): 11, ("كانون", "اول"): 12}
_MERIDIEM = (
    r"(?<![^\W\d])(?:(?P<am>a\.? ?m|π\.? ?μ|ص|صباحا|صباحًا|صباحاً)|(?P<pm>p\.? ?m|μ\.? ?μ|م|مساء|مساءً))\.?(?![^\W\d])"
)
_ZONE = r"(?:\s*(?P<utc>z|utc|gmt)\b)?(?:\s*(?P<sign>[-+])(?P<zh>\d{1,2}):?(?P<zm>\d\d)?(?![\d/.-]))?"
_CLOCKS = [
    re.compile(rf"(?<!\d){clock}(?!\d)(?:\s*{_MERIDIEM})?{_ZONE}")
    for clock in (
        r"(?P<h>\d{1,2})(?::| ?h ?)(?P<m>\d{1,2})(?:[:m](?P<s>\d{1,2})(?:[.,:]\d+)?)?",
        r"(?<![./-])(?P<h>\d{1,2})\.(?P<m>\d\d)(?:\.(?P<s>\d\d)(?:[.,]\d+)?)?(?![./-]\d)",
        r"(?<=\d[t ])(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)?",
        r"(?<![./-])(?P<h>\d{1,2})(?P<m>)(?P<s>)(?= ?(?:[ap]\.?m|h\b))",
    )
]


class Spelled(NamedTuple):
    """What a cell says. `a`, `b`, `c` are year, month, day if `kind` is CERTAIN, else as written.

    `half` is 0 for AM and 12 for PM. `offset_s` is the stated distance from UTC. Unstated parts are NaN.
    """

    kind: int = UNREADABLE
    a: int = 0
    b: int = 0
    c: int = 0
    hour: float = NAN
    second: float = NAN
    half: float = NAN
    offset_s: float = NAN


@lru_cache(maxsize=250_000)
def read_cell(cell: str) -> Spelled:
    """Read a cell that holds a date, a time of day, or both."""
    text = cell.lower()
    if len(text) > 70:
        return Spelled()
    for index, pattern in enumerate(_CLOCKS):
        if index == 1 and (date := _read_date(text))[0] >= CERTAIN:
            return Spelled(*date)
        for found in pattern.finditer(text):
            rest = f"{text[: found.start()]} {text[found.end() :]}"
            # Arabic, written from the right, may put AM or PM before the time.
            half = found if found["am"] or found["pm"] else re.search(_MERIDIEM, rest) if not rest.isascii() else None
            date = _read_date(rest.strip())
            hour, minute, second = (int(found[part] or 0) for part in "hms")
            if date[0] == UNREADABLE or minute > 59 or second > 60 or hour > 24:
                continue
            offset = int(found["zh"] or 0) * 3600 + int(found["zm"] or 0) * 60
            return Spelled(
                *date,
                hour,
                minute * 60 + second,
                NAN if half is None else 12 * bool(half["pm"]),
                -offset if found["sign"] == "-" else offset if found["sign"] or found["utc"] else NAN,
            )
    return Spelled()


def month_number(name: str) -> int | None:
    """Read a month's name or abbreviation, in any supported language."""
    names = words(name)
    for pair, month in _LEVANT_MONTHS.items():
        if set(pair) <= set(names):
            return month
    # Tuesday is "mar" in Spanish and French, and stands before the month.
    for word in reversed(names):
        months = {
            month
            for month, spellings in enumerate(_MONTHS, 1)
            for spelling in spellings.split()
            if spelling == word or (len(word) > 2 and spelling.startswith(word))
        }
        if len(months) == 1:
            return months.pop()
    return None


def full_year(year: int) -> int:
    """Put a two-digit year in the century that keeps it from lying far in the future."""
    return year if year > 99 else year + (2000 if year + 2000 < dt.date.today().year + 25 else 1900)


@lru_cache(maxsize=50_000)
def _read_date(text: str) -> tuple[int, int, int, int]:
    parts = re.findall(r"\d+", text)
    values = [int(part) for part in parts]
    if not parts:
        return (NO_DATE if len(text) < 8 else UNREADABLE), 0, 0, 0
    if len(parts) == 1 and len(parts[0]) == 8 and 1900 < values[0] // 10_000 < 2100:
        return CERTAIN, values[0] // 10_000, values[0] // 100 % 100, values[0] % 100
    lengths = [len(part) for part in parts]
    if len(parts) == 2 and sorted(lengths) in ([1, 2], [2, 2], [1, 4], [2, 4]) and (month := month_number(text)):
        day, year = values[::-1] if lengths[0] == 4 else values
        return CERTAIN, full_year(year), month, day
    if len(parts) != 3 or lengths[1] > 2 or not re.search(r"\d\s?[-/.\\ 年_]\s?\d+\s?[-/.\\ 月_]\s?\d", text):
        return UNREADABLE, 0, 0, 0
    if lengths[0] == 4 and lengths[2] <= 2:
        return CERTAIN, values[0], values[1], values[2]
    if lengths[0] <= 2 and lengths[2] != 3 and lengths[2] <= 4:
        return (YEAR_LAST if lengths[2] == 4 else SHORT_YEAR), values[0], values[1], values[2]
    return UNREADABLE, 0, 0, 0
