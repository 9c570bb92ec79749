"""Whom to move when vehicles are called away: a local search on the dynamic double standard model."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.policy import Policy

OUTER_WEIGHT, SHORTFALL_WEIGHT = 1e6, 1e3
"""The model's two constraints, as penalties: too few free vehicles often cannot meet them."""
MOST_RECENT_MOVES = 2
RECENT_MIN = 60.0


@kernel()
def move_costs(policy: Policy, start: Ints, recent: Ints, came_from: Ints) -> Floats:
    """Price each vehicle's move to each site. It is barred after two recent ones, straight back, and if long."""
    costs = np.empty((len(start), len(policy.room)))
    for unit, here in enumerate(start):
        for site, minutes in enumerate(policy.between_min[here]):
            barred = recent[unit] >= MOST_RECENT_MOVES or site == came_from[unit] or minutes > policy.longest_min
            costs[unit, site] = np.inf if barred else policy.cost_per_min * minutes * (1 + recent[unit]) + 1e-9
        costs[unit, here] = 0
    return costs


@kernel(inline="always")
def _score(outer: float, once: float, twice: float, share: float) -> float:
    return OUTER_WEIGHT * outer - SHORTFALL_WEIGHT * max(share - once, 0.0) + twice


@kernel()
def _shift(policy: Policy, site: int, step: int, count: Ints, totals: Floats, gains: Floats) -> None:
    """Put a vehicle down or lift it, and keep up the totals and what one more vehicle at each site would add."""
    values = policy.values
    for row in policy.site_rows[policy.site_offsets[site] : policy.site_offsets[site + 1]]:
        level = count[row] + min(step, 0)
        count[row] += step
        for part in range(3 if level < 2 else 0):
            totals[part] += step * values[row, level, part]
            change = step * (values[row, level + 1, part] - values[row, level, part])
            if change:
                for other in policy.row_sites[policy.row_offsets[row] : policy.row_offsets[row + 1]]:
                    gains[other, part] += change


@kernel()
def empty_state(policy: Policy) -> tuple[Ints, Floats, Floats]:
    """Give, with no vehicle posted, each row's vehicles in reach, the totals, and each site's gains."""
    gains = np.zeros((len(policy.room), 3))
    for site in range(len(gains)):
        for row in policy.site_rows[policy.site_offsets[site] : policy.site_offsets[site + 1]]:
            for part in range(3):
                gains[site, part] += policy.values[row, 0, part]
    return np.zeros(len(policy.values), np.int64), np.zeros(3), gains


@kernel()
def repost(policy: Policy, state: Any, was: Ints, now: Ints) -> None:
    """Bring a state from one count of vehicles by site to another."""
    for site in range(len(was)):
        while was[site] != now[site]:
            step = 1 if now[site] > was[site] else -1
            _shift(policy, site, step, state[0], state[1], state[2])
            was[site] += step


@kernel()
def improve(policy: Policy, state: Any, posted: Ints, room: Ints, posts: Ints, costs: Floats) -> float:
    """Make the best single move until none helps, and give the score. `posted` counts `posts` by site."""
    count, totals, gains = state
    while True:
        score = _score(totals[0], totals[1], totals[2], policy.share)
        best, best_unit, best_site = 1e-8, -1, -1
        for unit, here in enumerate(posts):
            lifted, extra = totals.copy(), gains.copy()
            _shift(policy, here, np.int64(-1), count.copy(), lifted, extra)
            for site in range(len(room)):
                if posted[site] < room[site] and costs[unit, site] < np.inf:
                    outer, once = lifted[0] + extra[site, 0], lifted[1] + extra[site, 1]
                    gain = _score(outer, once, lifted[2] + extra[site, 2], policy.share) - score
                    gain += costs[unit, here] - costs[unit, site]
                    if gain > best and site != here:
                        best, best_unit, best_site = gain, unit, site
        if best_unit < 0:
            for unit, here in enumerate(posts):
                score -= costs[unit, here]
            return score
        for site, step in ((posts[best_unit], -1), (best_site, 1)):
            _shift(policy, site, step, count, totals, gains)
            posted[site] += step
        posts[best_unit] = best_site
