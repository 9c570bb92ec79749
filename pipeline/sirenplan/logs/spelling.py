"""Read one date or time, however it is spelled."""

import datetime as dt
import re
from functools import lru_cache
from math import nan
from typing import NamedTuple

from sirenplan.files.names import words

# The kinds of date that a cell can hold. Those from CERTAIN up are dates; those from YEAR_LAST up leave the order open.
UNREADABLE = 0
NO_DATE = 1
"""A time of day alone."""
CERTAIN = 2
"""Such as 2003-02-01 or 1 Feb 2003."""
YEAR_LAST = 3
"""Such as 01/02/2003."""
SHORT_YEAR = 4
"""Such as 01/02/03."""

_LONGEST_CELL = 70
"""Anything longer is free text, and is not searched for a date."""
_LONGEST_BESIDE_A_TIME = 7
"""A time of day may have this many characters beside it, such as "hrs", and still count as standing alone."""
_YEARS_AHEAD = 25
"""A two-digit year that would lie this far in the future belongs to the last century."""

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
"""Months whose Levantine Arabic names have two words."""

_MERIDIEM = (
    r"(?<![^\W\d])(?:(?P<am>a\.? ?m|π\.? ?μ|ص|صباحا|صباحًا|صباحاً)|(?P<pm>p\.? ?m|μ\.? ?μ|م|مساء|مساءً))\.?(?![^\W\d])"
)
"""AM or PM as a word of its own, in English, Greek or Arabic."""
_ZONE = r"(?:\s*(?P<utc>z|utc|gmt)\b)?(?:\s*(?P<sign>[-+])(?P<zh>\d{1,2}):?(?P<zm>\d\d)?(?![\d/.-]))?"
"""Z, UTC or GMT, an offset such as +02:00, both, or neither."""


def _clock_pattern(digits: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\d){digits}(?!\d)(?:\s*{_MERIDIEM})?{_ZONE}")


# 14:05, 14:05:09.123 or 14h05
_PLAIN_CLOCK = _clock_pattern(r"(?P<h>\d{1,2})(?::| ?h ?)(?P<m>\d{1,2})(?:[:m](?P<s>\d{1,2})(?:[.,:]\d+)?)?")
_DOUBTFUL_CLOCKS = (
    # 14.05 or 14.05.09
    _clock_pattern(r"(?<![./-])(?P<h>\d{1,2})\.(?P<m>\d\d)(?:\.(?P<s>\d\d)(?:[.,]\d+)?)?(?![./-]\d)"),
    # 1405 or 140509, after a date
    _clock_pattern(r"(?<=\d[t ])(?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d)?"),
    # 2 pm or 14h
    _clock_pattern(r"(?<![./-])(?P<h>\d{1,2})(?P<m>)(?P<s>)(?= ?(?:[ap]\.?m|h\b))"),
)
_SEPARATED_DATE = re.compile(r"\d\s?[-/.\\ 年_]\s?\d+\s?[-/.\\ 月_]\s?\d")


class Spelled(NamedTuple):
    """What a cell says. The parts of a time that it does not state are NaN.

    Parameters
    ----------
    kind
        The kind of date.
    a, b, c
        Year, month and day if `kind` is CERTAIN; else the three numbers in the order written.
    hour, past_hour_s
        The hour as written, and the seconds past it.
    meridiem_h
        0 for AM and 12 for PM.
    offset_s
        The stated distance from UTC.
    """

    kind: int = UNREADABLE
    a: int = 0
    b: int = 0
    c: int = 0
    hour: float = nan
    past_hour_s: float = nan
    meridiem_h: float = nan
    offset_s: float = nan


@lru_cache(maxsize=250_000)
def read_cell(cell: str) -> Spelled:
    """Read a cell that holds a date, a time of day, or both."""
    text = cell.lower()
    if len(text) > _LONGEST_CELL:
        return Spelled()
    if spelled := _read_with_clock(text, _PLAIN_CLOCK):
        return spelled
    # A date alone comes before the doubtful clocks, which would take 11.03.24 for a time.
    date = _read_date(text)
    if date.kind >= CERTAIN:
        return date
    for pattern in _DOUBTFUL_CLOCKS:
        if spelled := _read_with_clock(text, pattern):
            return spelled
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
    if year > 99:
        return year
    if 2000 + year < dt.date.today().year + _YEARS_AHEAD:
        return 2000 + year
    return 1900 + year


def _read_with_clock(text: str, pattern: re.Pattern[str]) -> Spelled | None:
    """Find a time of day of this pattern that leaves a date, or next to nothing, as the rest of the text."""
    for clock in pattern.finditer(text):
        rest = f"{text[: clock.start()]} {text[clock.end() :]}"
        date = _read_date(rest.strip())
        hour, minute, second = (int(clock[part] or 0) for part in "hms")
        # 24:00 and a leap second are real.
        if date.kind != UNREADABLE and hour <= 24 and minute <= 59 and second <= 60:
            past_hour_s = minute * 60 + second
            return Spelled(
                date.kind, date.a, date.b, date.c, hour, past_hour_s, _meridiem_h(clock, rest), _offset_s(clock)
            )
    return None


def _meridiem_h(clock: re.Match[str], rest: str) -> float:
    found: re.Match[str] | None = None
    if clock["am"] or clock["pm"]:
        found = clock
    elif not rest.isascii():
        # Arabic, written from the right, may put AM or PM before the time.
        found = re.search(_MERIDIEM, rest)
    if found is None:
        return nan
    return 12 if found["pm"] else 0


def _offset_s(clock: re.Match[str]) -> float:
    if not (clock["sign"] or clock["utc"]):
        return nan
    size_s = int(clock["zh"] or 0) * 3600 + int(clock["zm"] or 0) * 60
    return -size_s if clock["sign"] == "-" else size_s


@lru_cache(maxsize=50_000)
def _read_date(text: str) -> Spelled:
    """Read text from which any time of day has been removed."""
    match re.findall(r"\d+", text):
        case [] if len(text) <= _LONGEST_BESIDE_A_TIME:
            return Spelled(NO_DATE)
        case [digits] if len(digits) == 8 and 1900 < int(digits[:4]) < 2100:
            return Spelled(CERTAIN, int(digits[:4]), int(digits[4:6]), int(digits[6:]))
        case [first, last]:
            return _date_with_month_name(text, first, last)
        case [first, middle, last] if len(middle) <= 2 and _SEPARATED_DATE.search(text):
            return _date_in_numbers(first, middle, last)
    return Spelled()


def _date_with_month_name(text: str, first: str, last: str) -> Spelled:
    """Read 1 Feb 03, Feb 1, 2003 or 2003 Feb 1, given its two runs of digits."""
    if sorted([len(first), len(last)]) not in ([1, 2], [2, 2], [1, 4], [2, 4]):
        return Spelled()
    month = month_number(text)
    if month is None:
        return Spelled()
    if len(first) == 4:
        return Spelled(CERTAIN, full_year(int(first)), month, int(last))
    return Spelled(CERTAIN, full_year(int(last)), month, int(first))


def _date_in_numbers(first: str, middle: str, last: str) -> Spelled:
    if len(first) == 4 and len(last) <= 2:
        kind = CERTAIN
    elif len(first) <= 2 and len(last) == 4:
        kind = YEAR_LAST
    elif len(first) <= 2 and len(last) <= 2:
        kind = SHORT_YEAR
    else:
        return Spelled()
    return Spelled(kind, int(first), int(middle), int(last))
