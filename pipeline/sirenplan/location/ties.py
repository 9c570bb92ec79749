"""Among plans that are equally good by a model's own measure, prefer the shortest mean travel time."""

from dataclasses import replace

import pyomo.environ as pyo

from sirenplan.location.accelerators.heuristics import substitute, total_cost
from sirenplan.location.accelerators.reduction import merge_zones
from sirenplan.location.cover_model import add_coverage, value_scale
from sirenplan.location.coverage import Coverage
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.limits import Limits, add_budget, add_vehicles
from sirenplan.location.median_model import add_assignment
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints

EXACT_UP_TO = 2000
"""Up to this many sites x zones, ties are broken exactly unless the planner says otherwise."""


def wants_exact_ties(cost: Floats, request: Request) -> bool:
    """Tell whether to solve a second model for the ties, rather than only search."""
    asked = cost.size <= EXACT_UP_TO if request.exact_ties is None else request.exact_ties
    return asked and request.has_time_to_build(8 * cost.size)


def break_ties(x: Ints, coverage: Coverage, limits: Limits, cost: Floats, request: Request) -> Ints:
    """Lower the travel `cost` of a plan without lowering its coverage value or changing its size."""
    limits, guard = replace(limits, fleet=int(x.sum())), merge_zones(coverage)
    x = substitute(cost, x, limits.rules, guard)
    assert limits.allows(x)
    if not wants_exact_ties(cost, request) or not total_cost(cost, x):
        return x
    scale = value_scale(guard)
    m = pyo.ConcreteModel()
    add_vehicles(m, limits, x)
    add_budget(m, [m], limits)
    add_coverage(m, guard, scale)
    add_assignment(m, cost * (1e5 / total_cost(cost, x)), cost <= total_cost(cost, x))
    m.as_good = pyo.Constraint(expr=m.earned >= guard.value(x) / scale - 1e-6)
    m.least = pyo.Objective(expr=m.travel)
    if optimise(m, request.deadline).solved:
        other = whole_numbers(m.x)
        as_good = limits.allows(other) and coverage.value(other) >= coverage.value(x) * (1 - 1e-12)
        if as_good and total_cost(cost, other) < total_cost(cost, x):
            return other
    return x
