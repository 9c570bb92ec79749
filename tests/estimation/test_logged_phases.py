"""The estimators, on tables of runs whose true values are known."""

import heapq

import numpy as np
import pandas as pd
import pytest
from sirenplan.config.city import City
from sirenplan.estimation.handling import call_handling, found_free
from sirenplan.estimation.needs import is_needed, usual_vehicles
from sirenplan.estimation.paces import pace_effects
from sirenplan.estimation.priorities import order_warnings, queue_places
from sirenplan.estimation.run_phases import measure_runs
from sirenplan.estimation.whereabouts import with_whereabouts

STAMPS = ["time", "dispatched", "en_route", "on_scene", "transport", "hospital", "cleared"]


def table(**columns):
    """Make a table of runs from stamps in minutes."""
    runs = pd.DataFrame(columns)
    stamps = {name: 60.0 * runs.get(name, np.nan) for name in STAMPS}
    usual = {"incident": runs.index, "call_class": 0, "vehicle_type": 0, "needed": True, "at_station": True}
    usual |= {"away": False, "route_min": np.nan, "to_hospital_min": 4.0}
    return runs.assign(**stamps, **{name: value for name, value in usual.items() if name not in runs})


def queue_log(handling_min, *, by_priority=True, calls=6000):
    """Play three units at a load of 0.8. Half of the calls have the priority 1, and the rest 2."""
    rng = np.random.default_rng(0)
    time = np.cumsum(rng.exponential(30 / 2.4, calls))
    ready = time + handling_min(rng, calls)
    priority = rng.integers(1, 3, calls)
    coming = sorted(range(calls), key=lambda call: -ready[call])
    free_at, waiting, rows, now = np.zeros(3), [], [], 0.0
    while coming or waiting:
        now = max(now, free_at.min(), 0 if waiting else ready[coming[-1]])
        while coming and ready[coming[-1]] <= now:
            call = coming.pop()
            heapq.heappush(waiting, (priority[call] * by_priority, ready[call], call))
        call = heapq.heappop(waiting)[2]
        unit = rng.choice(np.flatnonzero(free_at <= now))
        cleared = now + rng.exponential(30)
        rows.append((time[call], now, cleared, now - free_at[unit], str(priority[call])))
        free_at[unit] = cleared
    runs = table(**pd.DataFrame(rows, columns=["time", "dispatched", "cleared", "idle_min", "priority"]))
    return runs.assign(found_free=found_free(runs, [False]))


def test_call_handling_keeps_its_tail_and_loses_the_queue():
    runs = queue_log(lambda rng, calls: np.where(rng.random(calls) < 0.2, 15, 1))
    assert (runs["dispatched"] - runs["time"]).mean() / 60 > 20
    handling = call_handling(runs)
    lengths = handling.minutes * np.array(handling.shape)
    assert (handling.minutes, lengths.max()) == pytest.approx((1, 15))
    assert np.mean(lengths > 8) == pytest.approx(0.2, abs=0.03)


def test_a_roaming_unit_that_comes_on_duty_does_not_show_that_the_call_found_it_free():
    runs = table(time=[0, 1000], dispatched=[20, 1001], idle_min=[700, 30])
    assert found_free(runs, [True]).tolist() == [False, True]


@pytest.mark.parametrize(
    ("urgent_class", "by_priority", "expected"), [(0, True, [0, 1]), (1, True, [1, 0]), (1, False, [0, 0])]
)
def test_other_work_is_ordered_by_who_overtook_whom(urgent_class, by_priority, expected):
    runs = queue_log(lambda rng, calls: np.ones(calls), by_priority=by_priority, calls=1500)
    runs["call_class"] = np.where(runs["priority"] == "1", urgent_class, 1 - urgent_class)
    assert [place.priority for place in queue_places(runs, [1, 1], others_last=False)] == expected


@pytest.mark.parametrize(
    ("urgent_class", "by_priority", "advice"),
    [(0, True, None), (1, True, "list b first"), (0, False, "same `priority`")],
)
def test_a_listed_order_that_the_log_contradicts_is_warned_of(urgent_class, by_priority, advice):
    runs = queue_log(lambda rng, calls: np.ones(calls), by_priority=by_priority, calls=1500)
    runs["call_class"] = np.where(runs["priority"] == "1", urgent_class, 1 - urgent_class)
    plans = [{"name": "any", "model": "lscp"}]
    city = City(name="town", calls={"synthetic": {"per_hour": 1}}, classes={"a": {}, "b": {}}, plans=plans)
    assert [advice in each["text"] for each in order_warnings(city, runs)] == ([True] if advice else [])


def test_a_class_is_split_between_labels_that_overtake():
    (place,) = queue_places(queue_log(lambda rng, calls: np.ones(calls), calls=1500), [1], others_last=False)
    assert place.priority_labels == {"1": 0, "2": 1}
    assert place.priority_shares == pytest.approx([0.5, 0.5], abs=0.04)


@pytest.mark.parametrize(("paces", "expected"), [([1.4, 1], [1, 0]), ([1, 1], [0, 1])])
def test_without_waits_the_quicker_drives_go_first(paces, expected):
    runs = table(time=[0, 9], dispatched=[1, 10], call_class=[0, 1], priority="", found_free=True)
    assert [place.priority for place in queue_places(runs, paces, others_last=False)] == expected


@pytest.mark.parametrize("transport_apart", [True, False])
def test_the_phases_add_up_to_the_busy_time_with_cancelled_runs(transport_apart):
    transported = {"on_scene": 7, "transport": 27, "hospital": 33, "cleared": 58}
    rows = [transported] * 50 + [{"on_scene": 7, "cleared": 17}] * 30 + [{"cleared": 3}] * 20
    found = measure_runs(
        [table(**pd.DataFrame(rows), time=0, dispatched=0, en_route=1)], transport_apart=transport_apart
    )
    busy_min = found.turnout.minutes + 6 + found.on_scene.minutes
    if transport_apart:
        assert (found.transport.share, found.transport.pace, found.transport.handover.minutes) == (0.5, 1.5, 25)
        busy_min += 0.5 * (6 + 25)
    assert busy_min == pytest.approx(0.5 * 58 + 0.3 * 17 + 0.2 * 3)


def test_runs_that_are_mostly_cancelled_drive_only_part_of_the_way():
    rows = [{"on_scene": 7, "cleared": 12}] * 20 + [{"cleared": 2}] * 80
    found = measure_runs([table(**pd.DataFrame(rows), time=0, dispatched=0, en_route=1)], transport_apart=True)
    assert 1 + 6 * found.pace + found.on_scene.minutes == pytest.approx(0.2 * 12 + 0.8 * 2)


def test_a_unit_is_back_only_after_a_drive_as_long_as_its_last():
    runs = table(unit="A", en_route=0, on_scene=[10, 2, 10, 10], idle_min=[np.nan, 6, 6, 12])
    marked = with_whereabouts(runs, None)
    assert marked["at_station"].tolist() == [True, False, True, False]
    assert marked["away"].tolist() == [False, True, False, False]


def test_a_class_needs_what_reached_most_of_its_calls():
    runs = table(
        incident=[1, 1, 1, 2, 2, 2, 3, 3],
        vehicle_type=[0, 0, 1, 0, 0, 1, 0, 0],
        on_scene=[5, 4, 6, 3, 4, np.nan, np.nan, 9],
    )
    assert usual_vehicles(runs, 2).tolist() == [2, 0]
    assert np.flatnonzero(is_needed(runs, np.array([[1, 0]]))).tolist() == [1, 3, 7]


def test_paces_are_found_where_they_differ_and_shared_where_they_do_not():
    rng = np.random.default_rng(0)
    call_class, vehicle_type = np.repeat([[0, 0], [1, 0], [1, 1], [2, 0], [2, 1]], [900, 900, 300, 900, 3], axis=0).T
    true = np.array([[1, 1], [1.4, 1.7], [1, 1]])
    log_ratio = np.log(0.8 * true[call_class, vehicle_type]) + rng.normal(0, 0.25, len(call_class))
    found = np.exp(pace_effects(log_ratio, call_class, vehicle_type, (3, 2)))
    assert found[1] == pytest.approx(true[1], rel=0.04)
    assert found[[0, 2]].tolist() == [[1, 1], [1, 1]]
