"""Compare column names as people spell them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

from sirenplan.errors import InputError
from sirenplan.notes import listed

_SAME_LETTER = str.maketrans("ةىς", "هيσ", "ـ")


def words(name: str) -> list[str]:
    """Split a name into words without case or accents: "DateTimeOfCall" gives date, time, of, call."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", plain)
    found = re.findall(r"[^\W\d_]+|\d+", plain.casefold().translate(_SAME_LETTER))
    return [word[2:] if word.startswith("ال") and len(word) > 3 else word for word in found]


def key(name: str) -> str:
    """Reduce a name to its letters and digits."""
    return "".join(words(name))


def find_column(header: Iterable[str], names: str) -> str | None:
    """Find the column with one of the space-separated names. Earlier names win."""
    by_key = {key(str(column)): column for column in reversed(list(header))}
    return next((by_key[key(name)] for name in names.split() if key(name) in by_key), None)


def require_column(header: Sequence[str], name: str, source: object, setting: str) -> str:
    """Find the column that the user named in `setting`, or explain what the file has."""
    found = name if name in header else find_column(header, key(name))
    if found is None:
        close = difflib.get_close_matches(name, header, n=1)
        advice = f"Did you mean {close[0]!r}?" if close else f"It has: {listed(header, 40)}."
        raise InputError(f"{source}: there is no column {name!r}, which {setting} names. {advice}")
    return found


def unique_labels(names: Iterable[str]) -> list[str]:
    """Number repeated names, so that each can be told apart."""
    labels: dict[str, None] = {}
    for name in names:
        label, copy = name, 1
        while label in labels:
            copy += 1
            label = f"{name} ({copy})"
        labels[label] = None
    return list(labels)
