"""The fewest vehicles that give every zone what it needs."""

import numpy as np

from sirenplan.location.accelerators.heuristics import weighted_cost
from sirenplan.location.answers import NoPlan, found, no_plan
from sirenplan.location.availability import local_need
from sirenplan.location.cover_solver import fewest_vehicles
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.limits import LOOSEN, Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.location.ties import break_ties
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem


@location_model(takes=[*LIMITS, *PROOF], needs_every_zone=True, promises_every_zone=True)
def lscp(problem: Problem, request: Request) -> Plan:
    """Put a vehicle in reach of every zone (Toregas, Swain, ReVelle and Bergman, 1971)."""
    return _fewest(problem, request, Coverage.of(problem.covers(), need=1), shared_sites=False)


@location_model(
    takes=[*LIMITS, *PROOF, "busy_share", "reliability"],
    honours={Feature.OTHER_RUNS},
    needs_every_zone=True,
    promises_every_zone=True,
)
def plscp(problem: Problem, request: Request) -> Plan:
    """Put a free vehicle in reach of every zone with a given reliability (ReVelle and Hogan, 1988)."""
    need = local_need(problem, request, queueing=False)
    return _fewest(problem, request, Coverage.of(problem.covers(), need=need), shared_sites=True)


@location_model(
    takes=[*LIMITS, *PROOF, "busy_share", "reliability"],
    honours={Feature.OTHER_RUNS},
    needs_every_zone=True,
    promises_every_zone=True,
)
def q_plscp(problem: Problem, request: Request) -> Plan:
    """Do as `plscp`, with each neighbourhood a loss system (Marianov and ReVelle, 1994)."""
    need = local_need(problem, request, queueing=True)
    return _fewest(problem, request, Coverage.of(problem.covers(), need=need), shared_sites=True)


def check_reach(problem: Problem, coverage: Coverage, limits: Limits) -> None:
    """Name the zones whose need no plan could meet."""
    room = coverage.in_reach(limits.upper)
    if not room.all():
        worst_min = problem.travel_min[limits.upper > 0].min(axis=0).max() + problem.delay_min
        rounded_up = np.ceil(worst_min * 10) / 10
        fix = f"raise the standard to {rounded_up:g} minutes, " if np.isfinite(worst_min) else ""
        raise NoPlan(
            f"No site reaches {{zones}} within {problem.standard_min:g} minutes. Add sites there, {fix}or use mclp.",
            room == 0,
        )
    if (room < coverage.need).any():
        raise NoPlan(
            "The sites in reach of {zones} have too little room. Add sites, or raise max_per_site.",
            room < coverage.need,
        )


def _fewest(problem: Problem, request: Request, coverage: Coverage, *, shared_sites: bool) -> Plan:
    limits = read_limits(problem, request, None, shared_sites=shared_sites)
    check_reach(problem, coverage, limits)
    x, bound = fewest_vehicles(coverage, limits, request)
    if x is None:
        raise no_plan(bound == np.inf, f"No plan within the limits covers every zone. {LOOSEN}")
    x = break_ties(x, coverage, limits, weighted_cost(problem.travel_min, problem.demand), request)
    return found(x, x.sum(), min(bound, x.sum()), details={"most_needed": int(coverage.need.max())})
