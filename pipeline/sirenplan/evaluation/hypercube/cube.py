"""Larson's (1974) 2^n states of single units, solved without ever building the transition matrix.

Bit i of a state S says whether unit i is busy. Let lambda_i(S) be the rate of calls that go to a free unit i in
state S, and mu_i the unit's service rate. The balance equation of S is

    p(S) (sum over free i of lambda_i(S) + sum over busy i of mu_i)
        = sum over busy i of p(S - i) lambda_i(S - i) + sum over free i of p(S + i) mu_i.

A Gauss-Seidel sweep solves each state's equation in turn for p(S), in place, and goes somewhat further than that
(successive over-relaxation). Between sweeps, `layers.rescale` balances the layers.
"""

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.dispatch import Dispatch, split_by_bit
from sirenplan.evaluation.hypercube.layers import BIRTHS, DEATHS, FLOW_COLUMNS, MASS, MOST_SWEEPS, Layers, rescale
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Floats

_LOW_BITS = 3
"""Flows along this many of the lowest bits are added state by state, and along the others in whole blocks."""

_OVER_RELAXATION = 1.45
"""At first a state's chance moves this many times as far as its balance equation asks."""

# The sweeps have stalled if so many of them have not cut the change to this share of what it was.
_STALL_SWEEPS = 6
_STALL_SHARE = 0.6

_MOST_BITS = 900
"""Keeps the estimate of memory within a float."""


class Cube:
    """The states of a system with one unit a station. Nobody waits in any of them.

    `states` holds the chance of each, as far as `balance` has found it.
    """

    def __init__(self, system: System, dispatch: Dispatch) -> None:
        self._count = count = len(system.units)
        # lambda_i(S), for each unit and each state of the other units; and its sum over the free units of a state.
        self._arrivals = np.empty((count, 2 ** (count - 1)))
        self._birth = np.zeros(2**count)
        for unit, arrivals in enumerate(self._arrivals):
            dispatch.arrivals(unit, system.rate, out=arrivals)
            birth_if_free, _ = split_by_bit(self._birth, unit)
            birth_if_free += arrivals.reshape(birth_if_free.shape)
        self._layer = np.bitwise_count(np.arange(2**count, dtype=np.uint32))
        self.states = np.full(2**count, 0.5**count)

    @staticmethod
    def memory_bytes(count: int) -> float:
        """Estimate the peak memory for `count` units: half a float a state for each, and five working arrays."""
        return 8.0 * 2.0 ** min(count, _MOST_BITS) * (count / 2 + 5)

    def balance(self, service_rate: Floats, tolerance: float) -> bool:
        """Improve `states` until a sweep changes them by less than the tolerance in all. Tells whether it did."""
        # Each unit doubles the states: those so far with it free, and then the same with it busy.
        death = np.zeros(1)
        for rate in service_rate:
            death = np.concatenate([death, death + rate])
        inflow = np.empty_like(self.states)
        relaxation = _OVER_RELAXATION
        changes: list[float] = []
        for _ in range(MOST_SWEEPS):
            change, flows = _sweep(
                self.states, inflow, self._arrivals, service_rate, self._birth, death, self._layer, relaxation
            )
            rescale(self.states, self._layer, flows)
            if change < tolerance:
                return True
            # Over-relaxation is not sure to converge. Where it stalls, go halfway back to plain sweeps.
            if len(changes) >= _STALL_SWEEPS and change > _STALL_SHARE * changes[-_STALL_SWEEPS]:
                relaxation = (1 + relaxation) / 2
                changes.clear()
            changes.append(change)
        return False

    def full_sets(self) -> Floats:
        """Give the chance of each set of full stations."""
        return self.states

    def busy_count(self) -> Floats:
        """Give the chance of each number of busy units."""
        return _by_layer(self.states, self._layer, self._count)

    def busy_units(self) -> Floats:
        """Give each station's mean number of busy units."""
        return np.array([split_by_bit(self.states, unit).with_it.sum() for unit in range(self._count)])


@kernel()
def _by_layer(states: Floats, layer: Layers, top: int) -> Floats:
    """Add up the states of each layer. NumPy's `bincount` would first copy the layers to eight bytes each."""
    total = np.zeros(top + 1)
    for state in range(len(states)):
        total[layer[state]] += states[state]
    return total


@kernel(fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def _sweep(
    states: Floats,
    inflow: Floats,
    arrivals: Floats,
    service_rate: Floats,
    birth: Floats,
    death: Floats,
    layer: Layers,
    relaxation: float,
) -> tuple[float, Floats]:
    """Update every state once, in order. Gives the total change that the equations asked for, and the layers' flows.

    The states that agree in bit i and all higher bits are a run of 2^i neighbours in memory, and so are their twins
    across bit i. When the sweep enters such a run, it adds the flow from all the twins to `inflow` in one loop, which
    the compiler vectorises. No twin changes while the sweep is in the run, so the result is still Gauss-Seidel's.

    Parameters
    ----------
    inflow
        Working space, of the size of `states`.
    arrivals
        lambda_i(S): units x states of the other units, numbered as by `dispatch.without_bit`.
    birth, death
        Each state's total rate of arrivals that find a unit, and of calls that finish.
    """
    # Unsigned indices spare Numba its checks for negative ones, which would keep the loops from vectorising.
    one = np.uint64(1)
    count = np.uint64(len(service_rate))
    low_bits = min(count, np.uint64(_LOW_BITS))
    flows = np.zeros((len(service_rate) + 1, FLOW_COLUMNS))
    change = 0.0
    inflow[:] = 0.0
    for block in range(np.uint64(len(states)) >> low_bits):
        first = block << low_bits

        # A run starts here for every bit up to the lowest that is set.
        for unit in range(low_bits, count):
            run = one << unit
            if first & run:
                # The unit is busy: calls arrive from the twins, just swept, in which it is free.
                others = first >> (unit + one) << unit
                for at in range(run):
                    inflow[first + at] += states[first - run + at] * arrivals[unit, others + at]
                break
            # The unit is free: calls finish in the twins, not yet swept, in which it is busy.
            finishing = service_rate[unit]
            for at in range(run):
                inflow[first + at] += states[first + run + at] * finishing

        for state in range(first, first + (one << low_bits)):
            total = inflow[state]
            for unit in range(low_bits):
                bit = one << unit
                others = (state >> (unit + one) << unit) | (state & (bit - one))
                rate = arrivals[unit, others] if state & bit else service_rate[unit]
                total += states[state ^ bit] * rate
            step = total * (1 / (birth[state] + death[state] + 1e-300)) - states[state]
            # Over-relaxing a fall could make a chance negative, so it stops at half of the balanced value.
            value = max(states[state] + relaxation * step, (states[state] + step) / 2)
            change += abs(step)
            states[state] = value
            flows[layer[state], MASS] += value
            flows[layer[state], BIRTHS] += value * birth[state]
            flows[layer[state], DEATHS] += value * death[state]
    return change, flows
