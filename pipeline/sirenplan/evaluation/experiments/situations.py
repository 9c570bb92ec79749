"""Tell the situation in which each call was answered, by one rule for logged calls and for simulated ones.

A *post* is a position among the sites at which today's vehicles of one type stand.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sirenplan.model.arrays import Bools, Floats, Ints

UNKNOWN = -1
"""Stands for no post, and for no group."""
CLEAR_LEAD = 1.25
"""A station is clearly the nearest if the next takes this many times as long. Nearer ties may be the map's error."""
_SAME_MOMENT_MIN = 1e-4


class Spells(NamedTuple):
    """The runs of one type, in minutes from the alert until the vehicle is free, with the vehicle's post."""

    post: Ints
    start: Floats
    end: Floats


class Nearest(NamedTuple):
    """The nearest post by road to each of some places, and whether it is clearly so."""

    post: Ints
    is_clear: Bools


class Answers(NamedTuple):
    """Some timed calls, in order of time, as one type of vehicle answered them.

    Parameters
    ----------
    minutes
        The call's time on its class's clock.
    alert, hour
        When the first vehicle of the type was alerted, on the clock of the `Spells`; and the call's hour of the week.
    came_from
        The post of the first of them to arrive.
    """

    minutes: Floats
    alert: Floats
    hour: Ints
    nearest: Nearest
    came_from: Ints


class Situations(NamedTuple):
    """The same calls, with what the experiments group them by.

    Parameters
    ----------
    district
        The nearest post.
    nearest_out
        1 if all that post's vehicles were on other runs at the alert, and else 0.
    other_station
        1 if the first vehicle came from another post than the one that is clearly the nearest, and else 0.
    free
        The vehicles that were on duty and on no other run at the alert, with the one that was sent.
    """

    minutes: Floats
    district: Ints
    nearest_out: Ints
    other_station: Ints
    free: Ints


def nearest_posts(minutes_by_post: Iterable[Floats], places: int) -> Nearest:
    """Find the nearest posts, from each post's minutes to all the places."""
    post = np.full(places, UNKNOWN)
    least = np.full(places, np.inf)
    second = np.full(places, np.inf)
    for index, minutes in enumerate(minutes_by_post):
        post[minutes < least] = index
        second = np.minimum(second, np.maximum(minutes, least))
        least = np.minimum(least, minutes)
    return Nearest(post, second > CLEAR_LEAD * least)


def situations_of(answers: Answers, spells: Spells, roster: Ints, is_logged: Bools) -> Situations:
    """Classify some calls.

    Parameters
    ----------
    roster
        The vehicles on duty: hours of the week x posts, or one row for all hours.
    is_logged
        Whether the log has any run from each post. Nothing is known of the others' vehicles.
    """
    district = answers.nearest.post
    hour = answers.hour % len(roster)
    nearest_out = np.full(len(district), UNKNOWN)
    for post in np.flatnonzero(is_logged):
        own = district == post
        at_post = Spells._make(column[spells.post == post] for column in spells)
        nearest_out[own] = _under_way(at_post, answers.alert[own]) >= roster[hour[own], post]

    can_tell = (nearest_out != UNKNOWN) & answers.nearest.is_clear & (answers.came_from != UNKNOWN)
    return Situations(
        minutes=answers.minutes,
        district=district,
        nearest_out=nearest_out,
        other_station=np.where(can_tell, answers.came_from != district, UNKNOWN),
        free=roster.sum(axis=1)[hour] - _under_way(spells, answers.alert),
    )


def _under_way(spells: Spells, moments: Floats) -> Ints:
    """Count the runs that began before each moment and ended after it. A call's own begin at its alert, or later."""
    has_length = spells.end - spells.start > 2 * _SAME_MOMENT_MIN
    begun = np.searchsorted(np.sort(spells.start[has_length]), moments - _SAME_MOMENT_MIN)
    ended = np.searchsorted(np.sort(spells.end[has_length]), moments + _SAME_MOMENT_MIN)
    return begun - ended
