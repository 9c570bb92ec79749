"""The most demand that a given fleet can cover: once, in expectation, or reliably."""

from typing import Any

import numpy as np

from sirenplan.location.accelerators.heuristics import weighted_cost
from sirenplan.location.answers import found
from sirenplan.location.availability import busy_share, local_need, uniform_need
from sirenplan.location.cover_solver import most_coverage
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.expected import most_expected
from sirenplan.location.layouts import answer_chances
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.location.ties import break_ties
from sirenplan.model.arrays import Floats
from sirenplan.model.features import Feature
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem


@location_model(takes=[*LIMITS, *PROOF, "vehicles"])
def mclp(problem: Problem, request: Request) -> Plan:
    """Cover the most demand once (Church and ReVelle, 1974)."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=False)
    return maximise(problem, request, Coverage.of(problem.covers(), problem.demand[:, None]), limits)


@location_model(
    takes=[*LIMITS, *PROOF, "vehicles", "busy_share", "coverage"], honours={Feature.SPREAD, Feature.OTHER_RUNS}
)
def mexclp(problem: Problem, request: Request) -> Plan:
    """Cover the most demand in expectation, each vehicle being busy independently (Daskin, 1983)."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=True)
    busy = busy_share(problem, request, request.fleet())
    if problem.varies and request.coverage == "probability":
        return most_expected(problem, request, limits, busy)
    gains = expected_gains(problem.demand, busy, request.fleet())
    return maximise(problem, request, Coverage.of(problem.covers(), gains), limits, busy_share=busy)


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "busy_share", "reliability"], honours={Feature.OTHER_RUNS})
def malp1(problem: Problem, request: Request) -> Plan:
    """Cover the most demand with a given reliability, all vehicles being equally busy (ReVelle and Hogan, 1989)."""
    busy = busy_share(problem, request, request.fleet())
    return _reliably(
        problem, request, np.full(len(problem.demand), uniform_need(busy, request.reliability)), busy_share=busy
    )


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "busy_share", "reliability"], honours={Feature.OTHER_RUNS})
def malp2(problem: Problem, request: Request) -> Plan:
    """Do as `malp1`, with vehicles as busy as their own neighbourhood makes them."""
    request.fleet()
    return _reliably(problem, request, local_need(problem, request, queueing=False))


def expected_gains(demand: Floats, busy: float, fleet: int) -> Floats:
    """Give what each further vehicle in reach adds: it answers if it is free and all before it are busy."""
    chance = answer_chances(busy, fleet)
    return np.outer(demand, chance[chance > 1e-15])


def maximise(problem: Problem, request: Request, coverage: Coverage, limits: Limits, **details: Any) -> Plan:
    """Solve a covering model, and break its ties."""
    cost = weighted_cost(problem.travel_min, problem.demand)
    x, bound = most_coverage(coverage, limits, cost, request)
    x = break_ties(x, coverage, limits, cost, request)
    return found(x, coverage.value(x), max(bound, coverage.value(x)), details=details)


def _reliably(problem: Problem, request: Request, need: Any, **details: Any) -> Plan:
    limits = read_limits(problem, request, request.fleet(), shared_sites=True)
    gains = problem.demand[:, None] * (np.arange(1, min(need.max(), request.fleet()) + 1) == need[:, None])
    return maximise(
        problem, request, Coverage.of(problem.covers(), gains), limits, most_needed=int(need.max()), **details
    )
