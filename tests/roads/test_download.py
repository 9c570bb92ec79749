import gzip
import json
import socket

import geopandas as gpd
import osmnx
import pytest
import shapely
from support import degrees, server, town, write_city

BOX = [*degrees(100, 100), *degrees(3400, 3400)]
PLACE = {
    "geojson": shapely.geometry.mapping(shapely.box(*BOX)),
    "boundingbox": [BOX[1], BOX[3], BOX[0], BOX[2]],
    "importance": 0.5,
    "lat": BOX[1],
    "lon": BOX[0],
    "display_name": "Town, Greece",
}


def good(request):
    if request.startswith("/search"):
        return 200, [PLACE] if "q=Town" in request else []
    wants_places = "fire_station" in request
    return 200, {"elements": [e for e in town()["elements"] if (e["id"] == 9999) == wants_places]}


def config(folder, url, area=None):
    roads = {"overpass_url": url, "nominatim_url": url, "retry_wait_s": 0}
    plans = [{"name": "today", "model": "existing"}]
    return write_city(
        folder, area=area or {"bbox": BOX}, roads=roads, sites={"existing": "osm_fire", "candidates": 3}, plans=plans
    )


def snapshots(folder):
    return {path.name: path.read_bytes() for path in folder.glob("data/raw/town/osm-*")}


@pytest.mark.parametrize("kind", ["bbox", "place", "file", "corridor"])
def test_each_kind_of_area_is_downloaded_once(tmp_path, cli, kind):
    gpd.GeoSeries([shapely.box(*BOX)], crs=4326).to_crs(2100).to_file(tmp_path / "area.gpkg")
    areas = {"bbox": BOX, "place": "Town", "file": "area.gpkg", "corridor": {"points": [BOX[:2], BOX[2:]]}}
    with server(good) as (url, seen):
        path = config(tmp_path, url, {kind: areas[kind]})
        first = cli("run", path, "--json")
        asked = len(seen)
        assert cli("run", path, "--json").json == first.json
        assert len(seen) == asked == 2 + (kind == "place")
    assert first.json["roads"]["km"] == pytest.approx(56, rel=1e-3)
    assert list(gpd.read_file(tmp_path / "data/outputs/town/town.gpkg", layer="today_stations")["name"]) == [
        "Κεντρικός"
    ]
    ((name, data),) = snapshots(tmp_path).items()
    about = json.loads(gzip.decompress(data))["sirenplan"]
    assert (about["format"], about["downloaded"][:10]) == (1, name[4:14])


@pytest.mark.parametrize("status", [429, 504])
def test_a_busy_server_is_tried_again(tmp_path, cli, status):
    with server(lambda request: (status, "busy") if len(seen) in (1, 2, 4) else good(request)) as (url, seen):
        assert cli("download", config(tmp_path, url)).code == 0
    assert (len(seen), len(snapshots(tmp_path))) == (5, 1)


@pytest.mark.parametrize(
    ("reply", "cause", "requests"),
    [
        ((429, "slow down"), "429", 3),
        ((504, "timeout"), "504", 3),
        ((200, {**town(), "remark": "runtime error: Query timed out"}), "partial (runtime error", 3),
        ((200, json.dumps(town())[:900]), "cut short", 3),
        ((200, {"elements": []}), "no roads", 1),
        ((200, {"elements": town()["elements"][5:]}), "without their nodes", 1),
        ((403, "forbidden"), "403", 1),
    ],
)
def test_a_failed_refresh_is_bounded_and_keeps_the_snapshot(tmp_path, cli, reply, cause, requests):
    with server(lambda request: good(request) if len(seen) <= 2 else reply) as (url, seen):
        path = config(tmp_path, url)
        cli("download", path)
        before = snapshots(tmp_path)
        result = cli("download", path, "--refresh")
    assert (result.code, len(seen) - 2) == (2, requests)
    assert cause in result.err
    assert "roads.file" in result.err
    assert snapshots(tmp_path) == before != {}


def test_a_refused_connection_leaves_no_trace(tmp_path, cli):
    resolver, url_before = socket.getaddrinfo, osmnx.settings.overpass_url
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        result = cli("download", config(tmp_path, f"http://127.0.0.1:{unheard.getsockname()[1]}"))
    assert result.code == 2
    assert "3 attempts: no connection" in result.err
    assert list((tmp_path / "data/raw/town").iterdir()) == []
    assert (socket.getaddrinfo, osmnx.settings.overpass_url) == (resolver, url_before)


def test_an_unknown_place_is_named(tmp_path, cli):
    with server(good) as (url, _):
        assert "no boundary for 'Nowhere'" in cli("download", config(tmp_path, url, {"place": "Nowhere"})).err


def test_a_changed_area_is_not_served_from_the_old_snapshot(tmp_path, cli):
    with server(good) as (url, _):
        cli("download", config(tmp_path, url))
        cli("download", config(tmp_path, url, {"bbox": [*BOX[:3], BOX[3] + 0.01]}))
    assert len(snapshots(tmp_path)) == 2
