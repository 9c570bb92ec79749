"""From each type's posts to the deployment of a whole fleet, with its rosters."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from sirenplan.location.layouts import Ranked, answer_chances, homes_of
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.deployment import Deployment
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario, Task
from sirenplan.notes import Kind, listed

_BUSY_SHARE = 0.5
"""Typical of a fleet whose roster follows its calls. It only decides which posts are given up off the peak."""
_DEPTH = 10
"""That choice counts only this many of a zone's nearest vehicles."""


def first_task(scenario: Scenario, vehicle_type: int) -> Task | None:
    """Give a type's task in the first judged class that needs it."""
    return next((task for task in scenario.tasks() if task.vehicle_type == vehicle_type), None)


def roster_shape(scenario: Scenario, vehicle_type: int) -> Floats | None:
    """Give the share of a type's peak number that is on duty in each hour today, unless that is always all."""
    if scenario.today is None:
        return None
    on_duty = scenario.today.by_hour(vehicle_type, scenario.demand.schedule).sum(axis=1)
    return on_duty / on_duty.max() if np.ptp(on_duty) else None


class Staffing:
    """Staffs one type's posts hour by hour, in the shape of today's roster.

    Off the peak, the posts that add least are given up, and the `kept` sites last of all. No vehicle changes its post.
    """

    def __init__(self, shape: Floats | None, problem: Problem, kept: Bools) -> None:
        self._shape = shape
        self._kept = kept
        if shape is not None:
            self._chances = problem.chances(problem.travel_min * problem.mean_pace())
            self._weights = np.outer(problem.demand, answer_chances(_BUSY_SHARE, _DEPTH))

    def roster(self, x: Ints) -> Ints:
        """Give the vehicles on duty, hours x sites, or in one row if they never change. `x` is those of the peak."""
        if self._shape is None:
            return x[None]
        homes = self._most_useful_first(x)
        on_duty = np.rint(self._shape * len(homes)).astype(np.int64)
        # A small fleet must not be rounded away in an hour that is staffed today.
        on_duty = np.maximum(on_duty, self._shape > 0)
        return np.array([np.bincount(homes[:count], minlength=len(x)) for count in on_duty])

    def _most_useful_first(self, x: Ints) -> Ints:
        used = np.flatnonzero(x)
        guide = Ranked(self._chances[used], self._weights)
        order = np.flatnonzero(self._kept[used])
        for _ in homes_of(x)[len(order) :]:
            unstaffed = np.bincount(order, minlength=len(used)) < x[used]
            order = np.r_[order, np.where(unstaffed, guide.with_each(order), -1).argmax()]
        return used[order]


def joined(scenario: Scenario, rosters: Mapping[int, Ints]) -> Deployment:
    """Join some types' vehicles, each by site, period or hour, with today's vehicles of the other types."""
    nowhere = np.zeros((1, len(scenario.sites)), np.int64)
    by_type = []
    for index in range(len(scenario.vehicles)):
        as_today = nowhere if scenario.today is None else scenario.today.counts[index]
        rows = np.atleast_2d(rosters.get(index, as_today))
        by_type.append(rows if np.ptp(rows, axis=0).any() else rows[:1])
    if len({len(rows) for rows in by_type} - {1}) > 1:
        by_type = [Deployment(rows).by_hour(0, scenario.demand.schedule) for rows in by_type]
    return Deployment(np.array(np.broadcast_arrays(*by_type)))


def with_deployment(plan: Plan, deployment: Deployment) -> Plan:
    """Put a whole fleet in the place of a plan's vehicles."""
    whole = deployment.as_plan()
    by_period = None
    if plan.by_period is not None and deployment.counts.shape[1] in (1, len(plan.by_period)):
        by_period = np.broadcast_to(deployment.counts.sum(axis=0), plan.by_period.shape).copy()
    return replace(plan, vehicles=whole.vehicles, counts=whole.counts, by_period=by_period)


def fleet_remarks(scenario: Scenario, planned: Collection[int], shaped: Collection[int]) -> list[tuple[Kind, str]]:
    """Say which types a plan leaves as they are, and what it does with a type that has a roster today."""
    remarks: list[tuple[Kind, str]] = []
    if staying := [name for index, name in enumerate(scenario.type_names) if index not in planned]:
        remarks.append(("info", f"it leaves {listed(staying)} as today."))
    for index in planned:
        name = scenario.type_names[index]
        if index in shaped:
            text = f"the size of the {name} fleet is its peak number on duty. Its roster keeps today's shape."
            remarks.append(("assumed", text))
        elif roster_shape(scenario, index) is not None:
            text = f"the {name} fleet does not follow today's roster, so its size does not compare with today's peak."
            remarks.append(("info", text))
    return remarks
