"""Hypercubes whose stations hold several units, or tell calls in their district from the rest.

These are the 3^n model, and the EHQM and EHQM' of Boyaci and Geroliminis. A station's own state is its number
of busy units of each kind. With two kinds a queue has no closed form, so its first places are states too.
"""

from math import comb, prod

import numpy as np
from scipy.sparse import coo_array

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.cube import MOST_SWEEPS, rescale
from sirenplan.evaluation.hypercube.dispatch import Dispatch, without_bit
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Bools, Floats, Ints, sums


def own_states(units: int, kinds: int) -> Ints:
    """List a station's states, as rows of busy units by kind."""
    every = np.indices((units + 1,) * kinds).reshape(kinds, -1)[::-1].T
    return every[every.sum(axis=1) <= units]


def state_count(units: Ints, kinds: int) -> int:
    """Count the states in which nobody waits."""
    return prod(comb(count + kinds, kinds) for count in units.tolist())


def busy_by_state(units: Ints, kinds: int) -> Ints:
    """Give the busy units, states x stations x kinds. The first station's state changes fastest."""
    own = [own_states(count, kinds) for count in units.tolist()]
    digits = np.unravel_index(np.arange(state_count(units, kinds)), [len(each) for each in own], order="F")
    return np.stack([each[digit].astype(np.int16) for each, digit in zip(own, digits, strict=True)], axis=1)


class Bins:
    """The states in which nobody waits, followed by those with 1 to `places` calls waiting."""

    def __init__(self, system: System, dispatch: Dispatch, classes: list[Bools], places: int) -> None:
        kinds, stations = len(classes), len(system.units)
        self._units, self._busy = system.units, busy_by_state(system.units, kinds)
        self.size = len(self._busy)
        is_full = self._busy.sum(axis=2) == system.units
        self._full = is_full @ (1 << np.arange(stations))
        self._jammed = np.flatnonzero(is_full.all(axis=1))
        level = np.arange(1, places + 1).repeat(len(self._jammed))
        self._layer = np.r_[self._busy.sum(axis=(1, 2)), system.units.sum() + level]
        self._waiting = np.tile(self._jammed, places)

        def queued(states: Ints, waiting: Ints) -> Ints:
            place = self.size + (waiting - 1) * len(self._jammed) + np.searchsorted(self._jammed, states)
            return np.where(waiting > 0, place, states)

        # Each move is (from, to, rate, what the rate is multiplied by): 0 for an arrival, else a service rate.
        moves = [
            (queued(self._waiting, level - 1), queued(self._waiting, level), np.full(len(level), system.rate.sum()), 0)
        ]
        stride, arrivals = 1, np.empty(2 ** (stations - 1))
        for station, count in enumerate(system.units.tolist()):
            own = own_states(count, kinds)
            index = np.zeros((count + 1,) * kinds, np.int64)
            index[tuple(own.T)] = np.arange(len(own)) * stride
            busy, step = self._busy[:, station], np.eye(kinds, dtype=np.int16)
            free = np.flatnonzero(~is_full[:, station])
            others = without_bit(self._full[free], station)
            for kind, calls in enumerate(classes):
                service = 1 + station * kinds + kind
                dispatch.arrivals(station, system.rate * calls[station], arrivals)
                busier = free + index[tuple((busy[free] + step[kind]).T)] - index[tuple(busy[free].T)]
                moves += [(free, busier, arrivals[others], 0), (busier, free, busy[busier, kind] * 1.0, service)]
                serving = busy[self._waiting, kind] > 0
                at = self._waiting[serving]
                for taken, next_calls in enumerate(classes):
                    then = at + index[tuple((busy[at] - step[kind] + step[taken]).T)] - index[tuple(busy[at].T)]
                    share = system.rate @ next_calls[station] / system.rate.sum()
                    moves.append(
                        (queued(at, level[serving]), queued(then, level[serving] - 1), busy[at, kind] * share, service)
                    )
            stride *= len(own)
        self._from, self._to = (np.concatenate([move[part] for move in moves]).astype(np.int32) for part in (0, 1))
        self._rate = np.concatenate([move[2] for move in moves])
        self._service = np.repeat([move[3] for move in moves], [len(move[0]) for move in moves]).astype(np.int16)
        self.states = np.full(len(self._layer), 1 / len(self._layer))

    @staticmethod
    def memory_bytes(units: Ints, kinds: int, places: int) -> float:
        """Estimate the peak memory."""
        states = state_count(units, kinds) + places * prod(count + 1 for count in units.tolist())
        return float(min(states * len(units) * kinds * 130, 10**300))

    def balance(self, rate: Floats, tolerance: float) -> bool:
        """Improve `states` until a sweep changes them by less than the tolerance. `rate` is stations x kinds."""
        flow, size = self._rate * np.r_[1, rate.ravel()][self._service], len(self.states)
        into = coo_array((flow, (self._to, self._from)), shape=(size, size)).tocsr()
        birth, death = (sums(self._from, flow * is_kind, size) for is_kind in (self._service == 0, self._service > 0))
        for _ in range(MOST_SWEEPS):
            change, flows = _sweep(self.states, into.indptr, into.indices, into.data, birth, death, self._layer)
            rescale(self.states, self._layer, flows)
            if change < tolerance:
                return True
        return False

    def full_sets(self) -> Floats:
        """Give the chance of each set of full stations, with nobody waiting."""
        return sums(self._full, self.states[: self.size], 2 ** len(self._units))

    def busy_count(self) -> Floats:
        """Give the chance of each number of busy units, and then of each number waiting."""
        return sums(self._layer, self.states)

    def busy_units(self) -> Floats:
        """Give each station's mean number of busy units."""
        return (
            np.einsum("s,sik->i", self.states[: self.size], self._busy) + self.states[self.size :].sum() * self._units
        )

    def taken_from_queue(self, rate: Floats) -> Floats:
        """Give the rate at which each station takes waiting calls."""
        return (np.einsum("s,sik->ik", self.states[self.size :], self._busy[self._waiting]) * rate).sum(axis=1)


@kernel()
def _sweep(
    states: Floats, start: np.ndarray, source: np.ndarray, flow: Floats, birth: Floats, death: Floats, layer: Ints
) -> tuple[float, Floats]:
    flows, change = np.zeros((layer.max() + 1, 3)), 0.0
    for state in range(len(states)):
        total = 0.0
        for move in range(start[state], start[state + 1]):
            total += states[source[move]] * flow[move]
        value = total / (birth[state] + death[state] + 1e-300)
        change += abs(value - states[state])
        states[state] = value
        flows[layer[state], 0] += value
        flows[layer[state], 1] += value * birth[state]
        flows[layer[state], 2] += value * death[state]
    return change, flows
