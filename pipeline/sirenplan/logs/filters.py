"""Select a log's rows by a `where`: that of `calls`, of a type of vehicle or of a class."""

import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from sirenplan.config.classes import Where
from sirenplan.errors import InputError
from sirenplan.files.cells import Text, distinct, numbers
from sirenplan.model.arrays import Bools
from sirenplan.notes import Note, listed, note

CALLS_WHERE = "calls.where"


def select(text: Text, wanted: Sequence[str]) -> tuple[Bools, list[str]]:
    """Tell which cells of a column hold one of the wanted values, and list the values that it holds."""
    values, value_of_row = distinct(text)
    return _are_among(values, wanted)[value_of_row], values


def check_filters(filters: Mapping[str, Where], seen: Mapping[str, list[str]]) -> list[Note]:
    """Warn of a value in a `where` that no row holds, and refuse a filter that nothing passes.

    `filters` has each `where` by its key in the config, and `seen` the values of the columns that they name.
    """
    notes = []
    for key, where in filters.items():
        for name, wanted in where.items():
            found = _are_among(wanted, seen[name])
            if not found.any():
                raise InputError(f"{key}: no row has {listed(wanted)} in {name!r}. It holds: {listed(seen[name], 15)}.")
            if not found.all():
                notes.append(note("warning", f"{key}: no row has {listed(np.array(wanted)[~found])} in {name!r}."))
    return notes


def _are_among(values: Sequence[str], others: Sequence[str]) -> Bools:
    return np.isin(_comparable(values), _comparable(others))


def _comparable(values: Sequence[str]) -> list[str]:
    """Make 3, 03 and 3.0 alike, Engine and ENGINE, and the two ways to encode an accent."""
    as_numbers = numbers(pa.array(values, pa.string()), comma_is_decimal=True)
    return [
        unicodedata.normalize("NFKC", value).strip().casefold() if np.isnan(number) else repr(number)
        for value, number in zip(values, as_numbers, strict=True)
    ]
