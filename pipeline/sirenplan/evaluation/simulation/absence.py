"""When each unit cannot start a call: broken down, or off its post."""

from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.world import Arrivals, Fleet
from sirenplan.model.arrays import Bools, Floats, Ints

_MOST_SPELLS = 5e7
_SHIFTS_A_CYCLE = 7
"""A guess at how often a unit leaves its post in a week, for the check on size alone."""


class Absences(NamedTuple):
    """Every unit's spells, end to end and in order of start. Each unit's end with one that never comes.

    `first` is where each unit's spells begin in `starts` and `ends`.
    """

    first: Ints
    starts: Floats
    ends: Floats


def absences(fleet: Fleet, demand: Arrivals, horizon: float, rng: np.random.Generator) -> Absences:
    """List the spells up to a `horizon`. A call under way when one starts is finished."""
    cycle = len(demand.schedule) * demand.slot
    breakdowns = horizon * (1 - fleet.availability) / fleet.repair
    shifts = 0 if fleet.posted is None else horizon / cycle * _SHIFTS_A_CYCLE
    if (breakdowns + shifts) * fleet.units.sum() > _MOST_SPELLS:
        raise InputError("The simulation would span too many repairs or shifts. Simulate fewer calls a replication.")
    by_unit = []
    for station, count in enumerate(fleet.units.tolist()):
        for seat in range(count):
            found = [np.full((1, 2), np.inf)]
            if breakdowns:
                found.append(_breakdowns(fleet, breakdowns, rng))
            if fleet.posted is not None:
                off_post = fleet.posted[demand.schedule, station] <= seat
                found.append(_spells_off_post(off_post, demand.slot, horizon))
            spells = np.concatenate(found)
            by_unit.append(spells[np.argsort(spells[:, 0], kind="stable")])
    starts, ends = np.concatenate(by_unit).T.copy()
    return Absences(np.cumsum([0, *map(len, by_unit)])[:-1], starts, ends)


def _breakdowns(fleet: Fleet, expected: float, rng: np.random.Generator) -> Floats:
    """Draw one unit's breakdowns, a row of start and end each. Working and repair take exponential times in turn."""
    working = fleet.repair * fleet.availability / (1 - fleet.availability)
    # Six standard deviations more than are expected, so that they all but surely reach the horizon.
    count = int(expected + 6 * expected**0.5) + 9
    lengths = rng.exponential([working, fleet.repair], (count, 2))
    starts_broken = rng.random() >= fleet.availability
    if starts_broken:
        lengths[0, 0] = 0
    return np.cumsum(lengths).reshape(-1, 2)


def _spells_off_post(off_post: Bools, slot: float, horizon: float) -> Floats:
    """Repeat one unit's spells off its post up to the horizon. `off_post` marks the slots of one cycle."""
    cycle = len(off_post) * slot
    changes = np.flatnonzero(np.diff(np.r_[False, off_post, False]))
    in_one_cycle = changes.reshape(-1, 2) * slot
    cycle_starts = np.arange(int(horizon / cycle) + 2) * cycle
    return (cycle_starts[:, None, None] + in_one_cycle).reshape(-1, 2)
