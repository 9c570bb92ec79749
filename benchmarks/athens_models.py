"""Location models on real Athens travel times, each in a fresh process.

python benchmarks/athens_models.py ZONES SITES SECONDS [MODEL[:STANDARD]]...
"""

import multiprocessing
import sys
import time
from typing import Any

import numpy as np
import shapely
from common import DATA, peak_gb, row
from sirenplan import Problem, solve
from sirenplan.config.area import Roads
from sirenplan.model.arrays import Floats
from sirenplan.roads.build import build_network
from sirenplan.roads.snap import Streets
from sirenplan.roads.sources import read_ways
from sirenplan.travel.profiles import make_profile
from sirenplan.travel.routing import Router

CASES = ["p_median", "p_center", *(f"{model}:{minutes}" for model in ("mclp", "mexclp") for minutes in (3, 4, 5, 8))]


def instance(zones: int, sites: int) -> tuple[Floats, Floats]:
    """Draw zones and sites along the streets, with log-normal demand."""
    network = build_network(read_ways(DATA / "athens" / "roads.osm.pbf", Roads()), Roads()).network
    rng = np.random.default_rng(0)
    spots, metres = Streets(network).sample(shapely.box(0, 0, 1e7, 1e7), 50, rng)
    chosen = spots[rng.choice(len(spots), zones + sites, replace=False, p=metres / metres.sum())]
    router = Router(network, make_profile("acceleration_cruise", acceleration_m_s2=0.4, speed_factor=1))
    return router.minutes(chosen[:sites], chosen[sites:]), rng.lognormal(0, 1, zones)


def run(case: str, minutes: Floats, demand: Floats, seconds: float) -> None:
    """Solve one case with 30 vehicles, stopping only at a proof or the time limit."""
    model, _, standard = case.partition(":")
    options: dict[str, Any] = {"busy_share": 0.3} if model == "mexclp" else {}
    problem = Problem(travel_min=minutes, demand=demand, standard_min=float(standard or 8))
    started = time.perf_counter()
    plan = solve(model, problem, vehicles=30, time_limit_s=seconds - 2, **options)
    took = time.perf_counter() - started
    row([model, standard or "-", plan.status, plan.objective, f"{plan.gap:.3%}", round(took, 1), round(peak_gb(), 2)])


if __name__ == "__main__":
    arrays = instance(int(sys.argv[1]), int(sys.argv[2]))
    row(["model", "standard, min", "status", "objective", "gap", "s", "GB"])
    for each in sys.argv[4:] or CASES:
        process = multiprocessing.get_context("spawn").Process(target=run, args=(each, *arrays, float(sys.argv[3])))
        process.start()
        process.join()
