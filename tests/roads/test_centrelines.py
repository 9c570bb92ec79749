"""A city's own line layer. In most tests a direct street of 1 km competes with a way round of 3 km."""

import shutil

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
import sirenplan
from sirenplan.errors import InputError
from sirenplan.roads.network import AT_GRADE, ELEVATED, TUNNEL
from support import UTM, degrees, drive_today, metres_between, network_of, said, write_city, write_lines

STUB, DIRECT, ROUND = [(-200, 0), (0, 0)], [(0, 0), (1000, 0)], [(0, 0), (0, 1000), (1000, 1000), (1000, 0)]
LINES = [STUB, DIRECT, ROUND]
MPH = 1.609344


def built(tmp_path, settings=None, lines=LINES, name="r.gpkg", **columns):
    return network_of(write_lines(tmp_path / name, lines, **columns), **settings or {})


def way_taken(network):
    return {1: "direct", 3: "round"}[round(metres_between(network, (0, 0), (1000, 0)) / 1000)]


def built_at(tmp_path, lon, lat, settings=None, **columns):
    lines = [shapely.LineString([(lon + at / 100, lat), (lon + (at + 1) / 100, lat)]) for at in range(3)]
    gpd.GeoDataFrame(columns, geometry=lines, crs=4326).to_file(tmp_path / "r.gpkg")
    return network_of(tmp_path / "r.gpkg", **settings or {})


@pytest.mark.parametrize(
    ("place", "columns", "settings", "kmh"),
    [
        ((-84.4, 33.7), {"SPD_LIM": [30, 45, 25]}, {}, 30 * MPH),
        ((-1.5, 53.8), {"SpeedLimit": [30, 20, 70]}, {}, 30 * MPH),
        ((-83.02, 42.28), {"SpeedLimit": [30, 50, 60]}, {}, 30),  # Windsor, across the river from Detroit
        ((-6.3, 53.3), {"SpeedLimit": [30, 50, 60]}, {}, 30),
        ((-84.4, 33.7), {"SpeedLimit": [48, 56, 40]}, {}, 48),
        ((-84.4, 33.7), {"SpeedLimit": [50, 100, 80]}, {}, 50),
        ((-84.4, 33.7), {"speed_kmh": [30, 45, 25]}, {}, 30),
        ((-84.4, 33.7), {"highway": ["primary"] * 3, "maxspeed": [40, 40, 40]}, {}, 40),
        ((-84.4, 33.7), {"SpeedLimit": [30, 45, 25]}, {"speed_unit": "km/h"}, 30),
        ((23.0, 39.4), {"SpeedLimit": [30, 45, 25]}, {"speed_unit": "mph"}, 30 * MPH),
        ((23.0, 39.4), {"POSTED_MPH": [30, 0, -1]}, {}, 30 * MPH),
        ((23.0, 39.4), {"sign": ["30 mph", "20 mph", ""]}, {}, 30 * MPH),
        ((23.0, 39.4), {"SPEED_CAT": [6, 7, 5], "VELOCIDAD": [70, 50, 50]}, {}, 70),
        ((23.0, 39.4), {"speed": [70, 50, 50]}, {"columns": {"speed": []}}, 35),
    ],
)
def test_speeds_and_their_unit(tmp_path, place, columns, settings, kmh):
    assert built_at(tmp_path, *place, settings, **columns).network.forward_kmh[0] == pytest.approx(kmh)


def test_what_was_taken_and_what_was_not_is_said(tmp_path):
    text = said(built_at(tmp_path, -84.4, 33.7, SpeedLimit=[30] * 3, AVG_SPEED=[22] * 3, DIR=["N", "S", "E"]))
    assert "speed from 'SpeedLimit', in mph" in text
    assert "roads.speed_unit" in text
    assert "'AVG_SPEED' could hold the speed, but was not taken" in text
    assert "'DIR' could hold the one-way, but was not taken" in text


def test_names_that_a_shapefile_shortened(tmp_path):
    columns = {"SpeedLimitKph": [70] * 3, "OneWayDirection": ["B", "TF", "B"], "RoadClassification": ["Local"] * 3}
    with pytest.warns(UserWarning, match="10 characters"), pytest.warns(RuntimeWarning, match="laundered"):
        found = built(tmp_path, name="r.shp", **columns)
    assert (found.network.forward_kmh[0], way_taken(found.network)) == (70, "round")
    assert "class from 'RoadClassi'" in said(found)


@pytest.mark.parametrize(
    ("columns", "way"),
    [
        ({"TRAVEL_DIR": [0, -1, 0]}, "round"),
        ({"Direction": ["Both Directions", "Against", "Two-way"]}, "round"),
        ({"trafdir": ["W", "A", "T"]}, "round"),
        ({"DIR_TRAVEL": ["B", "T", "B"]}, "round"),
        ({"code": ["FT", "TF", ""]}, "round"),
        ({"Direction": ["N", "S", "E"]}, "direct"),
        ({"Direction": ["N", "N", ""]}, "direct"),
        ({"ONEWAY": ["FT", "N", ""]}, "round"),
        ({"ONEWAY": ["FT", "N", "N"]}, "direct"),
        ({"ONEWAY": ["Y", "N", ""]}, "direct"),
    ],
)
def test_one_way_codes(tmp_path, columns, way):
    assert way_taken(built(tmp_path, **columns).network) == way


def test_codes_that_the_layer_cannot_settle_are_asked_for(tmp_path):
    with pytest.raises(InputError, match=r"meaning of 2, 3 is unclear.*roads\.oneway_values"):
        built(tmp_path, ONEWAY=[3, 2, 3])
    assert (
        way_taken(built(tmp_path, {"oneway_values": {2: "backward", 3: "both"}}, ONEWAY=[3, 2, 3]).network) == "round"
    )
    with pytest.raises(InputError, match="meaning of N is unclear"):
        built(tmp_path, lines=[*LINES, [(0, 0), (0, -50)]], ONEWAY=["FT", "N", "N", ""])


@pytest.mark.parametrize(
    ("columns", "settings", "way"),
    [
        ({"RD_CLASS": ["Local", "Major Railway", "Local"]}, {}, "round"),
        ({"FEATURE_CODE_DESC": ["Local", "Trail", "Collector"]}, {}, "round"),
        ({"MTFCC": ["S1400", "S1710", "S1400"]}, {}, "round"),
        ({"class": ["Local", "Local road with bike lane", "Local"]}, {}, "direct"),
        ({"class": ["A", "NO", "A"]}, {}, "direct"),
        ({"TYPE": ["ST", "Trail", "AVE"]}, {}, "direct"),
        ({"class": ["A", "B", "A"], "ACCESS": ["No"] * 3}, {}, "direct"),
        ({"class": [1, 9, 1]}, {"class_values": {9: "exclude"}}, "round"),
        ({"class": ["Local", "Trail", "Local"]}, {"class_values": {"trail": "service"}}, "direct"),
        (
            {"class": ["A", "B", "A"]},
            {"class_values": {"A": "primary", "B": "service"}, "classes": ["primary"]},
            "round",
        ),
    ],
)
def test_a_layers_own_classes(tmp_path, columns, settings, way):
    assert way_taken(built(tmp_path, settings, **columns).network) == way


def test_bridge_and_tunnel_flags(tmp_path):
    network = built(tmp_path, fclass=["primary"] * 3, tunnel=["F", "T", "F"], bridge=["F", "F", "T"]).network
    assert network.grade.tolist() == [AT_GRADE, TUNNEL, ELEVATED]


FLYOVER = [
    [(0, 0), (500, 0)],
    [(500, 0), (2000, 0), (2000, 500), (500, 500)],
    [(500, 500), (500, 0)],
    [(500, 0), (500, -500)],
]


@pytest.mark.parametrize(
    ("columns", "metres"),
    [
        ({}, 1000),
        ({"F_ELEV": [0, 0, 0, 1], "T_ELEV": [0, 0, 1, 0]}, 4000),
        ({"FromLevel": [13, 13, 13, 17], "ToLevel": [13, 13, 17, 13]}, 4000),
        ({"NodeLevelF": list("MMMQ"), "NodeLevelT": list("MMQM")}, 4000),
        ({"Z_LEVEL": [0, 0, 1, 1]}, 4000),
        ({"F_ELEV": [3.1, 3.2, 3.5, 9.4], "T_ELEV": [3.3, 3.6, 9.5, 3.1]}, 1000),
    ],
)
def test_no_turn_off_a_flyover(tmp_path, columns, metres):
    found = built(tmp_path, {"join_crossings": True}, FLYOVER, **columns)
    assert metres_between(found.network, (0, 0), (500, 500)) == pytest.approx(metres, rel=1e-3)
    assert found.faults.kind == []


@pytest.mark.parametrize(
    ("end", "fault", "fix"),
    [(4, "near miss", {"join_within_m": 5}), (-80, "crossing without a junction", {"join_crossings": True})],
)
def test_a_missing_junction_is_counted_mapped_and_can_be_joined(tmp_path, end, fault, fix):
    path = write_lines(tmp_path / "r.gpkg", [[(0, 0), (3000, 0), (3000, 900), (700, 900)], [(700, 900), (700, end)]])
    summary = drive_today(tmp_path, path, [(0, 0)], [(700, 350)])
    faults = gpd.read_file(tmp_path / "out/town.gpkg", layer="road_faults")
    assert summary["roads"]["details"][0]["faults"] == {fault: 1}
    assert (faults["fault"].tolist(), faults["gap_m"].round(2).tolist()) == ([fault], [max(end, 0)])
    assert faults.to_crs(4326).geometry[0].coords[0] == pytest.approx(degrees(700, max(end, 0)), abs=1e-6)
    assert any(each["kind"] == "warning" and f"roads.{next(iter(fix))}" in each["text"] for each in summary["notes"])
    joined = network_of(path, **fix)
    assert metres_between(joined.network, (0, 0), (700, 350)) == pytest.approx(1050, abs=5)
    assert joined.faults.kind == []


def test_a_marked_bridge_and_a_short_stub_are_no_faults(tmp_path):
    lines = [ROUND, [(-100, 500), (100, 500)], [(0, 0), (3, -3), (6, -3)]]
    assert built(tmp_path, {"join_crossings": None}, lines, bridge=["", "Y", ""]).faults.kind == []


@pytest.mark.parametrize("packed", [False, True])
def test_every_layer_can_come_from_one_geodatabase(tmp_path, packed):
    def points(*places, **columns):
        return gpd.GeoDataFrame(columns, geometry=[shapely.Point(degrees(*at)) for at in places], crs=4326).to_crs(UTM)

    lon, lat = degrees(1000, 0)
    layers = {
        "Streets": gpd.read_file(write_lines(tmp_path / "r.gpkg", LINES, speed=[60.0] * 3)),
        "Stations": points((0, 0), name=["West"]),
        "Hospitals": points((0, 1000), name=["General"]),
        "Boundary": points((400, 400)).buffer(900).to_frame("geometry"),
        "Calls": pd.DataFrame({"time": [f"2024-03-{day} 10:00" for day in range(13, 29)], "lon": lon, "lat": lat}),
    }
    for name, frame in layers.items():
        pyogrio.write_dataframe(frame, tmp_path / "city.gdb", layer=name, driver="OpenFileGDB")
    gdb = "city.gdb"
    if packed:
        gdb = shutil.make_archive(tmp_path / "city.gdb", "zip", tmp_path, "city.gdb")
    sections = {
        "area": {"file": gdb},
        "roads": {"file": gdb},
        "calls": {"file": f"{gdb}/Calls"},
        "zones": {"smoothing": 0},
        "travel": {"profile": "constant_speed", "spread": 0},
        "service": {"standard_min": 4, "return_pace": 0},
        "plans": [{"name": "today", "model": "existing"}],
    }
    with pytest.raises(InputError, match=r"several layers.*as in city\.gdb(\.zip)?/Stations"):
        sirenplan.run(write_city(tmp_path, **sections, sites={"existing": gdb}), out=tmp_path / "out")
    sites = {"existing": f"{gdb}/stations", "hospitals": f"{gdb}/Services/Hospitals", "candidates": 0}
    summary = sirenplan.run(write_city(tmp_path, **sections, sites=sites), out=tmp_path / "out")
    assert (summary["calls"]["calls"], summary["plans"]["today"]["mean_min"]) == (16, pytest.approx(1, rel=1e-3))
    assert gpd.read_file(tmp_path / "out/town.gpkg", layer="hospitals")["name"].tolist() == ["General"]
