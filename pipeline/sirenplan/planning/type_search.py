"""The layouts of one type of vehicle that the surrogate puts forward, for the simulator to judge."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sirenplan.location.layouts import counts, homes_of
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario, Task
from sirenplan.planning.class_surrogate import MINOR_WEIGHT, ClassesObjective, TaskSurrogate
from sirenplan.planning.layout_search import LayoutSearch
from sirenplan.planning.shared_limits import Claim, SharedLimits
from sirenplan.planning.surrogate import mean_load
from sirenplan.planning.whole_fleet import Staffing, roster_shape

_RUNNERS_UP = 3


class Shortlist(NamedTuple):
    """The surrogate's best layout, others that the simulator may prefer, and the classic models' plans by name."""

    best: Ints
    rivals: list[Ints]
    classics: dict[str, Ints]
    cut_short: bool


class TypeSearch:
    """Searches for one type's vehicles by site, within what the other types' `claims` leave of the limits.

    Parameters
    ----------
    problems
        The view of each judged class that needs the type, by the position of the class.
    by_mean
        Whether the scenario's first class goes by its mean time.
    """

    def __init__(
        self,
        scenario: Scenario,
        vehicle_type: int,
        problems: Mapping[int, Problem],
        shared: SharedLimits,
        by_mean: bool,
    ) -> None:
        self.problems = problems
        self._problem = next(iter(problems.values()))
        self._type = vehicle_type
        self._shared = shared
        self.staffing = Staffing(roster_shape(scenario, vehicle_type), self._problem, shared.kept)
        self._surrogates = {
            index: TaskSurrogate(
                problem, scenario.need(Task(index, vehicle_type)).vehicles, by_mean=by_mean and index == 0
            )
            for index, problem in problems.items()
        }
        self._without_queue: dict[int, TaskSurrogate] = {}
        self._even_weights = dict.fromkeys(problems, 1.0)

    def mean_load(self) -> float:
        """Give a lower bound on the vehicles that are busy, over the whole week."""
        return mean_load(self._problem)

    def limits(self, request: Request, claims: Mapping[int, Claim], fleet: int | None) -> Limits:
        """Give the limits on this type."""
        return read_limits(*self._shared.left_for(self._type, self._problem, request, claims), fleet, shared_sites=True)

    def quick(self, request: Request, claims: Mapping[int, Claim], fleet: int) -> Ints:
        """Give one local optimum, for all classes alike."""
        search = self.search(request, claims, fleet, self._even_weights)
        return counts(search.first_layout(), search.limits)

    def thorough(self, request: Request, claims: Mapping[int, Claim], fleet: int) -> Shortlist:
        """Search for all classes alike, and from there for each class above the others."""
        search = self.search(request, claims, fleet, self._even_weights)
        homes, classics = search.explore()
        rivals = []
        if len(self.problems) > 1:
            for index in self.problems:
                weights = dict.fromkeys(self.problems, MINOR_WEIGHT) | {index: 1.0}
                rivals.append(self.search(request, claims, fleet, weights).descend(homes, request))
        rivals += search.runners_up(_RUNNERS_UP)
        limits = search.limits
        return Shortlist(counts(homes, limits), [counts(each, limits) for each in rivals], classics, search.cut_short)

    def neighbours(
        self, request: Request, claims: Mapping[int, Claim], x: Ints, weights: Mapping[int, float]
    ) -> list[Ints]:
        """List promising layouts that have one vehicle elsewhere, the best first."""
        search = self.search(request, claims, int(x.sum()), weights)
        return [counts(homes, search.limits) for homes in search.neighbours(homes_of(x))]

    def abandons_calls(self, x: Ints, usable: Ints) -> bool:
        """Tell whether a layout has no road to some calls that a `usable` site has."""
        reaches = np.isfinite(self._problem.travel_min[:, self._problem.demand > 0])
        return bool((reaches[usable > 0].any(axis=0) & ~reaches[x > 0].any(axis=0)).any())

    def search(
        self, request: Request, claims: Mapping[int, Claim], fleet: int, weights: Mapping[int, float]
    ) -> LayoutSearch:
        """Set up the search for one size of fleet, with a weight on each class."""
        problem, request = self._shared.left_for(self._type, self._problem, request, claims)
        search = LayoutSearch(problem, ClassesObjective(self._surrogates, weights), request, fleet)
        if not search.seems_overloaded():
            return search
        # The queue of a peak may drain later, which only the simulator can follow. It still needs layouts to try.
        if not self._without_queue:
            self._without_queue = {index: each.without_queue() for index, each in self._surrogates.items()}
        return LayoutSearch(problem, ClassesObjective(self._without_queue, weights), request, fleet)
