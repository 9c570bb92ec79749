"""Solve a system whose roads fall into parts, such as a mainland and an island. Each part has a queue of its own."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.hypercube.system import Solution, System


def solve_by_parts(system: System, solve: Callable[[System], Solution]) -> Solution:
    """Solve each part alone. The zones that no station reaches are answered by none, and wait for none."""
    stations, zones = system.rank.shape
    workload, direct, delayed = np.zeros(stations), np.zeros((stations, zones)), np.zeros((stations, zones))
    wait_rate, solutions, shares = np.ones(zones), [], []
    parts = [(own, near) for own, near in system.parts if system.rate[near].any()]
    for own, near in parts:
        block = np.ix_(own, near)
        try:
            found = solve(
                System(system.rate[near], system.rank[block], system.units[own], system.service_time[block], True)
            )
        except OverloadError as error:
            where = "In a part of the roads that has only its own vehicles: " if len(parts) > 1 else ""
            raise OverloadError(f"{where}{error}") from None
        workload[own], direct[block], delayed[block] = found.workload, found.direct, found.delayed
        wait_rate[near] = found.wait_rate
        solutions.append(found)
        shares.append(system.rate[near].sum() / system.rate.sum())
    for own, near in system.parts:
        if not system.rate[near].any():
            # With no calls, every unit is free, and the nearest would answer.
            first = system.in_district[np.ix_(own, near)]
            direct[np.ix_(own, near)] = first / first.sum(axis=0)

    # The parts are independent, so the number of busy units is the sum of theirs.
    busy_count = reduce(np.convolve, (found.busy_count for found in solutions))
    return Solution(
        method=solutions[0].method,
        workload=workload,
        direct=direct,
        delayed=delayed,
        busy_count=np.pad(busy_count, (0, system.units.sum() + 1 - len(busy_count))),
        p_queue=float(np.dot(shares, [found.p_queue for found in solutions])),
        wait_rate=wait_rate,
        converged=all(found.converged for found in solutions),
        p_own_busy=float(np.dot(shares, [found.p_all_busy for found in solutions])),
    )
