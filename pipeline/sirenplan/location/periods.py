"""Expected coverage when demand and fleet change through the week (TIMEXCLP; Repede and Bernardo, 1994)."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from sirenplan.errors import InputError
from sirenplan.location.accelerators.heuristics import substitute, weighted_cost
from sirenplan.location.accelerators.reduction import merge_zones
from sirenplan.location.answers import NoPlan, found, no_plan
from sirenplan.location.availability import busy_share
from sirenplan.location.cover_model import add_coverage
from sirenplan.location.coverage import Coverage
from sirenplan.location.covering import expected_gains, maximise
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.limits import LOOSEN, Limits, add_budget, add_vehicles, read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.notes import listed


@location_model(
    takes=[*LIMITS, *PROOF, "vehicles", "busy_share", "vehicles_by_period"],
    honours={Feature.PERIODS, Feature.PACE, Feature.OTHER_RUNS},
    plans_by_period=True,
)
def timexclp(problem: Problem, request: Request) -> Plan:
    """Solve `mexclp` for every period. Only a budget, for the sites used in any period, ties them together.

    The objective is the mean over the hours. A stated busy share is the week's mean.
    """
    periods = problem.all_periods()
    if unknown := set(request.vehicles_by_period) - {period.name for period in periods}:
        raise InputError(
            f"vehicles_by_period: there is no period {listed(sorted(unknown))}. They are: "
            f"{listed(p.name for p in periods)}."
        )
    fleets = np.array([request.vehicles_by_period.get(period.name) or request.fleet() for period in periods])
    hours = np.array([period.hours for period in periods]) / sum(period.hours for period in periods)
    rates = np.array([period.demand.sum() for period in periods])
    parts, busy = [], {}
    for index, (period, fleet, share, rate) in enumerate(zip(periods, fleets.tolist(), hours, rates, strict=True)):
        part = problem.during(index)
        if request.busy_share is None and rate:
            busy[period.name] = busy_share(part, request, fleet)
        else:
            busy[period.name] = float((request.busy_share or 0) * rate / fleet * (hours @ fleets) / (hours @ rates))
        if busy[period.name] >= 1:
            raise NoPlan(f"The fleet is overloaded in the period {period.name}. Add vehicles.")
        coverage = Coverage.of(part.covers(), expected_gains(period.demand * share, busy[period.name], fleet))
        parts.append((part, coverage, read_limits(problem, request, fleet, shared_sites=True)))
    plans = []
    time_s = request.time_limit_s / (1 if request.budget is None else 2)
    for index, (part, coverage, limits) in enumerate(parts):
        left_s = time_s - request.time_limit_s + request.seconds_left()
        plans.append(
            maximise(
                part,
                request.but(time_limit_s=max(time_s - left_s * (1 - 1 / (len(parts) - index)), 1e-3)),
                coverage,
                limits,
            )
        )
    x, bound = np.array([plan.vehicles for plan in plans]), sum(plan.bound or 0 for plan in plans)
    if parts[0][2].cost @ x.any(axis=0) > parts[0][2].budget * (1 + 1e-9):
        x, bound = _together(parts, request, bound)
    value = sum(coverage.value(row) for (_, coverage, _), row in zip(parts, x, strict=True))
    return found(
        x[np.lexsort((rates, fleets))[-1]], value, max(bound, value), by_period=x, details={"busy_share": busy}
    )


def _together(parts: list[tuple[Problem, Coverage, Limits]], request: Request, bound: float) -> tuple[Ints, float]:
    """Solve all periods as one model, with one set of sites to pay for."""
    scale = bound / 1e5 or 1.0
    if not request.has_time_to_build(sum(c.covers.sum() + 3 * c.gains.size for _, c, _ in parts)):
        raise NoPlan(
            "The periods together are too many for a budget in this time limit. Use fewer, or raise it.", proved=False
        )
    m = pyo.ConcreteModel()
    m.period = pyo.Block(range(len(parts)))
    for block, (_, coverage, limits) in zip(m.period.values(), parts, strict=True):
        add_vehicles(block, limits)
        add_coverage(block, merge_zones(coverage), scale)
    add_budget(m, list(m.period.values()), parts[0][2])
    m.most = pyo.Objective(expr=sum(block.earned for block in m.period.values()), sense=pyo.maximize)
    outcome = optimise(m, request.deadline, gap=request.gap)
    if not outcome.solved:
        raise no_plan(outcome.infeasible, f"No set of sites within the budget serves every period. {LOOSEN}")
    x = np.array([whole_numbers(block.x) for block in m.period.values()])
    for row, (part, coverage, limits) in zip(x, parts, strict=True):
        paid_for = replace(limits, upper=limits.upper * (x.any(axis=0) | (limits.cost == 0)))
        row[:] = substitute(weighted_cost(part.travel_min, part.demand), row, paid_for.rules, coverage)
    return x, min(bound, outcome.bound * scale)
