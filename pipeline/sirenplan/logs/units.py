"""Tell which station each unit of a log belongs to."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.errors import InputError
from sirenplan.files.formats import open_tables
from sirenplan.files.names import find_column, words
from sirenplan.logs.vocabulary import LABELS, NAME
from sirenplan.notes import listed


def _words(name: str) -> tuple[str, ...]:
    """Make E-01 and e1 alike."""
    return tuple(re.sub(r"^0+(?=\d)", "", word) for word in words(name))


def read_units(path: Path) -> dict[str, str]:
    """Read a table of units and their stations."""
    table = open_tables(path)[0]
    rows = table.whole()
    unit = find_column(table.header, LABELS["unit"])
    station = find_column([column for column in table.header if column != unit], f"station {NAME}")
    if unit is None or station is None:
        raise InputError(f"{table.source}: needs the columns `unit` and `station`. It has: {listed(table.header)}.")
    units = rows[unit].to_pylist()
    table.check(
        rows,
        unit,
        np.array([name not in units[:at] and name != "" for at, name in enumerate(units)]),
        "a unit, listed once",
    )
    return dict(zip(units, rows[station].to_pylist(), strict=True))


def match_units(runs: Any, stations: Any, table: Mapping[str, str]) -> dict[str, int]:
    """Give the position of each unit's station: from the planner's table, else by name.

    A name matches if it is the station's, or part of only one station's. Failing that, a number in both will do,
    if that station is among the three nearest to the unit's calls: ambulance 12 need not stand at station 12.
    """
    names = [_words(name) for name in stations["name"]]
    if unknown := [name for name in table.values() if _words(name) not in names]:
        raise InputError(
            f"travel.units: there is no station {listed(map(repr, unknown))}. They are: {listed(stations['name'])}."
        )
    stated, matched = {_words(unit): names.index(_words(name)) for unit, name in table.items()}, {}
    for unit, centre in runs[runs["unit"] != ""].groupby("unit")[["x", "y"]].median().iterrows():
        own = _words(str(unit))
        near = np.argsort(np.hypot(stations["x"] - centre["x"], stations["y"] - centre["y"]).to_numpy())[:3].tolist()
        numbers = [word for word in own if word.isdigit()][:1]
        tries = (
            [stated[own]] if own in stated else [],
            [at for at, name in enumerate(names) if name == own],
            [
                at
                for at, name in enumerate(names)
                if not "".join(own).isdigit()
                and (_holds(name, own) or (not "".join(name).isdigit() and _holds(own, name)))
            ],
            [at for at in near if numbers and numbers[0] in names[at]],
        )
        if found := next((each for each in tries if len(each) == 1), None):
            matched[str(unit)] = found[0]
    return matched


def _holds(whole: Sequence[str], part: Sequence[str]) -> bool:
    return bool(part) and any(whole[at : at + len(part)] == part for at in range(len(whole)))
