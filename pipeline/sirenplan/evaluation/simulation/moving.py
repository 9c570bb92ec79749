"""Move the free units after each call, by the dynamic double standard model."""

from typing import NamedTuple

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.simulation.movement import drive_to_post, position
from sirenplan.evaluation.simulation.policy import (
    MOST_RECENT_MOVES,
    RECENT_MIN,
    Cover,
    empty_state,
    improve,
    move_costs,
    repost,
)
from sirenplan.evaluation.simulation.state import NOBODY, Roads, Units
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.policy import Policy

_REMEMBERED = 16_381
"""The decisions that are kept. It is a prime, so that the hashes spread."""
_HASH_BASE = 8191
_BUSY = MOST_RECENT_MOVES + 1
"""Stands in a situation in place of a unit's recent moves."""


class Redeployer(NamedTuple):
    """A policy, with what it remembers during a replication.

    Parameters
    ----------
    cover, posted
        What the free units covered when it last ran, and their number at each post.
    came_from, moved_at
        The post that each unit last left, and the times of its last moves, latest first.
    situations, decisions
        A hash table of the situations met so far, and the posts that the free units then got. A small fleet meets
        the same few again and again.
    """

    policy: Policy
    cover: Cover
    posted: Ints
    came_from: Ints
    moved_at: Floats
    situations: Ints
    decisions: Ints


def new_redeployer(policy: Policy, units: int) -> Redeployer:
    """Start a replication."""
    return Redeployer(
        policy=policy,
        cover=empty_state(policy),
        posted=np.zeros(len(policy.room), np.int64),
        came_from=np.full(units, NOBODY),
        moved_at=np.full((units, MOST_RECENT_MOVES), -np.inf),
        situations=np.full((_REMEMBERED, units), NOBODY),
        decisions=np.empty((_REMEMBERED, units), np.int64),
    )


@kernel(_nrt=True)
def redeploy(now: float, redeployer: Redeployer, units: Units, roads: Roads) -> int:
    """Move the free units, and count those that moved. A busy unit keeps its place at its post."""
    situation = _situation(now, redeployer, units)
    entry = 0
    for code in situation:
        entry = (entry * _HASH_BASE + code) % _REMEMBERED
    is_known = True
    for unit, code in enumerate(situation):
        is_known &= redeployer.situations[entry, unit] == code
        redeployer.situations[entry, unit] = code
    posts = redeployer.decisions[entry]
    if not is_known:
        _decide(situation, redeployer, posts)

    moves = 0
    for unit, post in enumerate(posts):
        if post != NOBODY and post != units.post[unit]:
            redeployer.came_from[unit] = units.post[unit]
            redeployer.moved_at[unit, 1] = redeployer.moved_at[unit, 0]
            redeployer.moved_at[unit, 0] = now
            drive_to_post(unit, position(unit, now, units, roads), post, now, units, roads)
            moves += 1
    return moves


@kernel(_nrt=True)
def _situation(now: float, redeployer: Redeployer, units: Units) -> Ints:
    """Give all that a decision depends on, as one number a unit, or `NOBODY` for one that is off duty.

    Its three digits are the recent moves, the barred post plus one, and the post. The base is the sites plus one.
    """
    base = len(redeployer.posted) + 1
    situation = np.full(len(units.post), NOBODY)
    for unit, post in enumerate(units.post):
        if not units.on_duty[unit]:
            continue
        still_moving = now < units.arrives[unit] and units.left[unit] == redeployer.moved_at[unit, 0]
        recent = 0
        for time in redeployer.moved_at[unit]:
            recent += still_moving or time > now - RECENT_MIN
        if units.busy[unit]:
            recent = _BUSY
        barred = redeployer.came_from[unit] if 0 < recent < MOST_RECENT_MOVES else NOBODY
        situation[unit] = (recent * base + barred + 1) * base + post
    return situation


@kernel(_nrt=True)
def _decide(situation: Ints, redeployer: Redeployer, decision: Ints) -> None:
    """Fill in the post of each free unit, and `NOBODY` for the others."""
    policy = redeployer.policy
    base = len(policy.room) + 1
    room = policy.room.copy()
    wanted = np.zeros_like(room)
    free, posts, recent, barred = np.empty((4, len(situation)), np.int64)
    count = 0
    for unit, code in enumerate(situation):
        decision[unit] = NOBODY
        if code == NOBODY:
            continue
        post = code % base
        if code // base**2 == _BUSY:
            room[post] -= 1
            continue
        wanted[post] += 1
        free[count] = unit
        posts[count] = post
        recent[count] = code // base**2
        barred[count] = code // base % base - 1
        count += 1

    repost(policy, redeployer.cover, redeployer.posted, wanted)
    costs = move_costs(policy, posts[:count], recent[:count], barred[:count])
    improve(policy, redeployer.cover, redeployer.posted, room, posts[:count], costs)
    for index in range(count):
        decision[free[index]] = posts[index]
