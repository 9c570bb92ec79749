"""Sirenplan beside spopt, on the same HiGHS with one thread each, in one run.

python benchmarks/against_spopt.py [PEER_LIMIT_S] [MODEL]...

Both are timed from a matrix in memory to a proved plan. spopt is stopped at its limit, and counted as taking
just that, so the ratios are understated. Sirenplan has 60 s.
"""

import multiprocessing
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, orlib, orlib_optima, row
from sirenplan import Problem, solve

Case = tuple[str, Problem, int, float | None]
"""A name, the problem, the fleet size, and the published optimum if there is one."""


def cases(model: str) -> Iterator[Case]:
    """Yield spopt's own example and pmed1-40. LSCP's radius there is the p-center optimum, and MCLP's 70% of it."""
    pairs = pd.read_csv(DATA / "spopt" / "distances.csv", dtype={"DestinationName": str})
    metres = pairs.pivot(index="name", columns="DestinationName", values="distance").to_numpy()
    demand = pairs.groupby("DestinationName")["demand"].first().to_numpy()
    known = {"p_median": 2848268129.714512, "p_center": 7403.063811, "mclp": 875247, "lscp": 8}
    yield "distances.csv", Problem(travel_min=metres, demand=demand, standard_min=5000), 4, known[model]
    radii = orlib_optima("pcenteropt.txt")
    optima = {"p_median": orlib_optima("pmedopt.txt"), "p_center": radii}.get(model, {})
    for number in range(1, 41):
        lengths, fleet = orlib(number)
        standard = radii[number] * (0.7 if model == "mclp" else 1)
        problem = Problem(travel_min=lengths, demand=np.ones(len(lengths)), standard_min=standard)
        yield f"pmed{number}", problem, fleet, optima.get(number)


def peer(model: str, problem: Problem, fleet: int, pipe: Any) -> None:
    """Solve with spopt, in a process that can be stopped. Its imports are not timed."""
    import pulp
    from spopt import locate

    matrix, demand, radius = problem.travel_min.T.copy(), problem.demand, problem.standard_min
    builders = {
        "p_median": lambda: locate.PMedian.from_cost_matrix(matrix, demand, fleet),
        "p_center": lambda: locate.PCenter.from_cost_matrix(matrix, fleet),
        "mclp": lambda: locate.MCLP.from_cost_matrix(matrix, demand, radius, fleet),
        "lscp": lambda: locate.LSCP.from_cost_matrix(matrix, radius),
    }
    pipe.send("ready")
    started = time.perf_counter()
    solved = builders[model]().solve(pulp.HiGHS(msg=False, threads=1, gapRel=0), results=False)
    pipe.send((time.perf_counter() - started, solved.problem.objective.value()))


def time_peer(model: str, problem: Problem, fleet: int, limit_s: float) -> tuple[float, float | None]:
    """Give spopt's seconds and objective, or the limit and None."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["spopt.locate", "common", "sirenplan.model.problem"])
    ours, theirs = context.Pipe()
    process = context.Process(target=peer, args=(model, problem, fleet, theirs))
    process.start()
    ours.recv()
    result: tuple[float, float | None] = ours.recv() if ours.poll(limit_s) else (limit_s, None)
    process.kill()
    process.join()
    return result


def compare(model: str, limit_s: float) -> None:
    """Print a row an instance, and the geometric mean of the ratios."""

    def ours(problem: Problem, fleet: int) -> Any:
        return solve(model, problem, vehicles=None if model == "lscp" else fleet, time_limit_s=60)

    for _, problem, fleet, _ in list(cases(model))[:3]:
        ours(problem, fleet)  # load the compiled kernels and start the solver's process
    seconds, stopped = [], 0
    for name, problem, fleet, optimum in cases(model):
        started = time.perf_counter()
        plan = ours(problem, fleet)
        took = time.perf_counter() - started
        peer_s, objective = time_peer(model, problem, fleet, limit_s)
        right = plan.status == "optimal" and all(
            np.isclose(plan.objective, v, rtol=1e-7) for v in (optimum, objective) if v
        )
        seconds.append((took, peer_s))
        stopped += objective is None
        row(
            [
                model,
                name,
                f"{plan.objective:.10g}",
                "proved" if right else "WRONG OR UNPROVED",
                took,
                peer_s,
                peer_s / took,
            ]
        )
    mine, ratios = np.array(seconds)[:, 0], np.divide(*np.array(seconds).T[::-1])
    print(
        f"{model}: {np.exp(np.log(ratios).mean()):.1f} times spopt's speed in geometric mean, {ratios.min():.2f} at "
        f"least; slowest {mine.max():.2f} s; spopt stopped at {limit_s:g} s on {stopped} of {len(mine)}\n"
    )


if __name__ == "__main__":
    row(["model", "instance", "objective", "check", "Sirenplan, s", "spopt, s", "ratio"])
    for each in sys.argv[2:] or ["lscp", "mclp", "p_median", "p_center"]:
        compare(each, float(sys.argv[1]) if len(sys.argv) > 1 else 20)
