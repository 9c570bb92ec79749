"""The evaluation settings of a city."""

import datetime as dt

import pytest
import sirenplan
from support import degrees, town_calls, write_city, write_table

PLANS = [{"name": "a", "model": "p_median", "vehicles": 4}, {"name": "b", "model": "mexclp", "vehicles": 5}]


def run(folder, service=None, **sections):
    sections = {
        "plans": PLANS,
        "zones": {"size_m": 200},
        "calls": {"synthetic": {"per_hour": 2.5}, "points": 1500},
    } | sections
    return sirenplan.run(
        write_city(folder, service={"standard_min": 4, **(service or {})}, **sections), out=folder / "out"
    )


def warnings(summary):
    return " ".join(each["text"] for each in summary["notes"] if each["kind"] == "warning")


@pytest.mark.parametrize(
    ("service", "method"),
    [
        ({}, "districts"),
        ({"clock": "response", "standard_min": 6, "transport_share": 0.5, "return_trip": True}, "exact"),
        ({"queue": "none", "max_travel_min": 5}, "exact"),
        ({"patrol_share": 0.7}, "jarvis"),
    ],
)
def test_the_simulation_agrees_with_the_hypercube_where_that_honours_all(tmp_path, service, method):
    service = service if "return_trip" in service else service | {"return_pace": 0}
    write_table(tmp_path / "h.csv", ["name", "lon", "lat"], [("general", *degrees(0, 3500))])
    evaluation = {"method": method, "simulation": {}}
    summary = run(tmp_path, service, evaluation=evaluation, sites={"candidates": 12, "hospitals": "h.csv"})
    for plan in summary["plans"].values():
        low, high = plan["simulated"]["on_time_interval"]
        assert (plan["method"], low < plan["simulated"]["on_time"] < high < low + 0.01) == (method, True)
        assert plan["simulated"]["on_time"] == pytest.approx(plan["on_time"], abs=0.02)
        assert plan["simulated"]["mean_min"] == pytest.approx(
            plan["mean_min"], rel=0.12 if "clock" in service else 0.03
        )
    assert "the hypercube, which" not in warnings(summary)
    assert summary["plans"]["b"]["details"][0]["simulation"]["gain_interval"][0] > 0


def test_a_warning_where_they_part_and_the_analyses(tmp_path):
    analyses = {"demand_factors": [1, 9], "convergence": True, "surge": {"duration": 60}, "estimate": {"mean_min": 2}}
    summary = run(tmp_path, evaluation={"simulation": {"availability": 0.8}, "analyses": analyses}, plans=PLANS[:1])
    assert "Plan a: the hypercube, which draws the maps, says" in warnings(summary)
    found = summary["plans"]["a"]["details"][0]["analyses"]
    assert [row["overloaded"] for row in found["demand"]] == [False, True]
    assert found["surge"]["on_time_during"] < found["surge"]["on_time_usual"]
    assert "Quick fleet estimate" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_replayed_log_shows_the_bursts_that_rates_hide(tmp_path):
    """Calls come in threes, the last of them urgent, and each takes 20 minutes on scene."""
    rows = [
        (
            time + dt.timedelta(seconds=place),
            lon + place * 1e-4,
            lat,
            "AAB"[place],
            time + dt.timedelta(minutes=5),
            time + dt.timedelta(minutes=25),
        )
        for time, lon, lat in town_calls(60)
        for place in range(3)
    ]
    write_table(tmp_path / "log.csv", ["received", "lon", "lat", "priority", "arrived", "cleared"], rows)
    sections = {"calls": {"file": "log.csv"}, "plans": [{"name": "a", "model": "p_median", "vehicles": 1}]}
    plan = run(tmp_path, evaluation={"simulation": {"arrivals": "log", "priorities": ["B"]}}, **sections)["plans"]["a"]
    simulation = plan["details"][0]["simulation"]
    by_rates = run(tmp_path / "by_rates", **sections | {"calls": {"file": "../log.csv"}})["plans"]["a"]
    assert plan["p_all_busy"] == simulation["p_all_busy"] > 2 / 3 > 2 * by_rates["p_all_busy"]
    urgent, routine = simulation["wait_min_by_priority"]
    assert 18 < urgent < routine


def test_the_backlog_of_an_overloaded_period_is_followed_by_both_evaluators(tmp_path):
    calls = [call for call in town_calls(2400) if call[0].hour < 4] + town_calls(60, seed=1)
    write_table(tmp_path / "log.csv", ["time", "lon", "lat"], calls)
    summary = run(
        tmp_path,
        calls={"file": "log.csv", "periods": {"block_hours": 4}},
        plans=[{"name": "a", "model": "p_median", "vehicles": 3}],
    )
    plan = summary["plans"]["a"]
    night, *_, evening = plan["details"][0]["periods"]
    assert night["p_all_busy"] > 0.6 > 0.05 > evening["p_all_busy"]
    assert "of calls find every vehicle busy" in warnings(summary)
    assert plan["hypercube"]["on_time"] == pytest.approx(plan["on_time"], abs=0.05)
