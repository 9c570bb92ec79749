"""Each call's chance of being on time under a layout, worked out quickly and without noise.

All vehicles of a type are taken to be equally and independently busy, as in `mexclp`. That is too rough for a headline,
but it shows well which calls a change helps, and so how far a gain rests on the luck of where the logged calls fell.
"""

import numpy as np

from sirenplan.location.layouts import homes_of
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.demand import Demand
from sirenplan.model.deployment import Deployment
from sirenplan.model.scenario import Scenario, Task
from sirenplan.planning.class_surrogate import kth_free_chances
from sirenplan.planning.period_surrogate import may_be_sent
from sirenplan.planning.surrogate import mean_load

_MOST_POSITIONS = 5000
"""With more, calls are scored at their zones' points. So many calls leave a plan little to learn within a zone."""
_DEPTH = 8
"""A call's last vehicle is looked for among this many, after those that must come before it."""
_MOST_BUSY = 0.8


def typical_fleet(scenario: Scenario, deployment: Deployment, vehicle_type: int) -> Ints:
    """Give a type's vehicles by site, in the hour whose number on duty is nearest to what the mean call meets."""
    by_hour = deployment.by_hour(vehicle_type, scenario.demand.schedule)
    on_duty = by_hour.sum(axis=1)
    mean = np.average(on_duty, weights=scenario.demand.by_hour(0))
    return by_hour[np.abs(on_duty - mean).argmin()]


class CallScorer:
    """Scores layouts at some places: the calls' own positions if they are few, and the zones' points.

    Attributes
    ----------
    places
        Their numbers among the demand's points.
    problems
        The matrix view of each task that a class's clock waits for.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        demand = scenario.demand
        positions = len(demand.points.zone)
        self._at_positions = positions <= _MOST_POSITIONS
        self.places = np.arange(0 if self._at_positions else positions, positions + len(demand.zones))
        self.problems = {
            task: scenario.problem(task)
            for task in scenario.tasks()
            if scenario.classes[task.call_class].awaited_types and demand.rates[task.call_class].any()
        }
        self._load = {task.vehicle_type: mean_load(problem) for task, problem in self.problems.items()}
        self._drives: Floats | None = None
        self._chances: dict[tuple[Task, int], Floats] = {}

    def place_of(self, points: Ints) -> Ints:
        """Give the place at which each of the calls' positions is scored."""
        return points if self._at_positions else self.scenario.demand.points.zone[points]

    def shares(self, demand: Demand, call_class: int) -> Floats:
        """Give each place's share of a class's calls, as the simulation would draw them from some demand."""
        by_zone = demand.mean_rates(call_class) / demand.mean_rates(call_class).sum()
        if not self._at_positions:
            return by_zone
        sample = demand.sample()
        return sums(sample.points, sample.share * by_zone[sample.zone], len(self.places))

    def chances(self, deployment: Deployment, call_class: int) -> Floats:
        """Give the chance that a call of a class is on time, at each place."""
        chances = np.ones(len(self.places))
        for task in self.problems:
            if task.call_class == call_class:
                homes = homes_of(typical_fleet(self.scenario, deployment, task.vehicle_type))
                chances *= self._of_type(task, homes)
        return chances

    def from_sites(self, task: Task, sites: Ints) -> Floats:
        """Give the chance that a free vehicle from each of some sites is on time, sites x places."""
        if new := [site for site in dict.fromkeys(sites.tolist()) if (task, site) not in self._chances]:
            problem = self.problems[task]
            drive_min = self._drive_min()[new] + self.scenario.need(task).phases.fixed_min
            calls = problem.calls_by_period()
            paces = problem.paces()
            chances = np.zeros(drive_min.shape)
            for pace in np.unique(paces[calls > 0]):
                chances += calls[paces == pace].sum() / calls.sum() * problem.chances(pace * drive_min)
            rows = may_be_sent(problem, drive_min) * chances
            self._chances.update({(task, site): row for site, row in zip(new, rows, strict=True)})
        return np.array([self._chances[task, site] for site in sites.tolist()])

    def _drive_min(self) -> Floats:
        if self._drives is None:
            travel = self.scenario.travel
            sites = np.arange(len(self.scenario.sites))
            self._drives = travel.from_sites(sites, self.places) if self._at_positions else travel.to_zones.out_min
        return self._drives

    def _of_type(self, task: Task, homes: Ints) -> Floats:
        needed = self.scenario.need(task).vehicles
        if len(homes) < needed:
            return np.zeros(len(self.places))
        busy = min(self._load[task.vehicle_type] / len(homes), _MOST_BUSY)
        weights = kth_free_chances(busy, needed, min(needed + _DEPTH, len(homes)))
        best_first = -np.sort(-self.from_sites(task, homes), axis=0)
        return weights @ best_first[: len(weights)]
