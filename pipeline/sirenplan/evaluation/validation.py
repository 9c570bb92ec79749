"""What a check of the model against a log finds, and the rule for its verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sirenplan.estimation.call_figures import HeldOut
from sirenplan.evaluation.luck import USUAL_RISK, share_interval
from sirenplan.evaluation.station_checks import SingleRuns, StationChecks
from sirenplan.model.arrays import Floats, within
from sirenplan.model.performance import Interval
from sirenplan.model.phases import ClockName

LEAST_CALLS = 20
"""No figure is given of fewer calls."""
PERCENTILE = 0.9
MOST_SHARE_APART = 0.03
MOST_P90_APART = 0.1
_MOST_LUCK = 0.05
"""Calls cannot pass a model if luck may have moved their share on time by more than this."""
_MOST_DESIGN_EFFECT = 10
"""A model that is nearly overloaded has backlogs of days. They must not excuse any gap at all."""
_FIGURES_JUDGED = 2


@dataclass(frozen=True)
class Headlines:
    """The figures that are checked."""

    on_time: float
    mean_min: float
    p90_min: float


@dataclass(frozen=True)
class HeadlineIntervals:
    """A 95% interval for each of the `Headlines`."""

    on_time: Interval
    mean_min: Interval
    p90_min: Interval


@dataclass(frozen=True, kw_only=True)
class Check:
    """Some logged calls, as they were and as predicted for today's vehicles. What could not be found is None.

    Parameters
    ----------
    timed_calls, left_out
        The calls with sound stamps for the clock, and the others by reason.
    on_time_with_late_stamps
        The share on time, if the arrivals that were left out as stamped late really took so long.
    observed_curve, predicted_curve
        The share of calls reached by each of `CURVE_STEPS` times the standard.
    predicted_intervals
        On held-out days, how far the luck of the earlier days may have moved the prediction.
    no_model
        On held-out days, the forecast that needs no model: the earlier days' own figures.
    curve_distance
        The largest gap between the two curves.
    agrees, no_model_agrees
        The `verdict` on each forecast.
    """

    timed_calls: int
    left_out: dict[str, int]
    on_time_with_late_stamps: float | None = None
    observed: Headlines | None = None
    observed_intervals: HeadlineIntervals | None = None
    observed_curve: list[float] | None = None
    predicted: Headlines | None = None
    predicted_intervals: HeadlineIntervals | None = None
    predicted_curve: list[float] | None = None
    no_model: Headlines | None = None
    curve_distance: float | None = None
    agrees: bool | None = None
    no_model_agrees: bool | None = None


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
class DaysCheck(ClassCheck):
    """The check of every judged class on some days. The inherited fields describe the first, but for `agrees`.

    Parameters
    ----------
    agrees
        False if any class fails, True if all pass, and else None.
    to_try
        Sentences for the planner that fit the failure, or the lack of a verdict.
    """

    classes: dict[str, ClassCheck] = field(default_factory=dict)
    to_try: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Validation(DaysCheck):
    """The check on the held-out days.

    Parameters
    ----------
    unseen
        False if a reused calibration was fitted on these days, or may have been. They can then fail the model, but
        cannot pass it.
    """

    held_out: HeldOut
    unseen: bool = True
    stations: StationChecks | None = None
    single_runs: SingleRuns | None = None


@dataclass(frozen=True, kw_only=True)
class Allowance:
    """The luck that a verdict allows for, besides what the calls themselves show.

    Parameters
    ----------
    classes
        How many are judged. The risk of failing a true model by luck is shared among them (Bonferroni).
    noise
        The 95% margin of a simulated share on time.
    design_effect
        How much the model's late calls come in bunches. A few days that happened to have no backlog cannot show it.
    """

    classes: int = 1
    noise: float = 0.0
    design_effect: float = 1.0


def verdict(minutes: Floats, standard_min: float, forecast: Headlines, allowance: Allowance) -> bool | None:
    """Judge a forecast by some calls' times, which are in order of time.

    It fails if its share on time is over 3 points off, or its 90th percentile over 10%, and luck cannot explain that.
    It passes if both are closer, and the calls are enough to tell. Otherwise there is no verdict.
    """
    observed = headlines(minutes, standard_min)
    on_time = within(minutes, standard_min)
    share_gap = forecast.on_time - observed.on_time
    share_is_close = abs(share_gap) <= MOST_SHARE_APART
    p90_is_close = abs(forecast.p90_min - observed.p90_min) <= MOST_P90_APART * observed.p90_min
    if share_is_close and p90_is_close:
        luck = max(abs(end - observed.on_time) for end in share_interval(on_time))
        return True if luck <= _MOST_LUCK else None

    risk = USUAL_RISK / (allowance.classes * _FIGURES_JUDGED)
    design_effect = min(allowance.design_effect, _MOST_DESIGN_EFFECT)
    low, high = share_interval(on_time, risk, design_effect)
    luck = (high if share_gap > 0 else low) - observed.on_time
    if not share_is_close and abs(share_gap) > math.hypot(luck, allowance.noise):
        return False
    # If the forecast's 90th percentile is true, nine calls in ten fall within it, but for luck.
    low, high = share_interval(within(minutes, forecast.p90_min), risk, design_effect)
    return False if not p90_is_close and not low <= PERCENTILE <= high else None


def joint_verdict(verdicts: Iterable[bool | None]) -> bool | None:
    """Fail if any does, and pass only if all do."""
    distinct = set(verdicts)
    if False in distinct:
        return False
    return True if distinct == {True} else None


def headlines(minutes: Floats, standard_min: float) -> Headlines:
    """Sum some calls' times up."""
    on_time = within(minutes, standard_min).mean()
    return Headlines(float(on_time), float(minutes.mean()), float(np.quantile(minutes, PERCENTILE)))
