"""The most demand that a given fleet can cover: once, in expectation, or reliably."""

import numpy as np

from sirenplan.location.accelerators.heuristics import weighted_cost
from sirenplan.location.answers import found
from sirenplan.location.availability import busy_share, local_need, uniform_need
from sirenplan.location.cover_solver import most_coverage
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.expected import most_expected
from sirenplan.location.layouts import felt_answer_chances
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.location.ties import break_ties
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.features import Feature
from sirenplan.model.plan import Details, Plan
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
    return maximise(problem, request, Coverage.of(problem.covers(), gains), limits, {"busy_share": busy})


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "busy_share", "reliability"], honours={Feature.OTHER_RUNS})
def malp1(problem: Problem, request: Request) -> Plan:
    """Cover the most demand with a given reliability, all vehicles being equally busy (ReVelle and Hogan, 1989)."""
    busy = busy_share(problem, request, request.fleet())
    need = np.full(len(problem.demand), uniform_need(busy, request.reliability))
    return _reliably(problem, request, need, {"busy_share": busy})


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "busy_share", "reliability"], honours={Feature.OTHER_RUNS})
def malp2(problem: Problem, request: Request) -> Plan:
    """Do as `malp1`, with vehicles as busy as their own neighbourhood makes them."""
    # A missing fleet size is the first thing to tell the planner.
    request.fleet()
    return _reliably(problem, request, local_need(problem, request, queueing=False), {})


def expected_gains(demand: Floats, busy: float, fleet: int) -> Floats:
    """Give what each further vehicle in reach adds: it answers if it is free and all before it are busy."""
    return np.outer(demand, felt_answer_chances(busy, fleet))


def maximise(
    problem: Problem, request: Request, coverage: Coverage, limits: Limits, details: Details | None = None
) -> Plan:
    """Solve a covering model, and break its ties."""
    cost = weighted_cost(problem.travel_min, problem.demand)
    x, bound = most_coverage(coverage, limits, cost, request)
    x = break_ties(x, coverage, limits, cost, request)
    value = coverage.value(x)
    return found(x, value, max(bound, value), details=details)


def _reliably(problem: Problem, request: Request, need: Ints, details: Details) -> Plan:
    """Cover the most demand with as many vehicles as each zone needs: only the last of them earns its demand."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=True)
    most_needed = int(need.max())
    counts = np.arange(1, min(most_needed, request.fleet()) + 1)
    gains = np.where(counts == need[:, None], problem.demand[:, None], 0)
    coverage = Coverage.of(problem.covers(), gains)
    return maximise(problem, request, coverage, limits, {"most_needed": most_needed, **details})
