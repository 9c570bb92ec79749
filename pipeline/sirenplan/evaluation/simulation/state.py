"""The arrays that the kernels read and change. Numba takes a `NamedTuple` of them as one argument.

A *place* is where a unit can be: the posts, followed by the waypoints.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Bools, Floats, Ints

NOBODY = -1
"""Stands for no unit, no post or no request."""

ROUTE_STEPS = 8
"""A drive to a post is followed in this many steps of equal time."""


class Service(NamedTuple):
    """A `Fleet`'s rules and drives. Its matrices are points x posts here, and an axis of length 1 stands for all."""

    rank: Floats
    travel: Floats
    whereabouts_total: Floats
    """Posts x origins: the running total of the whereabouts. It is empty without patrols."""
    scene: Floats
    to_hospital: Floats
    back: Floats
    back_from_hospital: Floats
    travel_in_service: float
    longest: float
    roams: bool
    queue: bool
    soonest: bool


class Roads(NamedTuple):
    """The drives of units that are not at their posts. Without waypoints, the last four arrays are empty.

    Parameters
    ----------
    from_places, to_posts
        Places x places, and posts x places: the drives from each place (rows), and to each post (rows).
    pace_by_slot, slot
        The factor on a drive to a post in each slot, and the length of a slot.
    route
        Places x posts x steps: where a unit has got to. Entries are `NOBODY` until they are first needed.
    to_points, at_scene, at_hospital
        As in `Waypoints`.
    """

    from_places: Floats
    to_posts: Floats
    pace_by_slot: Floats
    slot: float
    route: NDArray[np.int16]
    to_points: NDArray[np.float32]
    at_scene: Ints
    at_hospital: Ints


class Units(NamedTuple):
    """Each unit's state.

    Parameters
    ----------
    post
        Where it waits, or is bound for.
    on_duty, since
        Whether its shift is running, and when that began.
    busy
        Whether it is on a run or broken down.
    wake
        When `busy` may next change.
    place, left, arrives
        Where its last drive to its post began, when, and when that ends. For a busy unit, where it will come free.
    spell, spell_starts, spell_ends
        Its next breakdown, among those of `Breakdowns`.
    held
        Room to count units by post.
    """

    post: Ints
    on_duty: Bools
    since: Floats
    busy: Bools
    wake: Floats
    place: Ints
    left: Floats
    arrives: Floats
    spell: Ints
    spell_starts: Floats
    spell_ends: Floats
    held: Ints


class Queue(NamedTuple):
    """A first-in, first-out line for each priority: its `front` and `back`, and the request `behind` each request."""

    front: Ints
    back: Ints
    behind: Ints


class Runs(NamedTuple):
    """What became of each request.

    Parameters
    ----------
    post
        That of the unit which answered, or `NOBODY` if the request was lost.
    start, end
        When the unit was alerted, and when it came free.
    all_busy
        Whether no unit was free when the request came.
    moves
        The units that a policy gave other posts, between this request and the next.
    """

    post: Ints
    start: Floats
    turnout: Floats
    drive: Floats
    end: Floats
    all_busy: Bools
    moves: Ints
