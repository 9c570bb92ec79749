import itertools

import numpy as np
from sirenplan.planning.posts import order_of_posts


def mean_drive(travel, demand, posts, busy):
    """Enumerate which vehicles are free. Where none is, the drive is twice the longest."""
    total = 0
    for free in itertools.product([False, True], repeat=len(posts)):
        nearest = travel[np.array(posts)[list(free)]].min(axis=0, initial=2 * travel.max())
        total += np.prod(np.where(free, 1 - busy, busy)) * nearest @ demand
    return total


def test_each_post_shortens_the_mean_drive_most():
    rng = np.random.default_rng(0)
    travel, demand = rng.integers(0, 11, (7, 12)) * 1.0, rng.random(12)
    posts = order_of_posts(travel, demand, np.full(7, np.inf), 0.5, 6)
    for count, site in enumerate(posts):
        assert site == np.argmin([mean_drive(travel, demand, [*posts[:count], each], 0.5) for each in range(7)])


def test_given_posts_fill_before_any_takes_more():
    travel, room = np.array([[1.0], [5.0], [0.0], [np.inf]]), np.array([2.0, 1, 0, 1])
    assert order_of_posts(travel, np.ones(1), room, 0.5, 5) == [0, 0, 1, 3, 0]
