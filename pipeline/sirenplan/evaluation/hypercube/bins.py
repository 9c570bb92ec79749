"""Hypercubes whose stations hold several units, or tell calls in their district from the rest.

These are the 3^n model, and the EHQM and EHQM' of Boyaci and Geroliminis, who call a station a bin. A *kind* of call
has its own service rate at each station. There is one kind, or two: in the station's district, and outside it.

A station's own state is its number of busy units of each kind. The system's state is a number with one digit for
each station's own state, the first station's being the lowest.

With two kinds, the rate at which a full fleet finishes calls depends on the kinds in hand, so the queue has no
closed form. Its first places are then states too: each is a *saturated* state, in which every unit is busy, with a
number of calls waiting.

The transitions are listed in a sparse matrix, and the balance equations are solved by Gauss-Seidel sweeps with
`layers.rescale` between them.
"""

from collections.abc import Iterator
from math import comb, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.dispatch import Dispatch, without_bit
from sirenplan.evaluation.hypercube.layers import BIRTHS, DEATHS, FLOW_COLUMNS, MASS, MOST_SWEEPS, Layers, rescale
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Bools, Floats, Ints, sums

Counts = NDArray[np.int16]
"""Numbers of busy units. There is one for every state, station and kind, so they are kept small."""

ASTRONOMICAL = 10**300
"""A ceiling on counts of states and bytes, which keeps them within a float."""

_BYTES_PER_ENTRY = 130
"""About the peak memory for each state, station and kind, most of which is for its two transitions."""

_ARRIVAL = 0
"""The `service` of a transition that is an arrival."""


def own_states(units: int, kinds: int) -> Ints:
    """List a station's states, as rows of busy units by kind. The first kind changes fastest."""
    every = np.indices((units + 1,) * kinds).reshape(kinds, -1)[::-1].T
    return every[every.sum(axis=1) <= units]


def state_count(units: Ints, kinds: int) -> int:
    """Count the states in which nobody waits."""
    return prod(comb(count + kinds, kinds) for count in units.tolist())


def busy_by_state(units: Ints, kinds: int) -> Counts:
    """Give the busy units, states x stations x kinds. The first station's state changes fastest."""
    own = [own_states(count, kinds) for count in units.tolist()]
    digits = np.unravel_index(np.arange(state_count(units, kinds)), [len(each) for each in own], order="F")
    return np.stack([each[digit].astype(np.int16) for each, digit in zip(own, digits, strict=True)], axis=1)


class _Transitions(NamedTuple):
    """Some transitions between states, whose rates are kept apart from the service rates, since those are iterated.

    An arrival's rate is its `factor`. That of a finished call is its `factor` times the service rate with the number
    `service`, counted from 1 by station and then by kind.
    """

    source: Ints
    target: Ints
    factor: Floats
    service: int


class _Digit:
    """One station's digit in the number of a state.

    Parameters
    ----------
    busy
        The station's busy units, states x kinds.
    stride
        The digit's place value: the number of states of all the stations before it.
    """

    def __init__(self, busy: Counts, units: int, stride: int) -> None:
        self.busy = busy
        kinds = busy.shape[1]
        own = own_states(units, kinds)
        self.next_stride = stride * len(own)
        # What each own state adds to the number of a state, looked up by its busy units of each kind.
        self._value = np.zeros((units + 1,) * kinds, np.int64)
        self._value[tuple(own.T)] = np.arange(len(own)) * stride

    def after(self, states: Ints, *, starts: int, finishes: int | None = None) -> Ints:
        """Give the states reached when the station starts a call of one kind, having perhaps just finished one."""
        before = self.busy[states]
        after = before.copy()
        after[:, starts] += 1
        if finishes is not None:
            after[:, finishes] -= 1
        return states + self._value[tuple(after.T)] - self._value[tuple(before.T)]


class Bins:
    """The states in which nobody waits, of which there are `size`, followed by those with calls waiting.

    `states` holds the chance of each, as far as `balance` has found it.

    Parameters
    ----------
    kinds
        For each kind of call, stations x zones: whether the zone's calls are of that kind to the station.
    places
        The most calls that may wait.
    """

    def __init__(self, system: System, dispatch: Dispatch, kinds: list[Bools], places: int) -> None:
        self._units = system.units
        self._busy = busy_by_state(system.units, len(kinds))
        self.size = len(self._busy)
        is_full = self._busy.sum(axis=2) == system.units
        self._full_set = is_full @ (1 << np.arange(len(system.units)))
        self._saturated = np.flatnonzero(is_full.all(axis=1))

        # For each state with a queue: its saturated state, and the number of calls waiting.
        self._in_service = np.tile(self._saturated, places)
        self._waiting = np.arange(1, places + 1).repeat(len(self._saturated))
        self._layer = np.concatenate([self._busy.sum(axis=(1, 2)), system.fleet + self._waiting])

        groups = list(self._transitions(system, dispatch, kinds, is_full))
        self._source = np.concatenate([group.source for group in groups]).astype(np.int32)
        self._target = np.concatenate([group.target for group in groups]).astype(np.int32)
        self._factor = np.concatenate([group.factor for group in groups])
        sizes = [len(group.source) for group in groups]
        self._service = np.repeat([group.service for group in groups], sizes).astype(np.int16)
        self.states = np.full(len(self._layer), 1 / len(self._layer))

    @staticmethod
    def memory_bytes(units: Ints, kinds: int, places: int) -> float:
        """Estimate the peak memory."""
        # Only two kinds have places, and a full station of s units then has s + 1 states.
        saturated = prod(count + 1 for count in units.tolist())
        states = state_count(units, kinds) + places * saturated
        return float(min(states * len(units) * kinds * _BYTES_PER_ENTRY, ASTRONOMICAL))

    def balance(self, service_rate: Floats, tolerance: float) -> bool:
        """Improve `states` until a sweep changes them by less than the tolerance in all. Tells whether it did.

        `service_rate` is stations x kinds.
        """
        count = len(self.states)
        rate = self._factor * np.append(1, service_rate)[self._service]
        into = coo_array((rate, (self._target, self._source)), shape=(count, count)).tocsr()
        birth = sums(self._source, rate * (self._service == _ARRIVAL), count)
        death = sums(self._source, rate * (self._service != _ARRIVAL), count)
        for _ in range(MOST_SWEEPS):
            change, flows = _sweep(self.states, into.indptr, into.indices, into.data, birth, death, self._layer)
            rescale(self.states, self._layer, flows)
            if change < tolerance:
                return True
        return False

    def full_sets(self) -> Floats:
        """Give the chance of each set of full stations, with nobody waiting."""
        return sums(self._full_set, self.states[: self.size], 2 ** len(self._units))

    def busy_count(self) -> Floats:
        """Give the chance of each number of busy units, and then of each number waiting."""
        return sums(self._layer, self.states)

    def busy_units(self) -> Floats:
        """Give each station's mean number of busy units."""
        without_queue: Floats = np.einsum("s,sik->i", self.states[: self.size], self._busy)
        return without_queue + self.states[self.size :].sum() * self._units

    def taken_from_queue(self, service_rate: Floats) -> Floats:
        """Give the rate at which each station takes waiting calls. `service_rate` is stations x kinds."""
        busy_with_queue: Floats = np.einsum("s,sik->ik", self.states[self.size :], self._busy[self._in_service])
        return (busy_with_queue * service_rate).sum(axis=1)

    def _transitions(
        self, system: System, dispatch: Dispatch, kinds: list[Bools], is_full: Bools
    ) -> Iterator[_Transitions]:
        """List every transition. `is_full` is states x stations."""
        # A call joins the queue.
        yield _Transitions(
            source=self._with_queue(self._in_service, self._waiting - 1),
            target=self._with_queue(self._in_service, self._waiting),
            factor=np.full(len(self._waiting), system.total_rate),
            service=_ARRIVAL,
        )
        stride = 1
        arrivals = np.empty(2 ** (len(system.units) - 1))
        for station, units in enumerate(system.units.tolist()):
            digit = _Digit(self._busy[:, station], units, stride)
            stride = digit.next_stride
            free = np.flatnonzero(~is_full[:, station])
            others_full = without_bit(self._full_set[free], station)
            kind_shares = [system.rate @ is_kind[station] / system.total_rate for is_kind in kinds]
            for kind, is_kind in enumerate(kinds):
                service = 1 + station * len(kinds) + kind
                dispatch.arrivals(station, system.rate * is_kind[station], out=arrivals)
                busier = digit.after(free, starts=kind)
                # A free unit takes a call; and any of the units on such calls finishes, with nobody waiting.
                yield _Transitions(free, busier, arrivals[others_full], _ARRIVAL)
                yield _Transitions(busier, free, digit.busy[busier, kind].astype(np.float64), service)
                yield from self._takes_from_queue(digit, kind, kind_shares, service)

    def _takes_from_queue(
        self, digit: _Digit, kind: int, kind_shares: list[float], service: int
    ) -> Iterator[_Transitions]:
        """List the transitions in which a station finishes a call of one kind, and takes the first that waits.

        Calls wait whatever their zone, so the next is of each kind by that kind's share of all calls.
        """
        has_kind = digit.busy[self._in_service, kind] > 0
        states = self._in_service[has_kind]
        waiting = self._waiting[has_kind]
        for next_kind, share in enumerate(kind_shares):
            yield _Transitions(
                source=self._with_queue(states, waiting),
                target=self._with_queue(digit.after(states, finishes=kind, starts=next_kind), waiting - 1),
                factor=digit.busy[states, kind] * share,
                service=service,
            )

    def _with_queue(self, saturated: Ints, waiting: Ints) -> Ints:
        """Give the numbers of saturated states when some calls, or none, are waiting."""
        queued = self.size + (waiting - 1) * len(self._saturated) + np.searchsorted(self._saturated, saturated)
        return np.where(waiting > 0, queued, saturated)


@kernel()
def _sweep(
    states: Floats,
    first: NDArray[np.integer],
    source: NDArray[np.integer],
    rate: Floats,
    birth: Floats,
    death: Floats,
    layer: Layers,
) -> tuple[float, Floats]:
    """Set each state's chance, in turn, to its inflow over its rate of leaving. Gives the total change, and the flows.

    Parameters
    ----------
    first, source, rate
        The transitions into each state, as a compressed sparse row matrix.
    birth, death
        Each state's total rate of transitions up a layer, and down.
    """
    flows = np.zeros((layer.max() + 1, FLOW_COLUMNS))
    change = 0.0
    for state in range(len(states)):
        inflow = 0.0
        for transition in range(first[state], first[state + 1]):
            inflow += states[source[transition]] * rate[transition]
        value = inflow / (birth[state] + death[state] + 1e-300)
        change += abs(value - states[state])
        states[state] = value
        flows[layer[state], MASS] += value
        flows[layer[state], BIRTHS] += value * birth[state]
        flows[layer[state], DEATHS] += value * death[state]
    return change, flows
