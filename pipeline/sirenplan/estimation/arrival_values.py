"""What a fit to times of arrival finds, and how that becomes driving values, paces and phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from sirenplan.config.calibration import Estimates, FittedRuns, Lengths
from sirenplan.config.travel import Driving
from sirenplan.estimation.arrival_model import FIXED, PACE, drive_spread, phase_lengths
from sirenplan.estimation.busy_time import as_stay
from sirenplan.estimation.lengths import usual_lengths
from sirenplan.estimation.paces import Paces
from sirenplan.model.arrays import Floats
from sirenplan.model.scenario import Task
from sirenplan.model.spread import Spread

Runs = TypeVar("Runs", bound=FittedRuns)


class TaskValues(NamedTuple):
    """The parameters of `arrival_model` for one class and type, and the names of the `phases` that they describe."""

    parameters: Floats
    phases: tuple[str, ...]

    @property
    def pace(self) -> float:
        """The factor on its routes."""
        return float(np.exp(self.parameters[PACE]))

    @property
    def spread(self) -> Spread:
        """How its drives vary."""
        return drive_spread(self.parameters)

    def lengths(self) -> Lengths:
        """Give each of its phases. They count no runs, since no run shows them."""
        lengths = usual_lengths(phase_lengths(self.parameters), np.inf)
        assert lengths is not None, "all the lengths are positive"
        return lengths.model_copy(update={"runs": 0})


@dataclass(frozen=True, kw_only=True)
class ArrivalValues:
    """The values of all tasks. The first is the `lead`.

    Parameters
    ----------
    shape
        The numbers of classes and of types.
    by_station, by_period
        Factors on drive times.
    stay_min
        The mean time on scene by type, where it was to be fitted. None if the log cannot pin it down.
    """

    shape: tuple[int, int]
    by_station: Floats
    by_period: Floats
    tasks: dict[Task, TaskValues] = field(default_factory=dict)
    stay_min: dict[int, float | None] = field(default_factory=dict)

    @property
    def lead(self) -> TaskValues:
        """The values that the driving values describe."""
        return next(iter(self.tasks.values()))

    def with_stay(self, vehicle_type: int, stay_min: float | None) -> "ArrivalValues":
        """Give the values with one type's time on scene changed."""
        return replace(self, stay_min=self.stay_min | {vehicle_type: stay_min})

    def paces(self) -> Paces:
        """Give the factors on the routes."""
        factors = np.ones(self.shape)
        for task in map(Task._make, np.ndindex(self.shape)) if self.tasks else ():
            factors[task] = self._most_like(task).pace
        return Paces(factors)

    def driving(self, routes: Driving) -> Driving:
        """Give the driving values whose drives are the lead's.

        Under either profile, all drives take p times as long if speeds are divided by p, and the acceleration by p^2.
        """
        pace = self.lead.pace
        scaled = {
            "speed_factor": routes.speed_factor / pace,
            "acceleration_m_s2": routes.acceleration_m_s2 / pace**2,
            "start_min": pace * (routes.start_min + float(self.lead.parameters[FIXED])),
        }
        return routes.model_copy(update=scaled)

    def paces_on_driving(self) -> Paces:
        """Give the factors on the drives of `driving`, and the other tasks' spreads."""
        spreads = {task: own.spread for task, own in self.tasks.items() if own is not self.lead}
        return Paces(self.paces().factors / self.lead.pace, spreads)

    def filled_in(self, measured: Estimates, types: Sequence[str]) -> Estimates:
        """Give every class the fitted phases that the log's stamps do not show."""
        if not self.tasks:
            return measured

        classes = {}
        for index, (name, each) in enumerate(measured.classes.items()):
            needs = {}
            for type_name, need in each.needs.items():
                task = Task(index, types.index(type_name))
                further = self._with_phases(need.further, task) if need.further else None
                needs[type_name] = self._with_phases(need, task).model_copy(update={"further": further})
            # A class's handling is fitted with the first of its types.
            first = next((task for task in self.tasks if task.call_class == index), Task(index, 0))
            dispatch = each.dispatch or self._phase(first, "dispatch")
            classes[name] = each.model_copy(update={"dispatch": dispatch, "needs": needs})
        return measured.model_copy(update={"classes": classes})

    def _with_phases(self, runs: Runs, task: Task) -> Runs:
        stay_min = self.stay_min.get(task.vehicle_type)
        turnout = runs.turnout or self._phase(task, "turnout")
        on_scene = runs.on_scene or (as_stay(stay_min) if stay_min else None)
        return runs.model_copy(update={"turnout": turnout, "on_scene": on_scene})

    def _phase(self, task: Task, name: str) -> Lengths | None:
        like = self._most_like(task)
        return like.lengths() if name in like.phases else None

    def _most_like(self, task: Task) -> TaskValues:
        """Give a task's own values, or else those of its class, of its type, or of the lead."""

        def likeness(other: Task) -> tuple[bool, bool]:
            return other.call_class == task.call_class, other.vehicle_type == task.vehicle_type

        return self.tasks[max(self.tasks, key=likeness)]
