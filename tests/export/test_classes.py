"""Classes of call and types of vehicle in every output.

The first class needs only the second type, so that is the lead. The first type is named like a column of the stations.
"""

import html
import json
import re
import shutil
from dataclasses import replace

import geopandas as gpd
import numpy as np
import openpyxl
import pytest
import shapely
import sirenplan
from sirenplan.export.scenario_tables import rosters_table
from sirenplan.export.stored_summary import load_summary
from support import degrees, needs, write_city, write_table
from viewers import chromium, in_qgis, needs_qgis

HEADER = ["name", "lon", "lat", "status", "truck"]
TODAY = [("West", *degrees(500, 500), 0, 2), ("East", *degrees(3000, 3000), 0, 1), ("Depot", *degrees(500, 3000), 1, 0)]
# The two types swap places at East and at Depot, so the total at each site stays the same.
SWAPPED = [TODAY[0], (*TODAY[1][:3], 1, 0), (*TODAY[2][:3], 0, 1)]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("classes")
    write_table(folder / "today.csv", HEADER, TODAY)
    write_table(folder / "swapped.csv", HEADER, SWAPPED)
    wards = [shapely.box(*degrees(west, -100), *degrees(west + 1900, 3600)) for west in (-100, 1800)]
    gpd.GeoDataFrame({"name": ["Left", "Right"]}, geometry=wards, crs=4326).to_file(folder / "wards.gpkg")
    config = write_city(
        folder,
        districts="wards.gpkg",
        sites={"existing": "today.csv", "candidates": 3, "layouts": {"swapped": "swapped.csv"}},
        vehicles={"status": {}, "truck": {}},
        classes={
            "aid": {"needs": {"truck": 1}, "share": 3, "standard_min": 5, "target_share": 0.3},
            "fire": {"needs": {"truck": 2, "status": 1}, "share": 1, "standard_min": 8, "target_share": 0.999},
        },
        evaluation={"simulation": {"calls": 1000, "replications": 2}},
        plans=[{"name": "today", "model": "existing"}],
    )
    return config, folder / "out", sirenplan.run(config, out=folder / "out")


def layer(out, name):
    return gpd.read_file(out / "town.gpkg", layer=name)


def test_the_districts_of_each_class_add_up_to_its_hypercube_figures(town):
    _, out, summary = town
    wards = layer(out, "swapped_equity")
    for name, own in summary["plans"]["swapped"]["classes"].items():
        together = np.average(wards[f"on_time_{name}"], weights=wards[f"calls_per_hour_{name}"])
        assert together == pytest.approx(own["details"][0]["hypercube"]["on_time"], abs=1e-5)


def test_the_summary_judges_each_class_by_its_own_target(town):
    _, out, summary = town
    today = summary["plans"]["today"]
    assert (today["vehicles"], today["vehicles_by_type"]) == (4, {"status": 1, "truck": 3})
    assert (today["method"], today["on_time"]) == ("simulate", today["classes"]["aid"]["on_time"])
    assert [each["meets_target"] for each in (*today["classes"].values(), today)] == [True, False, False]
    fire = today["classes"]["fire"]
    assert fire["details"][0]["first_arrival"]["mean_min"] < fire["mean_min"]
    stored = load_summary(out / "summary.json").plans["today"]
    assert (stored.meets_target, stored.fleet.size_in_words) == (False, "4 vehicles (1 status + 3 truck)")


def test_the_workbook_has_each_class_and_its_curve_passes_through_the_headline(town):
    _, out, summary = town
    header, *rows = list(openpyxl.load_workbook(out / "plans.xlsx")["Classes"].values)[1:]
    shares = {row[:2]: row[header.index("Share on time (0 to 1)")] for row in rows}
    plans = summary["plans"]
    assert shares == {(plan, name): each["on_time"] for plan in plans for name, each in plans[plan]["classes"].items()}
    curves = layer(out, "response_times_by_class").set_index(["plan", "call_class", "minutes"])["share_reached"]
    assert [curves["today", "aid", 5], curves["today", "fire", 8]] == pytest.approx(list(shares.values())[:2])


def test_the_layers_keep_the_types_apart(town):
    _, out, summary = town
    stations = layer(out, "today_stations").set_index("name")
    assert stations[["vehicles", "vehicles_status", "truck"]].to_numpy().tolist() == [[2, 0, 2], [1, 0, 1], [1, 1, 0]]
    assert stations["workload_status"].notna().tolist() == stations["workload"].isna().tolist() == [False, False, True]
    assert set(layer(out, "today_districts")["station"]) == {"West", "East"}
    moves = layer(out, "swapped_moves")[["vehicle_type", "from", "to"]]
    assert moves.to_numpy().tolist() == [["status", "Depot", "East"], ["truck", "East", "Depot"]]
    fires = layer(out, "today_zones_fire")
    assert fires["calls_per_hour"].sum() == pytest.approx(0.25)
    solved = summary["plans"]["today"]["classes"]["fire"]["details"][0]["hypercube"]["on_time"]
    assert np.average(fires["on_time"], weights=fires["calls_per_hour"]) == pytest.approx(solved, abs=1e-5)


def test_stations_read_back_and_python_layers_show_a_class_and_a_roaming_roster(town, tmp_path):
    config, out, _ = town
    layer(out, "today_stations").to_file(tmp_path / "mine.gpkg")
    scenario = sirenplan.load(config, overrides=[f"sites.existing={tmp_path / 'mine.gpkg'}"], out=tmp_path / "out")
    assert scenario.today.counts[:, 0, :3].tolist() == [[0, 0, 1], [2, 1, 0]]
    fires = sirenplan.layers(scenario, scenario.today, call_class="fire")["zones"]
    assert fires["on_time"].tolist() == pytest.approx(layer(out, "today_zones_fire")["on_time"].tolist())
    with pytest.raises(sirenplan.SirenplanError, match="aid does not wait for the type status"):
        sirenplan.layers(scenario, scenario.today, vehicle_type="status", call_class="aid")

    by_hour = scenario.today.counts.repeat(168, axis=1)
    by_hour[1, 12::24, 0] += 1
    status, truck = scenario.vehicles
    roaming = replace(scenario, vehicles=(status, replace(truck, roams=True)), today=sirenplan.Deployment(by_hour))
    made = sirenplan.layers(roaming, roaming.today)
    expected = [[3, "assumed post"], [1, "assumed post"], [0, "station"]]
    assert made["stations"][["truck", "kind"]].to_numpy().tolist() == expected
    assert made["sites"]["vehicles_today"].sum() == 1
    on_duty = rosters_table(roaming, {"today": roaming.today}).groupby(["vehicle_type", "hour"])["vehicles"].mean()
    assert on_duty.to_dict() == {("truck", hour): 4 if hour == 12 else 3 for hour in range(24)}


def test_a_comparison_has_every_class_and_type(town, cli, tmp_path):
    _, out, summary = town
    found = cli("compare", f"{out}:today", f"{out}:swapped", "--out", tmp_path, "--json").json
    after = {row["measure"]: row["after"] for row in found["figures"]}
    assert after["on_time: fire"] == summary["plans"]["swapped"]["classes"]["fire"]["on_time"]
    assert (after["vehicles: truck"], found["after"]["meets_target"]) == (3, False)


@needs_qgis
def test_qgis_marks_the_types_and_classes_each_class_around_its_own_standard(town, tmp_path):
    layers = in_qgis(shutil.copy(town[1] / "town.gpkg", tmp_path), tmp_path)["layers"]
    assert layers["today_stations"]["labels"] == ["West\n2 truck", "East\n1 truck", "Depot\n1 status"]
    assert layers["today_stations"]["undrawn"] == layers["today_zones_fire"]["undrawn"] == 0
    assert layers["today_zones_fire"]["legend"][3][0] == "6 to 8 min (the standard)"


@needs("chromium", shutil.which("chromium"))
def test_the_reports_map_switches_between_classes(town, tmp_path):
    reader = """<script>
    document.querySelector("input[name=class][value='1']").click();
    document.title = JSON.stringify(document.body.innerText);
    </script>"""
    page = (town[1] / "report.html").read_text(encoding="utf-8")
    (tmp_path / "page.html").write_text(page + reader, encoding="utf-8")
    shown = chromium(tmp_path, "--dump-dom", (tmp_path / "page.html").as_uri())
    text = json.loads(html.unescape(re.search("<title>(.*?)</title>", shown)[1]))
    for expected in ("reaches calls of the class “fire”", "6 to 8 min (the standard)", "are from a simulation"):
        assert expected in text
