"""Which of a layer's lines pass over or under others."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from sirenplan.errors import InputError
from sirenplan.model.arrays import Floats, Ints
from sirenplan.roads.centrelines.columns import Columns, Role, Values, share_of

_LEVEL = r"(z|zlev\w*|zlvl|lev|leve?l?|lvl|elev\w*|grade\w*)"
_START, _END = "(f|fr|frm|from|start|begin|beg)", "(t|to|end)"
_MOST_LEVELS = 30


def _number(cell: str) -> float | None:
    """Read a level: a small whole number, or a letter that counts up from A, as in New York."""
    if re.fullmatch(r"[-+]?\d{1,2}", cell):
        return float(cell)
    return float(ord(cell)) if re.fullmatch("[A-Z]", cell) else None


def _holds_levels(values: Values) -> bool:
    """Heights in metres are no levels: two that differ by a hair would tear a junction apart."""
    return len(values) <= _MOST_LEVELS and share_of(values, lambda value: _number(value) is not None) > 0.95


def _holds_numbered_levels(values: Values) -> bool:
    return share_of(values, lambda value: re.fullmatch(r"[-+]?\d", value)) > 0.95


FROM_LEVEL = Role("from_level", "", rf"^({_START}(node)?{_LEVEL}|(node)?{_LEVEL}{_START})$", _holds_levels)
TO_LEVEL = Role("to_level", "", rf"^({_END}(node)?{_LEVEL}|(node)?{_LEVEL}{_END})$", _holds_levels)
LEVEL = Role("level", "zlevel zlev zlvl layer level", r"^(road|rd)(level|lvl)$", _holds_numbered_levels)


@dataclass(frozen=True)
class Levels:
    """Each line's level at its start and its end, with the ground at 0. `by_end` if the layer tells the two apart."""

    start: Floats
    end: Floats
    by_end: bool

    @property
    def layer(self) -> Floats:
        """The level of each line that keeps to one, and else 0."""
        return np.where(self.start == self.end, self.start, 0)

    def at_entries(self, line: Ints, position: Ints) -> Floats:
        """Give the level at which each point of each line meets others. Equal `position`s coincide on the map."""
        first = np.searchsorted(line, line, side="left")
        last = np.searchsorted(line, line, side="right") - 1
        along = (np.arange(len(line)) - first) / np.maximum(last - first, 1)
        level = self.start[line] + along * (self.end[line] - self.start[line])
        if self.by_end:
            return level
        # With one level for a whole line, a bridge must still meet its ramp. Lines of different levels pass each
        # other only where each level's road runs on through the point.
        arms = np.where((along == 0) | (along == 1), 1, 2)
        groups, group = np.unique(np.c_[position, level], axis=0, return_inverse=True)
        group_position = groups[:, 0].astype(np.int64)
        levels_here = np.bincount(group_position)
        ending_here = np.bincount(group_position, np.bincount(group, arms) < 2)
        return np.where((levels_here > 1)[position] & (ending_here == 0)[position], level, 0)


def read_levels(columns: Columns) -> Levels | None:
    """Read the levels of the lines' ends, or else one level a line."""
    start, end = columns.find(FROM_LEVEL), columns.find(TO_LEVEL)
    if start and end:
        at_start, at_end = np.split(_above_ground([*columns.cells(start), *columns.cells(end)]), 2)
        return Levels(at_start, at_end, by_end=True)
    for role, column in ((FROM_LEVEL, start), (TO_LEVEL, end)):
        if column and role.name in columns.settings.columns:
            raise InputError("roads.columns: from_level and to_level go together. Name both, or one column as level.")
        if column:
            columns.passed_over[columns.taken.pop(role.name)] = role.name
    if whole := columns.find(LEVEL):
        levels = _above_ground(columns.cells(whole))
        return Levels(levels, levels, by_end=False)
    return None


def _above_ground(cells: list[str]) -> Floats:
    """Count levels from the ground: 0 where the layer has that level or leaves cells empty, else its commonest."""
    numbers = {cell: _number(cell) for cell in set(cells)}
    counts = Counter(numbers[cell] for cell in cells)
    commonest = counts.most_common(1)[0][0]
    ground = 0.0 if commonest is None or 0 in counts else commonest
    return np.array([0.0 if (number := numbers[cell]) is None else number - ground for cell in cells])
