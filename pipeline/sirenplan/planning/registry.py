"""The models by name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sirenplan.errors import InputError
from sirenplan.location import backup, center, covering, median, periods, redeployment, set_covering, two_types
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.options import conflict, misfits
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning import best, dacl, robust, scenario_milp


def existing(problem: Problem, request: Request) -> Plan:
    """Keep today's vehicles where they are."""
    if problem.existing is None or not problem.existing.any():
        raise InputError("The model `existing` needs today's stations, with at least one vehicle.")
    return Plan(vehicles=problem.existing)


MODELS: dict[str, Callable[[Problem, Request], Plan]] = {
    model.__name__: model
    for model in (
        existing,
        set_covering.lscp,
        set_covering.plscp,
        set_covering.q_plscp,
        covering.mclp,
        covering.mexclp,
        covering.malp1,
        covering.malp2,
        backup.bacop1,
        backup.bacop2,
        median.p_median,
        median.p_median_heuristic,
        center.p_center,
        two_types.team,
        two_types.fleet,
        periods.timexclp,
        best.best,
        dacl.dacl,
        robust.robust_coverage,
        scenario_milp.scenario_milp,
        redeployment.ddsm,
    )
}


def solve(model: str, problem: Problem, *, progress: Callable[[str], None] | None = None, **options: Any) -> Plan:
    """Make a plan with a named model.

    The `options`, such as `vehicles` and `time_limit_s`, are those of a plan in a config: see docs/models.md.
    Where no plan exists, the result's status is "infeasible" and its message says why. `progress` is
    called with a line of text as a long search goes on.
    """
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from: {', '.join(MODELS)}.")
    options = {name: value for name, value in options.items() if value is not None}
    if unused := misfits(model, options):
        raise InputError(f"The model {model} has no use for {' or '.join(unused)}. Leave it out.")
    if clash := conflict(model, options):
        raise InputError(f"{clash[0].upper()}{clash[1:]}.")
    try:
        plan = MODELS[model](problem, Request(progress=progress or (lambda _: None), **options))
    except NoPlan as refusal:
        plan = refusal.as_plan(problem)
    return replace(plan, model=model)
