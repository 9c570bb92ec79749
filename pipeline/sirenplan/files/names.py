"""Compare column names as people spell them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from sirenplan.errors import InputError
from sirenplan.notes import listed

_SAME_LETTER = str.maketrans("ةىς", "هيσ", "ـ")
"""Unifies letters that have a second form at the end of a word, and drops the Arabic stroke that only stretches one."""
_CAMEL_CASE_JOINT = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})"
_LETTERS_OR_DIGITS = r"[^\W\d_]+|\d+"
_ARABIC_ARTICLE = "ال"
_MOST_COLUMNS_LISTED = 40


def words(name: str) -> list[str]:
    """Split a name into words without case or accents: "DateTimeOfCall" gives date, time, of, call."""
    decomposed = unicodedata.normalize("NFKD", name)
    plain = "".join(character for character in decomposed if not unicodedata.combining(character))
    plain = re.sub(_CAMEL_CASE_JOINT, " ", plain).casefold().translate(_SAME_LETTER)
    # In a word of three letters or fewer, what looks like the article is part of the word.
    return [
        word.removeprefix(_ARABIC_ARTICLE) if len(word) > 3 else word for word in re.findall(_LETTERS_OR_DIGITS, plain)
    ]


def key(name: str) -> str:
    """Reduce a name to its letters and digits."""
    return "".join(words(name))


def find_column(header: Iterable[str], names: str) -> str | None:
    """Find the column with one of the space-separated names. Earlier names win, and then earlier columns."""
    by_key = {key(str(column)): column for column in reversed(list(header))}
    return next((by_key[key(name)] for name in names.split() if key(name) in by_key), None)


def require_column(header: Sequence[str], name: str, source: str | Path, setting: str) -> str:
    """Find the column that the user named in `setting`, or explain what the file has."""
    found = name if name in header else find_column(header, key(name))
    if found is None:
        close = difflib.get_close_matches(name, header, n=1)
        advice = f"Did you mean {close[0]!r}?" if close else f"It has: {listed(header, _MOST_COLUMNS_LISTED)}."
        raise InputError(f"{source}: there is no column {name!r}, which {setting} names. {advice}")
    return found


def unique_labels(names: Iterable[str]) -> list[str]:
    """Number repeated names, so that each can be told apart."""
    labels: dict[str, None] = {}  # a set that keeps its order
    for name in names:
        label = name
        copy = 1
        while label in labels:
            copy += 1
            label = f"{name} ({copy})"
        labels[label] = None
    return list(labels)
