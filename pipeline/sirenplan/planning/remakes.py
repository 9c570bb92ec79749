"""Make a plan again without each fold of the log, for cross-validation."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sirenplan.config.plans import PlanSpec
from sirenplan.errors import InputError
from sirenplan.location.answers import NoPlan
from sirenplan.location.declaration import LIMITS
from sirenplan.location.layouts import counts
from sirenplan.location.limits import read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.plan import Plan
from sirenplan.model.scenario import Scenario
from sirenplan.planning import plans, registry
from sirenplan.planning.by_type import Views
from sirenplan.planning.call_scores import typical_fleet
from sirenplan.planning.class_surrogate import ClassesObjective, TaskSurrogate
from sirenplan.planning.commission import Commission
from sirenplan.planning.folds import Fold
from sirenplan.planning.shared_limits import SharedLimits
from sirenplan.planning.whole_fleet import joined

_LONG_SEARCHES = {*registry.ON_SCENARIO, "robust_coverage", "scenario_milp", "ddsm", "timexclp"}
"""These would take as long again for every fold. A quick search for the most calls on time stands in for them."""
_LEAST_GAP = 0.01
_MOST_SECONDS = 10
"""A remake needs no proof: a plan near the best has learnt as much of the log's noise."""


def remakes(spec: PlanSpec, plan: Plan, folds: Sequence[Fold], seed: int) -> list[Deployment]:
    """Give a plan as it comes out without each fold. Today's stations, and a plan without vehicles, have none."""
    if spec.model == "existing" or not plan.vehicles.any():
        return []
    made = []
    for fold in folds:
        remade = None if spec.model in _LONG_SEARCHES else _by_its_model(spec, fold.scenario, seed)
        made.append(remade or _by_quick_search(spec, first_types(plan), fold.scenario, seed))
    return made


def first_types(plan: Plan) -> Deployment:
    """Give a plan's vehicles without a policy, and without the second type of a `team` or `fleet`."""
    deployment = Deployment.of(plan)
    return Deployment(deployment.counts if plan.second is None else deployment.counts[:1])


def _by_its_model(spec: PlanSpec, scenario: Scenario, seed: int) -> Deployment | None:
    options = {"seed": seed, **spec.options(), "time_limit_s": min(spec.time_limit_s, _MOST_SECONDS)}
    if not registry.model_named(spec.model).usage.misfits({"gap": _LEAST_GAP}):
        options["gap"] = max(spec.gap, _LEAST_GAP)
    commission = Commission(as_reported=scenario, standard_min=spec.standard_min)
    plan = plans.make_plan(spec.name, spec.model, commission, Views(scenario, seed), options, None)
    return first_types(plan) if plan.vehicles.any() else None


def _by_quick_search(spec: PlanSpec, plan: Deployment, scenario: Scenario, seed: int) -> Deployment:
    """Place as many of each type that the plan changes, within its limits. If that fails, the plan stays as it is."""
    given = {name: value for name, value in spec.options().items() if name in LIMITS}
    request = Request.model_validate({**given, "seed": seed, "time_limit_s": _MOST_SECONDS})
    today = scenario.today
    sizes = {
        task.vehicle_type: int(typical_fleet(scenario, plan, task.vehicle_type).sum())
        for task in scenario.tasks()
        if today is None or not np.array_equal(plan.largest(task.vehicle_type), today.largest(task.vehicle_type))
    }
    with suppress(NoPlan, InputError):
        if sizes and all(sizes.values()):
            return joined(scenario, _placed(scenario, request, sizes))
    return plan


def _placed(scenario: Scenario, request: Request, sizes: dict[int, int]) -> dict[int, Ints]:
    problems = {task: scenario.problem(task) for task in scenario.tasks() if scenario.demand.rates[task[0]].any()}
    shared = SharedLimits(scenario, problems[scenario.lead], request, sizes)
    claims = shared.reserve(sizes)
    posts = {}
    for index, size in sizes.items():
        own = {task: problem for task, problem in problems.items() if task.vehicle_type == index}
        surrogates = {
            task.call_class: TaskSurrogate(problem, scenario.need(task).vehicles, by_mean=False)
            for task, problem in own.items()
        }
        if not surrogates:
            raise NoPlan("No call needs the type.")
        guide = ClassesObjective(surrogates, dict.fromkeys(surrogates, 1.0)).rough_guide(size)
        left = shared.left_for(index, next(iter(own.values())), request, claims)
        limits = read_limits(*left, size, shared_sites=True)
        posts[index] = counts(guide.descend(guide.greedy(limits, request), limits, request), limits)
        claims[index] = shared.claim(index, posts[index])
    return posts
