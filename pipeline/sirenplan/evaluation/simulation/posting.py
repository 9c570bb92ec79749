"""Post the units that come free: by dynamic MEXCLP (Jagtenberg, Bhulai and van der Mei, 2015), or by its table.

A zone's k-th best unit, from 0, answers with chance w[k] = (1 - q) q^k, where q is the busy share. If the other free
units are on time there with chances b[0] >= b[1] >= ..., then one more with chance p adds

    sum_k (w[k] - w[k + 1]) max(p - b[k], 0)

With chances of only 0 and 1, that is MEXCLP's (1 - q) q^n for a zone that n others cover.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import BORROWING, INNER, kernel
from sirenplan.evaluation.simulation.movement import drive_to_post, position
from sirenplan.evaluation.simulation.state import NOBODY, Roads, Units
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.policy import Posting

_MOST_RANKS = 8
_LEAST_ANSWERED = 0.02
"""Ranks that answer less often than this share of the first are left out, for speed."""
_REMEMBERED = 2**13
_TRACE = 1e-12
"""Is added to every gain, so that the drive decides between posts that add nothing."""


class Poster(NamedTuple):
    """A policy, with what it remembers during a replication.

    Parameters
    ----------
    weights
        w[k] - w[k + 1] for each rank.
    held, best
        Room for the other free units at each post, and for their best values, ranks x groups.
    post_keys
        A random number for each post. Their sum over the other free units names a situation (Zobrist hashing).
    situations, gains
        A hash table of the situations met so far, and what one more unit then adds at each post.
    """

    policy: Posting
    weights: Floats
    held: Ints
    best: NDArray[np.float32]
    post_keys: Ints
    situations: Ints
    gains: Floats


def new_poster(policy: Posting, units: int) -> Poster:
    """Start a replication."""
    posts = len(policy.sites)
    groups = policy.values.shape[1]
    answers = policy.busy_share ** np.arange(min(units, _MOST_RANKS))
    answers = (1 - policy.busy_share) * answers[answers >= _LEAST_ANSWERED]
    return Poster(
        policy=policy,
        weights=-np.diff(answers, append=0),
        held=np.zeros(posts, np.int64),
        best=np.zeros((len(answers) + 1, groups), np.float32),
        post_keys=np.random.default_rng(0).integers(np.iinfo(np.int64).max // units, size=posts),
        situations=np.full(_REMEMBERED, NOBODY),
        gains=np.empty((_REMEMBERED, posts)),
    )


@kernel(fastmath=True, **BORROWING)
def fill_gains(
    values: NDArray[np.float32], weights: Floats, held: Ints, best: NDArray[np.float32], gains: Floats
) -> None:
    """Work out the share of calls that one more unit adds at each post. The arguments are those of a `Poster`."""
    groups = values.shape[1]
    ranks = len(weights)
    for rank in range(len(best)):
        for group in range(groups):
            best[rank, group] = 0
    # An insertion sort without branches, for all groups at once. The last row holds what is still to be placed.
    for post, count in enumerate(held):
        for _ in range(count):
            for group in range(groups):
                best[ranks, group] = values[post, group]
            for rank in range(ranks):
                _sort_pairs(best[rank], best[ranks])
    for post in range(len(held)):
        gains[post] = 0
        for rank in range(ranks):
            excess = np.float32(0)
            for group in range(groups):
                excess += max(values[post, group] - best[rank, group], np.float32(0))
            gains[post] += weights[rank] * excess


@kernel(inline="always")
def _sort_pairs(higher: NDArray[np.float32], lower: NDArray[np.float32]) -> None:
    for index in range(len(higher)):
        higher[index], lower[index] = max(higher[index], lower[index]), min(higher[index], lower[index])


@kernel(**BORROWING)
def best_post(policy: Posting, gains: Floats, held: Ints, drives: Floats) -> int:
    """Give the post with room whose gain is greatest after the discount for the `drives`, or else `NOBODY`."""
    chosen = NOBODY
    most = 0.0
    for post, gain in enumerate(gains):
        # A discount only lowers a gain, so most posts need none worked out.
        if gain + _TRACE <= most or held[post] >= policy.room[post] or drives[post] == np.inf:
            continue
        worth = gain * np.exp(-policy.discount_per_min * drives[post]) + _TRACE / (1 + drives[post])
        if worth > most:
            chosen = post
            most = worth
    return chosen


@kernel(**INNER)
def repost_units(cleared: int, now: float, poster: Poster, units: Units, roads: Roads) -> int:
    """Apply the policy after a unit has `cleared`, or after one was taken if that is `NOBODY`. Count the moves."""
    policy = poster.policy
    if cleared == NOBODY and not policy.follows_table:
        return 0
    for post in range(len(poster.held)):
        poster.held[post] = 0
    situation = 0
    others = 0
    for unit, post in enumerate(units.post):
        if unit != cleared and units.on_duty[unit] and not units.busy[unit]:
            poster.held[post] += 1
            situation += poster.post_keys[post]
            others += 1
    if policy.follows_table:
        return _hold_table(cleared, policy.table[: others + (cleared != NOBODY)], now, poster.held, units, roads)

    entry = situation % _REMEMBERED
    if poster.situations[entry] != situation:
        poster.situations[entry] = situation
        fill_gains(policy.values, poster.weights, poster.held, poster.best, poster.gains[entry])
    post = best_post(policy, poster.gains[entry], poster.held, roads.from_places[units.place[cleared]])
    return _move(cleared, post, now, units, roads)


@kernel(**INNER)
def _hold_table(cleared: int, wanted: Ints, now: float, held: Ints, units: Units, roads: Roads) -> int:
    """Fill the first vacant post of those `wanted`: with the unit that has cleared, or else with one to spare."""
    vacancy = NOBODY
    for post in wanted:
        held[post] -= 1
        if held[post] < 0 and vacancy == NOBODY:
            vacancy = post
    mover = cleared
    if cleared == NOBODY:
        for unit, post in enumerate(units.post):
            if held[post] > 0 and units.on_duty[unit] and not units.busy[unit]:
                mover = unit
    return 0 if mover == NOBODY else _move(mover, vacancy, now, units, roads)


@kernel(**INNER)
def _move(unit: int, post: int, now: float, units: Units, roads: Roads) -> int:
    """Send a free unit to a post, if that is another than its own and a road leads there. Count the move."""
    if post == NOBODY or post == units.post[unit]:
        return 0
    here = position(unit, now, units, roads)
    if roads.to_posts[post, here] == np.inf:
        return 0
    drive_to_post(unit, here, post, now, units, roads)
    return 1
