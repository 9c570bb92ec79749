"""The simulator against the exact models, closed forms, and a plain event-list simulation."""

import heapq
from dataclasses import replace

import numpy as np
import pytest
from made_world import played, run, world_of
from sirenplan.errors import OverloadError
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.simulation.simulate import interval
from sirenplan.evaluation.simulation.world import Clock, Cycle, Fleet
from sirenplan.model.phases import Phase
from sirenplan.model.service import Stay
from sirenplan.planning.closed_forms import MEAN_DISTANCE, ON_A_LINE

ONE = Fleet(posted=np.array([1]), rank=np.zeros((1, 1)))


def agrees(found, name, expected):
    """Within twice the 95% margin, which a right answer misses about once in 2,000 times."""
    return np.all(np.abs(found.mean(name) - expected) <= np.diff(found.interval(name), axis=-1)[..., 0] + 1e-12)


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_exact_models(seed):
    rng = np.random.default_rng(seed)
    units, queue, rank = rng.integers(1, 3, 4), seed % 2 == 0, rng.integers(0, 4, (4, 6)) * 1.0
    rank[(rank == 3) & (not queue)] = np.inf
    scene = rng.uniform(0.7, 1.3, (4, 1)) * (1 + 0.6 * (seed > 3) * (rank > rank.min(axis=0)))
    rate = rng.random(6)
    rate *= 0.45 * units.sum() / rate.sum()
    exact = solve_system(System(rate, rank, units, scene, queue), "districts" if seed > 3 else "exact")
    found = run(world_of(rate, Fleet(posted=units, rank=rank, scene=scene, queue=queue)))
    expected = {
        "workload": exact.workload,
        "p_all_busy": exact.p_all_busy,
        "p_queue": exact.p_queue,
        "wait": queue * exact.p_all_busy / exact.wait_rate,
    }
    assert [name for name, value in expected.items() if not agrees(found, name, value)] == []
    standard_error = np.sqrt(0.25 / (400_000 * rate / rate.sum()))
    assert (np.abs(found.dispatch - exact.direct - exact.delayed) < 5 * standard_error).all()


@pytest.mark.parametrize(
    ("options", "second_moment"),
    [
        ({"distribution": "fixed"}, 1),
        ({}, 2),
        ({"distribution": "lognormal", "cv": 0.5}, 1.25),
        ({"distribution": "resampled", "samples": np.array([5.0, 15])}, 1.25),
    ],
)
def test_waits_follow_pollaczek_and_khinchine(options, second_moment):
    assert agrees(run(world_of([0.6], ONE, on_scene=Stay(1, **options))), "wait", 0.6 * second_moment / 2 / 0.4)


def test_priorities_follow_cobham():
    found = run(world_of([0.6], ONE, priority_shares=(1, 2)))
    assert agrees(found, "wait_by_priority", [0.6 / 0.8, 0.6 / 0.8 / 0.4])


def test_turnout_transport_and_return_tie_a_vehicle_up():
    fleet = replace(ONE, travel=2.0, to_hospital=4.0, back=1.5, back_from_hospital=2.5)
    phases = {"turnout": Phase(1), "transport_share": 0.3, "transport_pace": 1.5, "handover": Stay(3)}
    clock = Clock(delays=np.array([0.5]), count_waiting=False)
    found = run(world_of([0.02], fleet, clock=clock, on_scene=Stay(4), **phases))
    assert agrees(found, "workload", 0.02 * (1 + 2 + 4 + 0.7 * 1.5 + 0.3 * (1.5 * 4 + 3 + 2.5)))
    assert found.mean("mean") == pytest.approx(3.5)


def test_breakdowns_and_shifts_take_vehicles_away():
    idle = replace(ONE, posted=np.array([2]), scene=1e-9, queue=False)
    assert agrees(run(world_of([1], replace(idle, availability=0.7, repair=5))), "lost", 0.3**2)
    # A call waits, on average, out the rest of a repair.
    assert agrees(run(world_of([1], replace(ONE, scene=1e-9, availability=0.7, repair=5))), "wait", 0.3 * 5)
    shifts = replace(idle, posted=np.array([[2], [0], [2]]))
    assert agrees(run(world_of([[1], [3]], shifts, Cycle(schedule=np.array([0, 1, 0]), slot=10))), "lost", 0.6)


@pytest.mark.parametrize("soonest", [False, True])
def test_each_call_meets_the_fate_that_an_event_list_gives_it(soonest):
    travel = np.random.default_rng(0).uniform(1, 9, (3, 8))
    fleet = Fleet(posted=np.ones(3, int), rank=travel, travel=travel, scene=15.0, soonest=soonest)
    calls, runs = played(world_of(np.full(8, 0.015), fleet, priority_shares=(1,) if soonest else (1, 1, 1)), 3000)
    events, free, waiting, expected = [(time, -1, call) for call, time in enumerate(calls.time)], np.zeros(3), [], {}

    def send(unit, call, start):
        expected[call], free[unit] = (unit, start), start + travel[unit, calls.point[call]] + 15 * calls.scene[call]
        heapq.heappush(events, (free[unit], unit, call))

    while events:
        now, unit, call = heapq.heappop(events)
        if unit >= 0:
            if waiting:
                send(unit, heapq.heappop(waiting)[1], now)
        elif soonest or (free <= now).any():
            wait = np.maximum(free - now, 0) if soonest else np.where(free > now, np.inf, 0)
            send(best := (wait + travel[:, calls.point[call]]).argmin(), call, now + wait[best])
        else:
            heapq.heappush(waiting, (calls.priority[call], call))
    assert np.c_[runs.post, runs.start] == pytest.approx(np.array([expected[call] for call in range(len(calls.time))]))
    assert 0.2 < np.mean(runs.start > calls.time) < 0.9


def district(shape, size=46):
    """Evenly spaced points of a district of area 1."""
    if shape == "line":
        return np.c_[(np.arange(400) + 0.5) / 400 - 0.5, np.zeros(400)]
    points = (np.indices((size, size)).reshape(2, -1).T + 0.5) / size - 0.5
    if shape == "circle":
        return points[np.hypot(*points.T) <= 0.5] * 2 / np.pi**0.5
    return points @ np.array([[1, 1], [-1, 1]]) / 2**0.5 if shape == "diamond" else points


@pytest.mark.parametrize(("shape", "metric"), [*MEAN_DISTANCE, ("line", "straight")])
def test_mean_distances_of_the_thesis(shape, metric):
    points = district(shape)
    travel = np.linalg.norm(np.r_[[[0, 0]], points][:, None] - points, 2 if metric == "straight" else 1, axis=2)
    at_centre, anywhere = np.eye(1, len(travel)), (1 - np.eye(1, len(travel))) / len(points)
    idle = replace(ONE, scene=0.0, travel=travel, travel_in_service=0)
    found = [
        run(world_of(np.ones(len(points)), replace(idle, rank=where @ travel, whereabouts=where))).mean("mean")
        for where in (at_centre, anywhere)
    ]
    assert found == pytest.approx(MEAN_DISTANCE.get((shape, metric), ON_A_LINE), abs=0.003)


@pytest.mark.parametrize("side", [1, 2, 4])
def test_the_square_root_law(side):
    points, stations = district("square", 48), district("square", side)
    travel = np.abs(stations[:, None] - points).sum(axis=2)
    fleet = Fleet(posted=np.ones(side**2, int), rank=travel, scene=0.0, travel=travel, travel_in_service=0)
    assert run(world_of(np.ones(len(points)), fleet), 5000).mean("mean") == pytest.approx(0.5 / side, rel=0.01)


def test_plans_meet_the_same_calls_and_runs_repeat():
    slow, again, fast = (
        run(world_of([0.7], replace(ONE, scene=scene)), 2000).samples["wait"] for scene in (1, 1, 0.98)
    )
    assert slow.tolist() == again.tolist()
    assert np.ptp(interval(slow - fast)) < np.ptp(interval(slow)) / 4


def test_intervals_hold_the_truth_nineteen_times_in_twenty():
    found = (run(world_of([1], replace(ONE, queue=False)), 300, replications=5, seed=seed) for seed in range(300))
    assert 0.91 < np.mean([low <= 0.5 <= high for low, high in (each.interval("lost") for each in found)]) < 0.99


def test_a_queue_that_grows_without_end_is_no_result():
    with pytest.raises(OverloadError):
        run(world_of([0.9], replace(ONE, availability=0.5, repair=50)))
