"""Sort a log's rows into the config's types of vehicle and classes of call."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sirenplan.config.classes import Classes, Vehicles, Where
from sirenplan.errors import InputError
from sirenplan.logs.reasons import UNPLACED, Reason, Reasons, among
from sirenplan.model.arrays import Bools, Ints
from sirenplan.notes import Note, counted, listed, note

UNSORTED = -1
"""The type of a row that is of no listed type, and the class of one that is in no class."""


@dataclass(frozen=True)
class Sorting:
    """The config's `vehicles` and `classes`. Without them, every row is of type 0 and class 0.

    Parameters
    ----------
    priorities
        Each class's place in the line of waiting calls, lowest first.
    """

    vehicles: Vehicles = field(default_factory=dict)
    classes: Classes = field(default_factory=dict)
    priorities: tuple[int, ...] = (0,)

    def filters(self) -> dict[str, Where]:
        """Give each `where` by its key in the config."""
        of_types = {_type_key(name): spec.where for name, spec in self.vehicles.items()}
        return of_types | {_class_key(name): spec.where for name, spec in self.classes.items()}


@dataclass(frozen=True)
class SortedRows:
    """Each row's type and its incident's class, as positions in the config or `UNSORTED`.

    Parameters
    ----------
    selected
        Whether the row itself passes every filter: `calls.where`, a type's and a class's.
    """

    vehicle_type: Ints
    call_class: Ints
    selected: Bools
    notes: list[Note]


def sort_rows(sorting: Sorting, passes: Mapping[str, Bools], reason: Reasons, incident: Ints) -> SortedRows:
    """Sort the rows, and give its `reason` to each that is of no listed type or in no class.

    `passes` tells, for each of the sorting's filters, which rows pass it.
    """
    vehicle_type = np.zeros(len(reason), np.int64)
    if sorting.vehicles:
        vehicle_type = _first_match([passes[_type_key(name)] for name in sorting.vehicles])
    reason[among(reason, Reason.CALL, *UNPLACED, Reason.FILTERED) & (vehicle_type == UNSORTED)] = Reason.OTHER_TYPE
    is_candidate = among(reason, Reason.CALL, *UNPLACED)
    if not sorting.classes:
        return SortedRows(vehicle_type, np.where(is_candidate, 0, UNSORTED), is_candidate, [])

    in_class = [passes[_class_key(name)] & is_candidate for name in sorting.classes]
    served = [
        _of_needed_types(rows, vehicle_type, spec.needs, list(sorting.vehicles))
        for rows, spec in zip(in_class, sorting.classes.values(), strict=True)
    ]
    own_class = _first_match(served)
    call_class = np.where(is_candidate, _most_urgent(own_class, incident, sorting.priorities), UNSORTED)
    reason[is_candidate & (call_class == UNSORTED)] = Reason.NO_CLASS
    notes = _unserved_notes(sorting, _first_match(in_class), served, incident)
    return SortedRows(vehicle_type, call_class, own_class != UNSORTED, notes)


def refuse_empty_classes(classes: Classes, call_class: Ints, seen: Mapping[str, list[str]]) -> None:
    """Refuse a class without a call, since nothing could be said of it. `seen` has the filtered columns' values."""
    calls = np.bincount(call_class, minlength=len(classes))
    for (name, spec), count in zip(classes.items(), calls, strict=False):
        if not count:
            holds = "".join(f" {column!r} holds: {listed(seen[column], 15)}." for column in spec.where)
            raise InputError(
                f"classes.{name}: no call is in this class. Its rows may go to an earlier class, be of no listed type, "
                f"or be left out by calls.where, the study area or the held-out days.{holds} Change its `where`, or "
                "remove it."
            )


def _type_key(name: str) -> str:
    return f"vehicles.{name}.where"


def _class_key(name: str) -> str:
    return f"classes.{name}.where"


def _first_match(matches: list[Bools]) -> Ints:
    return np.select(matches, list(range(len(matches))), UNSORTED)


def _of_needed_types(rows: Bools, vehicle_type: Ints, needs: Mapping[str, int] | None, types: list[str]) -> Bools:
    """Keep those of a class's rows that are of a type it needs.

    An urgent alarm that only engines attend is no call for an ambulance, and would add to the ambulances' work.
    If the log never sent a needed type, the need is a proposal, and all the rows stay.
    """
    if not needs or not types:
        return rows
    needed = [types.index(name) for name, count in needs.items() if count]
    kept = rows & np.isin(vehicle_type, needed)
    return kept if kept.any() else rows


def _most_urgent(own_class: Ints, incident: Ints, priorities: tuple[int, ...]) -> Ints:
    """Give each row the most urgent class that any row of its incident has."""
    by_urgency = np.argsort(priorities, kind="stable")
    rank_of_class = np.argsort(by_urgency)
    has_class = own_class != UNSORTED
    # One rank past the last stands for no class.
    rank = np.full(incident.max() + 1, len(priorities))
    np.minimum.at(rank, incident[has_class], rank_of_class[own_class[has_class]])
    return np.append(by_urgency, UNSORTED)[rank[incident]]


def _unserved_notes(sorting: Sorting, by_where: Ints, served: list[Bools], incident: Ints) -> list[Note]:
    """Count, for each class, the incidents that match its `where` but got no vehicle of a type that it needs."""
    notes = []
    for index, name in enumerate(sorting.classes):
        unserved = np.setdiff1d(incident[by_where == index], incident[served[index]])
        if len(unserved):
            text = (
                f"{counted(len(unserved), 'incident')} that classes.{name}.where selects got no vehicle of a type that "
                "the class needs, and are not among its calls."
            )
            notes.append(note("info", text))
    return notes
