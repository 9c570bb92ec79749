"""Whom to move when vehicles are called away: a local search on the dynamic double standard model.

The model maximises the demand covered twice within the inner standard, less the cost of the moves. All demand must be
covered within the outer standard, and a share of it once within the inner. Too few free vehicles often cannot meet
those two constraints, so here they are penalties:

    score = OUTER_WEIGHT outer - SHORTFALL_WEIGHT max(share - once, 0) + twice - costs
"""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.policy import Policy

OUTER_WEIGHT = 1e6
SHORTFALL_WEIGHT = 1e3
MOST_RECENT_MOVES = 2
RECENT_MIN = 60.0
"""A vehicle may move that often within this time."""

_OUTER, _ONCE, _TWICE = range(3)
"""The three totals, in the order of `Policy.values`."""
_LEAST_GAIN = 1e-8
_GRAIN = 2.0**-50
"""Shares are rounded to multiples of this, whose sums are exact.

A cover is updated millions of times. Rounding errors would pile up in it, and `OUTER_WEIGHT` would make them look like
gains, for which a vehicle could be sent to and fro for ever.
"""


class Cover(NamedTuple):
    """What some posted vehicles cover, kept up to date as they move.

    Parameters
    ----------
    values
        The policy's, rounded to the grain.
    in_reach
        The vehicles that cover each of the policy's rows.
    totals
        The demand covered by the outer standard, once, and twice.
    gains
        What one more vehicle at each site (rows) would add to those totals.
    """

    values: Floats
    in_reach: Ints
    totals: Floats
    gains: Floats


@kernel()
def move_costs(policy: Policy, start: Ints, recent: Ints, came_from: Ints) -> Floats:
    """Give the cost of each vehicle's move to each site, which grows with its `recent` moves.

    A move is barred after two recent ones, if it goes straight back to where the vehicle `came_from`, and if long.
    """
    costs = np.empty((len(start), len(policy.room)))
    for unit, here in enumerate(start):
        for site, minutes in enumerate(policy.between_min[here]):
            barred = recent[unit] >= MOST_RECENT_MOVES or site == came_from[unit] or minutes > policy.longest_min
            # The trace keeps a vehicle where it is if moving is free and gains nothing.
            costs[unit, site] = np.inf if barred else policy.cost_per_min * minutes * (1 + recent[unit]) + 1e-9
        costs[unit, here] = 0
    return costs


@kernel(inline="always")
def _score(outer: float, once: float, twice: float, share: float) -> float:
    return OUTER_WEIGHT * outer - SHORTFALL_WEIGHT * max(share - once, 0.0) + twice


@kernel()
def _shift(policy: Policy, site: int, step: int | np.int64, cover: Cover) -> None:
    """Put a vehicle down at a site (`step` 1), or lift one (-1)."""
    values, in_reach, totals, gains = cover
    for row in policy.site_rows[policy.site_offsets[site] : policy.site_offsets[site + 1]]:
        # This vehicle is the row's first, second, ... counted from 0. From the third on, they add nothing.
        level = in_reach[row] + min(step, 0)
        in_reach[row] += step
        if level >= 2:
            continue
        for total in range(3):
            totals[total] += step * values[row, level, total]
            change = step * (values[row, level + 1, total] - values[row, level, total])
            if change:
                for other in policy.row_sites[policy.row_offsets[row] : policy.row_offsets[row + 1]]:
                    gains[other, total] += change


@kernel()
def empty_state(policy: Policy) -> Cover:
    """Give the cover of no vehicles."""
    values = np.rint(policy.values / _GRAIN) * _GRAIN
    gains = np.zeros((len(policy.room), 3))
    for site in range(len(gains)):
        for row in policy.site_rows[policy.site_offsets[site] : policy.site_offsets[site + 1]]:
            for total in range(3):
                gains[site, total] += values[row, 0, total]
    return Cover(values, np.zeros(len(values), np.int64), np.zeros(3), gains)


@kernel()
def repost(policy: Policy, cover: Cover, posted: Ints, wanted: Ints) -> None:
    """Bring a cover, and the vehicles `posted` at each site, to the `wanted` counts."""
    for site in range(len(posted)):
        while posted[site] != wanted[site]:
            step = 1 if wanted[site] > posted[site] else -1
            _shift(policy, site, step, cover)
            posted[site] += step


@kernel()
def improve(policy: Policy, cover: Cover, posted: Ints, room: Ints, posts: Ints, costs: Floats) -> float:
    """Make the best single move until none helps, and give the score.

    Parameters
    ----------
    cover, posted, posts
        The free vehicles' cover, their count by site, and each one's site. All three are changed.
    room
        The most free vehicles at each site.
    costs
        Those of `move_costs`.
    """
    # A plain -1 would make Numba compile `_shift` once more, for that literal.
    lift = np.int64(-1)
    may_move = (costs < np.inf).sum(axis=1) > 1
    while True:
        score = _score(cover.totals[_OUTER], cover.totals[_ONCE], cover.totals[_TWICE], policy.share)
        best_gain = _LEAST_GAIN
        best_unit = best_site = -1
        for unit, here in enumerate(posts):
            if not may_move[unit]:
                continue
            without = Cover(cover.values, cover.in_reach.copy(), cover.totals.copy(), cover.gains.copy())
            _shift(policy, here, lift, without)
            _, _, totals, gains = without
            for site in range(len(room)):
                if site == here or posted[site] >= room[site] or costs[unit, site] == np.inf:
                    continue
                outer = totals[_OUTER] + gains[site, _OUTER]
                once = totals[_ONCE] + gains[site, _ONCE]
                twice = totals[_TWICE] + gains[site, _TWICE]
                gain = _score(outer, once, twice, policy.share) - score
                gain += costs[unit, here] - costs[unit, site]
                if gain > best_gain:
                    best_gain, best_unit, best_site = gain, unit, site
        if best_unit < 0:
            for unit, here in enumerate(posts):
                score -= costs[unit, here]
            return score
        for site, step in ((posts[best_unit], -1), (best_site, 1)):
            _shift(policy, site, step, cover)
            posted[site] += step
        posts[best_unit] = best_site
