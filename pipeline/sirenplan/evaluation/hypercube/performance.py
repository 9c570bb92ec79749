"""Turn the steady states of one or more periods into workloads and response times.

Each period has its own solution. A figure for a zone mixes the periods by that zone's calls in each, and a figure
for the whole area mixes the zones by their calls. Only judged calls count: other runs just keep vehicles busy.
Percentiles are read from the mixed response curves, since a mean of percentiles is not one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.curves import Component, response_curves
from sirenplan.evaluation.hypercube.system import Solution, System
from sirenplan.evaluation.measures import CURVE_STEPS, DistrictMeasures, district_measures, imbalance
from sirenplan.evaluation.reach import Reach
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.performance import Performance
from sirenplan.model.problem import Period, Problem

_PERCENTILE = 0.9

_LOST_DIGITS = 14
"""The share of calls lost is 1 less the share answered. Past this many decimals, that is only rounding."""


class Solved(NamedTuple):
    """One period's steady state.

    Attributes
    ----------
    posted
        The places of the system's stations among the stations of all periods.
    pace
        The period's factor on every drive.
    """

    period: Period
    posted: Ints
    system: System
    solution: Solution
    pace: float = 1.0


class _Answers(NamedTuple):
    """How each zone's calls are answered, over all periods. Every share is of the zone's calls in all periods.

    Attributes
    ----------
    dispatch
        Stations x zones: the share that a station answers, at once or not.
    driven_min
        Stations x zones: that share times its mean drive.
    wait_min
        Each zone's mean wait, over all its calls, on the clock or not.
    on_the_clock
        The components of the response curves.
    waits_off_the_clock
        The calls that wait, where the clock ignores waiting. `on_the_clock` has them too, as if they had not waited.
    """

    dispatch: Floats
    driven_min: Floats
    wait_min: Floats
    on_the_clock: list[Component]
    waits_off_the_clock: list[Component]


def performance(
    problem: Problem, used: Ints, reach: Reach, solved: Sequence[Solved], vehicle_hours: Floats | Ints
) -> Performance:
    """Mix the periods: by the hours that vehicles are posted for workloads, and by calls for all else.

    Parameters
    ----------
    used
        The stations: the problem's sites that have a vehicle in any period.
    reach
        The drives from those stations.
    solved
        The periods that have calls.
    vehicle_hours
        Each station's hours of vehicles on duty, in periods without calls too.
    """
    # The trace of calls gives a zone without any the plain mean of the periods.
    calls = np.array([each.period.demand * each.period.hours for each in solved]) + 1e-200
    zone_share = calls.sum(axis=0) / calls.sum()
    period_share = calls.sum(axis=1) / calls.sum()
    answers = _mix_answers(problem, reach, solved, calls / calls.sum(axis=0), len(used))
    answered = answers.dispatch.sum(axis=0)

    curves = response_curves(problem, answers.on_the_clock)
    standard_min = problem.standard_min or 0
    zone_on_time = curves.reached_by(standard_min)
    on_time = zone_share @ zone_on_time
    # A clock that ignores waiting favours a small fleet. So fleets are sized with calls that wait off it as late.
    on_time_strict = float(min(on_time - _on_time_after_hidden_wait(problem, answers, zone_share), 1))
    # Each zone's mean time on the clock, with a call that is not answered as zero.
    clock_min = answers.driven_min.sum(axis=0) + answered * problem.delays().mean()
    if problem.count_waiting:
        clock_min += answers.wait_min

    sites = len(problem.travel_min)
    workload = _busy_hours(solved, len(used)) / np.maximum(vehicle_hours, 1e-300)
    # Districts and balance change with the fleet. They are given for the period with the most vehicles.
    fullest = max(solved, key=lambda each: each.system.fleet)
    measures = {
        **_district_measures_by_site(answers, zone_share, fullest, used, sites),
        "response_curve": [float(zone_share @ curves.reached_by(limit)) for limit in CURVE_STEPS * standard_min],
        "on_time_strict": on_time_strict,
        "unreached": float(zone_share @ np.isinf(problem.travel_min[used]).all(axis=0)),
        **imbalance(workload[fullest.posted], fullest.system.units),
        "busy_count": _busy_count(solved, period_share),
    }
    return Performance(
        method=solved[0].solution.method,
        on_time=float(min(on_time, 1)),
        on_time_strict=on_time_strict,
        mean_min=float(zone_share @ clock_min / (zone_share @ answered)),
        p90_min=curves.time_for(_PERCENTILE * answered, zone_share).item(),
        p_all_busy=float(period_share @ [each.solution.p_all_busy for each in solved]),
        lost=_lost_share(problem, solved, float(zone_share @ answered)),
        wait_min=float(zone_share @ answers.wait_min),
        workload=_scatter(workload, used, sites),
        dispatch=_scatter(answers.dispatch, used, sites),
        zone_on_time=zone_on_time.clip(0, 1),
        zone_mean_min=np.divide(clock_min, answered, out=np.full(len(answered), np.inf), where=answered > 0),
        zone_p90_min=np.where(answered > 0, curves.time_for(_PERCENTILE * answered), np.inf),
        converged=all(each.solution.converged for each in solved),
        measures=measures,
    )


def _mix_answers(
    problem: Problem, reach: Reach, solved: Sequence[Solved], call_shares: Floats, stations: int
) -> _Answers:
    """Add up the periods' dispatches. `call_shares` is periods x zones: the share of a zone's calls in a period."""
    # Periods of one pace have the same drives, so their shares can be added before any times are worked out.
    answered_by_pace: dict[float, Floats] = {}
    unwaited_by_pace: dict[float, Floats] = {}
    waits: list[Component] = []
    wait_min = np.zeros(call_shares.shape[1])
    for each, call_share in zip(solved, call_shares, strict=True):
        direct = _scatter(call_share * each.solution.direct, each.posted, stations)
        delayed = _scatter(call_share * each.solution.delayed, each.posted, stations)
        answered_by_pace[each.pace] = answered_by_pace.get(each.pace, 0) + direct + delayed
        if problem.count_waiting:
            unwaited_by_pace[each.pace] = unwaited_by_pace.get(each.pace, 0) + direct
        if problem.queue:
            wait_min += delayed.sum(axis=0) / each.solution.wait_rate
            waits += _waiting_components(reach, each, delayed)

    def without_wait(shares_by_pace: dict[float, Floats]) -> list[Component]:
        return [Component(reach.by_origin(shares), reach.travel * pace) for pace, shares in shares_by_pace.items()]

    if problem.count_waiting:
        on_the_clock = waits + without_wait(unwaited_by_pace)
        waits_off_the_clock = []
    else:
        on_the_clock = without_wait(answered_by_pace)
        waits_off_the_clock = waits

    # A station that is never sent may have an infinite drive.
    driven_min = [shares * np.where(shares > 0, reach.mean_at(pace), 0) for pace, shares in answered_by_pace.items()]
    return _Answers(
        dispatch=np.sum(list(answered_by_pace.values()), axis=0),
        driven_min=np.sum(driven_min, axis=0),
        wait_min=wait_min,
        on_the_clock=on_the_clock,
        waits_off_the_clock=waits_off_the_clock,
    )


def _waiting_components(reach: Reach, solved: Solved, delayed: Floats) -> list[Component]:
    """Give a period's `delayed` shares as one component for each queue. Roads in parts have several queues."""
    wait_rate = solved.solution.wait_rate
    return [
        Component(reach.by_origin(delayed * (wait_rate == rate)), reach.travel * solved.pace, rate)
        for rate in np.unique(wait_rate).tolist()
    ]


def _on_time_after_hidden_wait(problem: Problem, answers: _Answers, zone_share: Floats) -> float:
    """Give the share of all calls that wait off the clock, and then count as on time."""
    return float(
        sum(
            zone_share @ (each.shares * problem.chances(each.drive_min)).sum(axis=0)
            for each in answers.waits_off_the_clock
        )
    )


def _lost_share(problem: Problem, solved: Sequence[Solved], answered: float) -> float:
    """Give the share of calls that no vehicle answers. A queue that every zone can join loses none."""
    if problem.queue and not any(each.system.in_parts for each in solved):
        return 0.0
    return round(max(1 - answered, 0.0), _LOST_DIGITS)


def _busy_hours(solved: Sequence[Solved], stations: int) -> Floats:
    """Add up the hours for which each station's vehicles are busy."""
    hours = np.zeros(stations)
    for each in solved:
        hours[each.posted] += each.period.hours * each.system.units * each.solution.workload
    return hours


def _busy_count(solved: Sequence[Solved], period_share: Floats) -> Floats:
    """Give the chance that a call finds 0, 1, ... vehicles busy."""
    chance = np.zeros(max(len(each.solution.busy_count) for each in solved))
    for each, share in zip(solved, period_share, strict=True):
        chance[: len(each.solution.busy_count)] += share * each.solution.busy_count
    return chance


def _district_measures_by_site(
    answers: _Answers, zone_share: Floats, fullest: Solved, used: Ints, sites: int
) -> DistrictMeasures:
    """Give the measures of the districts of one period, with NaN at the sites that have no vehicles."""
    in_district = _scatter(fullest.system.in_district, fullest.posted, len(used)) > 0
    mean_drive_min = answers.driven_min / answers.dispatch.clip(1e-300)
    found = district_measures(answers.dispatch, zone_share, in_district, mean_drive_min)
    for key in (
        "share_by_unit",
        "out_of_district_by_unit",
        "out_of_district_by_district",
        "travel_by_unit",
        "travel_by_district",
    ):
        found[key] = _scatter(found[key], used, sites, fill=np.nan)
    return found


def _scatter(rows: Floats | Bools, places: Ints, count: int, fill: float = 0) -> Floats:
    """Put rows at their places among `count` rows, and fill the others."""
    whole = np.full((count, *rows.shape[1:]), fill, dtype=np.float64)
    whole[places] = rows
    return whole
