"""The Python API reaches what the commands do."""

import geopandas as gpd
import pandas as pd
import pytest
import sirenplan
from support import degrees, unrendered, write_city, write_table

PLANS = [
    {"name": "today", "model": "existing"},
    {"name": "likely", "model": "mexclp", "vehicles": 3},
    {"name": "moving", "model": "ddsm", "vehicles": 3},
]
EFFORT = {"calls": 1000, "replications": 3}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """A town's config, its scenario, and the summary of its run."""
    folder = tmp_path_factory.mktemp("town")
    write_table(folder / "s.csv", ["name", "lon", "lat"], [("West", *degrees(0, 0)), ("East", *degrees(3000, 3000))])
    config = write_city(
        folder,
        sites={"existing": "s.csv", "candidates": 12},
        service={"standard_min": 5, "clock": "alert", "return_trip": True},
        evaluation={"simulation": {**EFFORT, "availability": 0.95}},
        assumptions=["The bridge is open."],
        plans=PLANS,
    )
    with unrendered():
        summary = sirenplan.run(config, out=folder / "out")
    return config, sirenplan.load(config, out=folder / "loaded"), summary


@pytest.mark.parametrize("spec", PLANS, ids=lambda spec: spec["model"])
def test_solving_and_evaluating_give_the_figures_of_a_run(town, spec):
    _, scenario, summary = town
    plan = sirenplan.solve(spec["model"], scenario, vehicles=spec.get("vehicles"))
    solved = sirenplan.evaluate(scenario, plan, method="hypercube")
    simulated = sirenplan.simulate(scenario, plan, **EFFORT)
    headline = summary["plans"][spec["name"]]
    for found, stored in ((solved, headline["hypercube"]), (simulated, headline)):
        assert (found.on_time, found.mean_min) == pytest.approx((stored["on_time"], stored["mean_min"]), rel=1e-5)
    assert (simulated.measures["moves_per_call"] > 0) == (spec["model"] == "ddsm")


def test_every_result_carries_the_labels_and_what_was_ignored(town):
    _, scenario, summary = town
    plan = sirenplan.solve("mclp", scenario, vehicles=2)
    for notes in (scenario.notes, plan.notes, sirenplan.evaluate(scenario, plan).notes):
        assert "synthetic" in [each["kind"] for each in notes]
        assert {"kind": "assumed", "text": "The bridge is open."} in notes
    assert "mclp takes no account of the spread" in plan.notes[-1]["text"]
    texts = [each["text"] for each in summary["notes"]]
    assert "Plans today, likely: the hypercube takes no account of breakdowns." in texts
    assert "Plan moving: the hypercube takes no account of breakdowns or moving free vehicles after each call." in texts


def test_a_change_in_memory_is_the_same_change_in_the_config(town, tmp_path):
    config, scenario, _ = town
    overrides = ["calls.growth=1.3", "travel.slowdown_by_period.all=1.2", "service.on_scene_min=25"]
    loaded = sirenplan.load(config, overrides=overrides, out=tmp_path)
    changed = scenario.changed(demand_factor=1.3, drive_factor=1.2, on_scene_min=25)
    before, one, other = (sirenplan.evaluate(each, each.today) for each in (scenario, loaded, changed))
    assert (one.on_time, one.mean_min) == pytest.approx((other.on_time, other.mean_min))
    assert one.on_time < before.on_time - 0.05
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]


@pytest.mark.parametrize("kind", ["stations", "zones", "districts", "moves"])
def test_layers_are_those_of_the_geopackage(town, kind):
    config, scenario, _ = town
    made = sirenplan.layers(scenario, sirenplan.solve("mexclp", scenario, vehicles=3))[kind].reset_index(drop=True)
    stored = gpd.read_file(config.parent / "out/town.gpkg", layer=f"likely_{kind}")
    columns = sorted(set(stored) - {"geometry", "error_min"})
    pd.testing.assert_frame_equal(made[columns], stored[columns], check_dtype=False)
    assert (made.crs, set(made["demand"])) == (stored.crs, {"synthetic"})
    assert made.geometry.hausdorff_distance(stored.geometry).max() < 0.1


def test_layers_show_a_simulation_a_second_type_and_no_other_plans_figures(town):
    _, scenario, _ = town
    team = sirenplan.solve("team", scenario, vehicles=2, second_vehicles=3, second_standard_min=9)
    simulated = sirenplan.simulate(scenario, team, **EFFORT)
    second = sirenplan.layers(scenario, team, simulated, vehicle_type="second")["stations"]
    assert second["vehicles"].sum() == 3
    assert second["workload"].tolist() == simulated.types["second"].workload[team.second > 0].tolist()
    assert list(sirenplan.layers(scenario)) == ["sites", "hospitals", "zones"]
    with pytest.raises(sirenplan.SirenplanError, match="not that of this plan"):
        sirenplan.layers(scenario, scenario.today, simulated)


def test_slower_drives_are_slower_on_the_map(town):
    _, scenario, _ = town
    usual, slow = (
        sirenplan.layers(each, each.today)["zones"]["travel_min"]
        for each in (scenario, scenario.changed(drive_factor=1.5))
    )
    assert slow.tolist() == pytest.approx((1.5 * usual).tolist())


def test_a_log_is_read_into_points_with_its_account(tmp_path):
    rows = [(f"2024-03-{day:02} 10:00:00", *degrees(100 * day, 0)) for day in range(13, 29)]
    write_table(tmp_path / "log.csv", ["time", "lon", "lat"], [*rows, ("2024-03-20 11:00:00", "", "")])
    log = sirenplan.read_log(tmp_path / "log.csv", timezone="Europe/Athens")
    assert (log.rows, len(log.calls), sum(log.dropped.values())) == (17, 16, 1)
    assert (log.calls.geometry.x[0], str(log.calls["time"][0])) == (rows[0][1], "2024-03-13 10:00:00+02:00")
