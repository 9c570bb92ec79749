"""Turn solved hypercubes into response times."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sirenplan.problem import Floats, Ints, Performance, Period, Problem, within
from sirenplan.queueing.measures import district_measures, imbalance
from sirenplan.queueing.reach import Reach
from sirenplan.queueing.system import Solution, System


class Solved(NamedTuple):
    """One period's steady state. `posted` places the system's stations among those of all periods."""

    period: Period
    posted: Ints
    system: System
    solution: Solution


def performance(
    problem: Problem, used: Ints, reach: Reach, solved: Sequence[Solved], vehicle_hours: Any
) -> Performance:
    """Mix the periods: by the hours that vehicles are posted for workloads, and by calls for all else."""

    def spread(values: Any, places: Ints, count: int, fill: float = 0) -> Floats:
        whole = np.full((count, *np.shape(values)[1:]), fill, dtype=np.float64)
        whole[places] = values
        return whole

    calls = np.array([each.period.demand * each.period.hours for each in solved]) + 1e-200
    zone_share, period_share = calls.sum(axis=0) / calls.sum(), calls.sum(axis=1) / calls.sum()
    direct, busy_hours, waits = np.zeros(reach.mean.shape), np.zeros(len(used)), []
    busy_count = np.zeros(max(len(each.solution.busy_count) for each in solved))
    for (period, posted, system, solution), share, weight in zip(
        solved, calls / calls.sum(axis=0), period_share, strict=True
    ):
        direct[posted] += share * solution.direct
        busy_hours[posted] += period.hours * system.units * solution.workload
        busy_count[: len(solution.busy_count)] += weight * solution.busy_count
        if problem.queue:
            waits.append((spread(share * solution.delayed, posted, len(used)), solution.wait_rate))
    dispatch = direct + sum(delayed for delayed, _ in waits)
    answered = dispatch.sum(axis=0)
    wait_min = np.zeros(len(answered)) + sum(delayed.sum(axis=0) / rate for delayed, rate in waits)
    at_once = reach.by_origin(direct if problem.count_waiting else dispatch)
    later = [(reach.by_origin(delayed), rate) for delayed, rate in waits if problem.count_waiting]
    minutes = reach.travel + problem.delay_min

    def reached_by(limit: Floats | float) -> Floats:
        slack = np.maximum(limit - minutes, 0)
        share = (at_once * within(minutes - limit, 0)).sum(axis=0)
        return share + sum((delayed * -np.expm1(-rate * slack)).sum(axis=0) for delayed, rate in later)

    longest = minutes[np.isfinite(minutes)].max(initial=0) + max((3 / rate for _, rate in later), default=0)
    total_min = (dispatch * np.where(dispatch > 0, reach.mean + problem.delay_min, 0)).sum(
        axis=0
    ) + wait_min * problem.count_waiting
    zone_on_time = reached_by(problem.standard_min or 0)
    zone_p90 = _smallest(lambda t: reached_by(t) - 0.9 * answered, np.full(len(answered), longest))
    workload, sites = busy_hours / np.maximum(vehicle_hours, 1e-300), len(problem.travel_min)
    fullest = max(solved, key=lambda each: each.system.units.sum())
    in_district = spread(fullest.system.in_district, fullest.posted, len(used)) > 0
    measures = district_measures(dispatch, zone_share, in_district, reach.mean)
    measures |= {
        key: spread(value, used, sites, np.nan)
        for key, value in measures.items()
        if key.endswith(("by_unit", "by_district"))
    }
    return Performance(
        method=solved[0].solution.method,
        on_time=float(min(zone_share @ zone_on_time, 1)),
        mean_min=float(zone_share @ total_min / (zone_share @ answered)),
        p90_min=float(_smallest(lambda t: zone_share @ (reached_by(t) - 0.9 * answered), np.array(longest))),
        p_all_busy=float(period_share @ [each.solution.p_all_busy for each in solved]),
        lost=0.0 if problem.queue else float(max(1 - zone_share @ answered, 0)),
        wait_min=float(zone_share @ wait_min),
        workload=spread(workload, used, sites),
        dispatch=spread(dispatch, used, sites),
        zone_on_time=zone_on_time.clip(0, 1),
        zone_mean_min=np.divide(total_min, answered, out=np.full(len(answered), np.inf), where=answered > 0),
        zone_p90_min=np.where(answered > 0, zone_p90, np.inf),
        converged=all(each.solution.converged for each in solved),
        measures={**measures, **imbalance(workload[fullest.posted], fullest.system.units), "busy_count": busy_count},
    )


def _smallest(excess: Callable[[Floats], Floats], high: Floats) -> Floats:
    """Bisect for the smallest time at which a rising function reaches zero."""
    low = np.zeros_like(high)
    for _ in range(40):
        middle = (low + high) / 2
        reached = excess(middle) >= -1e-12
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return high
