"""The queues of the surrogate's layouts: their waits by priority and, where demand has peaks, through the week.

It is what `evaluation/hypercube/week.py` does, with one level of load for all of a period's hours.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.backlog import WeeklyQueue
from sirenplan.evaluation.hypercube.jarvis import Dispatches
from sirenplan.evaluation.hypercube.levels import offered_runs
from sirenplan.evaluation.hypercube.system import LEAST_SERVICE_TIME
from sirenplan.evaluation.hypercube.waits import Waits, steady_waits
from sirenplan.evaluation.hypercube.week import queued_service_min, share_on_the_road
from sirenplan.model.arrays import Bools, Ints, Part, separate_parts
from sirenplan.model.problem import Problem


class LayoutQueue(NamedTuple):
    """The queue of one part of the roads: its place among the `parts`, which vehicles serve it, and its waits."""

    part: int
    vehicles: Bools
    waits: Waits


class Queued(NamedTuple):
    """A layout's dispatches and queues, and the share of its vehicles that are sent while on their way home."""

    dispatches: Dispatches
    queues: list[LayoutQueue]
    on_the_road: float = 0.0


class SteadyQueues:
    """Gives the waits of layouts that were solved in a steady state.

    Attributes
    ----------
    to_solve
        The problem that Jarvis's approximation is to be given.
    """

    def __init__(self, problem: Problem) -> None:
        self.to_solve = problem
        self._problem = problem
        sites, zones = problem.travel_min.shape
        # Roads that are neither whole nor in separate parts serve only those layouts that reach every zone.
        self._separate = separate_parts(np.isfinite(problem.travel_min))
        self.parts = self._separate or [Part(np.arange(sites), np.arange(zones))]
        self._part_of_site = np.full(sites, -1)
        per_hour, _ = problem.work(slice(1))
        self._run_rates = [float(per_hour[part.zones].sum()) / 60 for part in self.parts]
        for index, part in enumerate(self.parts):
            self._part_of_site[part.stations] = index

    def of(self, homes: Ints, dispatches: Dispatches) -> Queued:
        """Give a layout's queues, from the solution of `to_solve`."""
        if not self._problem.queue or dispatches.overloaded:
            return Queued(dispatches, [])
        wait_rates = np.full(len(homes), dispatches.wait_rate)
        queues = []
        for part, own in self._staffed(homes):
            waits = steady_waits(self._problem.queueing, wait_rates[own][0], self._run_rates[part], own.sum())
            queues.append(LayoutQueue(part, own, waits))
        return Queued(dispatches, queues)

    def _staffed(self, homes: Ints) -> list[tuple[int, Bools]]:
        """List the parts that have both calls and vehicles, each with its vehicles."""
        part_of_vehicle = self._part_of_site[homes]
        with_calls = ((part, part_of_vehicle == part) for part, rate in enumerate(self._run_rates) if rate)
        return [(part, own) for part, own in with_calls if own.any()]


class WeeklyQueues(SteadyQueues):
    """Follows each layout's queue through a `week`, of which the `problem` stands for some `hours`."""

    def __init__(self, problem: Problem, week: Problem, hours: Ints) -> None:
        super().__init__(problem)
        self._week = week
        self._hours = hours
        self._calls = week.by_hour()[0][hours] + 1e-200
        # A call meets more than the mean load, since more calls come when it is high.
        offered = np.average(offered_runs(week)[hours], weights=self._calls)
        self._factor = max(offered / problem.work(slice(1)).per_hour.sum(), 1e-9)
        self.to_solve = replace(
            problem,
            demand=problem.demand * self._factor,
            other_demand=None if problem.other_demand is None else problem.other_demand * self._factor,
            queue=problem.queue and not self._separate,
        )
        self._queued_min = np.ones(len(problem.travel_min))
        for part in self._separate or []:
            self._queued_min[part.stations] = queued_service_min(problem, part.stations, part.zones)
        self._by_size: dict[tuple[int, int], WeeklyQueue] = {}

    def of(self, homes: Ints, dispatches: Dispatches) -> Queued:
        """Give a layout's queues, and scale its dispatches, which were found with calls lost, to those not waiting."""
        problem = self._problem
        staffed = self._staffed(homes)
        if self.to_solve.queue or not staffed:
            return super().of(homes, dispatches)
        run_rate = self._factor * sum(self._run_rates[part] for part, _ in staffed)
        direct_min = max(dispatches.load / run_rate, LEAST_SERVICE_TIME)
        answered = dispatches.direct.sum(axis=1)
        if not problem.queue:
            at_once = np.average(answered, weights=problem.demand)
            return Queued(dispatches, [], self._on_the_road(homes, run_rate * at_once, dispatches.load * at_once))

        found_free = np.zeros(len(answered))
        delayed = np.zeros(len(homes))
        queues = []
        busy = direct_rate = 0.0
        every_hour = np.ones(len(self._week.hourly_periods()))
        for part, own in staffed:
            fleet = int(own.sum())
            queue = self._weekly_queue(part, fleet)
            queued_min = every_hour * fleet / (1 / self._queued_min[homes[own]]).sum()
            backlog = queue.follow(every_hour * direct_min, queued_min)
            if backlog is None:
                # The cap is for a site from which a run never ends.
                load = min(queue.saturation(queued_min), 1e6) * len(homes)
                return Queued(dispatches._replace(direct=0 * dispatches.direct, load=load, wait_rate=0), [])
            found = backlog.during(self._hours, self._calls)
            found_free[self.parts[part].zones] = 1 - found.p_wait
            delayed[own] = found.p_wait / fleet
            queues.append(LayoutQueue(part, own, found.waits))
            busy += self._factor * found.utilisation * fleet
            direct_rate += self._factor * self._run_rates[part] * (1 - found.p_wait)
        direct = dispatches.direct * (found_free / answered.clip(1e-300))[:, None]
        scaled = dispatches._replace(direct=direct, delayed=delayed)
        return Queued(scaled, queues, self._on_the_road(homes, direct_rate, busy))

    def _weekly_queue(self, part: int, fleet: int) -> WeeklyQueue:
        if (part, fleet) not in self._by_size:
            calls, others = self._week.by_hour(self.parts[part].zones)
            self._by_size[part, fleet] = WeeklyQueue(self._week.queueing, calls + others, np.full(len(calls), fleet))
        return self._by_size[part, fleet]

    def _on_the_road(self, homes: Ints, direct_rate: float, busy: float) -> float:
        home = self._problem.drive_home
        return share_on_the_road(direct_rate, len(homes) - busy, home.home_min[homes].mean()) if home else 0.0
