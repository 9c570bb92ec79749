"""The hypercube models and the simulator, with unequal service rates.

python benchmarks/congestion.py [exact:N]... [sparse] [approximate] [simulate]
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import simpy
from common import peak_gb, row
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import spsolve
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.hypercube.system import System
from sirenplan.evaluation.simulation.simulate import Effort, simulate_one
from sirenplan.evaluation.simulation.world import Arrivals, Fleet, Timing, World
from sirenplan.model.arrays import Floats
from sirenplan.model.service import Need, RunPhases, Stay
from sirenplan.parallel import computing


def city(units: int, zones: int = 500, load: float = 0.5, seed: int = 0) -> System:
    """Scatter single units and zones over a square. Calls that find all busy are lost."""
    rng = np.random.default_rng(seed)
    drive = np.abs(rng.random((units, 1, 2)) - rng.random((zones, 2))).sum(axis=2)
    speed, rate = rng.uniform(0.7, 1.3, units), rng.random(zones)
    return System(
        rate / rate.sum() * load * speed.sum(),
        drive,
        np.ones(units, np.int64),
        np.outer(1 / speed, np.ones(zones)),
        False,
    )


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Give the median seconds of some runs, and the result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds)), result


def exact(units: int) -> None:
    """Time the exact model, and check it by each unit's own balance of work."""
    system = city(units)
    seconds, found = timed(lambda: solve_system(system, "exact"))
    residual = np.abs((found.direct * system.service_time) @ system.rate - found.workload).max()
    row([f"exact, {units} units", f"{seconds:.2f} s", f"{peak_gb():.2f} GB", f"workloads balance to {residual:.0e}"])


def sparse() -> None:
    """Time 14 units against SciPy's direct solve, in the ordering that suits it best, its matrix built beforehand."""
    system, states = city(14), np.arange(2**14)
    up = np.zeros((14, 2**14))
    for rate, order in zip(system.rate, np.argsort(system.rank, axis=0).T, strict=True):
        unanswered = np.ones(2**14, dtype=bool)
        for unit in order:
            up[unit] += rate * (unanswered & (states >> unit & 1 == 0))
            unanswered &= states >> unit & 1 == 1
    bits = 1 << np.arange(14)[:, None]
    rates = up + (states & bits > 0) / system.service_time[:, :1]
    flows = coo_array((rates.ravel(), ((states ^ bits).ravel(), np.tile(states, 14)))) - diags_array(rates.sum(axis=0))
    matrix = flows.tocsc()
    peer_s, rest = timed(
        lambda: spsolve(matrix[1:, 1:], -matrix[1:, [0]].toarray().ravel(), permc_spec="MMD_AT_PLUS_A")
    )
    seconds, found = timed(lambda: solve_system(system, "exact"), 5)
    apart = np.abs(np.r_[1, rest] / (1 + rest.sum()) - found.states).max()
    row(
        [
            "exact, 14 units",
            f"{seconds:.3f} s",
            f"SciPy {peer_s:.1f} s: {peer_s / seconds:.0f} times",
            f"states agree to {apart:.0e}",
        ]
    )


def approximate() -> None:
    """Time 100 units x 2,000 zones from the matrices on, and measure the error at 14 units."""
    for load in (0.1, 0.3, 0.5, 0.8):
        system = city(100, 2000, load)
        seconds, found = timed(lambda system=system: solve_system(replace(system), "approximate"), 15)  # type: ignore[misc]
        small = [city(14, load=load, seed=seed) for seed in range(10)]
        error = np.mean(
            [np.abs(solve_system(s, "approximate").workload - solve_system(s, "exact").workload) for s in small]
        )
        row(
            [
                f"approximate, load {load}",
                f"{1000 * seconds:.1f} ms",
                f"converged: {found.converged}",
                f"mean error {error:.4f}",
            ]
        )


def with_simpy(system: System, calls: int) -> Floats:
    """Run a plain SimPy model of the same case, and give its workloads."""
    import random

    world, random_numbers = simpy.Environment(), random.Random(0)
    orders, edges = np.argsort(system.rank, axis=0).T.tolist(), np.cumsum(system.rate).tolist()
    means, busy, worked = system.service_time[:, 0].tolist(), [False] * len(system.units), [0.0] * len(system.units)

    def serve(unit: int) -> Iterator[Any]:
        worked[unit] += (minutes := random_numbers.expovariate(1 / means[unit]))
        yield world.timeout(minutes)
        busy[unit] = False

    def arrive() -> Iterator[Any]:
        for _ in range(calls):
            yield world.timeout(random_numbers.expovariate(edges[-1]))
            order = random_numbers.choices(orders, cum_weights=edges)[0]
            if (unit := next((unit for unit in order if not busy[unit]), None)) is not None:
                busy[unit] = True
                world.process(serve(unit))

    world.process(arrive())
    world.run()
    return np.array(worked) / world.now


def simulator() -> None:
    """Time 30 units on one core, with drawing the calls and summing up included."""

    def run(system: System, calls: int) -> Any:
        fleet = Fleet(
            posted=system.units,
            rank=system.rank,
            scene=system.service_time[:, :1],
            travel=system.rank,
            travel_in_service=0,
            queue=False,
        )
        arrivals = Arrivals(rates=system.rate[None], needs={0: Need(RunPhases(on_scene=Stay(1)))})
        world = World(classes=(arrivals,), fleets=(fleet,), timings=(Timing(standard=0.3),))
        return simulate_one(world, Effort(calls=calls, warm_up=0))

    system, small = city(30), city(14)
    low, high = run(small, 200_000).interval("workload").T
    true = solve_system(small, "exact").workload
    with computing(1):
        seconds, found = timed(lambda: run(system, 100_000), 3)
    peer_s, workload = timed(lambda: with_simpy(system, 400_000))
    ours, theirs = 2e6 / seconds, 4e5 / peer_s
    apart = np.abs(workload - found.mean("workload")).max()
    row(
        [
            "simulator",
            f"{ours / 1e6:.1f} million calls/s",
            f"SimPy {theirs:,.0f}: {ours / theirs:.0f} times",
            f"workloads agree to {apart:.3f}",
        ]
    )
    row(
        [
            "simulator, 14 units",
            "",
            "",
            f"{np.sum((low <= true) & (true <= high))} of 14 exact workloads in their 95% intervals",
        ]
    )


if __name__ == "__main__":
    for method in ("exact", "approximate"):
        solve_system(city(5), method)  # load the compiled kernels
    for case in sys.argv[1:] or ["approximate", "simulate", "exact:20", "sparse", "exact:24", "exact:26"]:
        if case.startswith("exact:"):
            exact(int(case[6:]))
        else:
            {"sparse": sparse, "approximate": approximate, "simulate": simulator}[case]()
