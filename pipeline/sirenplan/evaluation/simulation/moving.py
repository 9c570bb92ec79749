"""Play one replication in which a policy moves the free units after each call."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.evaluation.simulation.policy import (
    MOST_RECENT_MOVES,
    RECENT_MIN,
    empty_state,
    improve,
    move_costs,
    repost,
)
from sirenplan.evaluation.simulation.steps import join, new_lines, ready, send, serve_waiting
from sirenplan.model.arrays import Floats


@kernel()
def play_moving(calls: Any, rank: Floats, service: Any, units: Any, queue: bool, policy: Any, runs: Any) -> None:
    """Send the nearest free unit. One that is moving answers from the nearer end of its trip, and moves no further.

    A unit comes back from a call to the post that it answered from, which keeps its place.
    """
    home, free_at, spell, starts, ends = units
    count, sites = len(home), len(policy.room)
    came_from, arrives, moved_at = home.copy(), np.zeros(count), np.full((count, MOST_RECENT_MOVES), -np.inf)
    lines, waiting = new_lines(calls.priority), np.int64(0)
    state, posted = empty_state(policy), np.zeros(sites, np.int64)
    for call, now in enumerate(calls.time):
        waiting = serve_waiting(now, waiting, lines, units, calls, service, runs)
        chosen, origin, nearest = -1, -1, np.inf
        for unit in range(count):
            if free_at[unit] <= now and starts[spell[unit]] <= now:
                free_at[unit], spell[unit] = ready(now, spell[unit], starts, ends)
            here = came_from[unit] if now < (moved_at[unit, 0] + arrives[unit]) / 2 else home[unit]
            if free_at[unit] <= now and rank[calls.point[call], here] < nearest:
                chosen, origin, nearest = unit, here, rank[calls.point[call], here]
        runs.all_busy[call] = free_at.min() > now
        if chosen < 0:
            if queue:
                join(lines, call, calls.priority[call])
                waiting += 1
            continue
        free_at[chosen], home[chosen], arrives[chosen] = send(call, origin, now, calls, service, runs), origin, 0
        free = np.flatnonzero(free_at <= now)
        posts, recent, back = home[free], np.zeros(len(free), np.int64), np.full(len(free), -1)
        wanted, room = np.zeros(sites, np.int64), policy.room.copy()
        for unit in range(count):
            wanted[home[unit]] += free_at[unit] <= now
            room[home[unit]] -= free_at[unit] > now
        for place, mover in enumerate(free):
            for time in moved_at[mover]:
                recent[place] += time > now - RECENT_MIN or arrives[mover] > now
            back[place] = came_from[mover] if recent[place] else -1
        repost(policy, state, posted, wanted)
        improve(policy, state, posted, room, posts, move_costs(policy, posts, recent, back))
        for place, mover in enumerate(free):
            if posts[place] != home[mover]:
                arrives[mover] = now + policy.between_min[home[mover], posts[place]] * calls.pace[call]
                came_from[mover], home[mover] = home[mover], posts[place]
                moved_at[mover, 1], moved_at[mover, 0] = moved_at[mover, 0], now
                runs.moves[call] += 1
    serve_waiting(np.inf, waiting, lines, units, calls, service, runs)
