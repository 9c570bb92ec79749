"""Covering models: every zone within the standard, or as much demand as can be."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.heuristics import coverage_cost, good_sites, greedy, substitute
from sirenplan.location.highs import optimise
from sirenplan.location.request import Request, found, infeasible
from sirenplan.problem import Bools, Floats, Ints, Plan, Problem


def lscp(problem: Problem, request: Request) -> Plan:
    """Cover every zone with the fewest vehicles (Toregas, Swain, ReVelle and Bergman, 1971)."""
    covers = problem.covers()
    if not covers.any(axis=0).all():
        needed = problem.travel_min.min(axis=0).max() + problem.delay_min
        fix = f"raise the standard to {np.ceil(needed * 10) / 10:g} minutes, " if np.isfinite(needed) else ""
        text = f"No site reaches {{zones}} within {problem.standard_min:g} minutes. Add sites there, {fix}or use mclp."
        return infeasible(problem, text, ~covers.any(axis=0))
    cost = coverage_cost(covers, problem.travel_min, problem.demand + problem.demand.mean())
    sites = greedy(cost, 1)
    while not covers[sites].any(axis=0).all():
        sites = greedy(cost, len(sites) + 1, sites)
    m = pyo.ConcreteModel()
    m.sites, m.zones = pyo.RangeSet(0, covers.shape[0] - 1), pyo.RangeSet(0, covers.shape[1] - 1)
    m.x = pyo.Var(m.sites, within=pyo.Binary, initialize=lambda m, i: int(i in sites))
    m.covered = pyo.Constraint(m.zones, rule=lambda m, j: _in_reach(m, covers, j) >= 1)
    m.fleet = pyo.Objective(expr=pyo.quicksum(m.x.values()))
    outcome = optimise(m, request.seconds_left())
    sites = sites if outcome.x is None else np.flatnonzero(outcome.x)
    nearer = substitute(cost, sites)
    sites = nearer if covers[nearer].any(axis=0).all() else sites
    return found(np.bincount(sites, minlength=len(covers)), len(sites), np.ceil((outcome.bound or 1) - 1e-6))


def mclp(problem: Problem, request: Request) -> Plan:
    """Cover the most demand with a given fleet (Church and ReVelle, 1974)."""
    return _expected_cover(problem, request, request.fleet(len(problem.travel_min)), 0.0, 1)


def mexclp(problem: Problem, request: Request) -> Plan:
    """Cover the most demand in expectation, each vehicle being busy independently (Daskin, 1983)."""
    fleet = request.fleet()
    busy = request.busy_share
    if busy is None:
        cost = coverage_cost(problem.covers(), problem.travel_min, problem.demand)
        busy = min(
            problem.demand @ problem.busy_min()[good_sites(cost, min(fleet, len(cost)))].min(axis=0) / 60 / fleet, 0.95
        )
    return _expected_cover(problem, request, fleet, busy, fleet)


def _expected_cover(problem: Problem, request: Request, fleet: int, busy: float, most_a_site: int) -> Plan:
    covers, scale = problem.covers(), problem.demand.mean()
    cost = coverage_cost(covers, problem.travel_min, problem.demand)

    def value(x: Ints) -> float:
        return float(problem.demand @ (1 - busy ** (x @ covers)))

    start = np.bincount(np.resize(good_sites(cost, min(fleet, len(cost))), fleet), minlength=len(cost))
    m = pyo.ConcreteModel()
    m.sites, m.zones = pyo.RangeSet(0, covers.shape[0] - 1), pyo.RangeSet(0, covers.shape[1] - 1)
    m.levels = pyo.RangeSet(0, fleet - 1 if busy else 0)
    m.x = pyo.Var(
        m.sites, within=pyo.NonNegativeIntegers, bounds=(0, most_a_site), initialize=dict(enumerate(start.tolist()))
    )
    m.y = pyo.Var(m.zones, m.levels, bounds=(0, 1))
    m.fleet = pyo.Constraint(expr=pyo.quicksum(m.x.values()) == fleet)
    m.covered = pyo.Constraint(m.zones, rule=lambda m, j: sum(m.y[j, k] for k in m.levels) <= _in_reach(m, covers, j))
    weight: Floats = problem.demand / scale
    m.expected = pyo.Objective(
        expr=pyo.quicksum(weight[j] * (1 - busy) * busy**k * m.y[j, k] for j, k in m.y), sense=pyo.maximize
    )
    outcome = optimise(m, request.seconds_left())
    x = start if outcome.x is None or value(outcome.x) < value(start) else outcome.x
    return found(x, value(x), problem.demand.sum() if outcome.bound is None else outcome.bound * scale)


def _in_reach(m: Any, covers: Bools, zone: int) -> Any:
    return pyo.quicksum(m.x[i] for i in np.flatnonzero(covers[:, zone]).tolist())
