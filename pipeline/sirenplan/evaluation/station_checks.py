"""Compare each of today's stations with its own held-out runs: its first arrivals, and its busy share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sirenplan.errors import OverloadError
from sirenplan.estimation.call_figures import HeldOut
from sirenplan.estimation.runs import FIRST, busy_minutes
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.deployment import Deployment
from sirenplan.model.performance import Interval
from sirenplan.model.problem import Problem
from sirenplan.model.scenario import Scenario

_MOST_POINTS = 5000
_Z_95 = 1.96


@dataclass(frozen=True, kw_only=True)
class StationCheck:
    """One station's first arrivals and busy share. The observed share, with its 95% margin, needs cleared stamps.

    With several types of vehicle, a station has a check for each `vehicle_type` that it holds.
    """

    station: str
    vehicle_type: str | None = None
    observed_runs: int
    observed_runs_interval: Interval
    predicted_runs: float
    observed_busy: float | None
    observed_busy_margin: float | None
    predicted_busy: float


@dataclass(frozen=True, kw_only=True)
class StationChecks:
    """Every station's check, and how well observed and predicted go together over the stations, if there are three."""

    stations: list[StationCheck]
    runs_correlation: float | None
    busy_correlation: float | None


def check_stations(
    scenario: Scenario, runs: pd.DataFrame, units: dict[str, int], days: HeldOut, method: str, seed: int
) -> StationChecks | None:
    """Check today's stations against the held-out `runs`. `units` gives each unit's site, where that is known."""
    runs = runs.assign(site=runs["unit"].map(units)).dropna(subset="site")
    if runs.empty or scenario.today is None:
        return None
    today = scenario.today.largest()
    used = np.flatnonzero(today)
    vehicles = today[used]
    problem = _stations_and_points(scenario, used, seed)
    try:
        predicted = evaluate(problem, Deployment(vehicles), method=method)
    except OverloadError:
        return None
    hours = np.array(days.hours_by_period)
    expected_calls = hours @ np.array([period.demand for period in problem.periods])
    predicted_runs = predicted.dispatch @ expected_calls

    runs = runs[runs["site"].isin(used)]
    station = np.searchsorted(used, runs["site"])
    observed_runs = sums(station, runs["kind"] == FIRST, len(used))
    busy_min = busy_minutes(runs)
    if np.isfinite(busy_min).any():
        busy_min = np.nan_to_num(busy_min, nan=float(np.nanmean(busy_min)))
    on_duty_min = 60 * hours.sum() * vehicles
    busy = sums(station, busy_min, len(used)) / on_duty_min
    # The total is a compound Poisson sum, whose variance is estimated by the sum of the squares.
    margin = _Z_95 * np.sqrt(sums(station, busy_min**2, len(used))) / on_duty_min

    checks = [
        StationCheck(
            station=name,
            observed_runs=int(observed_runs[index]),
            observed_runs_interval=_poisson_interval(observed_runs[index]),
            predicted_runs=float(predicted_runs[index]),
            observed_busy=None if np.isnan(busy[index]) else float(busy[index]),
            observed_busy_margin=None if np.isnan(busy[index]) else float(margin[index]),
            predicted_busy=float(predicted.workload[index]),
        )
        for index, name in enumerate(problem.site_names)
    ]
    return StationChecks(
        stations=checks,
        runs_correlation=_correlation(observed_runs, predicted_runs),
        busy_correlation=_correlation(busy, predicted.workload),
    )


def _stations_and_points(scenario: Scenario, used: Ints, seed: int) -> Problem:
    """Give the problem of some sites, with demand at the calls' own positions: a zone may straddle two districts."""
    problem = scenario.problem()
    sample = scenario.demand.sample(_MOST_POINTS, seed)

    def minutes_at_points(by_zone: Floats | float) -> Floats:
        return np.broadcast_to(by_zone, problem.travel_min.shape)[used][:, sample.zone]

    def calls_at_points(by_zone: Floats) -> Floats:
        return by_zone[..., sample.zone] * sample.share

    return replace(
        problem,
        travel_min=scenario.travel.from_sites(used, sample.points),
        service_min=minutes_at_points(problem.after_drive_min()),
        other_service_min=minutes_at_points(problem.other_service_min),
        demand=calls_at_points(problem.demand),
        periods=tuple(period._replace(demand=calls_at_points(period.demand)) for period in problem.periods),
        other_demand=None if problem.other_demand is None else calls_at_points(problem.other_demand),
        site_names=tuple(problem.site_names[site] for site in used),
        zone_names=(),
        existing=None,
        site_cost=None,
        capacity=None,
        transfer_min=None,
        drive_home=problem.drive_home and problem.drive_home.only(used, sample.zone),
        between_sites_min=None,
        patrol_share=0,
    )


def _poisson_interval(count: float) -> Interval:
    """Give a 95% interval for a Poisson mean. The square root of a count has a standard deviation of about 1/2."""
    low = max(np.sqrt(count) - _Z_95 / 2, 0) ** 2
    high = (np.sqrt(count + 1) + _Z_95 / 2) ** 2
    return float(low), float(high)


def _correlation(one: Floats, other: Floats) -> float | None:
    if len(one) > 2 and one.std() > 0 and other.std() > 0:
        return float(np.corrcoef(one, other)[0, 1])
    return None
