"""Assume where roaming vehicles wait today, which no log shows."""

import numpy as np

from sirenplan.model.arrays import Floats, Ints

_STEPS = 200
"""Drives are rounded to this many lengths."""


def order_of_posts(travel_min: Floats, demand: Floats, room: Floats, busy_share: float, count: int) -> list[int]:
    """List the sites of `count` vehicles, such that the first n are good posts for a roster of n.

    A roster that grows or shrinks then moves no other vehicle. Each in turn goes where it most shortens the mean drive
    from the nearest free vehicle, if each is busy with the same chance, independently, as in MEXCLP. That mean is the
    integral over t of the chance that no free vehicle is within t minutes.

    Parameters
    ----------
    travel_min
        Sites x zones.
    room
        The vehicles that each site takes. Once all are full, they fill again in the same way.
    """
    longest_min = travel_min[np.isfinite(travel_min)].max(initial=1)
    # The extra lengths make a zone that is out of reach worse off than any other.
    step: Ints = np.rint(np.minimum(travel_min / (2 * longest_min), 1) * _STEPS).astype(np.int64)
    none_within = np.ones((len(demand), _STEPS + 1))
    zones = np.arange(len(demand))
    left = room.copy()
    posts = []
    for _ in range(count):
        if not (left >= 1).any():
            left = room.copy()
        integral_from = np.cumsum(none_within[:, ::-1], axis=1)[:, ::-1]
        gain = integral_from[zones, step] @ demand
        site = int(np.where(left >= 1, gain, -1).argmax())
        none_within[np.arange(_STEPS + 1) >= step[site][:, None]] *= busy_share
        left[site] -= 1
        posts.append(site)
    return posts
