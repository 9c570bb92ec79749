"""A made-up town, and other things that many tests need."""

import datetime as dt
import json
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest import mock
from urllib.parse import unquote_plus

import geopandas as gpd
import numpy as np
import pytest
import shapely
import sirenplan
import yaml
from pyproj import Transformer
from sirenplan.config.area import Roads
from sirenplan.config.calls import Calls
from sirenplan.logs.log import read_log
from sirenplan.logs.positions import Surroundings
from sirenplan.roads.build import build_network
from sirenplan.roads.snap import Streets
from sirenplan.roads.sources import read_ways
from sirenplan.travel.profiles import constant_speed
from sirenplan.travel.routing import Router

ROOT = Path(__file__).parent.parent
DATA = ROOT.parent / "shared" / "data"
UTM, ORIGIN = "EPSG:32634", np.array([680_000.0, 4_360_000.0])
_TO_DEGREES = Transformer.from_crs(UTM, 4326, always_xy=True)


def degrees(east_m, north_m):
    """Longitude and latitude of a point given in metres from the town's south-west corner."""
    return _TO_DEGREES.transform(ORIGIN[0] + east_m, ORIGIN[1] + north_m)


def town(size=8, block_m=500):
    """An Overpass reply: a square of two-way streets, with one fire station."""

    def node(row, column):
        return 1 + row * size + column

    elements = []
    for row in range(size):
        for column in range(size):
            lon, lat = degrees(column * block_m, row * block_m)
            elements.append({"type": "node", "id": node(row, column), "lon": round(lon, 7), "lat": round(lat, 7)})
    for line in range(size):
        for number, nodes in enumerate(([node(line, i) for i in range(size)], [node(i, line) for i in range(size)])):
            tags = {"highway": "primary" if line == 3 else "residential", "name": f"Οδός {line}{'AB'[number]}"}
            elements.append({"type": "way", "id": 1 + 2 * line + number, "nodes": nodes, "tags": tags})
    lon, lat = degrees(2 * block_m + 20, 2 * block_m + 100)
    tags = {"amenity": "fire_station", "name": "Κεντρικός"}
    return {"elements": [*elements, {"type": "node", "id": 9999, "lon": lon, "lat": lat, "tags": tags}]}


def write_lines(path, lines, **columns):
    """Write a road layer from lists of points in the town's metres."""
    geometry = [shapely.LineString(np.array(line) + ORIGIN) for line in lines]
    gpd.GeoDataFrame(columns, geometry=geometry, crs=UTM).to_file(path)
    return path


def osm_map(path, ways, nodes=None):
    """Write an Overpass reply. A way is its points in the town's metres and its tags as `key=value key=value`."""
    ids, elements = {}, []
    for number, (points, tags) in enumerate(ways, 1):
        refs = [ids.setdefault(tuple(point), len(ids) + 1) for point in points]
        elements.append({"type": "way", "id": number, "nodes": refs, "tags": tags_of(tags)})
    for point, ref in ids.items():
        lon, lat = degrees(*point[:2])
        tags = tags_of((nodes or {}).get(point, ""))
        elements.append({"type": "node", "id": ref, "lon": lon, "lat": lat, "tags": tags})
    path.write_text(json.dumps({"elements": elements}))
    return path


def tags_of(text):
    return dict(pair.split("=") for pair in text.split())


def drive_today(folder, road_file, stations, calls, per_day=1, **sections):
    """Run today's stations, which are points in metres, on a month of calls at some points. Gives the summary.

    Drives are at the roads' own speeds, with no acceleration and no spread, and all start at a station.
    """
    write_table(
        folder / "stations.csv", ["name", "lon", "lat"], [(f"S{n}", *degrees(*at)) for n, at in enumerate(stations, 1)]
    )
    start, count = dt.datetime(2024, 3, 1), 30 * per_day * len(calls)
    # Steps of the golden ratio fill the hours of the day evenly, so that the log has no peak.
    rows = [
        (start + dt.timedelta(days=30 * n // count + n * 0.618034 % 1), *degrees(*at[:2]), "".join(at[2:]))
        for n, at in enumerate(calls * 30 * per_day)
    ]
    write_table(folder / "log.csv", ["time", "lon", "lat", "call type"], [(f"{t:%F %T}", *rest) for t, *rest in rows])
    config = {
        "roads": {"file": road_file.name},
        "calls": {"file": "log.csv"},
        "zones": {"smoothing": 0},
        "sites": {"existing": "stations.csv", "candidates": 2},
        "travel": {"profile": "constant_speed", "spread": 0},
        "service": {"standard_min": 8, "return_pace": 0},
        "evaluation": {"simulation": {"calls": 1000, "replications": 2}},
        "plans": [{"name": "today", "model": "existing"}],
    }
    config |= {key: config.get(key, {}) | own if isinstance(own, dict) else own for key, own in sections.items()}
    with unrendered():
        return sirenplan.run(write_city(folder, **config), out=folder / "out")


def unrendered():
    """Lay pictures out, but write them empty. Turning them into pixels takes a second, and depends on no option."""
    return mock.patch("matplotlib.figure.Figure.savefig", lambda _, path, **options: path.write_bytes(b""))


def said(summary):
    """All the notes of a run, or of a built network, as one text."""
    return " ".join(each["text"] for each in (summary["notes"] if isinstance(summary, dict) else summary.notes))


def metres_between(network, start, end):
    """The fastest route's length between two points in the town's metres."""
    spots = Streets(network).snap(ORIGIN + np.array([start, end], dtype=float))[0]
    return Router(network, constant_speed).routes(spots[:1], spots[1:])[1].item()


def network_of(path, **settings):
    return build_network(read_ways(path, Roads(**settings)), Roads(**settings))


def write_city(folder, **sections):
    """Write the town's roads and a config, and give the config's path."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "town.json").write_text(json.dumps(town()))
    config = {
        "name": "town",
        "roads": {"file": "town.json"},
        "calls": {"synthetic": {"per_hour": 1}, "points": 1500},
        "sites": {"candidates": 12},
        "service": {"standard_min": 4},
        "plans": [{"name": "median", "model": "p_median", "vehicles": 3}],
    }
    # Steps take as long as four plans. A test asks for them, or for a longer simulation, if it needs them.
    quick = {"steps": {"most": 0}, "simulation": {"calls": 5000, "replications": 10}}
    sections["evaluation"] = quick | (sections.get("evaluation") or {})
    text = yaml.safe_dump(config | sections, allow_unicode=True, sort_keys=False)
    (folder / "town.yaml").write_text(text, encoding="utf-8")
    return folder / "town.yaml"


def town_calls(count=600, days=14, seed=0, reach_m=3500):
    """Calls as (time, lon, lat), from Monday 11 March 2024."""
    rng = np.random.default_rng(seed)
    minutes = np.sort(rng.choice(days * 1440, count, replace=False))
    lon, lat = degrees(*rng.uniform(0, reach_m, (2, count)))
    start = dt.datetime(2024, 3, 11)
    return [
        (start + dt.timedelta(minutes=int(m)), round(float(x), 6), round(float(y), 6))
        for m, x, y in zip(minutes, lon, lat, strict=True)
    ]


def write_table(path, header, rows, separator=",", encoding="utf-8"):
    path.write_bytes("".join(separator.join(map(str, row)) + "\r\n" for row in [header, *rows]).encode(encoding))
    return path


def log_of(path, timezone=None, box=None, **settings):
    calls = Calls(file=path, **settings)
    return read_log(calls, Surroundings(calls.crs, box, timezone))


@contextmanager
def server(reply, tls=None):
    """Serve on the loopback. Yields the URL and the requests seen, each as its path, body and user agent.

    `reply(request_text)` gives the status, the body and optionally headers. `tls` is an SSL context.
    """
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            seen.append(unquote_plus(f"{self.path} {sent} {self.headers['User-Agent']}"))
            status, body, *headers = reply(seen[-1])
            data = (body if isinstance(body, str) else json.dumps(body)).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(data)))
            for name, value in dict(*headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(data)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        if tls:
            httpd.socket = tls.wrap_socket(httpd.socket, server_side=True)
        threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{httpd.server_port}", seen
        finally:
            httpd.shutdown()


def needs(name, present):
    """Skip a test for lack of a program, except where `.ci/run` has installed it."""
    return pytest.mark.skipif(not present and not os.environ.get("SIRENPLAN_CI"), reason=f"{name} is not installed")
