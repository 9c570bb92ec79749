"""The Lagrangian relaxation of the p-median, compiled.

The model is stated in `location.median_model`. Relaxing "each zone is served once", sum_i serves[i, j] = 1, with a
multiplier u[j] of any sign leaves a problem that sorting solves. An open site serves the zones that cost it less than
their multiplier, and the `fleet` sites with the lowest total open:

    reduced_cost[i] = sum_j min(cost[i, j] - u[j], 0)
    L(u)            = sum_j u[j] + sum_{i open} reduced_cost[i]
    subgradient[j]  = 1 - (the open sites with cost[i, j] < u[j])

Every L(u) is a lower bound. It is maximised by Barahona and Anbil's volume algorithm: a subgradient method that steps
from the best multipliers so far, along a running average d of the subgradients,

    u[j] <- u[j] + step_size (incumbent - L) scale[j] d[j] / sum_k scale[k] d[k]^2.

The same average of the open sites tends to the solution of the linear relaxation, which guides branching and rounding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats, Ints

States = NDArray[np.int8]
"""Whether each site is fixed `CLOSED`, fixed `OPEN`, or still `FREE`."""
CLOSED = -1
FREE = 0
OPEN = 1

# The step size grows after each step that improves the bound, and shrinks after a run of steps that do not.
_LARGEST_STEP_SIZE = 2.0
_GROWTH = 1.1
_SHRINKAGE = 0.66
_MISSES_BEFORE_SHRINKING = 10

# The weight that a new subgradient may get in the running average.
_LEAST_BLEND = 0.02
_MOST_BLEND = 0.2


class Instance(NamedTuple):
    """A p-median: `cost` is sites x zones. Each zone's multiplier moves in proportion to its `scale`."""

    cost: Floats
    fleet: int
    scale: Floats


class Node(NamedTuple):
    """A node of branch and bound, with all that the volume algorithm needs to go on from where it stopped.

    `multipliers` are the best so far. `direction` is the running average of the subgradients, and `openness` that of
    each site being open.
    """

    state: States
    multipliers: Floats
    direction: Floats
    openness: Floats

    def copy(self) -> "Node":
        """Give a node that shares no array with this one."""
        return Node(self.state.copy(), self.multipliers.copy(), self.direction.copy(), self.openness.copy())


class Ascent(NamedTuple):
    """The best bound that some steps reached, and the step size to go on with.

    `cheaper_plan` marks the sites of a plan met on the way that beats the incumbent. It is all zeros if none did.
    """

    bound: float
    step_size: float
    cheaper_plan: Ints


class _Solution(NamedTuple):
    """The relaxation's solution, in arrays that every step reuses. `opened` lists the open sites, best first."""

    reduced_cost: Floats
    opened: Ints
    subgradient: Floats


class _Values(NamedTuple):
    """L(u); the true cost of the open sites as a plan; and the reduced costs on either side of the cut.

    `last_in` is that of the worst free site opened, and `first_out` of the best left shut. Each is infinite if there
    is no such site.
    """

    bound: float
    plan_cost: float
    last_in: float
    first_out: float


@kernel()
def ascend(instance: Instance, node: Node, incumbent: float, cutoff: float, steps: int, step_size: float) -> Ascent:
    """Raise a node's bound by the volume algorithm, and fix sites on the way. The node is changed in place.

    Parameters
    ----------
    incumbent
        The cost of the best known plan.
    cutoff
        The bound at which a node can hold no better plan.
    """
    sites, zones = instance.cost.shape
    solution = _Solution(np.zeros(sites), np.zeros(instance.fleet, np.int64), np.zeros(zones))
    cheaper_plan = np.zeros(sites, np.int64)
    trial = node.multipliers.copy()
    has_direction = bool(node.direction.any())
    bound = -np.inf
    misses = 0
    for step in range(steps):
        values = _relax(instance.cost, node.state, trial, solution)
        if values.plan_cost < incumbent:
            incumbent = values.plan_cost
            cheaper_plan[:] = 0
            for site in solution.opened:
                cheaper_plan[site] = 1
        if values.bound >= cutoff:
            return Ascent(values.bound, step_size, cheaper_plan)
        if values.last_in == -np.inf or values.first_out == np.inf:
            # No choice is left, so the node's only plan is its bound.
            return Ascent(max(values.bound, values.plan_cost), step_size, cheaper_plan)
        _fix_sites(node.state, solution.reduced_cost, values, cutoff)

        blend = _shortest_blend(node.direction, solution.subgradient, instance.scale) if has_direction else 1.0
        has_direction = True
        _average_openness(node.openness, solution.opened, min(blend, _MOST_BLEND))
        squared_length = _average_direction(node.direction, solution.subgradient, instance.scale, blend)

        if values.bound > bound:
            bound = values.bound
            misses = 0
            for zone in range(zones):
                node.multipliers[zone] = trial[zone]
            # The first solve is at the old multipliers, and so says nothing about the step size.
            if step > 0:
                step_size = min(step_size * _GROWTH, _LARGEST_STEP_SIZE)
        else:
            misses += 1
            if (misses + 1) % _MISSES_BEFORE_SHRINKING == 0:
                step_size *= _SHRINKAGE
        stride = step_size * (incumbent - bound) / squared_length
        for zone in range(zones):
            trial[zone] = node.multipliers[zone] + stride * instance.scale[zone] * node.direction[zone]
    return Ascent(bound, step_size, cheaper_plan)


# Nearly all the time goes into the sums over zones, which vectorise only if they may be reordered.
@kernel(fastmath={"reassoc", "nnan", "nsz"})
def _relax(cost: Floats, state: States, multipliers: Floats, solution: _Solution) -> _Values:
    """Solve the relaxation at some multipliers, into `solution`."""
    reduced_cost, opened, subgradient = solution
    for site in range(len(cost)):
        if state[site] != CLOSED:
            total = 0.0
            for zone in range(len(multipliers)):
                total += min(cost[site, zone] - multipliers[zone], 0.0)
            reduced_cost[site] = total
    first_out = _open_best(state, reduced_cost, opened)
    last_in = reduced_cost[opened[-1]] if state[opened[-1]] == FREE else -np.inf

    bound = multipliers.sum()
    nearest = np.full(len(multipliers), 1e300)
    subgradient[:] = 1.0
    for site in opened:
        bound += reduced_cost[site]
        for zone in range(len(multipliers)):
            subgradient[zone] -= cost[site, zone] < multipliers[zone]
            nearest[zone] = min(nearest[zone], cost[site, zone])
    return _Values(bound, nearest.sum(), last_in, first_out)


@kernel(inline="always")
def _open_best(state: States, reduced_cost: Floats, opened: Ints) -> float:
    """Fill `opened` by insertion: the sites fixed open, then the free ones of lowest reduced cost.

    Gives the lowest reduced cost among those left out.
    """
    fleet = len(opened)
    size = 0
    first_out = np.inf
    for site in range(len(state)):
        if state[site] == CLOSED:
            continue
        priority = (state[site], -reduced_cost[site])
        place = size
        while place > 0 and priority > (state[opened[place - 1]], -reduced_cost[opened[place - 1]]):
            place -= 1
        if size == fleet:
            left_out = site if place == fleet else opened[fleet - 1]
            first_out = min(first_out, reduced_cost[left_out])
        else:
            size += 1
        for later in range(size - 1, place, -1):
            opened[later] = opened[later - 1]
        if place < fleet:
            opened[place] = site
    return first_out


@kernel(inline="always")
def _fix_sites(state: States, reduced_cost: Floats, values: _Values, cutoff: float) -> None:
    """Fix each free site for which the other choice would lift the bound to the cutoff: reduced-cost fixing.

    Forcing a site open displaces the last one in. Forcing it shut admits the first one out.
    """
    for site in range(len(state)):
        if state[site] != FREE:
            continue
        if values.bound + reduced_cost[site] - values.last_in >= cutoff:
            state[site] = CLOSED
        elif values.bound + values.first_out - reduced_cost[site] >= cutoff:
            state[site] = OPEN


@kernel(inline="always")
def _shortest_blend(direction: Floats, subgradient: Floats, scale: Floats) -> float:
    """Give the weight of the new subgradient, within its range, that makes the average shortest."""
    numerator = 0.0
    denominator = 0.0
    for zone in range(len(direction)):
        change = subgradient[zone] - direction[zone]
        numerator -= scale[zone] * direction[zone] * change
        denominator += scale[zone] * change * change
    return min(max(numerator / (denominator + 1e-300), _LEAST_BLEND), _MOST_BLEND)


@kernel(inline="always")
def _average_openness(openness: Floats, opened: Ints, blend: float) -> None:
    for site in range(len(openness)):
        openness[site] *= 1 - blend
    for site in opened:
        openness[site] += blend


@kernel(inline="always")
def _average_direction(direction: Floats, subgradient: Floats, scale: Floats, blend: float) -> float:
    """Blend a subgradient into the direction, and give that direction's squared length, which is never zero."""
    squared_length = 1e-300
    for zone in range(len(direction)):
        direction[zone] += blend * (subgradient[zone] - direction[zone])
        squared_length += scale[zone] * direction[zone] ** 2
    return squared_length
