"""The models by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sirenplan.errors import InputError
from sirenplan.location.covering import lscp, mclp, mexclp
from sirenplan.location.median import p_median
from sirenplan.location.request import Request
from sirenplan.problem import Plan, Problem


def existing(problem: Problem, request: Request) -> Plan:
    """Keep today's vehicles where they are."""
    if problem.existing is None or not problem.existing.any():
        raise InputError("The model `existing` needs today's stations, with at least one vehicle.")
    return Plan(vehicles=problem.existing)


MODELS: dict[str, Callable[[Problem, Request], Plan]] = {
    "existing": existing,
    "lscp": lscp,
    "mclp": mclp,
    "p_median": p_median,
    "mexclp": mexclp,
}


def solve(model: str, problem: Problem, **options: Any) -> Plan:
    """Make a plan with a named model. `options` are `vehicles`, `busy_share` and `time_limit_s`."""
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from: {', '.join(MODELS)}.")
    return replace(MODELS[model](problem, Request(**options)), model=model)
