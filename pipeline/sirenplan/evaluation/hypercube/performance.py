"""Turn solved hypercubes into response times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.curves import FixedCurves, Part, RandomCurves
from sirenplan.evaluation.hypercube.system import Solution, System
from sirenplan.evaluation.measures import district_measures, imbalance
from sirenplan.evaluation.reach import Reach
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.performance import Performance
from sirenplan.model.problem import Period, Problem

CURVE_STEPS = np.arange(61) / 20
"""The times at which the measure `response_curve` gives the share of calls reached, as multiples of the standard."""


class Solved(NamedTuple):
    """One period's steady state. `posted` places the system's stations among those of all periods."""

    period: Period
    posted: Ints
    system: System
    solution: Solution
    pace: float = 1.0


def performance(
    problem: Problem, used: Ints, reach: Reach, solved: Sequence[Solved], vehicle_hours: Any
) -> Performance:
    """Mix the periods: by the hours that vehicles are posted for workloads, and by calls for all else.

    A clock that ignores waiting flatters a small fleet. So the measure `on_time_strict`, by which fleets are
    sized, counts as late the calls that wait off the clock.
    """

    def spread(values: Any, places: Ints, count: int, fill: float = 0) -> Floats:
        whole = np.full((count, *np.shape(values)[1:]), fill, dtype=np.float64)
        whole[places] = values
        return whole

    calls = np.array([each.period.demand * each.period.hours for each in solved]) + 1e-200
    zone_share, period_share = calls.sum(axis=0) / calls.sum(), calls.sum(axis=1) / calls.sum()
    busy_hours, busy_count = np.zeros(len(used)), np.zeros(max(len(each.solution.busy_count) for each in solved))
    by_pace: dict[float, Floats] = {}
    at_once: dict[float, Floats] = {}
    parts, off_the_clock, wait_min = list[Part](), list[Part](), np.zeros(len(zone_share))
    for (period, posted, system, solution, pace), share, weight in zip(
        solved, calls / calls.sum(axis=0), period_share, strict=True
    ):
        direct, delayed = (spread(share * each, posted, len(used)) for each in (solution.direct, solution.delayed))
        busy_hours[posted] += period.hours * system.units * solution.workload
        busy_count[: len(solution.busy_count)] += weight * solution.busy_count
        by_pace[pace] = by_pace.get(pace, 0) + direct + delayed
        at_once[pace] = at_once.get(pace, 0) + direct + delayed * (not problem.count_waiting)
        if problem.queue:
            wait_min += delayed.sum(axis=0) / solution.wait_rate
            for rate in np.unique(solution.wait_rate).tolist():
                waited = Part(reach.by_origin(delayed * (solution.wait_rate == rate)), reach.travel * pace, rate)
                (parts if problem.count_waiting else off_the_clock).append(waited)
    parts += [Part(reach.by_origin(shares), reach.travel * pace) for pace, shares in at_once.items()]
    curves = (RandomCurves if problem.varies else FixedCurves)(problem, parts)
    dispatch = np.sum(list(by_pace.values()), axis=0)
    driven = np.sum([shares * np.where(shares > 0, reach.mean_at(pace), 0) for pace, shares in by_pace.items()], axis=0)
    answered = dispatch.sum(axis=0)
    total_min = driven.sum(axis=0) + answered * problem.delays().mean() + wait_min * problem.count_waiting
    zone_on_time = curves.reached_by(problem.standard_min or 0)
    workload, sites = busy_hours / np.maximum(vehicle_hours, 1e-300), len(problem.travel_min)
    fullest = max(solved, key=lambda each: each.system.units.sum())
    in_district = spread(fullest.system.in_district, fullest.posted, len(used)) > 0
    measures = district_measures(dispatch, zone_share, in_district, driven / dispatch.clip(1e-300))
    measures |= {
        key: spread(value, used, sites, np.nan)
        for key, value in measures.items()
        if key.endswith(("by_unit", "by_district"))
    }
    measures["response_curve"] = [
        float(zone_share @ curves.reached_by(t)) for t in CURVE_STEPS * (problem.standard_min or 0)
    ]
    hidden = sum(zone_share @ (shares * problem.chances(drives)).sum(axis=0) for shares, drives, _ in off_the_clock)
    measures["on_time_strict"] = float(min(zone_share @ zone_on_time - hidden, 1))
    measures["unreached"] = float(zone_share @ np.isinf(problem.travel_min[used]).all(axis=0))
    none_lost = problem.queue and not any(each.system.in_parts for each in solved)
    lost = 0.0 if none_lost else round(float(max(1 - zone_share @ answered, 0)), 14)
    return Performance(
        method=solved[0].solution.method,
        on_time=float(min(zone_share @ zone_on_time, 1)),
        on_time_strict=measures["on_time_strict"],
        mean_min=float(zone_share @ total_min / (zone_share @ answered)),
        p90_min=float(curves.time_for(0.9 * answered, zone_share)[0]),
        p_all_busy=float(period_share @ [each.solution.p_all_busy for each in solved]),
        lost=lost,
        wait_min=float(zone_share @ wait_min),
        workload=spread(workload, used, sites),
        dispatch=spread(dispatch, used, sites),
        zone_on_time=zone_on_time.clip(0, 1),
        zone_mean_min=np.divide(total_min, answered, out=np.full(len(answered), np.inf), where=answered > 0),
        zone_p90_min=np.where(answered > 0, curves.time_for(0.9 * answered), np.inf),
        converged=all(each.solution.converged for each in solved),
        measures={**measures, **imbalance(workload[fullest.posted], fullest.system.units), "busy_count": busy_count},
    )
