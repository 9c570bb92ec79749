"""When each unit cannot start a call: broken down, or off its post."""

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.world import Demand, Fleet
from sirenplan.model.arrays import Floats, Ints

_MOST_SPELLS = 5e7


def absences(fleet: Fleet, demand: Demand, horizon: float, rng: np.random.Generator) -> tuple[Ints, Floats, Floats]:
    """Give where each unit's spells start in the lists, and their starts and ends, in order of start.

    Breakdowns and repairs take exponential times, whatever the unit is doing; a call under way is finished.
    Each unit's list ends with a spell that never comes.
    """
    cycle = len(demand.schedule) * demand.slot
    breakdowns = horizon * (1 - fleet.availability) / fleet.repair
    if (breakdowns + (fleet.posted is not None) * horizon / cycle * 7) * fleet.units.sum() > _MOST_SPELLS:
        raise InputError("The simulation would span too many repairs or shifts. Simulate fewer calls a replication.")
    spells = []
    for station, count in enumerate(fleet.units.tolist()):
        for seat in range(count):
            found = [np.full((1, 2), np.inf)]
            if breakdowns:
                means = [fleet.repair * fleet.availability / (1 - fleet.availability), fleet.repair]
                draws = rng.exponential(means, (int(breakdowns + 6 * breakdowns**0.5) + 9, 2))
                draws[0, 0] *= rng.random() < fleet.availability
                found.append(np.cumsum(draws).reshape(-1, 2))
            if fleet.posted is not None:
                off = fleet.posted[demand.schedule, station] <= seat
                edges = np.flatnonzero(np.diff(np.r_[False, off, False])).reshape(-1, 2) * demand.slot
                found.append((np.arange(int(horizon / cycle) + 2)[:, None, None] * cycle + edges).reshape(-1, 2))
            both = np.concatenate(found)
            spells.append(both[np.argsort(both[:, 0], kind="stable")])
    starts, ends = np.concatenate(spells).T.copy()
    return np.cumsum([0, *map(len, spells)])[:-1], starts, ends
