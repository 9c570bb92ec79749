"""Turn the steady states of one or more periods into workloads and response times.

Each period, or each level of one, has its own solution. A figure for a zone mixes them by that zone's calls in each,
and a figure for the whole area mixes the zones by their calls. Only judged calls count: other runs keep vehicles busy.
Percentiles are read from the mixed response curves, since a mean of percentiles is not one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.curves import Component, response_curves
from sirenplan.evaluation.hypercube.solved import Queue, Solved
from sirenplan.evaluation.hypercube.waits import pooled
from sirenplan.evaluation.measures import CURVE_STEPS, DistrictMeasures, district_measures, imbalance
from sirenplan.evaluation.reach import Reach
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.performance import Performance
from sirenplan.model.problem import Problem

PERCENTILE = 0.9

_LOST_DIGITS = 14
"""The share of calls lost is 1 less the share answered. Past this many decimals, that is only rounding."""


class _Waiting(NamedTuple):
    """The calls in one queue: their `shares` of each zone's calls, by station, and their number."""

    queue: Queue
    shares: Floats
    calls: float


class _Answers(NamedTuple):
    """How each zone's calls are answered, over all periods. Every share is of the zone's calls in all periods.

    Attributes
    ----------
    dispatch
        Stations x zones: the share that a station answers, at once or not.
    driven_min
        Stations x zones: that share times its mean drive.
    wait_min, head_start_min
        Each zone's mean wait, on the clock or not, and the mean turnout that vehicles on the road save it.
    on_the_clock
        The components of the response curves.
    waits_off_the_clock
        The calls that wait, where the clock ignores waiting. `on_the_clock` has them too, as if they had not waited.
    """

    dispatch: Floats
    driven_min: Floats
    wait_min: Floats
    head_start_min: Floats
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
    if not any(each.system.fleet for each in solved):
        return unanswered(problem, solved[0].solution.method)
    # The trace of calls gives a zone without any the plain mean of the periods.
    calls = np.array([each.period.demand * each.period.hours for each in solved]) + 1e-200
    zone_share = calls.sum(axis=0) / calls.sum()
    period_share = calls.sum(axis=1) / calls.sum()
    answers = _mix_answers(problem, reach, solved, calls, len(used))
    answered = answers.dispatch.sum(axis=0)

    curves = response_curves(problem, answers.on_the_clock)
    standard_min = problem.standard_min or 0
    zone_on_time = curves.reached_by(standard_min)
    on_time = zone_share @ zone_on_time
    # A clock that ignores waiting favours a small fleet. So fleets are sized with calls that wait off it as late.
    on_time_strict = float(min(on_time - _on_time_after_hidden_wait(problem, answers, zone_share), 1))
    # Each zone's mean time on the clock, with a call that is not answered as zero.
    clock_min = answers.driven_min.sum(axis=0) + answered * problem.delays().mean() - answers.head_start_min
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
        p90_min=curves.time_for(PERCENTILE * answered, zone_share).item(),
        p_all_busy=float(period_share @ [each.solution.p_all_busy for each in solved]),
        lost=_lost_share(problem, solved, float(zone_share @ answered)),
        wait_min=float(zone_share @ answers.wait_min),
        workload=_scatter(workload, used, sites),
        dispatch=_scatter(answers.dispatch, used, sites),
        zone_on_time=zone_on_time.clip(0, 1),
        zone_mean_min=np.divide(clock_min, answered, out=np.full(len(answered), np.inf), where=answered > 0),
        zone_p90_min=np.where(answered > 0, curves.time_for(PERCENTILE * answered), np.inf),
        converged=all(each.solution.converged for each in solved),
        measures=measures,
    )


def unanswered(problem: Problem, method: str) -> Performance:
    """Give the performance of no vehicles: no call is on time, and there are no times."""
    sites, zones = problem.travel_min.shape
    return Performance(
        method=method,
        on_time=0.0,
        on_time_strict=0.0,
        mean_min=np.nan,
        p90_min=np.nan,
        p_all_busy=1.0,
        lost=1.0,
        wait_min=0.0,
        workload=np.zeros(sites),
        dispatch=np.zeros((sites, zones)),
        zone_on_time=np.zeros(zones),
        zone_mean_min=np.full(zones, np.inf),
        zone_p90_min=np.full(zones, np.inf),
        measures={"response_curve": [0.0] * len(CURVE_STEPS), "on_time_strict": 0.0, "unreached": 1.0},
    )


def _mix_answers(problem: Problem, reach: Reach, solved: Sequence[Solved], calls: Floats, stations: int) -> _Answers:
    """Add up the periods' dispatches. `calls` is periods x zones."""
    call_shares = calls / calls.sum(axis=0)
    zones = calls.shape[1]
    home = problem.drive_home
    head_start_min = home.head_start_min if home else 0.0
    # Periods of one pace have the same drives, so their shares can be added before any times are worked out.
    direct_by_start: dict[tuple[float, float], Floats] = {}
    # So can those of the levels of one period, whose calls come from the same zones.
    waiting: dict[tuple[str, float, int], list[_Waiting]] = {}
    for each, call_share, own_calls in zip(solved, call_shares, calls, strict=True):
        direct = _scatter(call_share * each.solution.direct, each.posted, stations)
        on_the_road = each.on_the_road if head_start_min else 0.0
        for start, share in (((each.pace, 0.0), 1 - on_the_road), ((each.pace, head_start_min), on_the_road)):
            direct_by_start[start] = direct_by_start.get(start, 0) + share * direct
        for queue in each.queues:
            delayed = np.zeros((stations, zones))
            delayed[np.ix_(each.posted, queue.part.zones)] = each.solution.delayed[:, queue.part.zones]
            row = _Waiting(queue, call_share * delayed, float(delayed.sum(axis=0) @ own_calls))
            waiting.setdefault((each.period.name, each.pace, int(queue.part.zones[0])), []).append(row)

    dispatch = np.zeros((stations, zones))
    driven_min = np.zeros((stations, zones))
    wait_min = np.zeros(zones)
    at_once = []
    after_queue = []
    for (pace, ahead_min), shares in direct_by_start.items():
        dispatch += shares
        # A station that is never sent may have an infinite drive.
        driven_min += shares * np.where(shares > 0, reach.mean_at(pace), 0)
        at_once.append(Component(reach.by_origin(shares), reach.travel * pace, None, ahead_min))
    for (_, pace, _), rows in waiting.items():
        shares = np.sum([row.shares for row in rows], axis=0)
        waits = pooled([row.queue.waits for row in rows], [row.calls for row in rows])
        dispatch += shares
        wait_min += shares.sum(axis=0) * waits.mean_min
        if home:
            # The call goes to the first vehicle that clears, wherever that is.
            drive_min = home.onward_min * pace
            driven_min += shares * problem.spread.mean(drive_min).mean(axis=0)
            by_origin = np.broadcast_to(shares.sum(axis=0) / len(drive_min), drive_min.shape)
            after_queue.append(Component(by_origin, drive_min, waits, head_start_min))
        else:
            driven_min += shares * np.where(shares > 0, reach.mean_at(pace), 0)
            after_queue.append(Component(reach.by_origin(shares), reach.travel * pace, waits))

    saved_min = np.sum([each.head_start_min * each.shares.sum(axis=0) for each in at_once + after_queue], axis=0)
    if problem.count_waiting:
        return _Answers(dispatch, driven_min, wait_min, saved_min, at_once + after_queue, [])
    unwaited = [each._replace(waits=None) for each in after_queue]
    return _Answers(dispatch, driven_min, wait_min, saved_min, _added_up(at_once + unwaited), unwaited)


def _added_up(components: Sequence[Component]) -> list[Component]:
    """Add up the components without a wait that have the same drives."""
    by_drives: dict[tuple[bytes, float], Component] = {}
    for each in components:
        key = (each.drive_min.tobytes(), each.head_start_min)
        by_drives[key] = each._replace(shares=each.shares + by_drives[key].shares) if key in by_drives else each
    return list(by_drives.values())


def _on_time_after_hidden_wait(problem: Problem, answers: _Answers, zone_share: Floats) -> float:
    """Give the share of all calls that wait off the clock, and then count as on time."""
    return float(
        sum(
            zone_share @ (each.shares * problem.chances(each.drive_min, each.head_start_min)).sum(axis=0)
            for each in answers.waits_off_the_clock
        )
    )


def _lost_share(problem: Problem, solved: Sequence[Solved], answered: float) -> float:
    """Give the share of calls that no vehicle answers. A queue that every zone can always join loses none."""
    if problem.queue and all(each.system.fleet and not each.system.in_parts for each in solved):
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
