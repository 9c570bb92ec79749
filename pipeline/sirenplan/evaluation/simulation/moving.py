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


class Redeployer(NamedTuple):
    """A policy, with what it remembers during a replication.

    Parameters
    ----------
    cover, posted
        What the free units covered when it last ran, and their number at each post.
    came_from, moved_at
        The post that each unit last left, and the times of its last moves, latest first.
    """

    policy: Policy
    cover: Cover
    posted: Ints
    came_from: Ints
    moved_at: Floats


def new_redeployer(policy: Policy, units: int) -> Redeployer:
    """Start a replication."""
    return Redeployer(
        policy=policy,
        cover=empty_state(policy),
        posted=np.zeros(len(policy.room), np.int64),
        came_from=np.full(units, NOBODY),
        moved_at=np.full((units, MOST_RECENT_MOVES), -np.inf),
    )


@kernel(_nrt=True)
def redeploy(now: float, redeployer: Redeployer, units: Units, roads: Roads) -> int:
    """Move the free units, and count those that moved. A busy unit keeps its place at its post."""
    policy = redeployer.policy
    free = np.flatnonzero(units.on_duty & ~units.busy)
    posts = units.post[free]
    wanted = np.zeros(len(policy.room), np.int64)
    room = policy.room.copy()
    for unit in np.flatnonzero(units.on_duty):
        if units.busy[unit]:
            room[units.post[unit]] -= 1
        else:
            wanted[units.post[unit]] += 1

    recent = np.zeros(len(free), np.int64)
    barred = np.full(len(free), NOBODY)
    for index, unit in enumerate(free):
        still_moving = now < units.arrives[unit] and units.left[unit] == redeployer.moved_at[unit, 0]
        for time in redeployer.moved_at[unit]:
            recent[index] += still_moving or time > now - RECENT_MIN
        if recent[index]:
            barred[index] = redeployer.came_from[unit]

    repost(policy, redeployer.cover, redeployer.posted, wanted)
    improve(policy, redeployer.cover, redeployer.posted, room, posts, move_costs(policy, posts, recent, barred))
    moves = 0
    for index, unit in enumerate(free):
        if posts[index] != units.post[unit]:
            redeployer.came_from[unit] = units.post[unit]
            redeployer.moved_at[unit, 1] = redeployer.moved_at[unit, 0]
            redeployer.moved_at[unit, 0] = now
            here = position(int(unit), now, units, roads)
            drive_to_post(int(unit), here, posts[index], now, units, roads)
            moves += 1
    return moves
