"""Read the situations of the simulator's own calls."""

from collections.abc import Mapping

import numpy as np

from sirenplan.evaluation.experiments.situations import (
    Answers,
    Nearest,
    Situations,
    Spells,
    nearest_posts,
    situations_of,
)
from sirenplan.evaluation.simulation.replication import Replication, Simulator, Streams
from sirenplan.evaluation.simulation.setup import ScenarioWorld
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.evaluation.simulation.timing import time_calls
from sirenplan.model.arrays import Bools
from sirenplan.model.scenario import Task


def simulated_situations(
    world: ScenarioWorld, effort: Effort, is_logged: Mapping[Task, Bools]
) -> dict[Task, Situations]:
    """Simulate today's vehicles, and classify the calls of each task. `is_logged` is as in `situations_of`."""
    simulator = Simulator(world)
    span = simulator.span(effort.calls, effort.warm_up)
    nearest = {task.vehicle_type: _nearest_to_points(world, task.vehicle_type) for task in is_logged}
    found: dict[Task, list[Situations]] = {task: [] for task in is_logged}
    for number in range(effort.replications):
        replication = simulator.replicate(span, Streams(effort.seed, number))
        for task, parts in found.items():
            runs = replication.played[task.vehicle_type].runs
            answers = _answers(world, replication, task, nearest[task.vehicle_type], effort)
            roster = world.fleets[task.vehicle_type].roster
            parts.append(situations_of(answers, Spells(runs.post, runs.start, runs.end), roster, is_logged[task]))
    return {task: Situations._make(map(np.concatenate, zip(*parts, strict=True))) for task, parts in found.items()}


def _nearest_to_points(world: ScenarioWorld, vehicle_type: int) -> Nearest:
    # With patrols, further rows follow those of the posts.
    from_posts = np.atleast_2d(world.fleets[vehicle_type].travel)[: len(world.used[vehicle_type])]
    return nearest_posts(from_posts, len(world.zone_of_point))


def _answers(world: ScenarioWorld, replication: Replication, task: Task, nearest: Nearest, effort: Effort) -> Answers:
    """Pick the calls that a log would time: those that were answered, in the hours that it covers."""
    calls = replication.calls[task.call_class]
    minutes = time_calls(world, world.by_class[task.call_class].whole, calls, replication.played).minutes
    hour = world.cycle.slot_at(calls.time)
    is_covered = calls.time / world.cycle.slot % 1 < np.array(effort.measured)[hour]
    kept = is_covered & (calls.time >= replication.span.first) & np.isfinite(minutes)

    requests, runs = replication.played[task.vehicle_type]
    needed = np.flatnonzero(requests.needed & (requests.call_class == task.call_class))
    by_call = needed.reshape(-1, world.scenario.need(task).vehicles)[kept]
    first_there = (runs.start + runs.turnout + runs.drive)[by_call].argmin(axis=1)
    point = calls.point[kept]
    return Answers(
        minutes=minutes[kept],
        alert=runs.start[by_call].min(axis=1),
        hour=hour[kept],
        nearest=Nearest(nearest.post[point], nearest.is_clear[point]),
        came_from=runs.post[by_call[np.arange(len(by_call)), first_there]],
    )
