"""The model `best` on a bare `Problem`: search on the hypercube itself. For a scenario, see `best_fleet.py`."""

from dataclasses import replace

import numpy as np

from sirenplan.errors import InputError
from sirenplan.location.answers import NoPlan, searched
from sirenplan.location.declaration import LIMITS, QUEUEING_FEATURES, location_model
from sirenplan.location.limits import read_limits
from sirenplan.location.request import Request
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.planning.district_floor import NO_DISTRICTS
from sirenplan.planning.ideal import ideal_figure, out_of_reach
from sirenplan.planning.layout_choice import Choice, LayoutChoice
from sirenplan.planning.layout_search import Goal
from sirenplan.planning.surrogate import SurrogateObjective, as_asked

# The share of the time left that one size of fleet may take.
_TIME_FOR_QUICK = 0.2
_TIME_FOR_THOROUGH = 0.5

_ROUNDING = 1e-12
"""A figure that misses its target by no more than this meets it."""


@location_model(
    takes=[*LIMITS, "vehicles", "goal", "target", "target_min", "district_floor", "coverage"],
    goals=["on_time", "mean"],
    honours=QUEUEING_FEATURES,
    needs_load=True,
)
def best(problem: Problem, request: Request) -> Plan:
    """Give the most calls on time or the least mean time; or the smallest fleet that meets a target."""
    if request.district_floor is not None:
        raise InputError(NO_DISTRICTS)
    problem = as_asked(problem, request)
    goal = Goal.of(request)
    if goal.by_mean and problem.standard_min is None:
        # The evaluator and the covering models that give the starts need some standard. A typical drive will do.
        typical_min = float(np.median(np.nan_to_num(problem.travel_min, posinf=0))) * problem.mean_pace()
        problem = replace(problem, standard_min=typical_min or 1.0)
    objective = SurrogateObjective(problem, by_mean=goal.by_mean)
    if goal.target is None:
        choice = LayoutChoice(problem, objective, goal, request, request.fleet()).thorough()
        return searched(choice.x, choice.figure, request, details=choice.details(goal))

    choice = _FleetSizing(problem, objective, goal, goal.target, request).smallest()
    details = choice.details(goal) | {"target": goal.target, "reached": choice.figure}
    return searched(choice.x, choice.x.sum(), request, details=details)


class _FleetSizing:
    """The search for the smallest fleet that meets a target."""

    def __init__(
        self, problem: Problem, objective: SurrogateObjective, goal: Goal, target: float, request: Request
    ) -> None:
        self._problem = problem
        self._objective = objective
        self._goal = goal
        self._target = target
        self._request = request
        # What max_moves allows depends on the fleet, so only each size's own search applies it.
        self._limits = read_limits(problem, request.but(max_moves=None), None, shared_sites=True)
        # The best plan of each size that has met the target.
        self._met: dict[int, Choice] = {}

    def smallest(self) -> Choice:
        """Bracket and bisect the size with quick searches, then search thoroughly at each size below."""
        self._check_target()
        too_few, enough = self._bracket()
        while enough - too_few > 1:
            middle = (too_few + enough) // 2
            if self._meets(middle):
                enough = middle
            else:
                too_few = middle
        while enough > 1 and self._request.seconds_left() > 0 and self._meets(enough - 1, thorough=True):
            enough -= 1
        if self._met[enough].gains is None and self._request.seconds_left() > 0:
            self._meets(enough, thorough=True)
        return self._met[enough]

    def _check_target(self) -> None:
        """Refuse a target that not even a free vehicle at every site would meet."""
        ideal = ideal_figure(self._problem, self._limits.upper > 0, by_mean=self._goal.by_mean)
        if not self._reaches_target(ideal):
            raise out_of_reach(self._problem, ideal, by_mean=self._goal.by_mean)

    def _bracket(self) -> tuple[int, int]:
        """Give a size that falls short and one that meets the target, growing the fleet by half at a time."""
        request = self._request
        largest = min(MOST_VEHICLES, int(self._limits.upper.sum()))
        if request.max_moves is not None and not request.max_per_site:
            largest = MOST_VEHICLES
        # A queue must carry all the load. Where calls are lost, only those that are to be on time must be carried.
        carried_share = 1 if self._problem.queue else request.target or 0
        too_few = max(int(self._objective.least_load() * carried_share), int(self._limits.lower.sum()) - 1, 0)
        fleet = min(too_few + 1, largest)
        while not self._meets(fleet):
            # Without a bracket there is no plan at all, so this alone may take twice the time limit.
            if fleet == largest or request.seconds_left() < -request.time_limit_s:
                message = f"No layout of up to {fleet} vehicles was found that meets the target. Ease it."
                raise NoPlan(message, proved=False)
            too_few = fleet
            fleet = min(fleet + fleet // 2 + 1, largest)
        return too_few, fleet

    def _meets(self, fleet: int, *, thorough: bool = False) -> bool:
        """Search one size, and tell whether any plan of that size has met the target."""
        self._request.progress(f"trying {fleet} vehicles")
        request = self._request.part(_TIME_FOR_THOROUGH if thorough else _TIME_FOR_QUICK)
        try:
            search = LayoutChoice(self._problem, self._objective, self._goal, request, fleet)
            choice = search.thorough() if thorough else search.quick()
        except NoPlan:
            return fleet in self._met
        sign = self._goal.sign
        no_worse = fleet not in self._met or sign * choice.figure >= sign * self._met[fleet].figure
        if self._reaches_target(choice.figure) and no_worse:
            self._met[fleet] = choice
        return fleet in self._met

    def _reaches_target(self, figure: float) -> bool:
        return self._goal.sign * figure >= self._goal.sign * self._target - _ROUNDING
