import gzip
import json
import re
import socket

import geopandas as gpd
import numpy as np
import osmnx
import pytest
import shapely
import sirenplan
from sirenplan.config.area import Roads
from sirenplan.roads.sources import read_ways
from support import DATA, ROOT, degrees, server, town, write_city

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


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("city", "file", "km", "tiled"),
    [
        ("volos", "volos/main_streets.geojson", 60, False),
        ("athens", "athens/roads.osm.pbf", 3178, False),
        ("cairo_alexandria", "cairo_alexandria/highways.geojson", 1000, True),
    ],
)
def test_the_cities_download_real_roads(tmp_path, city, file, km, tiled):
    """The server answers each query with the ways in its polygon, as Overpass does."""
    ways = read_ways(DATA / file, Roads())
    nodes = [
        {"type": "node", "id": n + 1, "lon": x, "lat": y}
        for n, x, y in zip(ways.node.tolist(), ways.lon, ways.lat, strict=True)
    ]
    way_of = np.repeat(np.arange(len(ways.tags)), np.diff(ways.start))
    station = {"type": "node", "id": 10**12, "lon": 22.945, "lat": 39.365, "tags": {"amenity": "fire_station"}}

    def reply(request):
        corners = np.array(re.search(r"poly:'([^']*)'", request)[1].split(), dtype=float).reshape(-1, 2)
        polygon = shapely.Polygon(corners[:, ::-1])
        if "fire_station" in request:
            return 200, {"elements": [station] if shapely.contains_xy(polygon, station["lon"], station["lat"]) else []}
        elements = []
        for way in np.unique(way_of[shapely.contains_xy(polygon, ways.lon, ways.lat)]).tolist():
            own = nodes[ways.start[way] : ways.start[way + 1]]
            tags = {"highway": "trunk", **ways.tags[way]}
            elements += [*own, {"type": "way", "id": way + 1, "nodes": [node["id"] for node in own], "tags": tags}]
        return 200, {"elements": elements}

    with server(reply) as (url, seen):
        quick = ["plans=[{name: median, model: p_median, vehicles: 12}]"] * (city == "athens")
        overrides = [f"roads.overpass_url={url}", *quick]
        summary = sirenplan.run(ROOT / "config" / f"{city}.yaml", overrides=overrides, out=tmp_path, refresh=True)
    assert (summary["roads"]["km"] > 0.98 * km, len(seen) > 2) == (True, tiled)
    assert all(plan["on_time"] > 0.3 for plan in summary["plans"].values())
    assert ("today" in summary["plans"]) == (city == "volos")
