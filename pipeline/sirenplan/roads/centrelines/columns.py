"""Find a line layer's columns by their names and their content."""

import ast
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from sirenplan.config.area import RoadColumn, Roads
from sirenplan.files.cells import cell_text
from sirenplan.files.names import key, require_column
from sirenplan.notes import Note, listed, note
from sirenplan.roads.speeds import CLASS_SPEED_KMH, speed_kmh

if TYPE_CHECKING:
    import geopandas as gpd

Values = Counter[str]
"""How often each value stands in a column. Empty cells count as the empty text."""
_WORDS = {
    "class": "class", "oneway": "one-way", "speed": "speed", "name": "name", "level": "level",
    "from_level": "level at the start", "to_level": "level at the end",
}  # fmt: skip
"""What the notes call each role."""
_SAMPLED_ROWS = 2000
_LONGEST_LIST = 2000
"""A cell with more characters is not parsed as a list."""
_EMPTY = ("nan", "null", "<na>", "<null>")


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
    insists: str | None = None
    """A pattern for names that can mean nothing else, so that strange content is an error and no reason to pass."""

    def likely_names(self, columns: list[str]) -> list[str]:
        """Pick the columns whose names suggest this role, the surest first."""
        rank = {name: position for position, name in enumerate(self.usual.split())}
        likely = [column for column in columns if key(column) in rank or re.search(self.like, key(column))]
        return sorted(likely, key=lambda column: rank.get(key(column), len(rank)))

    def insists_on(self, column: str) -> bool:
        """Tell whether a column's name can mean nothing else."""
        return bool(self.insists and re.match(self.insists, key(column)))


@dataclass
class Columns:
    """A layer's attributes as text, and the account of which were taken for what."""

    frame: "gpd.GeoDataFrame"
    path: Path
    settings: Roads
    taken: dict[RoadColumn, str] = field(default_factory=dict)
    """The column of each role that has been found."""
    passed_over: dict[str, RoadColumn] = field(default_factory=dict)
    """The columns whose names suggest a role, but that were not taken for it."""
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
        if role.name not in self.settings.columns:
            column = self._detect(role)
        elif given := self.settings.columns[role.name]:
            column = require_column(self.header, given, self.path, f"roads.columns.{role.name}")
        else:
            column = None  # the config turns the role off
        if column:
            self.taken[role.name] = column
        return column

    def give_back(self, role: Role) -> None:
        """Count the column that was found for a role as passed over after all."""
        column = self.taken.pop(role.name)
        self.passed_over[column] = role.name

    def notes(self, speed_unit: str) -> list[Note]:
        """Say which columns were taken, and which likely ones were not."""
        taken = []
        for role, column in self.taken.items():
            unit = f", in {speed_unit}" if role == "speed" else ""
            taken.append(f"{_WORDS[role]} from {column!r}{unit}")
        text = "; ".join(taken) or "no column for class, one-way streets or speed was found"
        notes = [note("info", f"{self.path.name}: {text}.")]

        unused = {column: role for column, role in self.passed_over.items() if column not in self.taken.values()}
        for role in dict.fromkeys(self.passed_over.values()):
            if others := [repr(column) for column, meant in unused.items() if meant == role]:
                text = (
                    f"{self.path.name}: {listed(others)} could hold the {_WORDS[role]}, but was not taken. "
                    f"To use one, name it in roads.columns.{role}."
                )
                notes.append(note("info" if role in self.taken else "warning", text))
        return notes

    def _detect(self, role: Role) -> str | None:
        """Choose among the columns whose name and content both suit a role; failing those, by content alone."""
        spoken_for = {*self.taken.values(), *self.settings.columns.values()}
        free = [column for column in self.header if column not in spoken_for]
        named = [column for column in role.likely_names(free) if any(self.cells(column))]
        fitting = [column for column in named if role.insists_on(column) or self._fits(role, column)]
        # A few rows are enough to rule out most columns, which spares reading them whole.
        unmistakable = [
            column for column in fitting or free if role.unmistakable(self._sample(column)) and self._fits(role, column)
        ]
        chosen = next(iter(unmistakable + fitting), None)
        # Names change no result, so other columns of names deserve no note.
        if role.name != "name":
            self.passed_over |= {column: role.name for column in named if column != chosen}
        return chosen

    def _fits(self, role: Role, column: str) -> bool:
        return role.fits(Counter(self.cells(column)))

    def _sample(self, column: str) -> Values:
        """Count the values of some rows, evenly spread."""
        step = len(self.frame) // _SAMPLED_ROWS + 1
        return Counter(plain(cell_text(value)) for value in self.frame[column].iloc[::step].tolist())


def plain(cell: str, tag: str = "") -> str:
    """Tidy a cell, and reduce the lists that OSMnx writes for merged ways to one value.

    Speeds are joined as OpenStreetMap joins them. Of several classes the slowest stands; of anything else, the first.
    """
    cell = cell.strip()
    is_list = cell.startswith("[") and cell.endswith("]") and len(cell) < _LONGEST_LIST
    if not is_list:
        return "" if cell.lower() in _EMPTY else cell
    try:
        values = sorted(str(value) for value in ast.literal_eval(cell))
    except (ValueError, SyntaxError, TypeError):
        return cell
    if tag == "maxspeed" or all(speed_kmh(value) for value in values):
        return ";".join(values)
    return min(values, key=lambda value: CLASS_SPEED_KMH.get(value, float("inf")))


def share_of(values: Values, holds: Callable[[str], bool]) -> float:
    """Give the share of the filled cells for which something holds."""
    filled = sum(count for value, count in values.items() if value)
    holding = sum(count for value, count in values.items() if value and holds(value))
    return holding / max(filled, 1)
