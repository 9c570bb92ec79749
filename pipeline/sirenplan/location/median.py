"""The p-median model."""

import numpy as np
import pyomo.environ as pyo

from sirenplan.location.heuristics import good_sites, weighted_cost
from sirenplan.location.highs import optimise
from sirenplan.location.request import Request, found, infeasible
from sirenplan.problem import Plan, Problem


def p_median(problem: Problem, request: Request) -> Plan:
    """Make the demand-weighted travel time least (Hakimi, 1964; ReVelle and Swain, 1970)."""
    fleet = request.fleet(len(problem.travel_min))
    cost = weighted_cost(problem.travel_min, problem.demand)
    usable = np.isfinite(problem.travel_min) | (problem.demand == 0)
    if not usable.any(axis=0).all():
        return infeasible(problem, "No site reaches {zones} at all. Add sites that do.", ~usable.any(axis=0))
    sites = good_sites(cost, fleet)
    m = pyo.ConcreteModel()
    m.sites, m.zones = pyo.RangeSet(0, cost.shape[0] - 1), pyo.RangeSet(0, cost.shape[1] - 1)
    m.pairs = pyo.Set(initialize=[tuple(pair) for pair in np.argwhere(usable).tolist()])
    m.x = pyo.Var(m.sites, within=pyo.Binary, initialize=lambda m, i: int(i in sites))
    m.y = pyo.Var(m.pairs, bounds=(0, 1))
    m.fleet = pyo.Constraint(expr=pyo.quicksum(m.x.values()) == fleet)
    m.served = pyo.Constraint(m.zones, rule=lambda m, j: sum(m.y[i, j] for i in m.sites if usable[i, j]) == 1)
    m.from_open = pyo.Constraint(m.pairs, rule=lambda m, i, j: m.y[i, j] <= m.x[i])
    m.minutes = pyo.Objective(expr=pyo.quicksum(cost[pair] * m.y[pair] for pair in m.pairs))
    outcome = optimise(m, request.seconds_left())
    if outcome.infeasible:
        return infeasible(problem, f"No {fleet} sites reach every zone between them. Add vehicles.")
    sites = sites if outcome.x is None else np.flatnonzero(outcome.x)
    bound = outcome.bound or float(cost.min(axis=0).sum())
    return found(np.bincount(sites, minlength=len(cost)), float(cost[sites].min(axis=0).sum()), bound)
