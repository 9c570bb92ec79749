"""Who answers a zone, as a function of the set of full stations, for the exact models.

A station with a free unit gets a share of a zone's calls that is a sum of terms, each of which counts only if
a certain set of stations is full. So arrival rates in every state are sums over subsets, and dispatch shares
are sums over supersets, both of which take one pass for each station.
"""

from collections import defaultdict
from math import comb

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Bools, Floats

_MOST_TERMS = 5e7


class Dispatch:
    """The terms of one system. Bit i of a set stands for station i."""

    def __init__(self, system: System) -> None:
        self._shape = system.rank.shape
        bit = 1 << np.arange(len(system.rank))
        before = np.array([bit @ (system.rank < rank) for rank in system.rank])
        equal = np.array([bit @ (system.rank == rank) for rank in system.rank])
        sent, alone = np.isfinite(system.rank), equal == bit[:, None]
        self._station, self._zone = np.nonzero(sent & alone)
        self._before = before[sent & alone]
        self._ties: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        for station, zone in np.argwhere(sent & ~alone).tolist():
            self._ties[station, int(before[station, zone]), int(equal[station, zone] ^ bit[station])].append(zone)
        if sum(2 ** others.bit_count() for _, _, others in self._ties) > _MOST_TERMS:
            raise InputError("Too many units tie for the exact model. Give them as one unit with a `count`.")

    def arrivals(self, station: int, rate: Floats, out: Floats) -> None:
        """Fill `out` with the calls that a station would get, for each set of the other stations being full."""
        out[:] = 0
        mine = self._station == station
        np.add.at(out, without_bit(self._before[mine], station), rate[self._zone[mine]])
        for (tied, before, others), zones in self._ties.items():
            if tied == station:
                sets, weight = _tie_terms(before, others)
                out[without_bit(sets, station)] += weight * rate[zones].sum()
        for place in range(self._shape[0] - 1):
            halves = out.reshape(-1, 2, 1 << place)
            halves[:, 1] += halves[:, 0]

    def shares(self, full: Floats) -> Floats:
        """Give the share of each zone's calls that each station answers at once, from each full set's chance."""
        all_of = full.copy()
        for place in range(self._shape[0]):
            halves = all_of.reshape(-1, 2, 1 << place)
            halves[:, 0] += halves[:, 1]
        direct = np.zeros(self._shape)
        direct[self._station, self._zone] = all_of[self._before] - all_of[self._before | 1 << self._station]
        for (station, before, others), zones in self._ties.items():
            sets, weight = _tie_terms(before, others)
            direct[station, zones] = weight @ (all_of[sets] - all_of[sets | 1 << station])
        return direct.clip(0)


def without_bit(sets: np.ndarray, station: int) -> np.ndarray:
    """Close up the gap of one station's bit."""
    return (sets >> (station + 1) << station) | (sets & ((1 << station) - 1))


def _tie_terms(before: int, others: int) -> tuple[np.ndarray, Floats]:
    """Expand 1 / (free stations in a tie of g): a set of t of the others weighs 1 / (g C(g - 1, t))."""
    sets = np.zeros(1, np.int64)
    for place in range(others.bit_length()):
        sets = np.r_[sets, sets | 1 << place] if others >> place & 1 else sets
    size = others.bit_count() + 1
    return sets | before, np.array([1 / (size * comb(size - 1, t)) for t in range(size)])[np.bitwise_count(sets)]


def classes(system: System, by_district: bool) -> list[Bools]:
    """Split stations x zones into the kinds of call that have their own service rate."""
    return [system.in_district, ~system.in_district] if by_district else [np.ones(system.rank.shape, dtype=bool)]
