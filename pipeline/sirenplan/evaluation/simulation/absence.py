"""When each unit is broken down."""

from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.world import Fleet
from sirenplan.model.arrays import Floats, Ints

_MOST_SPELLS = 5e7


class Breakdowns(NamedTuple):
    """Every unit's spells, end to end and in order. Each unit's end with one that never comes.

    `first` is where each unit's spells begin in `starts` and `ends`.
    """

    first: Ints
    starts: Floats
    ends: Floats


def draw_breakdowns(fleet: Fleet, units: int, horizon: float, rng: np.random.Generator) -> Breakdowns:
    """List some units' spells up to a `horizon`. A call under way when one starts is finished."""
    expected = horizon * (1 - fleet.availability) / fleet.repair
    if expected * units > _MOST_SPELLS:
        raise InputError("The simulation would span too many repairs. Simulate fewer calls a replication.")
    # Six standard deviations more than are expected, so that they all but surely reach the horizon.
    count = int(expected + 6 * expected**0.5) + 9 if expected else 0
    spells = np.full((units, count + 1, 2), np.inf)
    if count:
        # Working and repair take exponential times in turn.
        working = fleet.repair * fleet.availability / (1 - fleet.availability)
        for unit in range(units):
            lengths = rng.exponential([working, fleet.repair], (count, 2))
            starts_broken = rng.random() >= fleet.availability
            if starts_broken:
                lengths[0, 0] = 0
            spells[unit, :count] = np.cumsum(lengths).reshape(count, 2)
    starts, ends = spells.reshape(-1, 2).T.copy()
    return Breakdowns(np.arange(units) * (count + 1), starts, ends)
