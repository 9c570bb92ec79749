"""Balance the layers of an exact model between Gauss-Seidel sweeps, after Hua, Luo, Swersey and Wen.

Layer k holds the states with k calls in hand. An arrival (a birth) leads one layer up and a finished call (a death)
one layer down, so in the steady state the flow up from layer k - 1 equals the flow down from layer k.

A sweep soon gets the proportions within a layer about right, but moves probability between layers slowly. Scaling
each layer k by the factor c_k that balances those flows does that in one go:

    c_k deaths_k = c_(k-1) births_(k-1).
"""

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats

Layers = NDArray[np.integer]
"""The layer of each state."""

MOST_SWEEPS = 20_000

# The columns of a table of flows, which has a row for each layer: its probability, and the flows up and down from it.
MASS = 0
BIRTHS = 1
DEATHS = 2
FLOW_COLUMNS = 3


@kernel()
def rescale(states: Floats, layer: Layers, flows: Floats) -> None:
    """Scale the states' chances in place, so that the `flows` between layers balance and all add up to 1."""
    log_factor = np.zeros(len(flows))
    for upper in range(1, len(flows)):
        up = flows[upper - 1, BIRTHS]
        down = flows[upper, DEATHS]
        if up > 0 and down > 0:
            log_factor[upper] = log_factor[upper - 1] + (np.log(up) - np.log(down))
        else:
            # No call leads here, and so none leads to any layer above.
            log_factor[upper] = -np.inf
    factor = np.exp(log_factor - log_factor.max())
    factor /= (factor * flows[:, MASS]).sum()
    for state in range(len(states)):
        states[state] *= factor[layer[state]]
