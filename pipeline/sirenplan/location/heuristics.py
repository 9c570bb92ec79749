"""Greedy choice and vertex substitution (Teitz and Bart) on a cost matrix, sites x zones."""

import numpy as np
from numba import njit

from sirenplan.problem import Bools, Floats, Ints


def weighted_cost(minutes: Floats, weight: Floats) -> Floats:
    """Weigh times by demand. For the search alone, unreachable costs more than any whole plan."""
    reachable = np.isfinite(minutes)
    cost = np.where(reachable, minutes, 0) * weight
    return np.where(reachable | (weight == 0), cost, 2 * cost.max(axis=0).sum() + 1)


def coverage_cost(covers: Bools, minutes: Floats, weight: Floats) -> Floats:
    """Count uncovered demand, with travel time so slight beside it that it only breaks ties."""
    travel = weighted_cost(minutes, weight)
    return ~covers * weight + travel * (1e-7 * weight.sum() / max(travel.max(axis=0).sum(), 1e-300))


def greedy(cost: Floats, count: int, start: Ints | None = None) -> Ints:
    """Open, one at a time, the site that lowers the total cost most."""
    chosen = [] if start is None else start.tolist()
    best = cost[chosen].min(axis=0, initial=np.inf)
    while len(chosen) < count:
        totals = _totals_with_each(cost, best)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        best = np.minimum(best, cost[chosen[-1]])
    return np.array(chosen, dtype=np.int64)


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _totals_with_each(cost: Floats, best: Floats) -> Floats:
    totals = np.zeros(len(cost))
    for site in range(len(cost)):
        total = 0.0
        for zone in range(len(best)):
            total += min(cost[site, zone], best[zone])
        totals[site] = total
    return totals


@njit(cache=True, nogil=True)
def substitute(cost: Floats, start: Ints) -> Ints:
    """Swap an open site for a closed one until no swap lowers the total cost (Whitaker's fast form)."""
    sites, zones = cost.shape
    chosen = start.copy()
    nearest, first, second = np.zeros(zones, np.int64), np.zeros(zones), np.zeros(zones)
    stale, site, unimproved = True, 0, 0
    while unimproved < sites:
        if stale:
            first[:], second[:] = np.inf, np.inf
            for slot in range(len(chosen)):
                for zone in range(zones):
                    value = cost[chosen[slot], zone]
                    if value < first[zone]:
                        second[zone], first[zone], nearest[zone] = first[zone], value, slot
                    elif value < second[zone]:
                        second[zone] = value
            stale = False
        gain, loss = 0.0, np.zeros(len(chosen))
        for zone in range(zones):
            value = cost[site, zone]
            if value < first[zone]:
                gain += first[zone] - value
            else:
                loss[nearest[zone]] += min(value, second[zone]) - first[zone]
        slot = loss.argmin()
        unimproved += 1
        if gain - loss[slot] > 1e-13 * (gain + loss[slot]):
            chosen[slot], stale, unimproved = site, True, 0
        site = (site + 1) % sites
    return chosen


def good_sites(cost: Floats, count: int) -> Ints:
    """Choose greedily, then substitute."""
    return substitute(cost, greedy(cost, count))
