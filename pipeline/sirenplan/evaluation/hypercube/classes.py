"""Evaluate a scenario's classes by the hypercube, with each type of vehicle as a queueing system of its own."""

from dataclasses import replace

import numpy as np

from sirenplan.evaluation.hypercube import evaluate as hypercube
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.model.scenario import Scenario, Task


def evaluate(scenario: Scenario, deployment: Deployment, method: str) -> dict[str, Performance]:
    """Give each judged class's performance by its name. A class that waits for several types gets the slowest's."""
    by_class: dict[int, dict[str, Performance]] = {}
    for task in scenario.tasks():
        by_type = by_class.setdefault(task.call_class, {})
        by_type[scenario.type_names[task.vehicle_type]] = _solve(scenario, deployment, task, method)
    performances = {}
    for index, by_type in by_class.items():
        call_class = scenario.classes[index]
        slowest = min((by_type[name] for name in call_class.awaited_types), key=lambda each: each.on_time)
        performances[call_class.name] = replace(slowest, types=by_type if len(by_type) > 1 else {})
    return performances


def _solve(scenario: Scenario, deployment: Deployment, task: Task, method: str) -> Performance:
    problem = scenario.problem(task)
    if deployment.counts.shape[1] not in (1, len(problem.periods)):
        # Of a roster by the hour, each period gets that of its hour of middling size.
        by_hour = deployment.by_hour(task.vehicle_type, scenario.demand.schedule)
        by_period = [by_hour[scenario.demand.schedule == period] for period in range(len(problem.periods))]
        middling = [hours[np.argsort(hours.sum(axis=1))[len(hours) // 2]] for hours in by_period]
        deployment = replace(deployment, counts=np.array([middling] * len(deployment.counts)))
    return hypercube.evaluate(problem, deployment, method=method, vehicle_type=task.vehicle_type)
