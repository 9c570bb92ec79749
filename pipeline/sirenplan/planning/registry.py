"""The models by name. After a change here or in a model's declaration, run scripts/model_reference.py."""

from collections.abc import Callable, Mapping

from sirenplan.errors import InputError
from sirenplan.location import backup, center, covering, median, periods, redeployment, set_covering, today, two_types
from sirenplan.location.declaration import Model
from sirenplan.location.request import Request
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning import best, dacl, dmexclp, robust, scenario_milp
from sirenplan.planning.best_fleet import best_fleet
from sirenplan.planning.commission import Commission
from sirenplan.planning.dacl_check import checked_roster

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
        dmexclp.dmexclp,
    )
}

ON_SCENARIO: dict[str, Callable[[Commission, Request], Plan]] = {
    "best": best_fleet,
    "dacl": checked_roster,
    "dmexclp": dmexclp.tuned_dmexclp,
}
"""The models that finish on the simulator where they are given a whole scenario, and so honour all that it does."""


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
    return model_named(model).answer(problem, request_of(checked_options(model, options), progress))


def checked_options(model: str, options: Mapping[str, object]) -> dict[str, object]:
    """Give the options that are set, and refuse any that do not suit the model or each other."""
    usage = model_named(model).usage
    given = {name: value for name, value in options.items() if value is not None}
    if unused := usage.misfits(given):
        raise InputError(f"The model {model} has no use for {' or '.join(unused)}. Leave it out.")
    if clash := usage.conflict(given):
        raise InputError(f"{clash[0].upper()}{clash[1:]}.")
    return given


def request_of(options: Mapping[str, object], progress: Callable[[str], None] | None) -> Request:
    """Check each option's value, and start the clock."""
    return Request.model_validate({**options} if progress is None else {**options, "progress": progress})
