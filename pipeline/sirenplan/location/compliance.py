"""Choose a nested compliance table: an order of posts, of which the first n are held while n vehicles are free.

Whichever vehicle is called away, the one at the last post takes its place, so one change needs at most one move. The
order maximises the expected coverage of the first n posts, averaged over a binomial number n of free vehicles.
"""

import numpy as np
from scipy.special import comb

from sirenplan.location.layouts import Ranked, moved
from sirenplan.model.arrays import Floats, Ints

_LEAST_CHANCE = 1e-4
"""Is added to the chance of each number, so that the rarest rows of the table are sensible too."""
_LEAST_GAIN = 1e-12


def nested_table(coverage: Ranked, homes: Ints, room: Ints, workload: float) -> Ints:
    """Give the order of posts, by a local search that starts from a static plan's.

    Parameters
    ----------
    coverage
        The expected coverage of free vehicles at some posts.
    homes
        Each vehicle's post in the static plan.
    room
        The most vehicles at each post.
    workload
        The share of time for which a vehicle is busy.
    """
    fleet = len(homes)
    free = np.arange(1, fleet + 1)
    chances = comb(fleet, free) * (1 - workload) ** free * workload ** (fleet - free) + _LEAST_CHANCE
    table = _most_missed_first(coverage, homes)
    while True:
        before = table
        for place in range(fleet):
            table = _with_best_post(coverage, table, place, room, chances)
        for place in range(fleet - 1):
            table = _in_better_order(coverage, table, place)
        if np.array_equal(table, before):
            return table


def _most_missed_first(coverage: Ranked, homes: Ints) -> Ints:
    """Give up one post after another, each time the one that is missed least."""
    given_up = []
    while len(homes):
        least_missed = np.argmax([coverage.worth(np.delete(homes, vehicle)) for vehicle in range(len(homes))])
        given_up.append(homes[least_missed])
        homes = np.delete(homes, least_missed)
    return np.array(given_up[::-1])


def _with_best_post(coverage: Ranked, table: Ints, place: int, room: Ints, chances: Floats) -> Ints:
    """Put at one place the post that does best in all the rows that hold it."""
    others = np.delete(table, place)
    worth = np.sum([chances[row] * coverage.with_each(others[:row]) for row in range(place, len(table))], axis=0)
    has_room = np.bincount(others, minlength=len(room)) < room
    best = int(np.where(has_room, worth, 0).argmax())
    is_better = has_room[best] and worth[best] > worth[table[place]] + _LEAST_GAIN
    return moved(table, place, best) if is_better else table


def _in_better_order(coverage: Ranked, table: Ints, place: int) -> Ints:
    """Swap a post with the next if that is better. It changes only the one row that ends between them."""
    swapped = table.copy()
    swapped[place : place + 2] = table[place + 1], table[place]
    is_better = coverage.worth(swapped[: place + 1]) > coverage.worth(table[: place + 1]) + _LEAST_GAIN
    return swapped if is_better else table
