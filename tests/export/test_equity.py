"""Results by district, in a town along one road whose drives can be worked out by hand."""

import datetime as dt
import html
import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from sirenplan.config.city import load_city
from sirenplan.errors import InputError
from sirenplan.export.neglect import Gazetteer
from sirenplan.export.report.equity import equity_sentences
from sirenplan.records.districts import load_districts
from sirenplan.records.roads import load_streets
from sirenplan.records.workspace import STAGES, Workspace
from sirenplan.stages import export
from sirenplan.workflow import freshness
from sirenplan.workflow.run import run_for_dvc
from support import ORIGIN, UTM, degrees, said, unrendered, write_city, write_lines, write_table

MIDDLE = "<b>=Mid & 'dle'</b>"
WARDS = {"South": (0, 3000, 1200), MIDDLE: (3000, 9500, 3400), "North": (9500, 12_000, 56_000), "Sea": (30e3, 31e3, 0)}
"""Each ward's metres along the road, from and to, and its people."""
CALLS = {1250: 30, 5250: 30, 9250: 20, 9750: 60, 11_250: 150, 12_250: 10}
"""The calls at each place on the road. Those at 9250 and 9750 share a zone, and the last are in no ward."""


def write_wards(path, wards):
    shapes = [shapely.box(*np.add(ORIGIN, (-900, a)), *np.add(ORIGIN, (900, b))) for a, b, _ in wards.values()]
    columns = {"WARD_NAME": list(wards), "POP2021": [people for _, _, people in wards.values()]}
    gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM).to_crs(2100).to_file(path)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Vehicles drive a kilometre a minute, and are hardly ever busy. Today's station is at 5000, the new at 11000."""
    folder = tmp_path_factory.mktemp("wards")
    road = [[(100, north), (100, north + 500)] for north in range(0, 13_000, 500)]
    write_lines(folder / "road.gpkg", road, name=["Low Road"] * 6 + ["High Road"] * 20, speed=[60] * 26)
    write_wards(folder / "wards.gpkg", WARDS)
    places = np.random.default_rng(0).permutation(np.repeat(list(CALLS), list(CALLS.values())))
    times = [dt.datetime(2023, 1, 2) + dt.timedelta(days=n + n * 0.618034 % 1) for n in range(len(places))]
    rows = [(f"{time:%F %T}", *degrees(100, north)) for time, north in zip(times, places, strict=True)]
    write_table(folder / "log.csv", ["time", "lon", "lat"], rows)
    for name, north in (("old", 5000), ("new", 11_000)):
        write_table(folder / f"{name}.csv", ["name", "lon", "lat"], [(name, *degrees(100, north))])
    config = write_city(
        folder,
        roads={"file": "road.gpkg"},
        calls={"file": "log.csv"},
        zones={"size_m": 1000, "smoothing": 0},
        districts="wards.gpkg",
        sites={"existing": "old.csv", "candidates": "new.csv"},
        travel={"profile": "constant_speed", "speed_kmh": 60, "spread": 0},
        service={"standard_min": 4, "clock": "travel", "on_scene_min": 1},
        evaluation={"simulation": {"calls": 1000, "replications": 2}},
        export={"recommended": "moved"},
        plans=[
            {"name": "today", "model": "existing"},
            {"name": "moved", "model": "mclp", "vehicles": 1},
            {"name": "fair", "model": "best", "vehicles": 1, "district_floor": 0.5},
        ],
    )
    city = load_city(config)
    workspace = Workspace.for_dvc(config, "town")
    with unrendered():
        summary = [run_for_dvc(stage, city, workspace) for stage in STAGES][-1]
    return city, workspace, summary


@pytest.fixture(scope="module")
def results(town):
    return export._load(*town[:2])[1]


def test_each_district_has_its_own_calls_and_times(town):
    rows = pd.DataFrame(town[2]["plans"]["moved"]["districts"]).set_index("district")
    assert list(rows.index) == [*WARDS, "(in no district)"]
    assert rows["calls"].tolist() == [30, 50, 210, 0, 10]
    assert (rows["calls_per_hour"] / rows["calls_per_hour"].sum()).tolist() == pytest.approx(rows["calls"] / 300, 1e-4)
    assert rows["population"].tolist()[:4] == [1200, 3400, 56_000, 0]
    assert rows["on_time"].tolist() == pytest.approx([0, 20 / 50, 1, np.nan, 1], abs=0.02, nan_ok=True)
    assert rows["on_time_today"].tolist() == pytest.approx([1, 30 / 50, 0, np.nan, 0], abs=0.02, nan_ok=True)
    assert rows.loc["South", ["mean_min_today", "mean_min"]].tolist() == pytest.approx([3.75, 9.75], abs=0.1)
    assert rows["slower"].tolist() == [True, True, False, None, False]
    assert "3.3% of the calls lie in no district" in said(town[2])


def test_the_sentences_name_the_worst_served_the_neglected_area_and_who_gets_slower(town, results):
    worst, far, area, slower, their_calls = equity_sentences(results, "moved")[:5]
    assert worst.startswith("The worst-served district is South, with 0.0% of calls on time (today 99.")
    assert far == "The plan leaves 10.0% of calls far beyond the standard, in places with a mean time over 6 minutes."
    assert area.startswith("The largest such area is the south (in South; around Low Road), which has 10.0% of the")
    assert slower == f"The plan is slower than today, or less often on time, in 2 districts: South, {MIDDLE}."
    assert (
        their_calls
        == "They have 26.7% of the calls (97 a year), and 4,600 people, some of whom live outside the study area."
    )
    assert any(each["kind"] == "warning" and area in each["text"] for each in town[2]["notes"])
    assert "slower" not in " ".join(equity_sentences(results, "today"))
    assert equity_sentences(results, "no such plan") == []


def test_without_districts_the_sentences_speak_of_zones(town):
    city, workspace, _ = town
    _, results = export._load(city.model_copy(update={"districts": type(city.districts)()}), workspace)
    worst, _, area, slower = equity_sentences(results, "moved")[:4]
    assert worst == "Of the tenth of calls in the worst-served places, 0% are on time."
    assert area.startswith("The largest such area is the south (around Low Road)")
    assert slower == "The plan is slower than today, or less often on time, in zones that have 20.0% of the calls."


def test_a_reader_is_told_when_the_districts_do_not_add_up_to_the_headline(results):
    own = replace(results.equity["moved"]["calls"], on_time=0.8, headline_on_time=0.77)
    today = replace(results.equity["today"]["calls"], on_time=0.6, headline_on_time=0.6)
    equity = {"moved": {"calls": own}, "today": {"calls": today}}
    level, change = equity_sentences(replace(results, equity=equity), "moved")[-2:]
    assert level.endswith(
        "80.0% on time, where the simulation's headline is 77.0%, so on average they are 3.0 points too high."
    )
    assert change.endswith("add up to +20.0 points, where the headline changes by +17.0.")


def test_every_output_shows_the_same_figures_and_a_missed_floor_as_missed(town, results):
    _, workspace, summary = town
    fair = summary["plans"]["fair"]
    shown = {row["district"]: row["on_time"] for row in fair["districts"]}
    floor = fair["details"][0]["district_floor"]
    short = {each["district"]: each["on_time"] for each in floor["short"]}
    assert (floor["met"], short) == (False, {name: shown[name] for name in list(WARDS)[:3] if shown[name] < 0.5})
    assert "is NOT met" in " ".join(equity_sentences(results, "fair"))

    layer = gpd.read_file(workspace.outputs / "town.gpkg", layer="fair_equity").set_index("district")
    assert layer["on_time"].to_dict() == {name: shown[name] for name in list(WARDS)[:3]}
    assert set(layer.index[layer["below_floor"] == "yes"]) == set(short)
    sheet = pd.read_excel(workspace.outputs / "plans.xlsx", "Equity", header=1, engine="calamine")
    assert sheet[sheet["Plan"] == "fair"]["District"].tolist() == list(shown)
    page = (workspace.outputs / "report.html").read_text(encoding="utf-8")
    assert MIDDLE not in page
    assert all(text in html.unescape(page) for text in (MIDDLE, "below the floor", "no figures, in 1 district: Sea"))
    assert json.loads((workspace.outputs / "summary.json").read_text())["plans"]["fair"] == fair


def test_a_changed_layer_makes_the_plans_stale_and_one_of_another_place_is_refused(town):
    city, workspace, _ = town
    before = city.districts.file.read_bytes()
    try:
        write_wards(city.districts.file, {"Sea": WARDS["Sea"]})
        with pytest.raises(InputError, match="locate is stale"):
            freshness.begin("export", city, workspace)
        with pytest.raises(InputError, match="no call lies in any of its districts"):
            load_districts(city, workspace)
    finally:
        city.districts.file.write_bytes(before)


@pytest.mark.parametrize(
    ("is_far", "where"),
    [
        (lambda x, y: (x > 6) & (y > 6), ["the north-east"]),
        (lambda x, y: np.hypot(x, y) < 2.5, ["the centre"]),
        (lambda x, y: np.hypot(x, y) > 10, ["the outskirts on several sides"]),
        (lambda x, y: (x < -7) | (x > 9), ["the west", "the east"]),
        (lambda x, y: (x % 5 == 0) & (y % 5 == 0), []),
    ],
)
def test_an_area_is_named_by_where_it_lies_and_scattered_zones_are_none(town, is_far, where):
    x, y = (each.ravel() for each in np.mgrid[-10:11, -10:11])
    zones = gpd.GeoDataFrame(geometry=shapely.box(1000 * x, 1000 * y, 1000 * x + 1000, 1000 * y + 1000))
    far = is_far(x, y)
    found = Gazetteer(zones, load_streets(town[1]), None).neglect(np.ones(441), 1.0 - far, np.where(far, 13, 11), 8)
    assert ([area.where for area in found.areas], found.share_of_calls) == (where, pytest.approx(far.mean()))
