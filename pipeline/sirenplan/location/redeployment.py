"""The dynamic double standard model (Gendreau, Laporte and Semet, 2001; Pantidis 2009, section 5.2)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.policy import empty_state, move_costs, repost
from sirenplan.location.accelerators.reduction import merge_zones
from sirenplan.location.answers import found, searched
from sirenplan.location.coverage import Coverage, index_lists
from sirenplan.location.declaration import location_model
from sirenplan.location.layouts import homes_of, site_minutes
from sirenplan.location.limits import read_limits
from sirenplan.location.pace import with_usual_drives
from sirenplan.location.redeployment_solver import ONCE, OUTER, TWICE, prove_posts, search_posts
from sirenplan.location.request import FreeVehicle, Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Details, Plan
from sirenplan.model.policy import Policy
from sirenplan.model.problem import Problem
from sirenplan.notes import listed

_EXACT_TERMS = 5000
"""Up to this many terms, the formulation is solved after the search."""
_ROUNDING = 1e-9
_SOLVER_TOLERANCE = 1e-7
"""How far HiGHS's bound may lie above an optimal objective, in shares of the demand."""
_NO_SITE = -1


class _Covered(NamedTuple):
    """Shares of the demand with a vehicle within the outer standard, and with one and two within the inner."""

    outer: float
    once: float
    twice: float

    def details(self) -> Details:
        return {"covered_outer": self.outer, "covered_once": self.once, "covered_twice": self.twice}


@location_model(
    takes=[
        "forbid",
        "max_per_site",
        "vehicles",
        "covered_share",
        "outer_standard_min",
        "move_cost",
        "max_move_min",
        "free",
    ],
    honours={Feature.REDEPLOYMENT},
    vehicles_optional=True,
)
def ddsm(problem: Problem, request: Request) -> Plan:
    """Move the `free` vehicles, or today's; or, given a number of `vehicles`, post them afresh."""
    policy = policy_of(problem, request)
    names = problem.site_names
    free = request.free
    if free is None and request.vehicles is None:
        if problem.existing is None or not problem.existing.any():
            raise InputError("ddsm needs vehicles: give their number, or today's stations, or the free ones.")
        free = [{"site": names[site]} for site in homes_of(problem.existing)]
    if free is None:
        # New vehicles start at any sites with room, and move from there for nothing.
        limits = read_limits(problem, request, request.fleet(), shared_sites=True)
        start = homes_of(limits.best_linear(np.zeros(len(names))))
        costs = np.zeros((len(start), len(names)))
    else:
        start, costs = priced(policy, names, free)
    in_shares = redeploy(policy, names, start, costs, request, free)
    demand = problem.demand.sum()
    bound = None if in_shares.bound is None else in_shares.bound * demand
    return replace(in_shares, policy=policy, objective=(in_shares.objective or 0) * demand, bound=bound)


def policy_of(problem: Problem, request: Request) -> Policy:
    """State the model as arrays. By default the outer standard is twice the inner, and a move at most the outer.

    The policy decides as if every drive went at the mean pace.
    """
    pace = problem.mean_pace()
    paced = problem.at_pace(pace)
    shares = problem.demand[:, None] / problem.demand.sum()
    inner = merge_zones(Coverage.of(paced.covers(), shares))

    inner_min = problem.standard_min or 0
    outer_min = request.outer_standard_min or 2 * inner_min
    if outer_min < inner_min:
        raise InputError(f"outer_standard_min must be at least the standard, {inner_min:g} minutes.")
    room = read_limits(problem, request, None, shared_sites=True).upper
    # A zone that only forbidden sites reach is not required to have a vehicle.
    within_outer = replace(paced, standard_min=outer_min).covers() & (room > 0)[:, None]
    outer = merge_zones(Coverage.of(within_outer, shares))

    covers = np.c_[inner.covers, outer.covers]
    policy = Policy(
        *index_lists(covers),
        *index_lists(covers.T),
        values=_row_values(inner.gains[:, 0], outer.gains[:, 0]),
        share=float(request.covered_share),
        room=room,
        between_min=np.ascontiguousarray(site_minutes(paced)),
        cost_per_min=float(request.move_cost),
        longest_min=float(request.max_move_min or outer_min),
    )
    return with_usual_drives(policy, pace)


def _row_values(inner_shares: Floats, outer_shares: Floats) -> Floats:
    """Give what each row's first, second and third vehicle in reach adds to each total. The inner rows come first."""
    inner_rows = len(inner_shares)
    values = np.zeros((inner_rows + len(outer_shares), 3, 3))
    values[:inner_rows, 0, ONCE] = inner_shares
    values[:inner_rows, 1, TWICE] = inner_shares
    values[inner_rows:, 0, OUTER] = outer_shares
    return values


def priced(policy: Policy, names: Sequence[str], free: Sequence[FreeVehicle]) -> tuple[Ints, Floats]:
    """Give each free vehicle's site, and the cost of moving it to each site. `names` are those of the sites."""
    position: dict[object, int] = {name: site for site, name in enumerate(names)}
    mentioned = [vehicle.get("site") for vehicle in free]
    mentioned += [vehicle["came_from"] for vehicle in free if vehicle.get("came_from")]
    unknown = [name for name in mentioned if name not in position]
    if unknown or not free:
        cause = f"there is no site {listed(map(repr, unknown))}" if unknown else "no vehicle is listed"
        raise InputError(f"The free vehicles: {cause}. The sites are: {listed(names)}.")
    start = np.array([position[vehicle["site"]] for vehicle in free])
    came_from = np.array([position.get(vehicle.get("came_from", ""), _NO_SITE) for vehicle in free])
    recent_moves = np.array([_recent_moves(vehicle) for vehicle in free], dtype=np.int64)
    return start, move_costs(policy, start, recent_moves, came_from)


def _recent_moves(vehicle: FreeVehicle) -> int:
    """Give the stated number. Without one, a vehicle that came from another site has moved once."""
    if stated := vehicle.get("recent_moves"):
        return int(stated)
    return 1 if vehicle.get("came_from") else 0


def redeploy(
    policy: Policy,
    names: Sequence[str],
    start: Ints,
    costs: Floats,
    request: Request,
    free: Sequence[FreeVehicle] | None,
) -> Plan:
    """Search, and prove the answer where the model is small. The objective is in shares of the demand.

    Parameters
    ----------
    names
        The sites' names.
    start, costs
        Each vehicle's site, and the cost of moving it to each site, as from `priced`.
    free
        The vehicles, whose moves are then listed in the plan's details. None if they are posted afresh.
    """
    x_before = np.bincount(start, minlength=len(names))
    # A site may keep the vehicles that it has, even past its room.
    room = np.maximum(policy.room, x_before)
    posts = search_posts(policy, start, costs, room, request)
    bound = None
    if np.isfinite(costs).sum() + len(policy.site_rows) <= _EXACT_TERMS:
        posts, bound = prove_posts(policy, posts, costs, room, request)

    x = np.bincount(posts, minlength=len(names))
    covered = _covered(policy, x)
    objective = covered.twice - costs[np.arange(len(posts)), posts].sum()
    details = covered.details()
    if free is not None:
        details["before"] = _covered(policy, x_before).details()
        details["relocations"] = _relocations(policy, names, free, start, posts)

    shortfall = _shortfall(policy, covered)
    if shortfall or bound is None:
        return searched(x, objective, request, shortfall, details=details)
    if bound - objective < _SOLVER_TOLERANCE:
        bound = objective
    return found(x, objective, bound, details=details)


def _covered(policy: Policy, x: Ints) -> _Covered:
    state = empty_state(policy)
    repost(policy, state, np.zeros_like(x), x)
    return _Covered(*state.totals.clip(0, 1).tolist())


def _shortfall(policy: Policy, covered: _Covered) -> str:
    """Say how a layout misses the two standards, if it does."""
    coverable = policy.values[:, 0, OUTER].sum()
    if covered.once >= policy.share - _ROUNDING and covered.outer >= coverable - _ROUNDING:
        return ""
    return (
        f"These vehicles fall short of the double standard: {covered.once:.1%} is covered within the standard where "
        f"{policy.share:.0%} is asked, and {covered.outer:.1%} within the outer one. This layout comes nearest."
    )


def _relocations(
    policy: Policy, names: Sequence[str], free: Sequence[FreeVehicle], start: Ints, posts: Ints
) -> list[Details]:
    """List the moves. A vehicle without a name goes by its number, from 1."""
    return [
        {
            "vehicle": str(vehicle.get("vehicle") or number),
            "from": names[here],
            "to": names[there],
            "drive_min": float(policy.between_min[here, there]),
        }
        for number, (vehicle, here, there) in enumerate(zip(free, start, posts, strict=True), 1)
        if here != there
    ]
