"""Greedy choice and vertex substitution (Teitz and Bart) on a cost matrix, sites x zones."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.coverage import Coverage
from sirenplan.model.arrays import Bools, Floats, Ints


def weighted_cost(minutes: Floats, weight: Floats) -> Floats:
    """Weigh times by demand. For the search alone, unreachable costs more than any whole plan."""
    unreachable = np.isinf(minutes)
    if not unreachable.any():
        return minutes * weight
    cost = np.where(unreachable, 0, minutes) * weight
    cost[unreachable & (weight > 0)] = 2 * cost.max(axis=0).sum() + 1
    return cost


def coverage_cost(covers: Bools, minutes: Floats, weight: Floats) -> Floats:
    """Count uncovered demand, with travel time so slight beside it that it only breaks ties."""
    travel = weighted_cost(minutes, weight)
    return ~covers * weight + travel * (1e-7 * weight.sum() / max(travel.max(axis=0).sum(), 1e-300))


def total_cost(cost: Floats, x: Ints) -> float:
    """Add up each zone's cost from its cheapest site in use."""
    return float(cost[x > 0].min(axis=0).sum())


def greedy(cost: Floats, count: int, start: Ints, upper: Ints) -> Ints:
    """List the sites at which to add vehicles to `start` until there are `count`, each the best addition."""
    x, added = start.copy(), []
    best = cost[x > 0].min(axis=0, initial=np.inf)
    for _ in range(count - x.sum()):
        totals = np.where(x < upper, _totals_with_each(cost, best), np.inf)
        added.append(np.lexsort((x, totals))[0])
        x[added[-1]] += 1
        best = np.minimum(best, cost[added[-1]])
    return np.array(added, dtype=np.int64)


def filled(cost: Floats, count: int, start: Ints, upper: Ints) -> Ints:
    """Add vehicles greedily until there are `count`."""
    return start + np.bincount(greedy(cost, count, start, upper), minlength=len(start))


def substitute(cost: Floats, x: Ints, rules: tuple[Any, ...] | None = None, guard: Coverage | None = None) -> Ints:
    """Move one vehicle at a time until no move lowers the total cost.

    No move breaks the `rules` of a Limits, or lowers the value of the `guard`.
    """
    none = np.zeros(len(x), np.int64)
    rules = rules or (none, none + 1, none, 0, np.zeros(len(x)), np.inf)
    guard = guard or Coverage.of(np.zeros((len(x), 0), dtype=bool))
    lists = guard.lists[0], guard.lists[1], guard.search_gains
    return _substitute(np.ascontiguousarray(cost), x.copy(), rules, lists, guard.in_reach(x))


def good_sites(cost: Floats, count: int) -> Ints:
    """Choose sites greedily, then substitute."""
    none = np.zeros(len(cost), np.int64)
    return np.flatnonzero(substitute(cost, filled(cost, count, none, none + 1)))


@kernel(fastmath={"reassoc", "nnan"})
def _totals_with_each(cost: Floats, best: Floats) -> Floats:
    totals = np.zeros(len(cost))
    for site in range(len(cost)):
        total = 0.0
        for zone in range(len(best)):
            total += min(cost[site, zone], best[zone])
        totals[site] = total
    return totals


@kernel()
def slack(x: Ints, rules: Any) -> tuple[int, float]:
    """Give how many more of today's vehicles may leave, and the money left."""
    _, _, today, must_stay, price, budget = rules
    for site in range(len(x)):
        must_stay -= min(x[site], today[site])
        budget -= price[site] * (x[site] > 0)
    return -must_stay, budget


@kernel(inline="always")
def may_add(x: Ints, site: int, rules: Any, spare_moves: int, money: float) -> bool:
    """Tell whether a vehicle that has just been lifted may be put down at a site."""
    _, upper, today, _, price, _ = rules
    return bool(
        x[site] < upper[site] and spare_moves + (x[site] < today[site]) >= 0 and (x[site] > 0 or price[site] <= money)
    )


@kernel()
def _shift(guard: Any, count: Ints, site: int, step: int) -> float:
    """Add or lift a vehicle in the guard's counts, and give the change in its value."""
    start, zones, gains = guard
    change = 0.0
    for zone in zones[start[site] : start[site + 1]]:
        change += step * gains[zone, min(count[zone] + min(step, 0), gains.shape[1] - 1)]
        count[zone] += step
    return change


@kernel()
def _substitute(cost: Floats, x: Ints, rules: Any, guard: Any, count: Ints) -> Ints:
    """Whitaker's fast form: one pass over the zones prices the moves of all vehicles to one site."""
    sites, zones = cost.shape
    home, slot = np.empty(x.sum(), np.int64), 0
    for site in range(sites):
        for _ in range(x[site]):
            home[slot] = site
            slot += 1
    nearest, first, second, loss = np.zeros(zones, np.int64), np.zeros(zones), np.zeros(zones), np.zeros(len(home))
    stale, site, unimproved = True, 0, 0
    while unimproved < sites:
        if stale:
            first[:], second[:] = np.inf, np.inf
            for slot in range(len(home)):
                for zone in range(zones):
                    value = cost[home[slot], zone]
                    if value < first[zone]:
                        second[zone], first[zone], nearest[zone] = first[zone], value, slot
                    elif value < second[zone]:
                        second[zone] = value
            stale = False
        site, unimproved = (site + 1) % sites, unimproved + 1
        if x[site] >= rules[1][site]:
            continue
        gain, loss[:] = 0.0, 0.0
        for zone in range(zones):
            value = cost[site, zone]
            if value < first[zone]:
                gain += first[zone] - value
            else:
                loss[nearest[zone]] += min(value, second[zone]) - first[zone]
        while not stale:
            slot = int(loss.argmin())
            if not loss[slot] < gain * (1 - 1e-12):
                break
            old, loss[slot] = home[slot], np.inf
            x[old] -= 1
            lost = _shift(guard, count, old, -1)
            spare_moves, money = slack(x, rules)
            allowed = x[old] >= rules[0][old] and may_add(x, site, rules, spare_moves, money)
            if _shift(guard, count, site, 1) + lost >= 1e-13 * lost and allowed:
                home[slot], stale, unimproved = site, True, 0
            else:
                _shift(guard, count, site, -1)
                _shift(guard, count, old, 1)
            x[home[slot]] += 1
    return x
