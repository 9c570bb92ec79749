"""Set each class's predicted figures beside those of some logged days."""

from dataclasses import replace
from functools import partial

import numpy as np

from sirenplan.evaluation.holdout import LoggedDays
from sirenplan.evaluation.luck import mean_interval, quantile_interval, share_interval
from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.evaluation.observed import CallTimes, LogTimer
from sirenplan.evaluation.prediction import Prediction
from sirenplan.evaluation.validation import (
    LEAST_CALLS,
    PERCENTILE,
    Allowance,
    Check,
    ClassCheck,
    DaysCheck,
    HeadlineIntervals,
    Headlines,
    headlines,
    joint_verdict,
    verdict,
)
from sirenplan.model.arrays import Floats, within
from sirenplan.model.performance import Figures, Interval, Performance
from sirenplan.model.scenario import Scenario
from sirenplan.model.verdict import Z_95
from sirenplan.travel.drives import Drives


class TimedClass:
    """One judged class's logged calls on some days: until all the vehicles that they need, and until the first."""

    def __init__(self, scenario: Scenario, drives: Drives, days: LoggedDays, index: int) -> None:
        call_class = scenario.classes[index]
        assert call_class.standard_min is not None, "only judged classes are checked"
        self.standard_min = call_class.standard_min
        self.clock = call_class.clock
        self.expected_calls = float(days.expected_calls(scenario.demand, index).sum())
        timer = LogTimer(scenario, drives, days.earlier, index)
        self.whole = timer.calls(days.later)
        needs_several = sum(call_class.needs[name].vehicles for name in call_class.awaited_types) > 1
        self.first = timer.calls(days.later, until_first=True) if needs_several else None


def time_classes(scenario: Scenario, drives: Drives, days: LoggedDays) -> dict[str, TimedClass]:
    """Time every judged class's calls, by its name."""
    return {name: TimedClass(scenario, drives, days, task.call_class) for name, task in scenario.judged().items()}


def check_classes(
    scenario: Scenario,
    timed: dict[str, TimedClass],
    prediction: Prediction | None,
    earlier: dict[str, TimedClass] | None = None,
) -> DaysCheck:
    """Check every class. Held-out days also take the `earlier` days' calls, whose figures are a forecast too."""

    checks = {}
    for name, own in timed.items():
        found = prediction.headline[name] if prediction else None
        before = earlier[name] if earlier else None
        design_effect = prediction.design_effects[name] if prediction else 1.0
        allowance = Allowance(classes=len(timed), noise=_noise(found), design_effect=design_effect)
        check = partial(_check, standard_min=own.standard_min, allowance=allowance, has_queue=scenario.dispatch.queue)
        whole = check(own.whole, found, before.whole if before else None)
        first = None
        if own.first:
            first = check(own.first, found.first_arrival if found else None, before.first if before else None)
        checks[name] = ClassCheck(
            **vars(whole), clock=own.clock, expected_calls=own.expected_calls, first_arrival=first
        )
    all_classes = DaysCheck(**vars(checks[scenario.classes[0].name]), classes=checks)
    return replace(all_classes, agrees=joint_verdict(each.agrees for each in checks.values()))


def _check(
    calls: CallTimes,
    found: Figures | None,
    earlier: CallTimes | None,
    *,
    standard_min: float,
    allowance: Allowance,
    has_queue: bool,
) -> Check:
    check = _observed(calls, standard_min)
    if found and np.isfinite(found.mean_min):
        check = _with_prediction(check, found, has_queue=has_queue)
    if earlier and len(earlier.minutes) >= LEAST_CALLS:
        check = _with_earlier_days(check, earlier.minutes, standard_min)
    if check.observed and check.predicted:
        check = replace(check, agrees=verdict(calls.minutes, standard_min, check.predicted, allowance))
    if check.observed and check.no_model:
        not_simulated = replace(allowance, noise=0.0)
        check = replace(check, no_model_agrees=verdict(calls.minutes, standard_min, check.no_model, not_simulated))
    return check


def _observed(calls: CallTimes, standard_min: float) -> Check:
    minutes = calls.minutes
    check = Check(timed_calls=len(minutes), left_out=calls.left_out)
    if len(minutes) < LEAST_CALLS:
        return check
    observed = headlines(minutes, standard_min)
    return replace(
        check,
        observed=observed,
        observed_intervals=_intervals(minutes, standard_min),
        observed_curve=[float(within(minutes, limit).mean()) for limit in CURVE_STEPS * standard_min],
        on_time_with_late_stamps=observed.on_time * len(minutes) / (len(minutes) + calls.too_long),
    )


def _intervals(minutes: Floats, standard_min: float) -> HeadlineIntervals:
    return HeadlineIntervals(
        on_time=share_interval(within(minutes, standard_min)),
        mean_min=mean_interval(minutes),
        p90_min=quantile_interval(minutes, PERCENTILE),
    )


def _with_prediction(check: Check, found: Figures, *, has_queue: bool) -> Check:
    # Calls that are lost to another service leave no run in the log.
    answered = 1.0 if has_queue else 1 - found.lost
    check = replace(check, predicted=Headlines(found.on_time / answered, found.mean_min, found.p90_min))
    if not isinstance(found, Performance):
        return check
    curve = [share / answered for share in found.measures["response_curve"]]
    distance = float(np.abs(np.array(check.observed_curve) - curve).max()) if check.observed_curve else None
    return replace(check, predicted_curve=curve, curve_distance=distance)


def _with_earlier_days(check: Check, earlier_min: Floats, standard_min: float) -> Check:
    """Add the earlier days' own figures, and put their margins around the prediction that was made from them."""
    own = headlines(earlier_min, standard_min)
    predicted = check.predicted
    if predicted is None:
        return replace(check, no_model=own)
    intervals = _intervals(earlier_min, standard_min)
    around_prediction = HeadlineIntervals(
        on_time=_moved(intervals.on_time, predicted.on_time - own.on_time, most=1),
        mean_min=_moved(intervals.mean_min, predicted.mean_min - own.mean_min),
        p90_min=_moved(intervals.p90_min, predicted.p90_min - own.p90_min),
    )
    return replace(check, no_model=own, predicted_intervals=around_prediction)


def _moved(interval: Interval, by: float, most: float = np.inf) -> Interval:
    low, high = (np.array(interval) + by).clip(0, most).tolist()
    return low, high


def _noise(found: Figures | None) -> float:
    """Give the 95% margin of a simulated share on time. The hypercube's has none."""
    if not (isinstance(found, Performance) and found.samples):
        return 0.0
    shares = found.samples["on_time"]
    shares = shares[np.isfinite(shares)]
    return float(Z_95 * shares.std(ddof=1) / np.sqrt(len(shares))) if len(shares) > 1 else 0.0
