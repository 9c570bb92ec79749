"""A beam search for a cheap dispatch of a known list of calls, guided by the Lagrange multipliers of `foresight`.

The search takes the calls in order of time. A *state* holds, for each vehicle, the first pair of its site at which it
is free again. A state's value is its cost so far, plus the multipliers of the pairs to come for which its vehicles are
still out: an estimate of what their absence will cost. After each call only the best few distinct states are kept.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import kernel
from sirenplan.location.scenario_model import Timeline
from sirenplan.model.arrays import Floats, Ints
from sirenplan.planning.foresight import Pairs

_LOST = -1
"""Stands for the pair and the vehicle of a call that is lost."""
_MOST_LAG = 1.5
"""A state whose value trails the best by this many lost calls is dropped."""
_SLOTS_PER_STATE = 8
"""The size of the hash table of states. A collision only lets a duplicate through."""


class _Guide(NamedTuple):
    """What stays the same throughout a search.

    Attributes
    ----------
    multipliers, total_before
        Each pair's multiplier, and the sum of those of all earlier pairs.
    first_vehicle
        Site i has the vehicles from first_vehicle[i] up to first_vehicle[i + 1].
    hash_keys
        A random number for each site and pair of release. A state's hash is the sum of those of its busy vehicles, so
        that it does not matter which of a site's vehicles is out. A site's last release is the next site's first
        pair, so the keys are indexed by release + site.
    """

    multipliers: Floats
    total_before: Floats
    first_vehicle: Ints
    hash_keys: Ints


class _Children(NamedTuple):
    """The states that can follow one call: each `parent` state, with a `vehicle` sent on a `pair`."""

    parent: Ints
    pair: Ints
    vehicle: Ints
    value: Floats
    hash: Ints


class _History(NamedTuple):
    """Calls x states: the state before the call that each kept state came from, and the pair that was chosen."""

    parent: NDArray[np.int32]
    pair: NDArray[np.int32]


class _Seen(NamedTuple):
    """A hash table of the states kept. A slot counts only for the call that filled it, so it is never cleared."""

    hash: Ints
    call: Ints


def beam_dispatch(timeline: Timeline, pairs: Pairs, x: Ints, multipliers: Floats, width: int) -> Floats:
    """Search for the cheapest dispatch that sends a vehicle whenever one is free and in reach.

    Gives each call's service minutes, or infinity if it is lost. `x` is the vehicles at each of the timeline's sites,
    and `width` the number of states kept.
    """
    guide = _Guide(
        multipliers=multipliers,
        total_before=np.r_[0, np.cumsum(multipliers)],
        first_vehicle=np.r_[0, np.cumsum(x)],
        hash_keys=np.random.default_rng(0).integers(2**62, size=len(multipliers) + 1 + len(x)),
    )
    chosen = _search(pairs, guide, timeline.offsets[:-1].copy(), width)
    # `_LOST` indexes the last entry.
    return np.r_[timeline.minutes, np.inf][chosen]


@kernel()
def _search(pairs: Pairs, guide: _Guide, next_pair: Ints, width: int) -> Ints:
    """Give the pair chosen for each call. `next_pair` starts as each site's first, and is moved on call by call."""
    calls = len(pairs.call_start) - 1
    vehicles = guide.first_vehicle[-1]
    states = np.zeros((width, vehicles), np.int64)
    following = np.zeros((width, vehicles), np.int64)
    values = np.zeros(width)
    most = width * (len(next_pair) + 1)
    children = _Children(
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most),
        np.empty(most, np.int64),
    )
    history = _History(np.empty((calls, width), np.int32), np.empty((calls, width), np.int32))
    seen = _Seen(np.zeros(_SLOTS_PER_STATE * width, np.int64), np.full(_SLOTS_PER_STATE * width, -1))

    kept = 1
    for call in range(calls):
        own_pairs = pairs.by_call[pairs.call_start[call] : pairs.call_start[call + 1]]
        for pair in own_pairs:
            next_pair[pairs.site[pair]] = pair + 1
        count = _expand(pairs, guide, own_pairs, next_pair, states, values, kept, children)
        kept = _select(pairs, call, children, count, states, following, values, history, seen)
        states, following = following, states

    # The states are kept best first, so the way back starts from the first.
    chosen = np.empty(calls, np.int64)
    state = 0
    for call in range(calls - 1, -1, -1):
        chosen[call] = history.pair[call, state]
        state = history.parent[call, state]
    return chosen


@kernel(inline="always")
def _expand(
    pairs: Pairs,
    guide: _Guide,
    own_pairs: Ints,
    next_pair: Ints,
    states: Ints,
    values: Floats,
    kept: int,
    children: _Children,
) -> int:
    """Fill `children` with each way in which the `kept` states can answer a call, and give their number."""
    multipliers, total_before, first_vehicle, hash_keys = guide
    count = 0
    for state in range(kept):
        # The call's own pairs are no longer to come, so vehicles that are out during them get their multipliers back.
        value = values[state]
        for pair in own_pairs:
            site = pairs.site[pair]
            for vehicle in range(first_vehicle[site], first_vehicle[site + 1]):
                value -= multipliers[pair] * (states[state, vehicle] > pair)
        # A vehicle that is back for its site's next pair is as good as free.
        state_hash = 0
        for site in range(len(next_pair)):
            for vehicle in range(first_vehicle[site], first_vehicle[site + 1]):
                state_hash += hash_keys[states[state, vehicle] + site] * (states[state, vehicle] > next_pair[site])

        first_child = count
        for pair in own_pairs:
            site = pairs.site[pair]
            release = pairs.release[pair]
            for vehicle in range(first_vehicle[site], first_vehicle[site + 1]):
                if states[state, vehicle] <= pair:
                    children.parent[count] = state
                    children.pair[count] = pair
                    children.vehicle[count] = vehicle
                    children.value[count] = value + pairs.cost[pair] + total_before[release] - total_before[pair + 1]
                    children.hash[count] = state_hash + hash_keys[release + site] * (release > pair + 1)
                    count += 1
                    # A site's free vehicles are all alike.
                    break
        if count == first_child:
            children.parent[count] = state
            children.pair[count] = _LOST
            children.vehicle[count] = _LOST
            children.value[count] = value + pairs.penalty
            children.hash[count] = state_hash
            count += 1
    return count


@kernel(inline="always")
def _select(
    pairs: Pairs,
    call: int,
    children: _Children,
    count: int,
    states: Ints,
    following: Ints,
    values: Floats,
    history: _History,
    seen: _Seen,
) -> int:
    """Put the best distinct children into `following`, `values` and `history`, best first. Gives their number."""
    kept = 0
    for child in np.argsort(children.value[:count]):
        if kept == len(values) or (kept > 0 and children.value[child] > values[0] + _MOST_LAG * pairs.penalty):
            break
        slot = children.hash[child] % len(seen.hash)
        if seen.call[slot] == call and seen.hash[slot] == children.hash[child]:
            continue
        seen.call[slot] = call
        seen.hash[slot] = children.hash[child]
        parent = children.parent[child]
        pair = children.pair[child]
        values[kept] = children.value[child]
        history.parent[call, kept] = parent
        history.pair[call, kept] = pair
        for vehicle in range(states.shape[1]):
            following[kept, vehicle] = states[parent, vehicle]
        if pair != _LOST:
            following[kept, children.vehicle[child]] = pairs.release[pair]
        kept += 1
    return kept
