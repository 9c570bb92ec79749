"""Other layouts that may beat the tabu search's for a period of `dacl`: with fewer vehicles, or with fewer moves."""

from contextlib import suppress

import numpy as np

from sirenplan.location.answers import NoPlan
from sirenplan.location.availability import local_need
from sirenplan.location.cover_solver import fewest_vehicles
from sirenplan.location.coverage import Coverage
from sirenplan.location.layouts import counts, homes_of, moved
from sirenplan.location.request import Request
from sirenplan.location.set_covering import q_plscp
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.plan import count_moves
from sirenplan.planning.tabu import TabuSearch

_TIME_FOR_Q_PLSCP = 0.3
"""As a share of the period's time that is left."""
_TRIED_POSTS = 3
"""A vehicle is tried back at this many of the nearest posts that have been given up."""


def no_larger_than_q_plscp(search: TabuSearch, homes: Ints) -> Ints:
    """Go on from the plan of `q_plscp`, if that passes with fewer vehicles. A bound nearly always rules it out."""
    request = search.request.part(_TIME_FOR_Q_PLSCP, exact_ties=False)
    if not _q_plscp_may_beat(search, len(homes), request):
        return homes
    with suppress(NoPlan):
        rival = homes_of(q_plscp(search.requirement.problem, request).vehicles)
        if len(rival) < len(homes) and search.requirement.passes(rival):
            return search.fewest(rival)
    return homes


def with_fewer_moves(search: TabuSearch, before: Ints, homes: Ints, between_sites_min: Floats) -> Ints:
    """Trade vehicles against moves from the layout `before`, and give the passing layout that costs least.

    A layout costs its vehicles, plus `move_penalty` for each move. Two ways are tried: keeping all the old posts,
    and taking the new layout `homes` back towards them one vehicle at a time.
    """
    old = counts(before, search.limits)

    def cost(layout: Ints) -> float:
        return len(layout) + search.request.move_penalty * count_moves(old, counts(layout, search.limits))

    options = [homes]
    unmoved = _resized_in_place(search, before, least=len(homes))
    if unmoved is not None:
        options.append(unmoved)
    # Once the vehicles alone cost as much as the best option, going on cannot help.
    while len(homes) < min(map(cost, options)) and search.request.seconds_left() > 0:
        steps = _steps_back(search, homes, old, between_sites_min)
        if not steps:
            break
        homes = max(steps, key=search.requirement.score)
        if search.requirement.passes(homes):
            options.append(homes)
    return min(options, key=cost)


def _q_plscp_may_beat(search: TabuSearch, fleet: int, request: Request) -> bool:
    """Tell whether fewer vehicles can meet the needs of `q_plscp`. That is far quicker than finding the fewest."""
    problem = search.requirement.problem
    need = local_need(problem, search.request, queueing=True)
    if _packing_bound(search.requirement.covers[search.limits.upper > 0] > 0, need) >= fleet:
        return False
    smaller, _ = fewest_vehicles(Coverage.of(problem.covers(), need=need), search.limits, request, enough=fleet - 1)
    return smaller is not None


def _packing_bound(covers: Bools, need: Ints) -> int:
    """Bound a cover's size from below by the needs of zones that share no site, the hardest to cover first."""
    taken = np.zeros(len(covers), dtype=bool)
    bound = 0
    for zone in np.argsort(covers.sum(axis=0), kind="stable"):
        if not (taken & covers[:, zone]).any():
            taken |= covers[:, zone]
            bound += int(need[zone])
    return bound


def _resized_in_place(search: TabuSearch, homes: Ints, least: int) -> Ints | None:
    """Make a layout pass without moving a vehicle: by dropping some, down to `least`, or by adding some."""
    while len(homes) > least:
        fewer = search.drop(homes)
        if fewer is None or not search.requirement.passes(fewer):
            break
        homes = fewer
    try:
        while not search.requirement.passes(homes):
            homes = search.add(homes)
    except NoPlan:
        return None
    return homes


def _steps_back(search: TabuSearch, homes: Ints, old: Ints, between_sites_min: Floats) -> list[Ints]:
    """List layouts that staff one more of the `old` posts: by a move if any such passes, or else by an addition."""
    x = counts(homes, search.limits)
    given_up = np.flatnonzero(x < old)
    by_moving = []
    for site in np.flatnonzero(x > np.maximum(old, search.limits.lower)):
        vehicle = int(np.argmax(homes == site))
        nearest = given_up[np.argsort(between_sites_min[site, given_up], kind="stable")[:_TRIED_POSTS]]
        by_moving += [moved(homes, vehicle, post) for post in nearest]
    passing = [layout for layout in by_moving if search.requirement.passes(layout)]
    return passing or [np.r_[homes, post] for post in given_up]
