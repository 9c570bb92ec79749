"""Solve a system whose roads fall into parts, such as a mainland and an island. Each part has a queue of its own."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.evaluation.hypercube.system import Solution, System
from sirenplan.evaluation.measures import first_choices
from sirenplan.model.arrays import Part


def solve_by_parts(system: System, solve: Callable[[System], Solution]) -> Solution:
    """Solve each part alone. The calls of a zone that no station reaches are neither answered nor queued."""
    with_calls = [part for part in system.parts if system.rate[part.zones].any()]
    try:
        solutions = [solve(_system_of_part(system, part)) for part in with_calls]
    except OverloadError as error:
        where = "In a part of the roads that has only its own vehicles: " if len(with_calls) > 1 else ""
        raise OverloadError(f"{where}{error}") from None

    workload = np.zeros(len(system.units))
    # In a part without calls every unit is free, so the nearest would answer.
    direct = first_choices(system.in_district)
    delayed = np.zeros(system.rank.shape)
    wait_rate = np.ones(len(system.rate))
    for part, found in zip(with_calls, solutions, strict=True):
        block = np.ix_(part.stations, part.zones)
        workload[part.stations] = found.workload
        direct[block] = found.direct
        delayed[block] = found.delayed
        wait_rate[part.zones] = found.wait_rate

    # The parts are independent, so the number of busy units is the sum of theirs.
    busy_count = reduce(np.convolve, (found.busy_count for found in solutions))
    call_shares = [system.rate[part.zones].sum() / system.total_rate for part in with_calls]
    return Solution(
        method=solutions[0].method,
        workload=workload,
        direct=direct,
        delayed=delayed,
        busy_count=np.pad(busy_count, (0, system.fleet + 1 - len(busy_count))),
        p_queue=float(np.dot(call_shares, [found.p_queue for found in solutions])),
        wait_rate=wait_rate,
        converged=all(found.converged for found in solutions),
        p_own_busy=float(np.dot(call_shares, [found.p_all_busy for found in solutions])),
    )


def _system_of_part(system: System, part: Part) -> System:
    block = np.ix_(part.stations, part.zones)
    return System(
        rate=system.rate[part.zones],
        rank=system.rank[block],
        units=system.units[part.stations],
        service_time=system.service_time[block],
        queue=True,
    )
