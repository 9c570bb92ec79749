"""The p-median: the least demand-weighted travel time."""

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.accelerators.heuristics import filled, substitute, total_cost, weighted_cost
from sirenplan.location.accelerators.median_bound import MedianSearch
from sirenplan.location.answers import NoPlan, found, no_plan
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.limits import Limits, add_budget, add_vehicles, read_limits
from sirenplan.location.median_model import add_assignment
from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem

BRANCHING_WORK = 1.5e11
"""Steps through the cost matrix that branching may take before HiGHS gets what is left."""


@location_model(takes=[*LIMITS, *PROOF, "vehicles"], needs_every_zone=True)
def p_median(problem: Problem, request: Request) -> Plan:
    """Make the demand-weighted travel time least (Hakimi, 1964; ReVelle and Swain, 1970)."""
    limits, cost, reaches = _prepare(problem, request)
    x = substitute(cost, filled(cost, request.fleet(), limits.some_plan(request), limits.upper), limits.rules)
    pairs, bound = reaches, float(cost[limits.upper > 0].min(axis=0).sum())
    if reaches[x > 0].any(axis=0).all():
        search = MedianSearch(cost, limits, x, request, improve=limits.per_site)
        search.solve_root()
        if limits.per_site:
            search.branch(BRANCHING_WORK)
        x, bound = filled(cost, request.fleet(), search.x, limits.upper), search.bound
        if search.settled:
            return found(x, search.best, bound)
        pairs = reaches & search.hopeful_pairs()
    x, bound = _close_gap(cost, pairs, limits, x, bound, request)
    return _plan(cost, reaches, x, bound)


@location_model(takes=[*LIMITS, *PROOF, "vehicles"], needs_every_zone=True)
def p_median_heuristic(problem: Problem, request: Request) -> Plan:
    """Add the best site, substitute, and repeat: the heuristic of Pantidis (2009, section 6.2), with a bound."""
    limits, cost, reaches = _prepare(problem, request)
    x = limits.some_plan(request)
    for size in range(min(x.sum() + 1, request.fleet()), request.fleet() + 1):
        x = filled(cost, size, x, limits.upper)
        x = substitute(cost, x, limits.rules) if request.seconds_left() > 0 else x
    search = MedianSearch(cost, limits, x, request, improve=False)
    search.solve_root()
    return _plan(cost, reaches, x, search.bound)


def _prepare(problem: Problem, request: Request) -> tuple[Limits, Floats, Bools]:
    """Give the limits, and the cost and reach of each site for the zones that have demand."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=False)
    reaches, wanted = np.isfinite(problem.travel_min) & (limits.upper > 0)[:, None], problem.demand > 0
    if (cut_off := wanted & ~reaches.any(axis=0)).any():
        raise NoPlan("No site reaches {zones} at all. Add sites that do.", cut_off)
    minutes = problem.travel_min if wanted.all() else np.ascontiguousarray(problem.travel_min[:, wanted])
    return limits, weighted_cost(minutes, problem.demand[wanted]), reaches[:, wanted]


def _close_gap(
    cost: Floats, pairs: Bools, limits: Limits, x: Ints, bound: float, request: Request
) -> tuple[Ints, float]:
    """Solve in HiGHS with each zone's nearer sites only, adding farther ones where a solution needs them."""
    # A site that serves nobody may still hold a spare vehicle within the limits.
    sites = np.flatnonzero(pairs.any(axis=1) | (x > 0) | (not limits.per_site))
    offers, within = np.where(pairs[sites], cost[sites], np.inf), limits.take(sites)
    horizon = np.sort(cost[x > 0], axis=0)[:2][-1]
    scale = offers.min(axis=0).sum() / 1e5 or offers[np.isfinite(offers)].mean() or 1.0
    while not request.settled(total_cost(cost, x), bound) and request.has_time_to_build(
        8 * np.sum(near := offers <= horizon)
    ):
        m = pyo.ConcreteModel()
        add_vehicles(m, within, x[sites] if np.isfinite(offers[x[sites] > 0].min(axis=0)).all() else None)
        add_budget(m, [m], within)
        add_assignment(m, offers / scale, near, np.where(near, np.inf, offers).min(axis=0) / scale)
        m.least = pyo.Objective(expr=m.travel)
        outcome = optimise(m, request.deadline, gap=request.gap)
        bound = max(bound, outcome.bound * scale)
        if not outcome.solved:
            break
        solution = np.zeros_like(x)
        solution[sites] = whole_numbers(m.x)
        needed = offers[solution[sites] > 0].min(axis=0)
        solution = substitute(cost, solution, limits.rules)
        if limits.allows(solution) and total_cost(cost, solution) < total_cost(cost, x):
            x = solution
        if not (np.isfinite(offers) & ~near & (offers <= needed)).any():
            break
        horizon = np.maximum(horizon, np.minimum(needed * 1.1, np.finfo(float).max))
    return x, bound


def _plan(cost: Floats, reaches: Bools, x: Ints, bound: float) -> Plan:
    if not reaches[x > 0].any(axis=0).all():
        raise no_plan(bound == np.inf, f"No {x.sum()} sites reach every zone between them. Add vehicles.")
    return found(x, total_cost(cost, x), min(bound, total_cost(cost, x)))
