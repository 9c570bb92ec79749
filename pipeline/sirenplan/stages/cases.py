"""Solve a queueing case, for `sirenplan evaluate`."""

from typing import Any

import numpy as np

from sirenplan.config.case import Case
from sirenplan.queueing.evaluate import solve_system
from sirenplan.queueing.system import System

_MOST_LISTED_UNITS = 12


def evaluate_case(case: Case, method: str) -> dict[str, Any]:
    """Give a case's measures. Times are in the unit of its rates."""
    units = [unit.name for unit in case.units]
    rate = np.array([zone.rate for zone in case.zones])
    preference = np.full((len(rate), len(units)), -1)
    for row, zone in zip(preference, case.zones, strict=True):
        row[: len(zone.preference)] = [units.index(name) for name in zone.preference]
    service_time = np.outer([1 / unit.service_rate for unit in case.units], np.ones(len(rate)))
    system = System(rate, preference, np.ones(len(units), np.int64), service_time, case.queue == "infinite")
    solution = solve_system(system, method)
    dispatch, share = solution.direct + solution.delayed, rate / rate.sum()
    answered = float(dispatch.sum(axis=0) @ share)
    measures: dict[str, Any] = {
        "method": solution.method,
        "converged": solution.converged,
        "workload": dict(zip(units, solution.workload.tolist(), strict=True)),
        "p_all_busy": solution.p_all_busy,
        "p_queue": float(solution.p_queue),
        "lost": 0.0 if system.queue else max(1 - answered, 0.0),
        "mean_wait": solution.p_all_busy / solution.wait_rate if system.queue else 0.0,
        "not_first_choice": float(1 - (dispatch * system.first_choices()).sum(axis=0) @ share / answered),
        "dispatch": {
            zone.name: dict(zip(units, shares, strict=True))
            for zone, shares in zip(case.zones, dispatch.T.tolist(), strict=True)
        },
    }
    if solution.states is not None and len(units) <= _MOST_LISTED_UNITS:
        measures["states"] = {f"{state:0{len(units)}b}": p for state, p in enumerate(solution.states.tolist())}
    return measures
