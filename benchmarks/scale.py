"""Whole runs, and how time and memory grow with calls, nodes and zones. Each case has a process of its own.

python benchmarks/scale.py [start] [calls] [nodes] [zones]
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import sirenplan
from common import ATHENS, ROOT, peak_gb, row, timed
from sirenplan.config.area import Roads
from sirenplan.roads.build import build_network
from sirenplan.roads.crs import to_degrees
from sirenplan.roads.network import Network, Spots
from sirenplan.roads.snap import Streets
from sirenplan.roads.sources import read_ways
from sirenplan.travel.profiles import make_profile
from sirenplan.travel.routing import Router

PLANS = ", ".join(f"{{name: {model}, model: {model}, vehicles: 25}}" for model in ("p_median", "mexclp", "best"))


def write_log(path: Path, count: int) -> None:
    """Write calls near the streets of Athens, each at a position of its own, 15 an hour."""
    import shapely

    rng, network = (
        np.random.default_rng(0),
        build_network(read_ways(Path(ATHENS[1][0].partition("=")[2]), Roads()), Roads()).network,
    )
    streets = Streets(network)
    xy = streets.xy(streets.sample(shapely.box(0, 0, 1e7, 1e7), 50)[0])
    weight = np.exp(-np.hypot(*(xy - xy.mean(axis=0)).T) / 3000)
    lon, lat = to_degrees(
        xy[rng.choice(len(xy), count, p=weight / weight.sum())] + rng.normal(0, 25, (count, 2)), network.crs
    )
    time = np.datetime64("2015-01-01T00:00:00") + np.sort(rng.integers(count * 240, size=count))
    pd.DataFrame({"time": time, "lon": lon.round(6), "lat": lat.round(6)}).to_csv(path, index=False)


def whole_run(label: str, config: Path, overrides: list[str]) -> None:
    """Time a run from its files to its outputs."""
    with tempfile.TemporaryDirectory() as out:
        summary, seconds = timed(lambda: sirenplan.run(config, overrides=overrides, out=out))
    row([f"{label}, {summary['zones']['count']:,} zones", round(seconds), round(peak_gb(), 1)])


def first_run() -> None:
    """Time the sample through DVC in a new project, with no kernel compiled yet."""
    with tempfile.TemporaryDirectory() as folder:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        env = {**os.environ, "PATH": path, "NUMBA_CACHE_DIR": f"{folder}/kernels", "DVC_NO_ANALYTICS": "1"}
        call = partial(subprocess.run, cwd=folder, env=env, capture_output=True, check=True)
        call(["sirenplan", "init", "demo"])
        seconds = timed(partial(call, ["dvc", "repro"], cwd=f"{folder}/demo"))[1]
    row(["the sample through DVC, compiling included", round(seconds), round(peak_gb(), 1)])


def grid_city(side: int) -> Network:
    """Make a jittered grid of 100 m blocks, with a fast road every 10 and a tenth of the streets one-way."""
    rng, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    xy = np.argwhere(node >= 0) * 100 + rng.uniform(-30, 30, (side * side, 2))
    tail, head = np.r_[node[:, :-1].ravel(), node[:-1].ravel()], np.r_[node[:, 1:].ravel(), node[1:].ravel()]
    line = np.r_[node[:, :-1].ravel() // side, node[:-1].ravel() % side]
    kmh = np.select([line % 100 == 0, line % 10 == 0], [90.0, 50.0], 30.0)
    ends, count = xy[np.c_[tail, head].ravel()], len(tail)
    return Network(
        crs="EPSG:32634",
        tail=tail,
        head=head,
        length_m=np.hypot(*(xy[head] - xy[tail]).T),
        forward_kmh=kmh,
        backward_kmh=kmh * (line % 10 != 5),
        speed_assumed=np.ones(count, dtype=bool),
        grade=np.zeros(count, np.int64),
        last_resort=np.zeros(count, dtype=bool),
        part=np.zeros(count, np.int64),
        label=np.zeros(count, np.int64),
        labels=np.array([["road", ""]]),
        x=ends[:, 0],
        y=ends[:, 1],
        start=2 * np.arange(count + 1),
    )


def matrix(side: int) -> None:
    """Time 2,000 sites x 10,000 zones, the hierarchy included."""
    network, rng = grid_city(side), np.random.default_rng(1)
    spots = Spots(rng.integers(len(network.tail), size=12_000), rng.random(12_000))
    profile = make_profile("acceleration_cruise", acceleration_m_s2=0.4, speed_factor=1)
    minutes, seconds = timed(lambda: Router(network, profile).minutes(spots[:2000], spots[2000:]))
    assert np.allclose(minutes[:2], Router(network, profile).minutes(spots[:2], spots[2000:]))
    row([f"2,000 x 10,000 on {side * side:,} nodes", round(seconds, 1), round(peak_gb(), 1)])


def apart(work: Callable[..., None], *arguments: Any) -> None:
    """Run in a new process, so that its peak memory is its own."""
    process = multiprocessing.get_context("spawn").Process(target=work, args=arguments)
    process.start()
    process.join()


if __name__ == "__main__":
    parts = sys.argv[1:] or ["start", "calls", "nodes", "zones"]
    row(["case", "s", "GB"])
    if "start" in parts:
        command = [str(Path(sys.executable).with_name("sirenplan")), "--help"]
        row(
            [
                "sirenplan --help",
                min(timed(lambda: subprocess.run(command, capture_output=True, check=True))[1] for _ in range(5)),
                "",
            ]
        )
        apart(first_run)
        apart(whole_run, "the sample", ROOT / "config" / "coquimbo.yaml", [])
        apart(whole_run, "Athens, as in its config", *ATHENS)
    common = [*ATHENS[1], "travel={}", "service={standard_min: 6}", "sites.candidates=300", f"plans=[{PLANS}]"]
    for calls in (100_000, 1_000_000) if "calls" in parts else ():
        with tempfile.TemporaryDirectory() as folder:
            apart(write_log, log := Path(folder) / "log.csv", calls)
            apart(whole_run, f"{calls:,} calls", ATHENS[0], [*common, f"calls={{file: {log}}}"])
    for nodes_a_side in (316, 1000) if "nodes" in parts else ():
        apart(matrix, nodes_a_side)
    for size_m in (500, 140) if "zones" in parts else ():
        apart(whole_run, "synthetic calls", ATHENS[0], [*common, "calls.points=100000", f"zones.size_m={size_m}"])
