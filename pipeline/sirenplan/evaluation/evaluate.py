"""The one way in to the evaluators: what a deployment delivers in a scenario."""

from dataclasses import replace

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.hypercube import classes as hypercube_classes
from sirenplan.evaluation.hypercube import evaluate as hypercube
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.simulation import evaluate as simulation
from sirenplan.evaluation.simulation.setup import ScenarioWorld, world_of
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario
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
        "auto" gives a report's headline: the hypercube's figures if it honours the whole scenario, and otherwise the
        simulation's, with the hypercube's by zone and site. "hypercube" is quick, and is exact for small fleets. Its
        models can be named too: "exact", "districts", "approximate", "jarvis" or "larson". "simulate" is `simulate`
        with its defaults. A `Problem` goes to the hypercube alone.

    Raises
    ------
    OverloadError
        If calls queue, and arrive faster than the fleet can finish them.
    """
    if method == "simulate":
        return simulate(problem, plan)  # type: ignore[arg-type]  # which refuses a Problem
    model = "auto" if method == "hypercube" else method
    if isinstance(problem, Problem):
        return hypercube.evaluate(problem, plan, method=model)
    scenario, deployment = matched(problem, plan)
    if method != "auto":
        return by_hypercube(scenario, deployment, model)
    try:
        solved = by_hypercube(scenario, deployment, model)
    except OverloadError:
        # The queue of an overloaded hour may drain in the others, which only the simulation can follow.
        return simulate(scenario, deployment)
    if honours_all(solved, scenario):
        return solved
    return with_maps(simulate(scenario, deployment), solved)


def simulate(
    scenario: Scenario, plan: Plan | Deployment, *, calls: int = 20_000, replications: int = 20, seed: int = 0
) -> Performance:
    """Play whole weeks of calls at their own positions, and follow each vehicle. The result has 95% `intervals`.

    Parameters
    ----------
    calls
        The least calls measured in each replication, after a tenth as long to warm up.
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
    effort = Effort(calls=calls, replications=replications, seed=seed)
    return by_simulation(world_of(*matched(scenario, plan), seed), effort)


def by_hypercube(scenario: Scenario, deployment: Deployment, method: str = "auto") -> Performance:
    """Evaluate every judged class by a hypercube model."""
    return _joined(scenario, hypercube_classes.evaluate(scenario, deployment, method))


def by_simulation(world: ScenarioWorld, effort: Effort) -> Performance:
    """Evaluate every judged class by simulation."""
    _check_week_clears(world.scenario, world.deployment)
    return _joined(world.scenario, simulation.evaluate(world, effort))


def honours_all(solved: Performance, scenario: Scenario) -> bool:
    """Tell whether the hypercube's answer can be the headline.

    It must have left nothing out. It also takes each period to be in a steady state, so there must be no change of
    demand for vehicles to be behind with.
    """
    return is_steady(scenario) and not any(each.ignored for each in solved.parts())


def is_steady(scenario: Scenario) -> bool:
    """Tell whether every class's calls come at one rate all week."""
    return all(np.ptp(scenario.demand.by_hour(index)) == 0 for index in range(len(scenario.classes)))


def with_maps(simulated: Performance, solved: Performance) -> Performance:
    """Give the simulation's figures, with the hypercube's by zone and site, which have no noise."""
    return replace(
        simulated,
        hypercube=solved,
        vehicles=solved.vehicles,
        workload=solved.workload,
        dispatch=solved.dispatch,
        zone_on_time=solved.zone_on_time,
        zone_mean_min=solved.zone_mean_min,
        zone_p90_min=solved.zone_p90_min,
        measures=solved.measures | simulated.measures,
        types={name: with_maps(each, solved.types[name]) for name, each in simulated.types.items()},
        classes={name: with_maps(each, solved.classes[name]) for name, each in simulated.classes.items()},
    )


def _check_week_clears(scenario: Scenario, deployment: Deployment) -> None:
    """Raise OverloadError unless each type's largest fleet can finish the week's mean load.

    A queue that builds in one period and drains in another can be simulated. One that grows from week to week would
    give figures that depend only on how long the simulation ran.
    """
    if not scenario.dispatch.queue:
        return
    first_tasks = {task.vehicle_type: task for task in reversed(scenario.tasks())}
    for vehicle_type, task in first_tasks.items():
        vehicles = deployment.largest(vehicle_type)
        problem = scenario.problem(task)
        if np.isfinite(problem.travel_min[vehicles > 0][:, problem.demand > 0]).any():
            solve_system(hypercube.mean_system(problem, vehicles), "approximate")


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


def _joined(scenario: Scenario, by_class: dict[str, Performance]) -> Performance:
    """Add what the scenario says to each class's performance. The first class gives the headline figures."""

    def completed(found: Performance, logged_calls: int | None) -> Performance:
        types = {name: completed(each, logged_calls) for name, each in found.types.items()}
        return replace(found.with_luck_of(logged_calls), types=types, notes=(*scenario.notes, *found.notes))

    classes = {
        each.name: replace(
            completed(by_class[each.name], scenario.demand.logged_calls(index)),
            target_share=each.target_share,
            target_mean_min=each.target_mean_min,
        )
        for index, each in enumerate(scenario.classes)
        if each.name in by_class
    }
    return replace(classes[scenario.classes[0].name], classes=classes if len(classes) > 1 else {})
