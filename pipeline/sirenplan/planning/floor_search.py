"""Find the best layout of a fleet, of given sizes, that keeps a floor under every district's share on time.

Lagrange multipliers on the districts lead a guide to layouts near the floor (Fisher 1981). Local search on the
surrogate improves them, with any shortfall penalised. The surrogate only proposes: every verdict is on the report's
own figures.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sirenplan.location.layouts import counts, homes_of, kicked
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.performance import Performance
from sirenplan.planning.class_surrogate import MINOR_WEIGHT, TaskSurrogate
from sirenplan.planning.fleet_search import Candidate, FleetSearch, outcome_of
from sirenplan.planning.floor_objective import Floor, PenalisedObjective
from sirenplan.planning.layout_search import LayoutSearch
from sirenplan.planning.surrogate import LayoutKey, layout_key

_MULTIPLIER_STEPS = 40
_FIRST_STEP = 0.5
"""The length of the first subgradient step. Later ones shrink as one over the root of their number."""
_STARTS = 3
_PATIENCE = 8
"""Kicks end after this many in a row that gain nothing."""
_MOST_CHECKS = 12
"""How many of a type's layouts get the report's figures."""
_SURROGATE_ERROR = 0.015
"""A layout that the surrogate puts within this share of the floor, or of the best layout, may yet reach it."""
_CHECKS_FOR_TIES = 5
"""Until this many layouts are checked, those that score a little below the best get their turn too."""
_ATTEMPTS = 4
_NEAR_MISS = 0.03
"""A search that ends with a smaller shortfall is made again, with other kicks."""
_TIME_FOR_EXPLORING = 0.5


@dataclass(frozen=True, eq=False)
class Checked:
    """A layout, with each district's share on time as the report will show it, and its rank by `Aims`."""

    candidate: Candidate
    shares: Floats
    rank: tuple[float, ...]


class FloorSearch:
    """Moves the planned types that the first class waits for.

    Attributes
    ----------
    cut_short
        Whether some step has run out of its share of the time.
    """

    def __init__(self, search: FleetSearch) -> None:
        self._search = search
        self.cut_short = False
        # The floor is on the report's standard, even if the plan is made for another.
        scenario = search.commission.as_reported
        self._surrogates = {
            task.vehicle_type: TaskSurrogate(scenario.problem(task), scenario.need(task).vehicles, by_mean=False)
            for task in scenario.tasks()
            if task.call_class == 0 and scenario.type_names[task.vehicle_type] in scenario.classes[0].awaited_types
        }
        self.types = [index for index in search.types if index in self._surrogates]
        self._mapped: dict[bytes, Performance | None] = {}

    def checked(self, candidate: Candidate, floor: Floor) -> Checked:
        """Give a layout the report's figures."""
        key = candidate.deployment.counts.tobytes()
        if key not in self._mapped:
            self._mapped[key] = self._search.commission.as_mapped(candidate.deployment)
        found = self._mapped[key]
        shares = floor.shares(found.zone_on_time if found else np.zeros(len(floor.demand)))
        return Checked(candidate, shares, self._search.aims.rank(outcome_of(found)))

    def ideal(self, floor: Floor, request: Request) -> Floats:
        """Estimate each district's share on time with a free vehicle of each planned type at every usable site."""
        any_size = request.but(max_moves=None)
        usable = {index: self._search.types[index].limits(any_size, {}, None).upper > 0 for index in self.types}
        by_type = [self._surrogates[index].ideal_on_time(sites) for index, sites in usable.items()]
        return floor.shares(np.min([np.ones(len(floor.demand)), *by_type], axis=0))

    def nearest(self, start: Candidate, floor: Floor, request: Request) -> list[Checked]:
        """List the layouts found that keep the floor, the most promising first; or else the one that is nearest."""
        found = [self.checked(start, floor)]
        if len(self.types) > 1:
            # Each type must keep the floor by itself. Until all do, moving one would seem to gain nothing.
            for index in self.types:
                search, objective = self._set_up(start, index, floor, request, alone=True)
                homes = _explore(search, objective, floor, start.posts[index], request.part(1 / (2 * len(self.types))))
                start = self._search.changed(start, index, counts(homes, search.limits))
            found = _nearest([self.checked(start, floor), *found], floor)
        for attempt in range(_ATTEMPTS):
            for done, index in enumerate(self.types):
                clock = request.part(1 / (len(self.types) - done), seed=request.seed + attempt)
                found = _nearest([*self._moved(found[0], index, floor, clock), *found], floor)
                self.cut_short |= clock.seconds_left() <= 0
            if not 0 < floor.shortfall(found[0].shares) < _NEAR_MISS or request.seconds_left() <= 0:
                break
        return found

    def _set_up(
        self, candidate: Candidate, index: int, floor: Floor, request: Request, *, alone: bool = False
    ) -> tuple[LayoutSearch, PenalisedObjective]:
        """Set up the search for one type, with the others where they are."""
        whole = self._search
        has_target = np.isfinite(whole.aims.targets)
        weights = dict(zip(whole.aims.classes, np.where(has_target, 1, MINOR_WEIGHT).tolist(), strict=True))
        claims = {each: whole.shared.claim(each, x) for each, x in candidate.posts.items()}
        fleet = int(candidate.posts[index].sum())
        usual = whole.types[index].search(request, claims, fleet, weights | {0: 1.0})

        other_types = np.ones(len(floor.demand))
        for other, surrogate in self._surrogates.items():
            if other != index and not alone:
                other_types *= surrogate.zone_on_time(homes_of(candidate.deployment.largest(other)))
        objective = PenalisedObjective(usual.objective, self._surrogates[index], floor, other_types)
        return LayoutSearch(usual.problem, objective, usual.request, fleet), objective

    def _moved(self, start: Checked, index: int, floor: Floor, clock: Request) -> list[Checked]:
        """Search one type's layouts, and check the most promising. Give those that were checked."""
        search, objective = self._set_up(start.candidate, index, floor, clock)
        checked = {layout_key(homes_of(start.candidate.posts[index])): start}

        def merit(key: LayoutKey) -> tuple[float, ...]:
            return -floor.shortfall(checked[key].shares), *checked[key].rank

        def anchored() -> Ints:
            """Give the best layout checked, and make the surrogate agree with the report there."""
            best = max(checked, key=merit)
            objective.bias = objective.bias + checked[best].shares - objective.shares(np.array(best))
            return np.array(best)

        anchored()
        homes: Ints | None = _explore(search, objective, floor, start.candidate.posts[index], clock)
        while homes is not None and len(checked) <= _MOST_CHECKS:
            candidate = self._search.changed(start.candidate, index, counts(homes, search.limits))
            checked[layout_key(homes)] = self.checked(candidate, floor)
            if clock.seconds_left() <= 0:
                break
            best = anchored()
            # The search remembers its scores, which the new bias has outdated.
            LayoutSearch(search.problem, objective, search.request, len(best)).descend(best, clock)
            homes = _challenger(objective, best, checked)
        return list(checked.values())


def _explore(search: LayoutSearch, objective: PenalisedObjective, floor: Floor, x: Ints, request: Request) -> Ints:
    """Adjust the multipliers by subgradient steps from the layout `x`, then descend from the best layouts met."""
    clock = request.part(_TIME_FOR_EXPLORING)
    homes = homes_of(x)
    multipliers = objective.multipliers
    best_score = search.score(homes)
    for step in range(1, _MULTIPLIER_STEPS + 1):
        subgradient = floor.least - objective.shares(homes)
        subgradient[(multipliers == 0) & (subgradient < 0)] = 0
        if clock.seconds_left() <= 0 or not subgradient.any():
            break
        multipliers = (multipliers + _FIRST_STEP / np.sqrt(step) * subgradient / np.linalg.norm(subgradient)).clip(0)
        homes = objective.lagrangian(homes, multipliers).descend(homes, search.limits, clock)
        if search.score(homes) > best_score:
            best_score = search.score(homes)
            objective.multipliers = multipliers

    starts = sorted(objective.met(), key=search.score, reverse=True)[:_STARTS] or [homes]
    best = max((search.descend(each, clock) for each in starts), key=search.score)
    rng = np.random.default_rng(request.seed)
    idle_kicks = 0
    while idle_kicks < _PATIENCE and clock.seconds_left() > 0:
        trial = search.descend(kicked(best, search.limits, rng), clock)
        idle_kicks = 0 if search.score(trial) > search.score(best) else idle_kicks + 1
        best = max(best, trial, key=search.score)
        clock.progress(f"{len(best)} vehicles: {len(objective.met()):,} layouts judged against the floor")
    return best


def _challenger(objective: PenalisedObjective, best: Ints, checked: Mapping[LayoutKey, Checked]) -> Ints | None:
    """Choose a layout to check that seems better than the `best`; or failing that, one that might be."""
    unchecked = [homes for homes in objective.met() if layout_key(homes) not in checked]
    tries = [(0.0, 0.0), (_SURROGATE_ERROR / 4, 0.0), (_SURROGATE_ERROR, 0.0)]
    if len(checked) < _CHECKS_FOR_TIES:
        tries.append((0.0, _SURROGATE_ERROR))
    for slack, tie in tries:
        scores = [objective.score(homes, slack) for homes in unchecked]
        if scores and max(scores) > objective.score(best) - tie:
            return unchecked[int(np.argmax(scores))]
    return None


def _nearest(found: list[Checked], floor: Floor) -> list[Checked]:
    """Keep the distinct layouts that have the least shortfall, the best first."""
    least = min(floor.shortfall(each.shares) for each in found)
    nearest = [each for each in found if floor.shortfall(each.shares) == least]
    distinct = {each.candidate.deployment.counts.tobytes(): each for each in nearest}
    return sorted(distinct.values(), key=lambda each: each.rank, reverse=True)
