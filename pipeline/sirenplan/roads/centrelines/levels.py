"""Which of a layer's lines pass over or under others."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.roads.centrelines.columns import Columns, Role, Values, share_of

_LEVEL = r"(z|zlev\w*|zlvl|lev|leve?l?|lvl|elev\w*|grade\w*)"
_START = "(f|fr|frm|from|start|begin|beg)"
_END = "(t|to|end)"
_MOST_LEVELS = 30
_NEARLY_ALL = 0.95
"""More than this share of a column's filled cells must read as levels."""


def _number(cell: str) -> float | None:
    """Read a level: a small whole number, or a letter that counts up from A, as in New York."""
    if re.fullmatch(r"[-+]?\d{1,2}", cell):
        return float(cell)
    return float(ord(cell)) if re.fullmatch("[A-Z]", cell) else None


def _holds_levels(values: Values) -> bool:
    # Heights in metres are no levels: two that differ by a hair would tear a junction apart.
    return len(values) <= _MOST_LEVELS and share_of(values, lambda value: _number(value) is not None) > _NEARLY_ALL


def _holds_numbered_levels(values: Values) -> bool:
    return share_of(values, lambda value: re.fullmatch(r"[-+]?\d", value) is not None) > _NEARLY_ALL


FROM_LEVEL = Role(
    "from_level", usual="", like=rf"^({_START}(node)?{_LEVEL}|(node)?{_LEVEL}{_START})$", fits=_holds_levels
)
TO_LEVEL = Role("to_level", usual="", like=rf"^({_END}(node)?{_LEVEL}|(node)?{_LEVEL}{_END})$", fits=_holds_levels)
LEVEL = Role("level", usual="zlevel zlev zlvl layer level", like=r"^(road|rd)(level|lvl)$", fits=_holds_numbered_levels)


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
        """Give the level at which each point of each line meets others.

        Parameters
        ----------
        line
            The line of each point, in ascending order.
        position
            A number for each point, which is the same for points that coincide on the map.
        """
        first = np.searchsorted(line, line, side="left")
        last = np.searchsorted(line, line, side="right") - 1
        along = (np.arange(len(line)) - first) / np.maximum(last - first, 1)
        level = self.start[line] + along * (self.end[line] - self.start[line])
        if self.by_end:
            return level
        # With one level for a whole line, a bridge must still meet its ramp, so most points count as on the ground.
        is_line_end = (along == 0) | (along == 1)
        return np.where(_at_overpass(position, level, is_line_end), level, 0)


def _at_overpass(position: Ints, level: Floats, is_line_end: Bools) -> Bools:
    """Tell which points lie where there are several levels, and each level's road runs on through the point."""
    # A group is the points of one level at one position. A road runs through it if at least two arms lead away.
    groups, group = np.unique(np.c_[position, level], axis=0, return_inverse=True)
    arms = np.bincount(group, np.where(is_line_end, 1, 2))
    group_position = groups[:, 0].astype(np.int64)
    levels_here = np.bincount(group_position)
    levels_ending_here = np.bincount(group_position, arms < 2)
    return ((levels_here > 1) & (levels_ending_here == 0))[position]


def read_levels(columns: Columns) -> Levels | None:
    """Read the levels of the lines' ends, or else one level a line."""
    start = columns.find(FROM_LEVEL)
    end = columns.find(TO_LEVEL)
    if start and end:
        at_start, at_end = np.split(_above_ground([*columns.cells(start), *columns.cells(end)]), 2)
        return Levels(at_start, at_end, by_end=True)
    # One end's level is of no use without the other's.
    for role, column in ((FROM_LEVEL, start), (TO_LEVEL, end)):
        if column and role.name in columns.settings.columns:
            raise InputError("roads.columns: from_level and to_level go together. Name both, or one column as level.")
        if column:
            columns.give_back(role)
    if whole := columns.find(LEVEL):
        levels = _above_ground(columns.cells(whole))
        return Levels(levels, levels, by_end=False)
    return None


def _above_ground(cells: list[str]) -> Floats:
    """Count levels from the ground: 0 where the layer has that level or leaves cells empty, else its commonest."""
    numbers = {cell: _number(cell) for cell in set(cells)}
    counts = Counter(numbers[cell] for cell in cells)
    commonest = max(counts, key=lambda number: counts[number])
    ground = 0.0 if commonest is None or 0 in counts else commonest
    level = {cell: 0.0 if number is None else number - ground for cell, number in numbers.items()}
    return np.array([level[cell] for cell in cells])
