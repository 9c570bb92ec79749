"""Dispatch a known list of calls with a fixed fleet: prices that bound the best dispatch, and a search near it.

Each site has only so many vehicles out at once. Put a price on being out at each of its calls instead, and every
call can choose alone: Lagrange's bound. The same prices tell a beam search what a busy vehicle will still cost.
"""

from typing import Any, NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.scenario_model import Timeline
from sirenplan.model.arrays import Floats, Ints


class Prices(NamedTuple):
    """A price for each pair, the least that each call then costs, and the bound that they give."""

    price: Floats
    cheapest: Floats
    bound: float


def nearest_available(time: Floats, zone: Ints, drives: Floats, minutes: Floats, homes: Ints) -> Floats:
    """Give each call's service minutes, or infinity if it is lost, when the nearest free vehicle is always sent."""
    return _nearest(time, zone, *(np.ascontiguousarray(each[homes].T) for each in (drives, minutes)))


def find_prices(
    line: Timeline, x: Ints, cost: Floats, penalty: float, known: float, steps: int, start: Floats | float = 0.0
) -> Prices:
    """Raise the bound by the volume algorithm. `cost` is by pair, and `known` the cost of some dispatch."""
    fleet = x[line.site].astype(np.float64)
    price, out, mean = np.zeros((3, len(cost)))
    price, cheapest = price + start, np.empty(len(line.time))
    best, scale, stalled = Prices(price, cheapest, -np.inf), 0.3, 0
    for step in range(steps + 1):
        bound = _choose(*line.by_call, line.release, cost, penalty, price, fleet, cheapest, out)
        if bound > best.bound:
            best, scale, stalled = Prices(price.copy(), cheapest.copy(), bound), min(scale * 1.1, 2), 0
        else:
            scale, stalled = scale * (0.7 if stalled % 5 == 4 else 1), stalled + 1
        if known - best.bound <= 1e-9 * known or scale < 1e-5:
            break
        _step(best.price, out, mean, max(0.08, 1 / (step + 1)), scale * (known - best.bound), price)
    return best


def dispatch(line: Timeline, x: Ints, cost: Floats, penalty: float, price: Floats, width: int) -> Floats:
    """Search for the cheapest dispatch that sends a vehicle whenever one is free and in reach.

    Gives each call's service minutes, or infinity if it is lost.
    """
    marks = np.random.default_rng(0).integers(2**62, size=len(cost) + 1 + len(x))
    pairs = line.site, line.release, cost, price, np.r_[0, np.cumsum(price)]
    chosen = _beam(*line.by_call, pairs, line.offsets[:-1].copy(), np.r_[0, np.cumsum(x)], penalty, marks, width)
    return np.r_[line.minutes, np.inf][chosen]


@kernel()
def _nearest(time: Floats, zone: Ints, drives: Floats, minutes: Floats) -> Floats:
    free_at, served = np.full(drives.shape[1], -np.inf), np.full(len(time), np.inf)
    for call, now in enumerate(time):
        chosen, nearest = -1, np.inf
        for vehicle, drive in enumerate(drives[zone[call]]):
            if drive < nearest and free_at[vehicle] <= now + 1e-9:
                chosen, nearest = vehicle, drive
        if chosen >= 0:
            served[call] = minutes[zone[call], chosen]
            free_at[chosen] = now + served[call]
    return served


@kernel()
def _choose(
    starts: Ints, listed: Ints, release: Ints, cost: Floats, penalty: float, price: Floats, fleet: Floats,
    cheapest: Floats, excess: Floats,
) -> float:  # fmt: skip
    """Let each call choose at these prices. Gives the bound, and each pair's vehicles out beyond the fleet."""
    paid, change, bound = np.zeros(len(price) + 1), np.zeros(len(price) + 1), 0.0
    for pair in range(len(price)):
        paid[pair + 1], bound = paid[pair] + price[pair], bound - price[pair] * fleet[pair]
    for call in range(len(cheapest)):
        chosen, least = -1, penalty
        for pair in listed[starts[call] : starts[call + 1]]:
            if cost[pair] + paid[release[pair]] - paid[pair] < least:
                chosen, least = pair, cost[pair] + paid[release[pair]] - paid[pair]
        cheapest[call], bound = least, bound + least
        if chosen >= 0:
            change[chosen] += 1
            change[release[chosen]] -= 1
    out = 0.0
    for pair in range(len(price)):
        out += change[pair]
        excess[pair] = out - fleet[pair]
    return bound


@kernel()
def _step(best: Floats, excess: Floats, mean: Floats, weight: float, rise: float, price: Floats) -> None:
    norm = 1e-12
    for pair in range(len(best)):
        mean[pair] += weight * (excess[pair] - mean[pair])
        norm += mean[pair] ** 2 if best[pair] > 0 or mean[pair] > 0 else 0.0
    for pair in range(len(best)):
        price[pair] = max(best[pair] + rise / norm * mean[pair], 0.0)


@kernel()
def _beam(
    starts: Ints, listed: Ints, pairs: Any, upcoming: Ints, first_unit: Ints, penalty: float, marks: Ints, width: int
) -> Ints:
    """Keep the `width` cheapest distinct states. A state holds the pair at which each vehicle is free again."""
    site, release, cost, price, paid = pairs
    calls, units, most = len(starts) - 1, first_unit[-1], width * (len(upcoming) + 1)
    states, following, alive = np.zeros((width, units), np.int64), np.zeros((width, units), np.int64), 1
    values, child_value, child = np.zeros(width), np.empty(most), np.empty((most, 4), np.int64)
    history = np.empty((calls, width, 2), np.int32)
    seen, seen_at = np.zeros(8 * width, np.int64), np.full(8 * width, -1)
    for call in range(calls):
        own, count = listed[starts[call] : starts[call + 1]], 0
        for state in range(alive):
            value, mark, before = values[state], 0, count
            for pair in own:
                for unit in range(first_unit[site[pair]], first_unit[site[pair] + 1]):
                    value -= price[pair] * (states[state, unit] > pair)
                upcoming[site[pair]] = pair + 1
            for at in range(len(upcoming)):
                for unit in range(first_unit[at], first_unit[at + 1]):
                    mark += marks[states[state, unit] + at] * (states[state, unit] > upcoming[at])
            for pair in own:
                for unit in range(first_unit[site[pair]], first_unit[site[pair] + 1]):
                    if states[state, unit] <= pair:
                        child_value[count] = value + cost[pair] + paid[release[pair]] - paid[pair + 1]
                        child[count, 0], child[count, 1], child[count, 2] = state, pair, unit
                        child[count, 3] = mark + marks[release[pair] + site[pair]] * (release[pair] > pair + 1)
                        count += 1
                        break
            if count == before:
                child_value[count], count = value + penalty, count + 1
                child[before, 0], child[before, 1], child[before, 2], child[before, 3] = state, -1, -1, mark
        alive = 0
        for at in np.argsort(child_value[:count]):
            state, pair, unit, slot = child[at, 0], child[at, 1], child[at, 2], child[at, 3] % len(seen)
            if alive == width or (alive and child_value[at] > values[0] + 1.5 * penalty):
                break
            if seen_at[slot] != call or seen[slot] != child[at, 3]:
                seen_at[slot], seen[slot], values[alive] = call, child[at, 3], child_value[at]
                history[call, alive, 0], history[call, alive, 1] = state, pair
                for each in range(units):
                    following[alive, each] = release[pair] if each == unit else states[state, each]
                alive += 1
        states, following = following, states
    chosen, state = np.empty(calls, np.int64), 0
    for call in range(calls - 1, -1, -1):
        state, chosen[call] = history[call, state, 0], history[call, state, 1]
    return chosen
