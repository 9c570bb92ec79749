"""The planner's limits where several types of vehicle share the sites.

`keep`, `forbid`, `max_per_site`, capacity, `budget` and `max_moves` hold for the whole plan. The models place one type
at a time, so each type is given what the others' claims leave of them.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.location.answers import NoPlan
from sirenplan.location.layouts import homes_of
from sirenplan.location.limits import LOOSEN, read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.plan import count_moves
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario
from sirenplan.notes import listed


class Claim(NamedTuple):
    """What one type takes of the limits: the most vehicles that it has at each site, and its moves."""

    held: Ints
    moves: int


class SharedLimits:
    """The limits of a plan that places the `planned` types, and leaves the others as they are today.

    Parameters
    ----------
    problem
        Any of the scenario's matrix views.

    Attributes
    ----------
    kept
        Marks the sites that must hold a vehicle, of any type.
    """

    def __init__(self, scenario: Scenario, problem: Problem, request: Request, planned: Collection[int]) -> None:
        self._scenario = scenario
        types = range(len(scenario.vehicles))
        today = scenario.today
        self._today = np.array([today.largest(each) if today else np.zeros(len(scenario.sites)) for each in types], int)
        self._whole = read_limits(replace(problem, existing=self._today.sum(axis=0)), request, None, shared_sites=True)
        self._request = request
        self.kept = self._whole.lower > 0
        self._staying = {each: self._as_today(each) for each in types if each not in planned}
        self._check_staying()

    def claim(self, vehicle_type: int, posts: Ints) -> Claim:
        """Give the claim of a type's vehicles by site, or periods x sites."""
        by_period = np.atleast_2d(posts)
        moves = max(count_moves(self._today[vehicle_type], each) for each in by_period)
        return Claim(by_period.max(axis=0), moves)

    def allows(self, claims: Mapping[int, Claim]) -> bool:
        """Check a whole plan, from the claims of all its planned types."""
        held = self._held_by({**self._staying, **claims})
        moves = sum(claim.moves for claim in claims.values())
        few_moves = self._request.max_moves is None or moves <= self._request.max_moves
        return few_moves and replace(self._whole, must_stay=0).allows(held)

    def reserve(self, sizes: Mapping[int, int | None]) -> dict[int, Claim]:
        """Give the claims of types that are yet to be placed, so that those before them leave them enough.

        Each kept site goes to one type, by preference one that is there today. If moves are limited, a type also holds
        today's posts. A size of None is for the model to choose.
        """
        if len(sizes) == 1:
            return {}
        held = {each: np.zeros(len(self.kept), np.int64) for each in sizes}

        def has_spare(vehicle_type: int) -> bool:
            return bool(held[vehicle_type].sum() < (sizes[vehicle_type] or np.inf))

        unheld = np.flatnonzero(self.kept & (self._held_by(self._staying) == 0))
        # Sites with few types to choose from come first.
        for site in sorted(unheld, key=lambda site: np.count_nonzero(self._today[:, site]) or np.inf):
            able = [each for each in sizes if has_spare(each)]
            if not able:
                raise NoPlan(f"{len(unheld)} stations must stay, but there are too few vehicles for them.")
            there_today = [each for each in able if self._today[each, site]]
            held[(there_today or able)[0]][site] = 1
        if self._request.max_moves is None:
            return {each: Claim(held[each], 0) for each in sizes}

        room = self._whole.upper - self._held_by(self._staying) - sum(held.values())
        claims = {}
        for each, size in sizes.items():
            today = self._today[each]
            for site in homes_of((today - held[each]).clip(0)):
                if room[site] > 0 and has_spare(each):
                    held[each][site] += 1
                    room[site] -= 1
            could_stay = min(today.sum(), size or np.inf)
            claims[each] = Claim(held[each], int(could_stay - np.minimum(held[each], today).sum()))
        return claims

    def left_for(
        self, vehicle_type: int, problem: Problem, request: Request, claims: Mapping[int, Claim]
    ) -> tuple[Problem, Request]:
        """Narrow a type's problem and request to what the other types leave. Its own claim is passed over."""
        if len(self._today) == 1:
            return problem, request
        others = {each: claim for each, claim in {**self._staying, **claims}.items() if each != vehicle_type}
        held = self._held_by(others)
        room = np.full(len(held), request.max_per_site or np.inf)
        if problem.capacity is not None:
            room = np.minimum(room, problem.capacity)
        problem = replace(problem, capacity=(room - held).clip(0))

        names = np.array(problem.site_names)
        options: dict[str, object] = {"keep": names[self.kept & (held == 0)].tolist() or None}
        if request.budget is not None:
            # A site is paid for once, however many types use it.
            spent = float(self._whole.cost @ (held > 0))
            if spent > self._whole.most_cost:
                raise NoPlan(f"The other types' sites alone cost more than the budget. {LOOSEN}", proved=False)
            problem = replace(problem, site_cost=self._whole.cost * (held == 0))
            options["budget"] = max(request.budget - spent, 0)
        if request.max_moves is not None:
            moves_left = request.max_moves - sum(claim.moves for claim in others.values())
            if moves_left < 0:
                raise NoPlan(f"The other limits force more moves than max_moves allows. {LOOSEN}", proved=False)
            options["max_moves"] = moves_left if self._today[vehicle_type].any() else None
        return problem, request.but(**options)

    def _held_by(self, claims: Mapping[int, Claim]) -> Ints:
        return sum((claim.held for claim in claims.values()), np.zeros(len(self.kept), np.int64))

    def _as_today(self, vehicle_type: int) -> Claim:
        scenario = self._scenario
        if scenario.today is not None and self._today[vehicle_type].any():
            return Claim(scenario.today.counts[vehicle_type].max(axis=0), 0)
        if any(task.vehicle_type == vehicle_type for task in scenario.tasks()):
            name = scenario.type_names[vehicle_type]
            raise InputError(
                f"Calls need the type {name}, but this plan does not place it, and today's stations have none. Give "
                f"its number in `vehicles`, such as {{{name}: 2}}, or a column {name} in sites.existing."
            )
        return Claim(self._today[vehicle_type], 0)

    def _check_staying(self) -> None:
        """Refuse limits that the types which stay as they are break by themselves."""
        request = self._request
        held = self._held_by(self._staying)
        names = np.array(self._scenario.sites.names)
        breaks = {
            "forbid": (held > 0) & np.isin(names, request.forbid or []),
            "max_per_site": held > (request.max_per_site or np.inf),
            "budget": (held * self._whole.cost > 0) & (self._whole.cost @ (held > 0) > self._whole.most_cost),
        }
        for option, sites in breaks.items():
            if sites.any():
                types = [each for each, claim in self._staying.items() if claim.held[sites].any()]
                type_names = listed(self._scenario.type_names[each] for each in types)
                raise InputError(
                    f"{option} cannot hold at {listed(names[sites])}, since this plan leaves {type_names} as today. "
                    f"Plan that type too, by its number in `vehicles`, or loosen {option}."
                )
