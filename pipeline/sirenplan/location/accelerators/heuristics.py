"""Greedy choice and vertex substitution (Teitz and Bart) on a cost matrix, sites x zones.

A plan `x` counts the vehicles at each site. Its cost is the p-median's: each zone pays for its cheapest site in use.
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.accelerators.moves import may_add, per_site_rules, slack_of
from sirenplan.location.coverage import Coverage, CoverLists
from sirenplan.location.limits import Rules
from sirenplan.model.arrays import Bools, Floats, Ints

_TIE_BREAK_SHARE = 1e-7
"""The most that all travel may weigh in `coverage_cost`, as a share of all demand."""

# Relative margins, so that rounding neither makes a move seem to gain nor makes a neutral one seem to lose.
_COST_ROUNDING = 1e-12
_COVERAGE_ROUNDING = 1e-13


class _Guard(NamedTuple):
    """A covering objective that no move may lower. `in_reach` counts each zone's vehicles, and follows the moves."""

    lists: CoverLists
    gains: Floats
    in_reach: Ints


class _Nearest(NamedTuple):
    """Each zone's cheapest vehicle, that vehicle's cost, and the cost of the next cheapest."""

    vehicle: Ints
    first: Floats
    second: Floats


def weighted_cost(minutes: Floats, weight: Floats) -> Floats:
    """Weigh times by demand. The searches need finite costs, so an unreachable pair costs more than any whole plan."""
    unreachable = np.isinf(minutes)
    if not unreachable.any():
        return minutes * weight
    cost = np.where(unreachable, 0, minutes) * weight
    cost[unreachable & (weight > 0)] = 2 * cost.max(axis=0).sum() + 1
    return cost


def coverage_cost(covers: Bools, minutes: Floats, weight: Floats) -> Floats:
    """Give costs that count uncovered demand, with travel time so slight beside it that it only breaks ties."""
    travel = weighted_cost(minutes, weight)
    most_travel = max(travel.max(axis=0).sum(), 1e-300)
    return ~covers * weight + travel * (_TIE_BREAK_SHARE * weight.sum() / most_travel)


def total_cost(cost: Floats, x: Ints) -> float:
    """Add up each zone's cost from its cheapest site in use."""
    return float(cost[x > 0].min(axis=0).sum())


def greedy(cost: Floats, count: int, start: Ints, upper: Ints) -> Ints:
    """List the sites at which to add vehicles to `start` until there are `count`, each the best addition.

    `upper` is the most vehicles that each site may hold.
    """
    x = start.copy()
    cheapest = cost[x > 0].min(axis=0, initial=np.inf)
    added = []
    for _ in range(count - x.sum()):
        totals = np.where(x < upper, _totals_with_each(cost, cheapest), np.inf)
        # Of equally good sites, the one with the fewest vehicles is taken.
        site = np.lexsort((x, totals))[0]
        added.append(site)
        x[site] += 1
        cheapest = np.minimum(cheapest, cost[site])
    return np.array(added, dtype=np.int64)


def filled(cost: Floats, count: int, start: Ints, upper: Ints) -> Ints:
    """Add vehicles greedily until there are `count`."""
    return start + np.bincount(greedy(cost, count, start, upper), minlength=len(start))


def substitute(cost: Floats, x: Ints, rules: Rules | None = None, guard: Coverage | None = None) -> Ints:
    """Move one vehicle at a time until no move lowers the total cost.

    Parameters
    ----------
    rules
        The limits that every move must keep. Default: one vehicle a site.
    guard
        A covering objective that no move may lower.
    """
    if rules is None:
        rules = per_site_rules(lower=np.zeros(len(x), np.int64), upper=np.ones(len(x), np.int64))
    if guard is None:
        guard = Coverage.of(np.zeros((len(x), 0), dtype=bool))
    compiled_guard = _Guard(guard.lists, guard.search_gains, guard.in_reach(x))
    return _substitute(np.ascontiguousarray(cost), x.copy(), rules, compiled_guard)


def good_sites(cost: Floats, count: int) -> Ints:
    """List `count` different sites, chosen greedily and improved by substitution."""
    empty = np.zeros(len(cost), np.int64)
    return np.flatnonzero(substitute(cost, filled(cost, count, empty, upper=np.ones_like(empty))))


@kernel(fastmath={"reassoc", "nnan"})
def _totals_with_each(cost: Floats, cheapest: Floats) -> Floats:
    """Give the total cost after adding each site, where each zone now pays `cheapest`."""
    totals = np.zeros(len(cost))
    for site in range(len(cost)):
        total = 0.0
        for zone in range(len(cheapest)):
            total += min(cost[site, zone], cheapest[zone])
        totals[site] = total
    return totals


@kernel()
def _substitute(cost: Floats, x: Ints, rules: Rules, guard: _Guard) -> Ints:
    """Visit the sites in turn, and bring to each the vehicle whose move gains most, until a round moves none."""
    sites, zones = cost.shape
    homes = np.empty(x.sum(), np.int64)
    placed = 0
    for site in range(sites):
        homes[placed : placed + x[site]] = site
        placed += x[site]
    nearest = _Nearest(np.zeros(zones, np.int64), np.zeros(zones), np.zeros(zones))
    _find_nearest(cost, homes, nearest)
    loss = np.zeros(len(homes))
    site = 0
    sites_without_move = 0
    while sites_without_move < sites:
        site = (site + 1) % sites
        sites_without_move += 1
        if x[site] >= rules.upper[site]:
            continue
        gain = _gain_and_losses(cost[site], nearest, loss)
        # The best move may be barred by the rules or the guard, so every move that gains is tried, best first.
        while True:
            vehicle = int(loss.argmin())
            if not loss[vehicle] < gain * (1 - _COST_ROUNDING):
                break
            if _try_move(x, homes[vehicle], site, rules, guard):
                homes[vehicle] = site
                _find_nearest(cost, homes, nearest)
                sites_without_move = 0
                break
            loss[vehicle] = np.inf
    return x


@kernel()
def _find_nearest(cost: Floats, homes: Ints, nearest: _Nearest) -> None:
    """Fill `nearest` for the vehicles at `homes`."""
    nearest_vehicle, first, second = nearest
    first[:] = np.inf
    second[:] = np.inf
    for vehicle, home in enumerate(homes):
        for zone in range(len(first)):
            value = cost[home, zone]
            if value < first[zone]:
                second[zone] = first[zone]
                first[zone] = value
                nearest_vehicle[zone] = vehicle
            elif value < second[zone]:
                second[zone] = value


@kernel(inline="always")
def _gain_and_losses(site_cost: Floats, nearest: _Nearest, loss: Floats) -> float:
    """Value the moves of all vehicles to one site in one pass over the zones: Whitaker's fast interchange.

    Moving vehicle v there changes the total by loss[v] - gain. The gain, which is returned, comes from the zones
    that prefer the new site, whichever vehicle moves. Any other zone loses only if its own vehicle is the one.
    """
    nearest_vehicle, first, second = nearest
    gain = 0.0
    loss[:] = 0.0
    for zone in range(len(site_cost)):
        value = site_cost[zone]
        if value < first[zone]:
            gain += first[zone] - value
        else:
            loss[nearest_vehicle[zone]] += min(value, second[zone]) - first[zone]
    return gain


@kernel()
def _try_move(x: Ints, origin: int, site: int, rules: Rules, guard: _Guard) -> bool:
    """Move a vehicle in `x` and in the guard, if the rules and the guard allow it. Tells whether they did."""
    x[origin] -= 1
    if x[origin] >= rules.lower[origin] and may_add(x, site, rules, slack_of(x, rules)):
        on_leaving = _shift_guard(guard, origin, -1)
        on_arriving = _shift_guard(guard, site, 1)
        if on_arriving + on_leaving >= _COVERAGE_ROUNDING * on_leaving:
            x[site] += 1
            return True
        _shift_guard(guard, site, -1)
        _shift_guard(guard, origin, 1)
    x[origin] += 1
    return False


@kernel()
def _shift_guard(guard: _Guard, site: int, step: int) -> float:
    """Add a vehicle to the guard's counts (`step` 1) or lift one (-1), and give the change in its objective."""
    lists, gains, in_reach = guard
    last_level = gains.shape[1] - 1
    change = 0.0
    for zone in lists.site_zones[lists.site_start[site] : lists.site_start[site + 1]]:
        # The level of the vehicle that comes or goes is the count without it.
        level = in_reach[zone] + min(step, 0)
        change += step * gains[zone, min(level, last_level)]
        in_reach[zone] += step
    return change
