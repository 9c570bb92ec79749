"""Who answers a zone, as a function of the set of full stations, for the exact models.

A set of stations is a whole number, whose bit i stands for station i. Write [A] for 1 if all stations of the set A
are full, and 0 otherwise. A station with a free unit gets all of a zone's calls if the stations that the zone ranks
before it are full: its share is [before].

If it ties with g - 1 others, its share is [before] / (the number of the g that have a free unit). That too is a sum
of such terms, one for each subset T of the others:

    sum over T of  [before + T] / (g C(g - 1, |T|)).

So a station's arrival rate in a state is a sum over the subsets of the full stations, and a term's expected value is
a sum of chances over the supersets of its set. Either kind of sum is found for all 2^n sets in n passes (the zeta
transform), however many zones there are.
"""

from collections import defaultdict
from math import comb
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Floats, Ints

_MOST_TERMS = 5e7
"""A tie of g stations has 2^(g - 1) terms for each of them. More than this in all would take too long."""


class Halves(NamedTuple):
    """Matching views of an array with a value for every set: the sets without some station, and the same with it."""

    without_it: Floats
    with_it: Floats


class _Tie(NamedTuple):
    """A station, the set of stations that a zone asks before it, and the set of others that it ties with."""

    station: int
    before: int
    others: int

    def terms(self) -> tuple[Ints, Floats]:
        """Give the set and the weight of each term in the station's share."""
        subsets = np.zeros(1, np.int64)
        for other in range(self.others.bit_length()):
            if self.others & (1 << other):
                subsets = np.concatenate([subsets, subsets | (1 << other)])
        tied = self.others.bit_count() + 1
        weight_by_size = np.array([1 / (tied * comb(tied - 1, size)) for size in range(tied)])
        return subsets | self.before, weight_by_size[np.bitwise_count(subsets)]


class Dispatch:
    """The terms of every station's share of every zone."""

    def __init__(self, system: System) -> None:
        self._stations, self._zones = system.rank.shape
        bit = 1 << np.arange(self._stations)
        # Stations x zones: the sets of stations that the zone ranks before this one, and equal to it.
        before = np.array([bit @ (system.rank < rank) for rank in system.rank])
        equal = np.array([bit @ (system.rank == rank) for rank in system.rank])
        sent = np.isfinite(system.rank)
        untied = equal == bit[:, None]

        # Without a tie, a station and a zone have a single term.
        self._station, self._zone = np.nonzero(sent & untied)
        self._before = before[sent & untied]

        self._zones_by_tie: dict[_Tie, list[int]] = defaultdict(list)
        for station, zone in np.argwhere(sent & ~untied).tolist():
            others = int(equal[station, zone] ^ bit[station])
            self._zones_by_tie[_Tie(station, int(before[station, zone]), others)].append(zone)
        if sum(2 ** tie.others.bit_count() for tie in self._zones_by_tie) > _MOST_TERMS:
            raise InputError("Too many units tie for the exact model. Give them as one unit with a `count`.")

    def arrivals(self, station: int, rate: Floats, out: Floats) -> None:
        """Find the rate of calls to a station that has a free unit, for each set of the other stations being full.

        Parameters
        ----------
        rate
            Each zone's call rate.
        out
            Gets the result. Its 2^(n - 1) sets are numbered as by `without_bit`.
        """
        out[:] = 0
        own = self._station == station
        np.add.at(out, without_bit(self._before[own], station), rate[self._zone[own]])
        for tie, zones in self._zones_by_tie.items():
            if tie.station == station:
                sets, weight = tie.terms()
                out[without_bit(sets, station)] += weight * rate[zones].sum()
        # Sum over subsets.
        for other in range(self._stations - 1):
            without_it, with_it = split_by_bit(out, other)
            with_it += without_it

    def shares(self, full: Floats) -> Floats:
        """Give the share of each zone's calls (columns) that each station answers at once.

        `full` is the chance of each set being exactly the stations that are full.
        """
        # Sum over supersets, for the chance that at least the stations of a set are full.
        all_full = full.copy()
        for station in range(self._stations):
            without_it, with_it = split_by_bit(all_full, station)
            without_it += with_it

        # A term counts when its set is full and the station itself is not.
        direct = np.zeros((self._stations, self._zones))
        direct[self._station, self._zone] = all_full[self._before] - all_full[self._before | (1 << self._station)]
        for tie, zones in self._zones_by_tie.items():
            sets, weight = tie.terms()
            direct[tie.station, zones] = weight @ (all_full[sets] - all_full[sets | (1 << tie.station)])
        return direct.clip(0)


def split_by_bit(values: Floats, station: int) -> Halves:
    """View the values of all sets as two halves, by whether the set holds a station."""
    halves = values.reshape(-1, 2, 1 << station)
    return Halves(without_it=halves[:, 0], with_it=halves[:, 1])


def without_bit(sets: Ints, station: int) -> Ints:
    """Number sets as sets of the other stations, by dropping one station's bit and closing the gap."""
    higher = sets >> (station + 1) << station
    lower = sets & ((1 << station) - 1)
    return higher | lower
