"""Tell how much longer the drives of some classes and types take than others', where that is more than chance."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sirenplan.estimation.robust import LEAST_SD, robust_sd
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.scenario import Task
from sirenplan.model.spread import Spread

_LEAST_RUNS = 10
_SIGNIFICANT_ERRORS = 2.5
_MEDIAN_ERROR = np.sqrt(np.pi / 2)
"""The standard error of a normal sample's median, over that of its mean."""


@dataclass(frozen=True)
class Paces:
    """Factors on drive times as classes x types; and the spreads that differ."""

    factors: Floats
    spreads: dict[Task, Spread] = field(default_factory=dict)


class _Centre(NamedTuple):
    """The median of some logarithms, its standard error, and their number."""

    median: float
    error: float
    runs: int


def pace_effects(log_ratio: Floats, call_class: Ints, vehicle_type: Ints, shape: tuple[int, int]) -> Floats:
    """Give the logarithm of each pace, as classes x types, relative to that of the first class with enough runs.

    Each class is measured on the type that it uses most, against the first class that uses that type. Its other types
    are measured against that one. Runs that are few, or do not clearly differ, take the pace of what they are measured
    against.

    Parameters
    ----------
    log_ratio
        The logarithm of each drive over what was expected of it.
    """
    centres = {
        task: _centre(log_ratio[own])
        for task in map(Task._make, np.ndindex(shape))
        if (own := (call_class == task.call_class) & (vehicle_type == task.vehicle_type)).sum() >= _LEAST_RUNS
    }
    # Class by class, and within each the most used type first.
    order = sorted(centres, key=lambda task: (task.call_class, -centres[task].runs))
    effects = np.zeros(shape)
    for task in order[1:]:
        earlier = order[: order.index(task)]
        of_class = [other for other in earlier if other.call_class == task.call_class]
        of_type = [other for other in earlier if other.vehicle_type == task.vehicle_type]
        against = (of_class or of_type or earlier)[0]
        differs = _differ(centres[task], centres[against])
        effects[task] = centres[task].median - centres[order[0]].median if differs else effects[against]

    for task in set(map(Task._make, np.ndindex(shape))) - set(centres):
        of_class = [other for other in order if other.call_class == task.call_class]
        of_type = [other for other in order if other.vehicle_type == task.vehicle_type]
        if of_class or of_type:
            effects[task] = effects[(of_class or of_type)[0]]
    return effects


def _centre(values: Floats) -> _Centre:
    error = _MEDIAN_ERROR * max(robust_sd(values), LEAST_SD) / np.sqrt(len(values))
    return _Centre(float(np.median(values)), float(error), len(values))


def _differ(one: _Centre, other: _Centre) -> bool:
    return bool(abs(one.median - other.median) > _SIGNIFICANT_ERRORS * np.hypot(one.error, other.error))
