"""Who is worse off after a change, by the grounds of today's stations."""

from dataclasses import dataclass, replace

import numpy as np

from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Performance
from sirenplan.model.scenario import Scenario
from sirenplan.planning.call_scores import CallScorer, typical_fleet

SLOWER_MIN = 0.5
"""A call is farther away if the drive from its nearest vehicle grows by this much."""
_LEAST_LOSS = 0.01
_SILENT = 0.02
"""A ground with less than this share of the mean ground's calls has next to none."""
_NOISE = 1.0
"""A ground's change is shown only if it exceeds this over the root of its simulated calls, which is about three
standard errors of a paired share."""


@dataclass(frozen=True, kw_only=True)
class Losers:
    """What a change does to those that it does not help.

    Parameters
    ----------
    farther_share
        The share of calls that are farther from their nearest vehicle. Of several classes, it is the greatest.
    station, call_class, before, after
        The station of today whose ground loses most, the class that loses there, and its shares on time. They are None
        if no ground clearly loses a point.
    """

    farther_share: float
    station: str | None = None
    call_class: str | None = None
    before: float | None = None
    after: float | None = None


def losers_of(scorer: CallScorer, plan: Deployment, before: Performance, after: Performance, calls: int) -> Losers:
    """Compare a plan's simulation with today's, on the same judged `calls`."""
    scenario = scorer.scenario
    assert scenario.today is not None
    all_calls_per_hour = sum(scenario.demand.mean_rates(task.call_class).sum() for task in scenario.judged().values())
    farther_share = 0.0
    worst = Losers(farther_share=0.0)
    worst_loss = _LEAST_LOSS
    for task, problem in scorer.problems.items():
        today, planned = (typical_fleet(scenario, each, task.vehicle_type) for each in (scenario.today, plan))
        if np.array_equal(today, planned) or not today.any():
            continue
        drive_min = problem.travel_min * problem.mean_pace()
        today_min, planned_min = (drive_min[fleet > 0].min(axis=0) for fleet in (today, planned))
        farther = planned_min > today_min + SLOWER_MIN
        farther_share = max(farther_share, float(np.average(farther, weights=problem.demand)))

        stations = np.flatnonzero(today)
        ground = drive_min[stations].argmin(axis=0)
        name = scenario.classes[task.call_class].name
        was, now = (each.classes.get(name, each).zone_on_time for each in (before, after))
        per_hour = np.where(np.isfinite(was + now), problem.demand, 0)
        was, now = (_by_ground(each, ground, per_hour) for each in (was, now))
        simulated_calls = calls * sums(ground, per_hour) / all_calls_per_hour
        loss = np.where((was - now) * np.sqrt(simulated_calls) > _NOISE, was - now, 0)
        if loss.max() > worst_loss:
            at = int(loss.argmax())
            worst_loss = float(loss[at])
            station = scenario.sites.names[stations[at]]
            worst = Losers(
                farther_share=0, station=station, call_class=name, before=float(was[at]), after=float(now[at])
            )
    return replace(worst, farther_share=farther_share)


def silent_grounds(scenario: Scenario, plan: Deployment) -> list[str]:
    """Name the stations that a plan closes, and around which the log has next to no calls.

    They may have little to do. But the log, or the study area, may also leave their work out.
    """
    history = scenario.demand.history
    if history is None or scenario.today is None:
        return []
    stations = np.flatnonzero(scenario.today.counts.any(axis=(0, 1)))
    ground = scenario.travel.to_zones.out_min[stations].argmin(axis=0)
    calls = np.bincount(ground[scenario.demand.points.zone[history.point]], minlength=len(stations))
    is_closed = plan.counts.sum(axis=(0, 1))[stations] == 0
    return [scenario.sites.names[site] for site in stations[is_closed & (calls < _SILENT * calls.mean())]]


def _by_ground(by_zone: Floats, ground: Ints, weights: Floats) -> Floats:
    return sums(ground, np.nan_to_num(by_zone) * weights) / sums(ground, weights).clip(1e-300)
