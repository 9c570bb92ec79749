"""Vehicles that persist and have positions, on a straight road where each run can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from made_world import played, run, world_of
from sirenplan.evaluation.simulation.world import Cycle, Fleet, Replayed
from sirenplan.model.phases import Phase
from sirenplan.model.service import Stay
from sirenplan.model.travel import Waypoints

ROAD = np.arange(17.0)
"""A point and a waypoint at every minute's drive. The hospital is at the far end."""


def apart(origins, targets):
    return np.abs(np.subtract.outer(np.array(origins, float), targets))


def on_the_road(posts, posted, **rules):
    waypoints = Waypoints(
        to_points=apart(ROAD, ROAD).astype(np.float32),
        between_min=apart(ROAD, ROAD),
        to_sites_min=apart(ROAD, posts),
        from_sites_min=apart(posts, ROAD),
        at_scene=np.arange(17),
        at_hospital=np.full(17, 16),
    )
    return Fleet(
        posted=np.array(posted),
        rank=apart(posts, ROAD),
        travel=apart(posts, ROAD),
        to_hospital=16 - ROAD,
        between_posts=apart(posts, posts),
        waypoints=waypoints,
        **rules,
    )


def replay(fleet, calls, **phases):
    """Play calls, each a time and a point, that take 10 minutes on scene. A roster's slots are an hour long."""
    cycle = Cycle(schedule=np.zeros(len(np.atleast_2d(fleet.posted)), int))
    world = world_of(np.ones(17), fleet, cycle, **{"on_scene": Stay(10, "fixed"), **phases})
    time, point = np.array(calls).T
    log = Replayed(time.astype(float), point.astype(int), np.zeros(len(calls), int))
    return played(replace(world, classes=(replace(world.classes[0], replay=log),)), 100).runs


@pytest.mark.parametrize(("later", "drive", "turnout"), [(0, 0, 0.25), (4, 2, 0.25), (12, 6, 0.25), (17, 8, 1)])
def test_a_vehicle_is_sent_from_wherever_it_has_got_to_on_its_way_home(later, drive, turnout):
    # It clears at 19, and its 8 minutes back take 16 at a routine pace.
    fleet = on_the_road([0], [1], return_pace=2)
    runs = replay(fleet, [(0, 8), (19 + later, 8)], turnout=Phase(1), turnout_away=Phase(0.25))
    assert (runs.end[0], runs.start[1], runs.drive[1], runs.turnout[1]) == (19, 19 + later, drive, turnout)


def test_a_vehicle_passing_by_is_sent_before_one_that_waits_farther_off():
    runs = replay(on_the_road([0, 14], [1, 1]), [(0, 6), (16, 9), (100, 9)])
    assert (runs.post.tolist(), runs.drive.tolist()) == ([0, 0, 1], [6, 3, 5])


def test_a_waiting_call_is_answered_from_the_hospital():
    runs = replay(
        on_the_road([0], [1]), [(0, 4), (1, 13)], transport_share=1, transport_pace=1.5, handover=Stay(20, "fixed")
    )
    assert (runs.start[1], runs.drive[1]) == (4 + 10 + 1.5 * 12 + 20, 3)


def test_a_change_of_post_waits_for_the_vehicle_that_is_out():
    swaps = on_the_road([0, 16], [[1, 0], [0, 1]])
    out = replay(swaps, [(55, 2), (61, 16)])
    assert (out.start[1], out.drive[1]) == (67, 14)
    # A free one is half way after 8 minutes.
    assert replay(swaps, [(0, 0), (68, 16)]).drive[1] == 8


def test_a_shift_ends_after_its_run_and_another_begins_at_its_post():
    runs = replay(on_the_road([0, 16], [[1, 1], [1, 0], [1, 1]]), [(55, 15), (70, 15), (120, 15)])
    assert (runs.post.tolist(), runs.end[0], runs.drive.tolist()) == ([1, 0, 1], 66, [1, 15, 1])


@pytest.mark.parametrize(("roams", "post", "drive"), [(False, 0, 2), (True, 1, 1)])
def test_a_roaming_vehicle_takes_the_nearest_vacant_post(roams, post, drive):
    # The second vehicle is out until 36, so the first finds both posts vacant when it clears at 14.
    fleet = on_the_road([0, 15], [1, 1], roams=roams, scene=np.where(ROAD == 16, 3.5, 0.1))
    runs = replay(fleet, [(0, 16), (0.5, 14), (17.5, 14)])
    assert (runs.post[2], runs.drive[2]) == (post, drive)


def test_swapping_posts_adds_no_vehicle():
    """One vehicle that changes its post every hour still serves an M/M/1 queue."""
    fleet = Fleet(posted=np.array([[1, 0], [0, 1]]), rank=np.zeros((2, 1)), scene=90.0)
    found = run(world_of([0.5 / 90], fleet, Cycle(schedule=np.zeros(2, int))))
    assert (found.mean("p_all_busy"), found.mean("wait") / 90) == pytest.approx((0.5, 1), rel=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_no_more_vehicles_are_ever_out_than_the_roster_has_and_no_call_waits_beside_a_free_one(seed):
    rng = np.random.default_rng(seed)
    posted = rng.multinomial(4, [0.3, 0.3, 0.4], 5)
    fleet = on_the_road([0, 7, 16], posted, roams=seed % 2 == 0, scene=25.0)
    requests, runs = played(world_of(np.full(17, 0.004), fleet, Cycle(schedule=np.zeros(5, int))), 2000, seed)
    out = np.searchsorted(np.sort(runs.start), requests.time) - np.searchsorted(np.sort(runs.end), requests.time)
    assert out.max() == 4
    assert ((runs.start > requests.time) == (out == 4)).all()
