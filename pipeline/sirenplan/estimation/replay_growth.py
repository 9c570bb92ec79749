"""Grow or shrink a log that is to be replayed."""

import numpy as np

from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.demand import Replay

_DAY_MIN = 24 * 60


def grown(replay: Replay, factor: float, seed: int) -> Replay:
    """Give a replay with `factor` times the calls.

    Calls are dropped at random, or added. With the same seed, a greater factor has all the calls of a lesser one, so
    the points of a sweep differ by growth alone.
    """
    if factor == 1:
        return replay
    logged = len(replay.minutes)
    wanted = max(round(factor * logged), 1)
    rounds = [np.random.default_rng([seed, number]) for number in range(-(-wanted // logged))]
    source = np.concatenate([rng.permutation(logged) for rng in rounds])[:wanted]
    minutes = replay.minutes[source]
    if wanted > logged:
        added = np.concatenate([_new_times(replay.minutes, rng) for rng in rounds[1:]])
        minutes[logged:] = added[: wanted - logged]

    def of_sources(values: Ints | None) -> Ints | None:
        return None if values is None else values[source]

    return replay._replace(
        minutes=minutes,
        point=replay.point[source],
        priority=of_sources(replay.priority),
        call_class=of_sources(replay.call_class),
    )


def _new_times(minutes: Floats, rng: np.random.Generator) -> Floats:
    """Draw as many times again: each on the day of one logged call, and in the hour of the day of another.

    A copy at a call's own time would make two calls come at once far more often than growth does.
    """
    day = rng.permutation(minutes) // _DAY_MIN
    hour = rng.permutation(minutes) % _DAY_MIN // 60
    drawn = day * _DAY_MIN + 60 * (hour + rng.random(len(minutes)))
    # The first and the last day may be logged in part, so what falls outside goes round to the other end.
    first, length = minutes.min(), max(np.ptp(minutes), 1)
    return first + (drawn - first) % length
