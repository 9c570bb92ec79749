"""The one way in to the evaluators: what a deployment delivers in a scenario."""

from collections.abc import Callable
from dataclasses import replace

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube import evaluate as hypercube
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.simulation import evaluate as simulation
from sirenplan.evaluation.simulation.setup import world_of
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario, Task
from sirenplan.notes import counted


def evaluate(problem: Scenario | Problem, plan: Plan | Deployment, method: str = "auto") -> Performance:
    """Predict workloads and response times once vehicles are sometimes busy.

    Parameters
    ----------
    problem
        A scenario; or a `Problem` with `standard_min`, `service_min` and demand in calls per hour. A `Problem`
        describes one type of vehicle, so only a plan's first type is evaluated on it.
    plan
        A model's plan, or a deployment such as `scenario.today`.
    method
        A hypercube model: "exact", "districts", "approximate", "jarvis", "larson", or "auto", which is exact for small
        fleets. For a scenario, "simulate" is `simulate` with its defaults.

    Raises
    ------
    OverloadError
        If calls queue, and arrive faster than the fleet can finish them.
    """
    if method == "simulate":
        return simulate(problem, plan)  # type: ignore[arg-type]  # which refuses a Problem
    if isinstance(problem, Problem):
        return hypercube.evaluate(problem, plan, method=method)
    scenario, deployment = matched(problem, plan)

    def solve(task: Task) -> Performance:
        return hypercube.evaluate(scenario.problem(task), deployment, method=method, vehicle_type=task.vehicle_type)

    return _for_all_tasks(scenario, solve)


def simulate(
    scenario: Scenario, plan: Plan | Deployment, *, calls: int = 20_000, replications: int = 20, seed: int = 0
) -> Performance:
    """Play calls at their own positions, one after another. The result has 95% `intervals`.

    Parameters
    ----------
    calls
        The calls measured in each replication, after a tenth as many to warm up.
    replications
        Independent runs, whose spread gives the intervals.
    seed
        With the same seed, all plans meet the same calls.

    Raises
    ------
    OverloadError
        If calls queue, and arrive faster than the fleet can finish them.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("Only a Scenario can be simulated. `sirenplan.load` makes one from a city's config.")
    effort = simulation.Effort(calls=calls, replications=replications, seed=seed)
    scenario, deployment = matched(scenario, plan)

    def play(task: Task) -> Performance:
        world = world_of(scenario, deployment, task, seed)
        check_week_clears(world.problem, deployment, task)
        return simulation.evaluate(world, effort)

    return _for_all_tasks(scenario, play)


def check_week_clears(problem: Problem, deployment: Deployment, task: Task) -> None:
    """Raise OverloadError unless the fleet can finish the week's mean load.

    A queue that builds in one period and drains in another can be simulated. One that grows from week to week would
    give figures that depend only on how long the simulation ran.
    """
    if problem.queue:
        solve_system(hypercube.mean_system(problem, deployment.largest(task.vehicle_type)), "approximate")


def matched(scenario: Scenario, plan: Plan | Deployment) -> tuple[Scenario, Deployment]:
    """Give a plan's deployment, and a scenario that has its types: a `team` or `fleet` plan brings a second one."""
    if not isinstance(plan, Plan | Deployment):
        raise InputError("There is no plan to evaluate. `scenario.today` is None where the config has no stations.")
    deployment = Deployment.of(plan)
    if isinstance(plan, Plan) and plan.second is not None and len(scenario.vehicles) == 1:
        scenario = scenario.with_second_type(plan.second_standard_min)
    if len(deployment.counts) != len(scenario.vehicles):
        raise InputError(
            f"The deployment has {counted(len(deployment.counts), 'type')} of vehicle, and the scenario has "
            f"{len(scenario.vehicles)}."
        )
    return scenario, deployment


def _for_all_tasks(scenario: Scenario, evaluate_task: Callable[[Task], Performance]) -> Performance:
    """Evaluate every judged class with every type that it needs. The first of each gives the headline figures."""
    by_class: dict[str, dict[str, Performance]] = {}
    for task in scenario.tasks():
        found = evaluate_task(task)
        by_type = by_class.setdefault(scenario.classes[task.call_class].name, {})
        by_type[scenario.type_names[task.vehicle_type]] = replace(found, notes=(*scenario.notes, *found.notes))
    classes = {name: replace(_first(by_type), types=_if_several(by_type)) for name, by_type in by_class.items()}
    return replace(_first(classes), classes=_if_several(classes))


def _first(parts: dict[str, Performance]) -> Performance:
    return next(iter(parts.values()))


def _if_several(parts: dict[str, Performance]) -> dict[str, Performance]:
    return parts if len(parts) > 1 else {}
