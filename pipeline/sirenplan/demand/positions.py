"""Merge the calls that share a position, so that each position is routed once."""

import numpy as np
import pandas as pd

from sirenplan.model.arrays import Ints, sums
from sirenplan.roads.network import Spots


def distinct_positions(calls: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """Give the distinct positions, with their spots and the weight of all their calls, and each call's position."""
    calls = calls[["x", "y", "weight", "period"]].assign(**Spots.of(calls).columns())
    # As complex numbers, pairs of coordinates can be told apart in one sort.
    _, first_call, position = np.unique(calls["x"] + 1j * calls["y"], return_index=True, return_inverse=True)
    positions = calls.iloc[first_call].assign(weight=sums(position, calls["weight"]))
    return positions.reset_index(drop=True), position
