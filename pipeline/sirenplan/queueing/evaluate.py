"""Evaluate a plan: solve its hypercube, and turn dispatches into response times."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.problem import Floats, Ints, Performance, Period, Plan, Problem, within
from sirenplan.queueing.approximate import solve_approximate
from sirenplan.queueing.exact import solve_exact
from sirenplan.queueing.system import Solution, System

EXACT_UP_TO = 15
METHODS: dict[str, Callable[[System], Solution]] = {"exact": solve_exact, "approximate": solve_approximate}


def solve_system(system: System, method: str = "auto") -> Solution:
    """Solve by the named method. `auto` is exact for small fleets."""
    if method == "auto":
        method = "exact" if system.units.sum() <= EXACT_UP_TO else "approximate"
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from: auto, {', '.join(METHODS)}.")
    return METHODS[method](system)


def evaluate(problem: Problem, plan: Plan, *, method: str = "auto") -> Performance:
    """Predict a plan's workloads and response times. Each call gets the nearest free vehicle.

    Each of the problem's periods is solved in its own steady state, and the results are mixed.

    Parameters
    ----------
    problem
        Needs `standard_min` and `service_min`, and demand in calls per hour.
    method
        "exact", "approximate", or "auto": exact for up to 15 vehicles.

    Raises
    ------
    OverloadError
        If calls queue, and arrive faster than the fleet can finish them.
    """
    periods = problem.periods or (Period("all", 1.0, problem.demand),)
    fleets = np.array([plan.vehicles] * len(periods) if plan.by_period is None else plan.by_period)
    if fleets.shape != (len(periods), len(problem.travel_min)) or not fleets.any(axis=1).all():
        raise InputError("The plan needs one count for each site, and at least one vehicle, in every period.")
    problem.covers()
    used = np.flatnonzero(fleets.any(axis=0))
    travel, busy, fleets = problem.travel_min[used], problem.busy_min()[used], fleets[:, used]
    if problem.queue and not np.isfinite(travel).all():
        raise InputError("With a queue, every vehicle must be able to reach every zone. Set queue=False.")
    if method == "auto":
        method = "exact" if fleets.sum(axis=1).max() <= EXACT_UP_TO else "approximate"
    solved, each = [], {}
    for period, fleet in zip(periods, fleets, strict=True):
        if period.demand.any():
            try:
                solved.append((period, fleet, _solve_period(travel, busy, fleet, period.demand, problem.queue, method)))
            except OverloadError as error:
                raise OverloadError(f"In the period {period.name}: {error}" if len(periods) > 1 else error) from None
            if len(periods) > 1:
                each[period.name] = _performance(problem, used, solved[-1:], period.hours * fleet)
    return replace(_performance(problem, used, solved, np.array([p.hours for p in periods]) @ fleets), periods=each)


def _solve_period(travel: Floats, busy: Floats, fleet: Ints, per_hour: Floats, queue: bool, method: str) -> Solution:
    """Solve for the sites that have vehicles, and give the others zeros."""
    posted = np.flatnonzero(fleet)
    order = np.argsort(travel[posted], axis=0, kind="stable")
    preference = np.where(np.isfinite(np.take_along_axis(travel[posted], order, axis=0)), order, -1).T
    solution = solve_system(System(per_hour / 60, preference, fleet[posted], busy[posted], queue), method)
    workload, direct, delayed = np.zeros(len(fleet)), np.zeros(travel.shape), np.zeros(travel.shape)
    workload[posted], direct[posted], delayed[posted] = solution.workload, solution.direct, solution.delayed
    return replace(solution, workload=workload, direct=direct, delayed=delayed, states=None)


def _performance(
    problem: Problem, used: Ints, solved: Sequence[tuple[Period, Ints, Solution]], vehicle_hours: Any
) -> Performance:
    """Mix the periods: by the hours that vehicles are posted for workloads, and by calls for all else."""
    solutions = [solution for _, _, solution in solved]
    minutes = problem.travel_min[used] + problem.delay_min
    calls = np.array([period.demand * period.hours for period, _, _ in solved]) + 1e-200
    zone_share, in_period = calls.sum(axis=0) / calls.sum(), calls / calls.sum(axis=0)
    direct = sum(share * s.direct for share, s in zip(in_period, solutions, strict=True))
    waits = [(share * s.delayed, s.wait_rate) for share, s in zip(in_period, solutions, strict=True) if problem.queue]
    dispatch = np.asarray(direct + sum(delayed for delayed, _ in waits))
    answered = dispatch.sum(axis=0)
    wait_min = np.zeros(len(answered)) + sum(delayed.sum(axis=0) / rate for delayed, rate in waits)
    if not problem.count_waiting:
        direct, waits = dispatch, []

    def reached_by(limit: Floats | float) -> Floats:
        slack = np.maximum(limit - minutes, 0)
        share = (direct * within(minutes - limit, 0)).sum(axis=0)
        return share + sum((delayed * -np.expm1(-rate * slack)).sum(axis=0) for delayed, rate in waits)

    longest = minutes[np.isfinite(minutes)].max(initial=0) + max((3 / rate for _, rate in waits), default=0)
    total_min = (dispatch * np.where(dispatch > 0, minutes, 0)).sum(axis=0) + wait_min * problem.count_waiting
    zone_on_time = reached_by(problem.standard_min or 0)
    period_share = calls.sum(axis=1) / calls.sum()
    workload, by_site = np.zeros(len(problem.travel_min)), np.zeros(problem.travel_min.shape)
    busy_hours = sum(period.hours * fleet * solution.workload for period, fleet, solution in solved)
    workload[used], by_site[used] = busy_hours / np.maximum(vehicle_hours, 1e-300), dispatch
    return Performance(
        method=solutions[0].method,
        on_time=float(min(zone_share @ zone_on_time, 1)),
        mean_min=float(zone_share @ total_min / (zone_share @ answered)),
        p90_min=float(_smallest(lambda t: zone_share @ (reached_by(t) - 0.9 * answered), np.array(longest))),
        p_all_busy=float(period_share @ [s.p_all_busy for s in solutions]),
        lost=0.0 if problem.queue else float(max(1 - zone_share @ answered, 0)),
        wait_min=float(zone_share @ wait_min),
        workload=workload,
        dispatch=by_site,
        zone_on_time=zone_on_time.clip(0, 1),
        zone_mean_min=np.divide(total_min, answered, out=np.full(len(answered), np.inf), where=answered > 0),
        zone_p90_min=np.where(
            answered > 0, _smallest(lambda t: reached_by(t) - 0.9 * answered, np.full(len(answered), longest)), np.inf
        ),
        converged=all(s.converged for s in solutions),
    )


def _smallest(excess: Callable[[Floats], Floats], high: Floats) -> Floats:
    """Bisect for the smallest time at which a rising function reaches zero."""
    low = np.zeros_like(high)
    for _ in range(40):
        middle = (low + high) / 2
        reached = excess(middle) >= -1e-12
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high
