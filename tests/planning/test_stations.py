"""The cost of closing a station and the gain of one more vehicle, against evaluating each case in full."""

from dataclasses import replace

import numpy as np
import pytest
from sirenplan import Plan, Problem, evaluate
from sirenplan.errors import OverloadError
from sirenplan.planning.stations import closing_and_opening

SITES, ZONES = 8, 30
TODAY = np.array([1, 0, 1, 1, 0, 1, 1, 0])

_rng = np.random.default_rng(0)
_sites, _zones = _rng.uniform(0, 12, (SITES, 2)), _rng.uniform(0, 12, (ZONES, 2))
MINUTES = np.abs(_sites[:, None] - _zones).sum(axis=2)
DEMAND = _rng.dirichlet(np.full(ZONES, 2)) * 2.5
# With one vehicle a site, Jarvis's approximation and `approximate` are the same method.
TOWN = Problem(travel_min=MINUTES, demand=DEMAND, standard_min=6, service_min=30, capacity=np.ones(SITES))
PATROLS = {"patrol_share": 0.6, "between_zones_min": np.abs(_zones[:, None] - _zones).sum(axis=2)}


def periods(count):
    """Periods that differ in their length, their calls, where those are, and their pace."""
    rng = np.random.default_rng(count)
    hours = rng.integers(1, 4, count)
    demands = DEMAND * rng.uniform(0.5, 1.3, (count, 1)) * rng.lognormal(-0.1, 0.5, (count, ZONES))
    return {
        "periods": [(str(at), hours[at], demands[at]) for at in range(count)],
        "demand": np.average(demands, axis=0, weights=hours),
        "period_pace": rng.uniform(0.7, 1.5, count),
    }


def without_routes(*blocks):
    minutes = MINUTES.copy()
    for block in blocks:
        minutes[block] = np.inf
    return {"travel_min": minutes}


ISLAND = without_routes(np.s_[:3, 6:], np.s_[3:, :6])
_on_island = np.arange(ZONES) < 6
ISLAND["between_zones_min"] = np.where(_on_island[:, None] == _on_island, PATROLS["between_zones_min"], np.inf)
FEATURES = {
    "none": {},
    "spread": {"spread": 0.4},
    "waits": {"count_waiting": True},
    "waits longer than any drive": {"count_waiting": True, "demand": DEMAND * 3.05},
    "waits, spread and delays": {"count_waiting": True, "spread": 0.4, "delay_min": 1, "delay_samples": [0, 0.5, 2.5]},
    "few periods": periods(3),
    "many periods": periods(7) | {"count_waiting": True},
    "other runs": periods(6) | {"other_demand": np.outer(np.arange(6) / 15, DEMAND[::-1]), "other_service_min": 15},
    "lost calls": {"queue": False},
    "longest drive": periods(2) | {"queue": False, "max_travel_min": 5},
    "zones out of reach": without_routes(np.s_[:, :8]),
    "an island": ISLAND | {"count_waiting": True},
    "patrols": PATROLS,
    "patrols that share stations": PATROLS | {"capacity": None},
    "patrols, periods and waits": PATROLS | periods(5) | {"count_waiting": True, "spread": 0.3},
    "patrols and a longest drive": PATROLS | periods(2) | {"queue": False, "max_travel_min": 5},
    "patrols on an island": PATROLS | ISLAND | {"count_waiting": True},
}


def cases(found):
    """Pair each row with the plan that it describes."""
    for row in found.closing:
        yield row, TODAY * (np.arange(SITES) != int(row.site))
    for row in found.one_more:
        yield row, TODAY + (np.arange(SITES) == int(row.site))


def check(problem, method, share_error, minutes_error):
    found = closing_and_opening(problem, TODAY)
    base = evaluate(problem, Plan(vehicles=TODAY), method=method)
    assert (len(found.closing), len(found.one_more) >= 3) == (5, True)
    for row, x in cases(found):
        try:
            other = evaluate(problem, Plan(vehicles=x), method=method)
        except OverloadError:
            assert (row.on_time_change, row.mean_min_change) == (None, None)
            continue
        assert row.on_time_change == pytest.approx(other.on_time - base.on_time, abs=share_error)
        if problem.queue:
            assert row.mean_min_change == pytest.approx(other.mean_min - base.mean_min, abs=minutes_error, rel=1e-3)
        else:
            assert row.mean_min_change is None


@pytest.mark.parametrize("features", FEATURES)
def test_the_changes_are_differences_of_two_evaluations(features):
    check(replace(TOWN, **FEATURES[features]), "approximate", share_error=1e-4, minutes_error=1e-3)


def test_the_changes_with_patrols_are_near_those_of_the_exact_hypercube():
    check(replace(TOWN, **PATROLS), "exact", share_error=0.006, minutes_error=0.06)


def test_an_overloaded_plan_has_no_changes():
    assert closing_and_opening(replace(TOWN, demand=DEMAND * 5), TODAY) is None
    assert closing_and_opening(replace(TOWN, demand=DEMAND * 5, **PATROLS), TODAY) is None
