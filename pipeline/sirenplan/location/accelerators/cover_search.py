"""Compiled searches that give the covering models a good plan to start from."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.location.accelerators.heuristics import may_add, slack
from sirenplan.location.coverage import Coverage
from sirenplan.location.limits import Limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints

_CHUNK_WORK = 5e7


def anneal(coverage: Coverage, limits: Limits, x: Ints, request: Request, sweeps: int, heat: float = 0.02) -> Ints:
    """Lift a vehicle and put it down where it earns most, give or take a noise that cools.

    A sweep is one step for each vehicle. `heat` is the first noise, as a share of what a vehicle earns.
    """
    fleet, gains = int(x.sum()), coverage.search_gains
    if not coverage.covers.any() or fleet == limits.lower.sum():
        return x
    earns = (coverage.gains * (np.arange(coverage.gains.shape[1]) < coverage.in_reach(x)[:, None] + 1)).sum() / fleet
    noise = (earns or gains.max()) * np.r_[np.geomspace(heat, heat / 50, sweeps * fleet), np.zeros(4 * fleet)]
    step_work = (coverage.covers.sum(axis=0) ** 2.0).sum() / len(x) + len(x)
    best, best_value, current = x, -np.inf, x.copy()
    for index, chunk in enumerate(
        np.array_split(noise, min(int(len(noise) * step_work / _CHUNK_WORK) + 1, len(noise)))
    ):
        if index and request.seconds_left() <= 0:
            break
        found, value = _anneal(coverage.lists, gains, current, limits.rules, chunk, request.seed + sweeps + index)
        if value > best_value:
            best, best_value = found, value
    return best


def cover_all(coverage: Coverage, start: Ints, steps: int, seed: int) -> Ints | None:
    """Look for as many sites as in `start` that cover every zone once."""
    x = start.copy()
    return x if _reweigh(coverage.lists, x, steps, seed) else None


@kernel()
def _move(lists: Any, gains: Floats, count: Ints, offer: Floats, site: int, step: int) -> float:
    """Add or lift a vehicle, keeping `offer`, what one more would earn at each site. Gives the change in value."""
    site_start, site_zones, zone_start, zone_sites = lists
    last, change = gains.shape[1] - 1, 0.0
    for zone in site_zones[site_start[site] : site_start[site + 1]]:
        before, after = gains[zone, min(count[zone], last)], gains[zone, min(count[zone] + step, last)]
        count[zone] += step
        change += before if step > 0 else -after
        if after != before:
            for other in zone_sites[zone_start[zone] : zone_start[zone + 1]]:
                offer[other] += after - before
    return change


@kernel()
def _anneal(lists: Any, gains: Floats, x: Ints, rules: Any, noise: Floats, seed: int) -> tuple[Ints, float]:
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator)
    count, offer, value = np.zeros(len(gains), np.int64), np.zeros(len(x)), 0.0
    movable, slot = np.empty(x.sum() - rules[0].sum(), np.int64), 0
    for site in range(len(x)):
        for zone in lists[1][lists[0][site] : lists[0][site + 1]]:
            offer[site] += gains[zone, 0]
    for site in range(len(x)):
        for copy in range(x[site]):
            value += _move(lists, gains, count, offer, site, 1)
            if copy >= rules[0][site]:
                movable[slot] = site
                slot += 1
    best, best_value = x.copy(), value
    for step in range(len(noise)):
        slot = (step + seed) % len(movable)
        choice = movable[slot]
        x[choice] -= 1
        value += _move(lists, gains, count, offer, choice, -1)
        spare_moves, money = slack(x, rules)
        top = -np.inf
        for site in range(len(x)):
            if offer[site] + 8 * noise[step] > top and may_add(x, site, rules, spare_moves, money):
                bid = offer[site] - noise[step] * np.log(-np.log(1 - np.random.random() * (1 - 1e-12) - 1e-13))  # noqa: NPY002
                if bid > top:
                    top, choice = bid, site
        movable[slot] = choice
        x[choice] += 1
        value += _move(lists, gains, count, offer, choice, 1)
        if value > best_value:
            best, best_value = x.copy(), value
    return best, best_value


@kernel()
def _reweigh(lists: Any, x: Ints, steps: int, seed: int) -> bool:
    """Swap sites while the zones left uncovered grow heavier (the row weighting of Gao, Yao, Weise and Li)."""
    np.random.seed(seed)  # noqa: NPY002
    zone_start, zone_sites = lists[2], lists[3]
    zones = len(zone_start) - 1
    count, offer, changed = np.zeros(zones, np.int64), np.zeros(len(x)), np.full(len(x), -9)
    weight, bare = np.zeros((zones, 2)), np.empty(zones, np.int64)
    for site in range(len(x)):
        if x[site]:
            _move(lists, weight, count, offer, site, 1)
    for step in range(steps):
        uncovered = 0
        for zone in range(zones):
            if step == 0 or count[zone] == 0:
                weight[zone, 0] += 1
            if count[zone] == 0:
                bare[uncovered] = zone
                uncovered += 1
                for site in zone_sites[zone_start[zone] : zone_start[zone + 1]]:
                    offer[site] += 1
        if not uncovered:
            return True
        zone, entering = bare[int(np.random.random() * uncovered)], -1  # noqa: NPY002
        for site in zone_sites[zone_start[zone] : zone_start[zone + 1]]:
            rested = changed[site] < step - 1
            if entering < 0 or (rested, offer[site], -changed[site]) > (
                changed[entering] < step - 1,
                offer[entering],
                -changed[entering],
            ):
                entering = site
        _move(lists, weight, count, offer, entering, 1)
        leaving, least = entering, np.inf
        for site in range(len(x)):
            if x[site]:
                loss = 1e-9 * changed[site] + 1e9 * (changed[site] == step - 1)
                for zone in lists[1][lists[0][site] : lists[0][site + 1]]:
                    loss += weight[zone, 0] * (count[zone] == 1)
                if loss < least:
                    leaving, least = site, loss
        _move(lists, weight, count, offer, leaving, -1)
        x[entering] += 1
        x[leaving] -= 1
        changed[entering] = changed[leaving] = step
    return False
