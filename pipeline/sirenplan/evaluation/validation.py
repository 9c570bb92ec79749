"""Set what the model predicts from the earlier days beside what happened on the held-out ones."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sirenplan.errors import OverloadError
from sirenplan.estimation.call_figures import HeldOut
from sirenplan.estimation.runs import FIRST, drive_faults, longest_drive_min
from sirenplan.estimation.stamps import minutes_between
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.evaluation.station_checks import StationChecks, check_stations
from sirenplan.model.arrays import Bools, Floats, within
from sirenplan.model.demand import CallPoints, Replay
from sirenplan.model.performance import Interval, Performance
from sirenplan.model.phases import ClockName
from sirenplan.model.scenario import Scenario
from sirenplan.notes import Note, note
from sirenplan.roads.network import Spots
from sirenplan.travel.points import RoadRouter
from sirenplan.travel.routing import Router

_CLOCK_STARTS = {"travel": "en_route", "alert": "dispatched", "response": "time"}
"""The stamp at which each clock starts."""
_LEAST_RUNS = 20
_RESAMPLES = 400
_MOST_RESAMPLED = 5000
_MOST_REPLAYED = 50_000
_MOST_SHARE_APART = 0.03
_MOST_P90_APART = 0.1
_LONGEST_DELAY_MIN = 60
"""What a call may take besides the drive, in a log that does not show the drive."""
_MONDAY_TO_1970_MIN = 3 * 24 * 60
"""1 January 1970, from which `local_s` counts, was a Thursday."""


@dataclass(frozen=True)
class Headlines:
    """The figures that are checked, for the first unit on scene."""

    on_time: float
    mean_min: float
    p90_min: float

    def array(self) -> Floats:
        """Give them in this order."""
        return np.array([self.on_time, self.mean_min, self.p90_min])


@dataclass(frozen=True)
class HeadlineIntervals:
    """A 95% interval for each of the `Headlines`."""

    on_time: Interval
    mean_min: Interval
    p90_min: Interval


@dataclass(frozen=True)
class SingleRuns:
    """The median gap between a held-out run's drive and the median drive from its own station, over `runs` runs."""

    median_error_s: float
    runs: int


@dataclass(frozen=True, kw_only=True)
class Check:
    """Some held-out calls, as they were and as predicted for today's vehicles. What could not be found is None.

    Parameters
    ----------
    timed_calls, left_out
        The held-out calls with sound stamps for the clock, and the others by reason.
    observed_curve, predicted_curve
        The share of calls reached by each of `CURVE_STEPS` times the standard.
    predicted_intervals
        How far the luck of the earlier days may have moved the prediction.
    curve_distance
        The largest gap between the two curves.
    agrees
        Whether the shares on time are within 3 points, and the 90th percentiles within 10%.
    """

    timed_calls: int
    left_out: dict[str, int]
    observed: Headlines | None = None
    observed_intervals: HeadlineIntervals | None = None
    observed_curve: list[float] | None = None
    predicted: Headlines | None = None
    predicted_intervals: HeadlineIntervals | None = None
    predicted_curve: list[float] | None = None
    curve_distance: float | None = None
    agrees: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ClassCheck(Check):
    """The check of one class, whose calls are timed until the last of the vehicles that they need.

    Parameters
    ----------
    expected_calls
        How many calls the earlier days' rates would bring.
    first_arrival
        The same check of the first vehicle to arrive, if the class needs several.
    """

    clock: ClockName
    expected_calls: float
    first_arrival: Check | None = None


@dataclass(frozen=True, kw_only=True)
class Validation(ClassCheck):
    """The check of every judged class. The inherited fields describe the first, but `agrees` needs all to agree."""

    held_out: HeldOut
    classes: dict[str, ClassCheck] = field(default_factory=dict)
    stations: StationChecks | None = None
    single_runs: SingleRuns | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Holdout:
    """A log's runs before and after the first held-out day.

    Parameters
    ----------
    units
        Each unit's station, as a site, where that is known.
    """

    days: HeldOut
    earlier: pd.DataFrame
    later: pd.DataFrame
    units: dict[str, int]

    def replayed(self, scenario: Scenario, router: RoadRouter) -> Scenario:
        """Give the scenario with the held-out calls to play, in place of random ones. They become its first points."""
        calls = _first_arrivals(self.later)[:_MOST_REPLAYED]
        xy = calls[["x", "y"]].to_numpy()
        known = scenario.demand.points
        _, nearest = KDTree(known.xy).query(xy)
        # Without weight, the points get no random calls: other runs come to the zones' own points.
        points = CallPoints(known.zone[nearest], np.zeros(len(calls)), xy)
        replay = Replay(calls["local_s"].to_numpy() / 60 + _MONDAY_TO_1970_MIN, np.arange(len(calls)))
        return replace(
            scenario,
            demand=replace(scenario.demand, points=points, replay=replay),
            travel=replace(scenario.travel, router=replace(router, positions=Spots.of(calls))),
        )


def as_it_was(scenario: Scenario, router: RoadRouter, open_roads: Router, growth: float) -> tuple[Scenario, RoadRouter]:
    """Undo the what-ifs that the held-out days did not have: closed roads, and a `growth` factor on the demand."""
    to_zones = scenario.travel.to_zones
    if router.drives.router is not open_roads:
        router = replace(router, drives=replace(router.drives, router=open_roads))
        to_zones = replace(to_zones, out_min=router.drives.minutes(slice(None), router.zones))
    demand = replace(scenario.demand, rates=scenario.demand.rates / growth)
    return replace(scenario, demand=demand, travel=replace(scenario.travel, to_zones=to_zones, router=router)), router


def validate(
    scenario: Scenario, router: RoadRouter, holdout: Holdout, method: str, seed: int
) -> tuple[Validation, list[Note]]:
    """Compare the observed figures with those predicted for today's stations.

    The `scenario` and its `router` are those of `as_it_was`.
    """
    notes: list[Note] = []
    problem = scenario.problem()
    timer = _Timer(holdout.earlier, scenario.classes[0].clock, problem.standard())
    first = _first_arrivals(holdout.later)
    minutes, left_out = timer.clock_min(first)
    calls_an_hour = [period.demand.sum() for period in problem.periods]
    result = Validation(
        held_out=holdout.days,
        clock=timer.clock,
        timed_calls=len(minutes),
        left_out=left_out,
        expected_calls=float(np.array(holdout.days.hours_by_period) @ calls_an_hour),
    )

    if len(minutes) >= _LEAST_RUNS:
        observed = Headlines(*timer.figures(minutes).tolist())
        result = replace(
            result,
            observed=observed,
            observed_intervals=timer.intervals(minutes, around=observed),
            observed_curve=[float(within(minutes, limit).mean()) for limit in CURVE_STEPS * timer.standard_min],
        )
    else:
        text = f"validation: only {len(minutes)} held-out calls have sound stamps for this clock."
        notes.append(note("warning", text))

    if found := _predict(scenario, method, notes):
        predicted = Headlines(found.on_time, found.mean_min, found.p90_min)
        earlier_min, _ = timer.clock_min(_first_arrivals(holdout.earlier))
        enough = len(earlier_min) >= _LEAST_RUNS
        result = replace(
            result,
            predicted=predicted,
            predicted_intervals=timer.intervals(earlier_min, around=predicted) if enough else None,
            predicted_curve=found.measures["response_curve"],
            stations=check_stations(scenario, holdout.later, holdout.units, holdout.days, method, seed),
            single_runs=_single_runs(first, holdout.units, router, problem.paces(), timer),
        )

    if result.observed and result.predicted:
        gaps = np.array(result.observed_curve) - np.array(result.predicted_curve)
        agrees = _agree(result.observed, result.predicted)
        result = replace(result, curve_distance=float(np.abs(gaps).max()), agrees=agrees)
        notes.append(_verdict(result))
    first_class = ClassCheck(**{name: getattr(result, name) for name in ClassCheck.__dataclass_fields__})
    return replace(result, classes={scenario.classes[0].name: first_class}), notes


class _Timer:
    """Reads calls' times off a log. The earlier days alone decide which stamps are sound."""

    def __init__(self, earlier: pd.DataFrame, clock: ClockName, standard_min: float) -> None:
        self.clock = clock
        self.standard_min = standard_min
        # In a log without the time en route, the minutes from the alert stand in for the drive.
        self._drive_starts = "en_route" if earlier["en_route"].notna().any() else "dispatched"
        earlier_drives = self._drive_min(earlier)
        self._shows_drives = not np.isnan(earlier_drives).all()
        self.longest_drive_min = longest_drive_min(earlier_drives)

    def _drive_min(self, runs: pd.DataFrame) -> Floats:
        return minutes_between(runs, self._drive_starts, "on_scene")

    def clock_min(self, runs: pd.DataFrame) -> tuple[Floats, dict[str, int]]:
        """Give the times on the clock of the runs with sound stamps, and count the others by reason."""
        minutes = minutes_between(runs, _CLOCK_STARTS[self.clock], "on_scene")
        if self._shows_drives:
            drive_min = self._drive_min(runs)
            # A clock that starts after the drive does has its stamps out of order, as a negative drive has.
            drive_min = np.where(minutes < drive_min, -1, drive_min)
            faults = drive_faults(np.where(np.isnan(minutes), np.nan, drive_min), self.longest_drive_min)
        else:
            faults = drive_faults(minutes, self.longest_drive_min + _LONGEST_DELAY_MIN)
        left_out = {reason: int(marked.sum()) for reason, marked in faults.items() if marked.any()}
        return minutes[_sound(faults)], left_out

    def figures(self, minutes: Floats) -> Floats:
        """Give the `Headlines` of the times along the last axis."""
        on_time = within(minutes, self.standard_min).mean(axis=-1)
        return np.array([on_time, minutes.mean(axis=-1), np.quantile(minutes, 0.9, axis=-1)])

    def intervals(self, minutes: Floats, around: Headlines) -> HeadlineIntervals:
        """Put the bootstrap's 95% margins for these times around some figures.

        A large log is resampled at a smaller size m, and the margins scaled by sqrt(m / n).
        """
        size = min(len(minutes), _MOST_RESAMPLED)
        resampled = self.figures(np.random.default_rng(0).choice(minutes, (_RESAMPLES, size)))
        margins = np.quantile(resampled, [0.025, 0.975], axis=1) - self.figures(minutes)
        low, high = (margins * (size / len(minutes)) ** 0.5 + around.array()).tolist()
        return HeadlineIntervals(*zip(low, high, strict=True))


def _first_arrivals(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["kind"] == FIRST]


def _sound(faults: dict[str, Bools]) -> Bools:
    return ~np.any(list(faults.values()), axis=0)


def _predict(scenario: Scenario, method: str, notes: list[Note]) -> Performance | None:
    if scenario.today is None:
        notes.append(note("warning", "validation: without sites.existing there is no prediction to check."))
        return None
    try:
        return evaluate(scenario.problem(), scenario.today, method=method)
    except OverloadError as error:
        notes.append(note("warning", f"validation: there is no prediction for today's stations. {error}"))
        return None


def _single_runs(
    first: pd.DataFrame, units: dict[str, int], router: RoadRouter, paces: Floats, timer: _Timer
) -> SingleRuns | None:
    drive_min = minutes_between(first, "en_route", "on_scene")
    sound = _sound(drive_faults(drive_min, timer.longest_drive_min)) & first["unit"].isin(units).to_numpy()
    if sound.sum() < _LEAST_RUNS:
        return None
    runs = first[sound]
    calls = Spots.of(runs)
    drives = router.drives
    sites, station = np.unique(runs["unit"].map(units).to_numpy(int), return_inverse=True)
    predicted_min = drives.router.profile(*drives.router.paired_routes(drives.sites[sites], calls, station))
    predicted_min *= drives.slowdown(calls) * paces[runs["period"]]
    return SingleRuns(float(np.median(np.abs(predicted_min - drive_min[sound])) * 60), len(runs))


def _agree(observed: Headlines, predicted: Headlines) -> bool:
    shares_agree = abs(predicted.on_time - observed.on_time) <= _MOST_SHARE_APART
    return shares_agree and abs(predicted.p90_min / observed.p90_min - 1) <= _MOST_P90_APART


def _verdict(result: Validation) -> Note:
    observed, predicted = result.observed, result.predicted
    assert observed and predicted
    text = (
        f"On the {result.timed_calls:,} held-out calls from {result.held_out.first_day}, {observed.on_time:.1%} were "
        f"on time where the model predicted {predicted.on_time:.1%}; the 90th percentile was "
        f"{observed.p90_min:.2f} min against {predicted.p90_min:.2f}."
    )
    if result.agrees:
        return note("info", text)
    return note("warning", f"{text} That is more than 3 points or 10% apart: use the plans to compare, not to promise.")
