"""The models by name. After a change here or in a model's declaration, run scripts/model_reference.py."""

from collections.abc import Callable
from dataclasses import replace

from sirenplan.errors import InputError
from sirenplan.location import backup, center, covering, median, periods, redeployment, set_covering, today, two_types
from sirenplan.location.answers import NoPlan
from sirenplan.location.declaration import Model
from sirenplan.location.request import Request
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning import best, dacl, robust, scenario_milp

MODELS = {
    model.name: model
    for model in (
        today.existing,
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


def model_named(name: str) -> Model:
    """Give a model, with its declaration."""
    if name not in MODELS:
        raise InputError(f"There is no model {name!r}. Choose from: {', '.join(MODELS)}.")
    return MODELS[name]


def solve(model: str, problem: Problem, *, progress: Callable[[str], None] | None = None, **options: object) -> Plan:
    """Make a plan with a named model.

    The `options`, such as `vehicles` and `time_limit_s`, are those of a plan in a config: see docs/models.md.
    Where no plan exists, the result's status is "infeasible" and its message says why. Its `ignored` holds the
    features of the problem that the model took no account of. `progress` is called with a line of text as a long
    search goes on.
    """
    chosen = model_named(model)
    given = {name: value for name, value in options.items() if value is not None}
    if unused := chosen.usage.misfits(given):
        raise InputError(f"The model {model} has no use for {' or '.join(unused)}. Leave it out.")
    if clash := chosen.usage.conflict(given):
        raise InputError(f"{clash[0].upper()}{clash[1:]}.")
    if progress is not None:
        given["progress"] = progress
    request = Request.model_validate(given)
    try:
        plan = chosen(problem, request)
    except NoPlan as refusal:
        plan = refusal.as_plan(problem)
    ignored = problem.features() - chosen.honoured(request)
    # A model may also set a feature aside as it goes.
    return replace(plan, model=model, ignored=ignored | plan.ignored)
