"""Apply a stored `dmexclp` policy to the vehicles that are free now."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from sirenplan.evaluation.simulation.posting import best_post, fill_gains, new_poster
from sirenplan.evaluation.simulation.state import NOBODY
from sirenplan.location.request import FreeVehicle
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.plan import Details
from sirenplan.model.policy import Posting
from sirenplan.notes import Note, note
from sirenplan.records.policies import StoredPolicy

_MOVE_MIN = 1e6
"""Is added to the drive of a waiting vehicle that moves, so that as few as possible do."""
_UNREACHABLE_MIN = 1e9
"""Stands for an infinite drive, which the assignment solver refuses."""


def post_vehicles(policy: Posting, stored: StoredPolicy, free: Sequence[FreeVehicle]) -> tuple[Details, list[Note]]:
    """Give the `relocations`, and the `next_post`, for one more vehicle that might clear."""
    post_names = [stored.site_names[site] for site in policy.sites]
    drives_min = stored.to_posts_min[[stored.site_names.index(str(vehicle["site"])) for vehicle in free]]
    cleared = np.array([vehicle["cleared"] for vehicle in free], dtype=bool)
    rule = _by_table if policy.follows_table else _by_coverage
    posts, next_post = rule(policy, drives_min, cleared)

    relocations: list[Details] = []
    notes = []
    for index, (vehicle, post) in enumerate(zip(free, posts, strict=True)):
        name = str(vehicle["vehicle"] or index + 1)
        site = vehicle["site"]
        if post == NOBODY or drives_min[index, post] == np.inf:
            notes.append(note("warning", f"Vehicle {name} can reach no post that has room."))
        elif cleared[index] or (policy.follows_table and post_names[post] != site):
            drive_min = float(drives_min[index, post] * stored.move_pace)
            relocations.append({"vehicle": name, "from": site, "to": post_names[post], "drive_min": drive_min})
        elif post_names[post] != site:
            notes.append(note("info", f"{site} is no post of this plan. It counts as {post_names[post]}."))
    return {"relocations": relocations, "next_post": None if next_post == NOBODY else post_names[next_post]}, notes


def _by_coverage(policy: Posting, drives_min: Floats, cleared: Bools) -> tuple[Ints, int]:
    """Post the vehicles that have `cleared`, one after another. Each of the others counts at its nearest post."""
    poster = new_poster(policy, max(len(policy.table), len(cleared)))
    gains = np.zeros(len(policy.sites))
    posts = np.where(cleared, NOBODY, drives_min.argmin(axis=1))

    def choose(own_drives_min: Floats) -> int:
        held = np.bincount(posts[posts != NOBODY], minlength=len(gains))
        fill_gains(policy.values, poster.weights, held, poster.best, gains)
        return best_post(policy, gains, held, np.ascontiguousarray(own_drives_min))

    for vehicle in np.flatnonzero(cleared):
        posts[vehicle] = choose(drives_min[vehicle])
    return posts, choose(np.zeros(len(gains)))


def _by_table(policy: Posting, drives_min: Floats, cleared: Bools) -> tuple[Ints, int]:
    """Fill the table's posts with the fewest moves, and then with the least driving."""
    free = len(cleared)
    wanted = policy.table[:free]
    minutes = np.minimum(drives_min[:, wanted], _UNREACHABLE_MIN)
    vehicles, places = linear_sum_assignment(minutes + _MOVE_MIN * ((minutes > 0) | cleared[:, None]))
    posts = np.full(free, NOBODY)
    posts[vehicles] = wanted[places]
    return posts, int(policy.table[free]) if free < len(policy.table) else NOBODY
