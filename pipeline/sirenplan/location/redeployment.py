"""The dynamic double standard model (Gendreau, Laporte and Semet, 2001; Pantidis 2009, section 5.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.policy import empty_state, improve, move_costs, repost
from sirenplan.location.accelerators.reduction import merge_zones
from sirenplan.location.answers import found, searched
from sirenplan.location.coverage import Coverage, index_lists
from sirenplan.location.declaration import location_model
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import homes_of, site_minutes
from sirenplan.location.limits import read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.policy import Policy
from sirenplan.model.problem import Problem
from sirenplan.notes import listed

_KICKS, _KICK_WORK, _EXACT_TERMS = 300, 6e8, 5000


def policy_of(problem: Problem, request: Request) -> Policy:
    """State the model as arrays. By default the outer standard is twice the inner, and a move at most the outer."""
    inner_min = problem.standard_min or 0
    outer_min, shares = request.outer_standard_min or 2 * inner_min, problem.demand[:, None] / problem.demand.sum()
    inner = merge_zones(Coverage.of(problem.covers(), shares))
    if outer_min < inner_min:
        raise InputError(f"outer_standard_min must be at least the standard, {inner_min:g} minutes.")
    upper = read_limits(problem, request, None, shared_sites=True).upper
    outer = merge_zones(Coverage.of(replace(problem, standard_min=outer_min).covers() & (upper > 0)[:, None], shares))
    covers, count = np.c_[inner.covers, outer.covers], len(inner.gains)
    values = np.zeros((covers.shape[1], 3, 3))
    values[count:, 0, 0], values[:count, 0, 1], values[:count, 1, 2] = outer.gains[:, 0], *[inner.gains[:, 0]] * 2
    return Policy(
        *index_lists(covers),
        *index_lists(covers.T),
        values,
        float(request.covered_share),
        upper,
        np.ascontiguousarray(site_minutes(problem)),
        float(request.move_cost),
        float(request.max_move_min or outer_min),
    )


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
    policy, names = policy_of(problem, request), problem.site_names
    free = request.free
    if free is None and request.vehicles is None:
        if problem.existing is None or not problem.existing.any():
            raise InputError("ddsm needs vehicles: give their number, or today's stations, or the free ones.")
        free = [{"site": names[site]} for site in homes_of(problem.existing)]
    if free is None:
        posts = homes_of(
            read_limits(problem, request, request.fleet(), shared_sites=True).best_linear(-np.ones(len(names)))
        )
        costs = np.zeros((len(posts), len(names)))
    else:
        posts, costs = priced(policy, names, free)
    plan = redeploy(policy, names, posts, costs, request, free)
    scale = problem.demand.sum()
    return replace(
        plan, policy=policy, objective=(plan.objective or 0) * scale, bound=plan.bound and plan.bound * scale
    )


def priced(policy: Policy, names: Sequence[str], free: Sequence[Mapping[str, Any]]) -> tuple[Ints, Floats]:
    """Read each free vehicle's `site`, and any `recent_moves` and `came_from`, and price its moves."""
    place = {name: index for index, name in enumerate(names)}
    named = [each.get("site") for each in free] + [each["came_from"] for each in free if each.get("came_from")]
    if not free or (unknown := [name for name in named if name not in place]):
        cause = f"there is no site {listed(map(repr, unknown))}" if free else "no vehicle is listed"
        raise InputError(f"The free vehicles: {cause}. The sites are: {listed(names)}.")
    start = np.array([place[each["site"]] for each in free])
    recent = np.array([each.get("recent_moves") or bool(each.get("came_from")) for each in free], dtype=np.int64)
    return start, move_costs(
        policy, start, recent, np.array([place.get(each.get("came_from", ""), -1) for each in free])
    )


def redeploy(
    policy: Policy,
    names: Sequence[str],
    start: Ints,
    costs: Floats,
    request: Request,
    free: Sequence[Mapping[str, Any]] | None,
) -> Plan:
    """Search, and prove the answer where the model is small. The objective is in shares of the demand."""
    # A site may keep the vehicles that it has, even past its room.
    room = np.maximum(policy.room, np.bincount(start, minlength=len(names)))
    posts, bound = _search(policy, start, costs, room, request), None
    if np.isfinite(costs).sum() + len(policy.site_rows) <= _EXACT_TERMS:
        posts, bound = _solve(policy, posts, costs, room, request)
    x = np.bincount(posts, minlength=len(names))
    outer, once, twice = _totals(policy, x)
    before = _totals(policy, np.bincount(start, minlength=len(names)))
    details: dict[str, Any] = {"covered_outer": outer, "covered_once": once, "covered_twice": twice}
    if free is not None:
        details["before"] = dict(zip(details, before, strict=True))
        details["relocations"] = [
            {
                "vehicle": str(each.get("vehicle") or number),
                "from": names[here],
                "to": names[there],
                "drive_min": float(policy.between_min[here, there]),
            }
            for number, (each, here, there) in enumerate(zip(free, start, posts, strict=True), 1)
            if here != there
        ]
    objective = twice - costs[np.arange(len(posts)), posts].sum()
    if once < policy.share - 1e-9 or outer < policy.values[:, 0, 0].sum() - 1e-9:
        remarks = (
            f"These vehicles fall short of the double standard: {once:.1%} is covered within the standard where "
            f"{policy.share:.0%} is asked, and {outer:.1%} within the outer one. This layout comes nearest."
        )
        return searched(x, objective, request, remarks, details=details)
    if bound is None:
        return searched(x, objective, request, details=details)
    return found(x, objective, objective if bound - objective < 1e-7 else bound, details=details)


def _totals(policy: Policy, x: Ints) -> list[float]:
    state = empty_state(policy)
    repost(policy, state, np.zeros_like(x), x)
    return state[1].clip(0, 1).tolist()


def _search(policy: Policy, start: Ints, costs: Floats, room: Ints, request: Request) -> Ints:
    """Descend, and again after sending a few vehicles back or elsewhere at random."""
    state, posted, rng = empty_state(policy), np.zeros_like(room), np.random.default_rng(request.seed)
    best, best_score, posts = start, -np.inf, start.copy()
    for _ in range(int(np.clip(_KICK_WORK / (len(policy.site_rows) * 20 + 1), 10, _KICKS))):
        repost(policy, state, posted, np.bincount(posts, minlength=len(room)))
        if (score := improve(policy, state, posted, room, posts, costs)) > best_score + 1e-8:
            best, best_score = posts.copy(), score
        if request.seconds_left() <= 0:
            break
        posts = best.copy()
        for unit in rng.integers(len(posts), size=3):
            sites = np.flatnonzero(np.isfinite(costs[unit]) & (np.bincount(posts, minlength=len(room)) < room))
            if len(sites):
                posts[unit] = start[unit] if start[unit] in sites and rng.random() < 0.5 else rng.choice(sites)
    return best


def _solve(policy: Policy, posts: Ints, costs: Floats, room: Ints, request: Request) -> tuple[Ints, float | None]:
    """Solve the thesis's formulation, whose constraints are numbered as there."""
    rows = np.split(policy.row_sites, policy.row_offsets[1:-1])
    weight, units = policy.values[:, 0, 1], range(len(posts))
    m = pyo.ConcreteModel()
    m.inner, m.outer = (pyo.Set(initialize=np.flatnonzero(policy.values[:, 0, k]).tolist()) for k in (1, 0))
    m.moves = pyo.Set(initialize=list(map(tuple, np.argwhere(np.isfinite(costs)).tolist())))
    m.y = pyo.Var(m.moves, within=pyo.Binary)
    m.once, m.twice = pyo.Var(m.inner, within=pyo.Binary), pyo.Var(m.inner, within=pyo.Binary)
    m.x = pyo.Var(range(len(room)), bounds=lambda m, j: (0, int(room[j])))  # (6)
    m.posted = pyo.Constraint(
        m.x.index_set(), rule=lambda m, j: m.x[j] == sum(m.y[u, j] for u in units if (u, j) in m.y)
    )
    m.all_covered = pyo.Constraint(m.outer, rule=lambda m, i: sum(m.x[j] for j in rows[i]) >= 1)  # (1)
    m.share = pyo.Constraint(expr=sum((weight[i] * m.once[i] for i in m.inner), 0 * m.x[0]) >= policy.share)  # (2)
    m.reach = pyo.Constraint(m.inner, rule=lambda m, i: sum(m.x[j] for j in rows[i]) >= m.once[i] + m.twice[i])  # (3)
    m.in_turn = pyo.Constraint(m.inner, rule=lambda m, i: m.twice[i] <= m.once[i])  # (4)
    m.one_post = pyo.Constraint(units, rule=lambda m, u: sum(m.y[u, :]) == 1)  # (5)
    gained = sum(weight[i] * m.twice[i] for i in m.inner) - sum(costs[move] * m.y[move] for move in m.moves)
    m.most = pyo.Objective(expr=1e4 * gained, sense=pyo.maximize)
    outcome = optimise(m, request.deadline)
    if not outcome.finished or not outcome.solved:
        return posts, outcome.bound / 1e4 if np.isfinite(outcome.bound) else None
    return np.array(list(m.moves))[whole_numbers(m.y) > 0, 1], outcome.bound / 1e4
