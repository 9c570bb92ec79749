"""A made-up town, and other things that many tests need."""

import datetime as dt
import json
import os
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from urllib.parse import unquote_plus

import geopandas as gpd
import numpy as np
import pytest
import shapely
import yaml
from pyproj import Transformer
from sirenplan.config.area import Roads
from sirenplan.config.calls import Calls
from sirenplan.demand.log import read_log
from sirenplan.demand.positions import Surroundings
from sirenplan.roads.build import build_network
from sirenplan.roads.sources import read_ways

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
    (folder / "town.yaml").write_text(yaml.safe_dump(config | sections, allow_unicode=True), encoding="utf-8")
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
def server(reply):
    """Serve on the loopback. `reply(request_text)` gives (status, body). Yields the URL and the requests seen."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            seen.append(unquote_plus(f"{self.path} {sent}"))
            status, body = reply(seen[-1])
            data = (body if isinstance(body, str) else json.dumps(body)).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            self.wfile.write(data)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{httpd.server_port}", seen
        finally:
            httpd.shutdown()


def needs(name, present):
    """Skip a test for lack of a program, except where `.ci/run` has installed it."""
    return pytest.mark.skipif(not present and not os.environ.get("SIRENPLAN_CI"), reason=f"{name} is not installed")
