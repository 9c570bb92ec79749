"""A plan with two types of vehicle is as large as both, and only as good as the worse."""

import json

import pytest
from support import write_city

QUICK = {"simulation": {"calls": 300, "replications": 2}}
PAIR = {"name": "pair", "model": "team", "vehicles": 4}


def test_a_team_of_four_and_four_is_eight_vehicles(tmp_path, cli):
    plans = [{"name": "today", "model": "existing"}, PAIR]
    config = write_city(tmp_path, plans=plans, sites={"existing": "osm_fire", "candidates": 8}, evaluation=QUICK)
    printed = cli("run", config, "--out", tmp_path / "out").out
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert {name: plan["vehicles"] for name, plan in summary["plans"].items()} == {
        "today": 1,
        "pair": 4,
        "pair_second": 4,
    }
    assert "8 (4 + 4)" in printed
    assert "Recommended: pair; it gets most of the gain that was found with no more than 8 vehicles" in printed
    assert "With its 8 vehicles (4 + 4)" in report
    assert "The plan has 7 vehicles more than today." in report


def test_a_target_is_missed_if_the_second_type_misses_it(tmp_path, cli):
    plans = [PAIR | {"second_standard_min": 1}]
    service = {"standard_min": 4, "target_share": 0.6}
    config = write_city(tmp_path, plans=plans, service=service, evaluation=QUICK)
    summary = cli("run", config, "--out", tmp_path / "out", "--json").json
    assert summary["plans"]["pair"]["details"][0]["on_time_strict"] > 0.6 > summary["plans"]["pair_second"]["on_time"]
    assert "meet the target" not in summary["details"][0]["recommended_because"]
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "but its second type of vehicle misses the target" in report


@pytest.mark.parametrize(("second_standard_min", "smallest"), [(8, 6), (1, None)])
def test_a_sweeps_smallest_fleet_counts_both_types(tmp_path, cli, second_standard_min, smallest):
    plans = [PAIR | {"second_standard_min": second_standard_min}]
    config = write_city(tmp_path, plans=plans, evaluation=QUICK, compute={"cores": 1})
    found = cli("sweep", config, "--vehicles", "3,4", "--target", 0.6, "--out", tmp_path / "sweep", "--json").json
    assert [row["vehicles"] for row in found["rows"]] == [3, 3, 4, 4]
    assert found["smallest_fleets"] == [
        {"plan": "pair", "vehicles": smallest, "tried_one_fewer": False, "most_tried": 8}
    ]
