"""Find a line layer's columns by their names and their content."""

import ast
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sirenplan.config.area import RoadColumn, Roads
from sirenplan.files.cells import cell_text
from sirenplan.files.names import key, require_column
from sirenplan.notes import Note, listed, note
from sirenplan.roads.speeds import CLASS_SPEED_KMH, speed_kmh

Values = Counter[str]
"""How often each value stands in a column. Empty cells count as the empty text."""
_WORDS = {
    "class": "class", "oneway": "one-way", "speed": "speed", "name": "name", "level": "level",
    "from_level": "level at the start", "to_level": "level at the end",
}  # fmt: skip


@dataclass(frozen=True)
class Role:
    """How to know a column. Names are compared as their letters and digits, in lower case.

    The patterns match stems, since a shapefile cuts names to ten characters.
    """

    name: RoadColumn
    usual: str
    """Space-separated names, the surest first."""
    like: str
    """A pattern for other names that could be meant."""
    fits: Callable[[Values], bool]
    """Whether the content could be this role's."""
    unmistakable: Callable[[Values], bool] = lambda _: False
    """Whether the content shows the role, whatever the name."""
    insists: str = "$^"
    """A pattern for names that can mean nothing else, so that strange content is an error and no reason to pass."""


@dataclass
class Columns:
    """A layer's attributes as text, and the account of which were taken for what."""

    frame: Any
    path: Path
    settings: Roads
    taken: dict[RoadColumn, str] = field(default_factory=dict)
    passed_over: dict[str, RoadColumn] = field(default_factory=dict)
    _cells: dict[str, list[str]] = field(default_factory=dict)

    @property
    def header(self) -> list[str]:
        """The columns besides the geometry."""
        return [str(column) for column in self.frame.columns if column != "geometry"]

    def cells(self, column: str) -> list[str]:
        """Give a column as tidy text."""
        if column not in self._cells:
            self._cells[column] = [plain(cell_text(value)) for value in self.frame[column].tolist()]
        return self._cells[column]

    def find(self, role: Role) -> str | None:
        """Take the column that the config names for a role, or else the likeliest one whose content fits."""
        if role.name in self.settings.columns:
            given = self.settings.columns[role.name]
            column = given and require_column(self.header, given, self.path, f"roads.columns.{role.name}")
        else:
            column = self._detect(role)
        if column:
            self.taken[role.name] = column
        return column

    def _detect(self, role: Role) -> str | None:
        free = [
            column for column in self.header if column not in (*self.taken.values(), *self.settings.columns.values())
        ]
        usual = role.usual.split()
        named = [column for column in free if key(column) in usual or re.search(role.like, key(column))]
        named.sort(key=lambda column: usual.index(key(column)) if key(column) in usual else len(usual))
        named = [column for column in named if any(self.cells(column))]
        fitting = [c for c in named if re.match(role.insists, key(c)) or role.fits(Counter(self.cells(c)))]
        # A few rows are enough to rule out most columns, which spares reading them whole.
        sure = [c for c in fitting or free if role.unmistakable(self._sample(c)) and role.fits(Counter(self.cells(c)))]
        column = next(iter(sure + fitting), None)
        if role.name != "name":
            self.passed_over |= {other: role.name for other in named if other != column}
        return column

    def _sample(self, column: str) -> Values:
        values = self.frame[column]
        return Counter(plain(cell_text(value)) for value in values.iloc[:: len(values) // 2000 + 1].tolist())

    def notes(self, speed_unit: str) -> list[Note]:
        """Say which columns were taken, and which likely ones were not."""
        taken = [
            f"{_WORDS[role]} from {column!r}" + (f", in {speed_unit}" if role == "speed" else "")
            for role, column in self.taken.items()
        ]
        text = f"{self.path.name}: {'; '.join(taken) or 'no column for class, one-way streets or speed was found'}."
        notes = [note("info", text)]
        for role in dict.fromkeys(self.passed_over.values()):
            others = [c for c, meant in self.passed_over.items() if meant == role and c not in self.taken.values()]
            if others:
                text = (
                    f"{self.path.name}: {listed(map(repr, others))} could hold the {_WORDS[role]}, but was not taken. "
                    f"To use one, name it in roads.columns.{role}."
                )
                notes.append(note("info" if role in self.taken else "warning", text))
        return notes


def plain(cell: str, tag: str = "") -> str:
    """Tidy a cell, and reduce the lists that OSMnx writes for merged ways to one value."""
    cell = cell.strip()
    if not (cell.startswith("[") and cell.endswith("]") and len(cell) < 2000):
        return "" if cell.lower() in ("nan", "null", "<na>", "<null>") else cell
    try:
        values = sorted(str(value) for value in ast.literal_eval(cell))
    except (ValueError, SyntaxError, TypeError):
        return cell
    if tag == "maxspeed" or all(speed_kmh(value) for value in values):
        return ";".join(values)
    return min(values, key=lambda value: CLASS_SPEED_KMH.get(value, float("inf")))


def share_of(values: Values, holds: Callable[[str], Any]) -> float:
    """Give the share of the filled cells for which something holds."""
    filled = sum(count for value, count in values.items() if value)
    return sum(count for value, count in values.items() if value and holds(value)) / max(filled, 1)
