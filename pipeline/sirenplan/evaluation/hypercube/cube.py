"""Larson's 2^n states of single units, solved without ever building the transition matrix.

Gauss-Seidel sweeps run in place, and between sweeps each layer of k busy units is rescaled to its birth-death
probability (after Hua, Luo, Swersey and Wen). The sweeps over-relax, and flows along all but the lowest bits move
in whole blocks.
"""

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.dispatch import Dispatch
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Floats

MOST_SWEEPS = 20_000
_LOW_BITS = 3
_PUSH = 1.45


class Cube:
    """Bit i of a state is unit i. Nobody waits in any of them."""

    def __init__(self, system: System, dispatch: Dispatch) -> None:
        count = len(system.units)
        self._up, self._birth = np.empty((count, 2 ** (count - 1))), np.zeros(2**count)
        for unit, row in enumerate(self._up):
            dispatch.arrivals(unit, system.rate, row)
            self._birth.reshape(-1, 2, 1 << unit)[:, 0] += row.reshape(-1, 1 << unit)
        self._layer = np.bitwise_count(np.arange(2**count, dtype=np.uint32))
        self.states = np.full(2**count, 0.5**count)

    @staticmethod
    def memory_bytes(count: int) -> float:
        """Estimate the peak memory."""
        return 8.0 * 2.0 ** min(count, 900) * (count / 2 + 5)

    def balance(self, rate: Floats, tolerance: float) -> bool:
        """Improve `states` until a sweep changes them by less than the tolerance in all."""
        death = np.zeros(1)
        for each in rate:
            death = np.r_[death, death + each]
        inflow = np.empty_like(self.states)
        push, changes = _PUSH, [np.inf] * 6
        for _ in range(MOST_SWEEPS):
            change, flows = _sweep(self.states, inflow, self._up, self._birth, death, self._layer, rate, push)
            rescale(self.states, self._layer, flows)
            if change < tolerance:
                return True
            # Over-relaxation is not sure to converge, as plain sweeps are. Ease off where it stalls.
            if change > 0.6 * changes[-6]:
                push, changes = (1 + push) / 2, [np.inf] * 6
            changes.append(change)
        return False

    def full_sets(self) -> Floats:
        """Give the chance of each set of full stations."""
        return self.states

    def busy_count(self) -> Floats:
        """Give the chance of each number of busy units."""
        return _by_layer(self.states, self._layer, len(self._up))

    def busy_units(self) -> Floats:
        """Give each station's mean number of busy units."""
        return np.array([self.states.reshape(-1, 2, 1 << unit)[:, 1].sum() for unit in range(len(self._up))])


@kernel()
def _by_layer(states: Floats, layer: np.ndarray, top: int) -> Floats:
    total = np.zeros(top + 1)
    for state in range(len(states)):
        total[layer[state]] += states[state]
    return total


@kernel()
def rescale(states: Floats, layer: np.ndarray, flows: Floats) -> None:
    """Scale each layer so that the flows between layers balance. `flows` has each layer's mass, births and deaths."""
    log_factor = np.zeros(len(flows))
    for busy in range(1, len(flows)):
        alive = flows[busy - 1, 1] > 0 and flows[busy, 2] > 0
        log_factor[busy] = log_factor[busy - 1] + (
            np.log(flows[busy - 1, 1]) - np.log(flows[busy, 2]) if alive else -np.inf
        )
    factor = np.exp(log_factor - log_factor.max())
    factor /= (factor * flows[:, 0]).sum()
    for state in range(len(states)):
        states[state] *= factor[layer[state]]


@kernel(fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def _sweep(
    states: Floats,
    inflow: Floats,
    up: Floats,
    birth: Floats,
    death: Floats,
    layer: np.ndarray,
    rate: Floats,
    push: float,
) -> tuple[float, Floats]:
    # Unsigned indices spare Numba its checks for negative ones, and let the block loops vectorise.
    one, count = np.uint64(1), np.uint64(len(rate))
    low = min(count, np.uint64(_LOW_BITS))
    flows, change = np.zeros((len(rate) + 1, 3)), 0.0
    inflow[:] = 0.0
    for block in range(np.uint64(len(states)) >> low):
        first = block << low
        # Every block that starts here gets its flow from the twin block in which one more unit is busy,
        # or from the twin, just finished, in which one fewer is.
        for unit in range(low, count):
            size = one << unit
            if first & size:
                calls = first >> (unit + one) << unit
                for at in range(size):
                    inflow[first + at] += states[first - size + at] * up[unit, calls + at]
                break
            finishing = rate[unit]
            for at in range(size):
                inflow[first + at] += states[first + size + at] * finishing
        for state in range(first, first + (one << low)):
            total = inflow[state]
            for unit in range(low):
                bit = one << unit
                calls = (state >> (unit + one) << unit) | (state & (bit - one))
                total += states[state ^ bit] * (up[unit, calls] if state & bit else rate[unit])
            step = total * (1 / (birth[state] + death[state] + 1e-300)) - states[state]
            value = max(states[state] + push * step, (states[state] + step) / 2)
            change += abs(step)
            states[state] = value
            flows[layer[state], 0] += value
            flows[layer[state], 1] += value * birth[state]
            flows[layer[state], 2] += value * death[state]
    return change, flows
