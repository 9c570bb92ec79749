"""A Lagrangian bound on the best dispatch of a known list of calls, with a fixed fleet.

The model is stated in `location.scenario_model`. A *pair* is a site and a call that it may answer, and a site's pairs
are numbered in order of time. Sending the vehicle of pair p keeps it out during the pairs p to release[p] - 1. All
that ties the calls together is that a site has no more vehicles out than it owns:

    out[q] = sum_{p <= q < release[p]} sent[p]  <=  x[site of q]        for every pair q.

Relaxing this with multipliers u[q] >= 0 lets every call choose alone, between its pairs and being lost:

    L(u) = sum_calls min(penalty, min_p (cost[p] + sum_{p <= q < release[p]} u[q]))  -  sum_q u[q] x[site of q].

Every L(u) is a lower bound. It is maximised by Barahona and Anbil's volume algorithm, which steps from the best
multipliers so far along a running average of the subgradients, out - x.
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.scenario_model import Timeline
from sirenplan.model.arrays import ROUNDING_MIN, Floats, Ints

# The step size grows after each step that improves the bound, and shrinks after a run of steps that do not.
_FIRST_STEP_SIZE = 0.3
_LARGEST_STEP_SIZE = 2
_SMALLEST_STEP_SIZE = 1e-5
_GROWTH = 1.1
_SHRINKAGE = 0.7
_MISSES_BEFORE_SHRINKING = 5

_LEAST_BLEND = 0.08
"""The subgradients are averaged evenly, until that would give a new one less weight than this."""
_CLOSED_GAP = 1e-9


class Pairs(NamedTuple):
    """A timeline with its costs, for compiled code. Call i's pairs are by_call[call_start[i] : call_start[i + 1]].

    `site`, `release` and `cost` are by pair. `penalty` is the cost of a lost call.
    """

    call_start: Ints
    by_call: Ints
    site: Ints
    release: Ints
    cost: Floats
    penalty: float

    @classmethod
    def of(cls, timeline: Timeline, cost: Floats, penalty: float) -> "Pairs":
        """Attach costs to a timeline."""
        call_start, by_call = timeline.by_call
        return cls(call_start, by_call, timeline.site, timeline.release, cost, float(penalty))


class Dual(NamedTuple):
    """A multiplier for each pair, each call's least cost at those multipliers, and the bound L(u)."""

    multipliers: Floats
    call_cost: Floats
    bound: float


def nearest_available(time: Floats, zone: Ints, drive_min: Floats, service_min: Floats, homes: Ints) -> Floats:
    """Give each call's service minutes, or infinity if it is lost, when the nearest free vehicle is always sent.

    `time` and `zone` are by call. The minutes are sites x zones, and infinite where a site is out of reach.
    """
    return _nearest(time, zone, np.ascontiguousarray(drive_min[homes].T), np.ascontiguousarray(service_min[homes].T))


def lagrangian_dual(pairs: Pairs, x: Ints, incumbent: float, steps: int, start: Floats) -> Dual:
    """Raise the bound from the multipliers `start`, and give the best.

    Parameters
    ----------
    x
        The vehicles at each of the timeline's sites.
    incumbent
        The cost of some dispatch. Each step is sized to close a share of the gap to it (Polyak's rule).
    """
    owned = x[pairs.site].astype(np.float64)
    trial = start.copy()
    call_cost = np.empty(len(pairs.call_start) - 1)
    subgradient = np.zeros(len(trial))
    direction = np.zeros(len(trial))
    best = Dual(trial, call_cost, -np.inf)
    step_size = _FIRST_STEP_SIZE
    misses = 0
    for step in range(steps + 1):
        bound = _relax(pairs, trial, owned, call_cost, subgradient)
        if bound > best.bound:
            best = Dual(trial.copy(), call_cost.copy(), bound)
            step_size = min(step_size * _GROWTH, _LARGEST_STEP_SIZE)
            misses = 0
        else:
            misses += 1
            if misses % _MISSES_BEFORE_SHRINKING == 0:
                step_size *= _SHRINKAGE
        gap = incumbent - best.bound
        if gap <= _CLOSED_GAP * incumbent or step_size < _SMALLEST_STEP_SIZE:
            break
        blend = max(_LEAST_BLEND, 1 / (step + 1))
        _step(best.multipliers, subgradient, direction, blend, step_size * gap, trial)
    return best


@kernel()
def _nearest(time: Floats, zone: Ints, drive_min: Floats, service_min: Floats) -> Floats:
    """Dispatch call by call. The minutes are zones x vehicles."""
    free_at = np.full(drive_min.shape[1], -np.inf)
    served = np.full(len(time), np.inf)
    for call, now in enumerate(time):
        chosen = -1
        nearest = np.inf
        for vehicle, drive in enumerate(drive_min[zone[call]]):
            if drive < nearest and free_at[vehicle] <= now + ROUNDING_MIN:
                chosen = vehicle
                nearest = drive
        if chosen >= 0:
            served[call] = service_min[zone[call], chosen]
            free_at[chosen] = now + served[call]
    return served


@kernel()
def _relax(pairs: Pairs, multipliers: Floats, owned: Floats, call_cost: Floats, subgradient: Floats) -> float:
    """Give L(u), and fill `call_cost` and `subgradient`. `owned` is the vehicles at each pair's site."""
    call_start, by_call, _, release, cost, penalty = pairs
    # With running totals, the sum of the multipliers over any spell is one subtraction.
    total_before = np.zeros(len(multipliers) + 1)
    bound = 0.0
    for pair in range(len(multipliers)):
        total_before[pair + 1] = total_before[pair] + multipliers[pair]
        bound -= multipliers[pair] * owned[pair]

    change_in_out = np.zeros(len(multipliers) + 1)
    for call in range(len(call_cost)):
        chosen = -1
        least = penalty
        for pair in by_call[call_start[call] : call_start[call + 1]]:
            relaxed_cost = cost[pair] + total_before[release[pair]] - total_before[pair]
            if relaxed_cost < least:
                chosen = pair
                least = relaxed_cost
        call_cost[call] = least
        bound += least
        if chosen >= 0:
            change_in_out[chosen] += 1
            change_in_out[release[chosen]] -= 1

    out = 0.0
    for pair in range(len(multipliers)):
        out += change_in_out[pair]
        subgradient[pair] = out - owned[pair]
    return bound


@kernel()
def _step(best: Floats, subgradient: Floats, direction: Floats, blend: float, rise: float, trial: Floats) -> None:
    """Blend the subgradient into `direction`, and fill `trial` with a step that would raise a linear L by `rise`."""
    squared_length = 1e-12
    for pair in range(len(best)):
        direction[pair] += blend * (subgradient[pair] - direction[pair])
        # A multiplier at zero cannot fall, so that part of the direction must not shorten the step.
        may_move = best[pair] > 0 or direction[pair] > 0
        squared_length += direction[pair] ** 2 if may_move else 0.0
    for pair in range(len(best)):
        trial[pair] = max(best[pair] + rise / squared_length * direction[pair], 0.0)
