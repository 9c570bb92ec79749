"""Set what the model predicts from the earlier days beside what happened on the held-out ones."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sirenplan.errors import OverloadError
from sirenplan.estimation.call_figures import HeldOut
from sirenplan.evaluation.evaluate import by_hypercube, by_simulation, honours_all, is_steady
from sirenplan.evaluation.holdout import Holdout
from sirenplan.evaluation.measures import CURVE_STEPS
from sirenplan.evaluation.observed import CallTimes, LogTimer
from sirenplan.evaluation.simulation.setup import world_of
from sirenplan.evaluation.simulation.simulate import Effort
from sirenplan.evaluation.station_checks import SingleRuns, StationChecks, check_single_runs, check_stations
from sirenplan.model.arrays import Floats, within
from sirenplan.model.performance import Figures, Interval, Performance
from sirenplan.model.phases import ClockName
from sirenplan.model.scenario import Scenario
from sirenplan.notes import Note, counted, note
from sirenplan.travel.drives import Drives

_LEAST_CALLS = 20
_RESAMPLES = 400
_MOST_RESAMPLED = 5000
_MOST_SHARE_APART = 0.03
_MOST_P90_APART = 0.1
_NOTABLE_SHARE = 0.005
"""If leaving out late stamps raises the share on time by more than this, the verdict says so."""
_ALERT_CLOCK = (
    "validation: a log's time from the alert holds no wait for a free vehicle, so it is predicted without one. The "
    "plans' figures do count that wait."
)


@dataclass(frozen=True)
class Headlines:
    """The figures that are checked."""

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


class _Prediction(NamedTuple):
    """Each judged class's performance by its name: the headline evaluator's, and the simulation's."""

    headline: dict[str, Performance]
    simulated: dict[str, Performance]


def validate(
    scenario: Scenario, drives: Drives, holdout: Holdout, method: str, effort: Effort
) -> tuple[Validation, list[Note]]:
    """Compare each class's observed figures with those predicted for today's vehicles.

    The `scenario` and its `drives` are those of `as_it_was`. `method` names the hypercube's model.
    """
    notes: list[Note] = []
    prediction = _predict(scenario, holdout, method, effort, notes)
    judged = [(index, each) for index, each in enumerate(scenario.classes) if each.awaited_types]
    checks = {}
    for index, call_class in judged:
        timer = LogTimer(scenario, drives, holdout.earlier, index)
        found = prediction.headline[call_class.name] if prediction else None
        later = timer.calls(holdout.later)
        check = _check_class(scenario, index, timer, holdout, found)
        checks[call_class.name] = check
        notes += _verdicts(check, later, holdout.days, f" of the class {call_class.name}" if len(judged) > 1 else "")
    if prediction and any(each.clock == "alert" for each in checks.values()) and scenario.dispatch.queue:
        notes.append(note("info", _ALERT_CLOCK))

    verdicts = [each.agrees for each in checks.values()]
    first = checks[scenario.classes[0].name]
    validation = Validation(**vars(first), held_out=holdout.days, classes=checks)
    return replace(
        validation,
        agrees=False if False in verdicts else all(verdicts) or None,
        stations=check_stations(scenario, holdout, prediction.simulated) if prediction else None,
        single_runs=check_single_runs(scenario, drives, holdout) if prediction else None,
    ), notes


def _predict(
    scenario: Scenario, holdout: Holdout, method: str, effort: Effort, notes: list[Note]
) -> _Prediction | None:
    """Evaluate today's vehicles as a log would time them, in the held-out hours of the week."""
    today = scenario.today
    if today is None:
        notes.append(note("warning", "validation: without sites.existing there is no prediction to check."))
        return None
    as_logged = tuple(replace(each, wait_off_clock=each.clock == "alert") for each in scenario.classes)
    scenario = replace(scenario, classes=as_logged)
    effort = replace(effort, measured=tuple(holdout.week_hours / holdout.week_hours.max()))
    try:
        simulated = by_simulation(world_of(scenario, today, effort.seed), effort)
        solved = by_hypercube(scenario, today, method) if is_steady(scenario) else None
    except OverloadError as error:
        notes.append(note("warning", f"validation: there is no prediction for today's vehicles. {error}"))
        return None
    headline = solved if solved and honours_all(solved, scenario) else simulated
    first = scenario.classes[0].name
    return _Prediction(headline.classes or {first: headline}, simulated.classes or {first: simulated})


def _check_class(
    scenario: Scenario, index: int, timer: LogTimer, holdout: Holdout, found: Performance | None
) -> ClassCheck:
    call_class = scenario.classes[index]
    assert call_class.standard_min is not None, "only judged classes are checked"
    standard_min = call_class.standard_min

    def check(predicted: Figures | None, *, until_first: bool) -> Check:
        result = _observe(timer.calls(holdout.later, until_first=until_first), standard_min)
        if predicted is None:
            return result
        # Calls that are lost to another service leave no run in the log.
        answered = 1.0 if scenario.dispatch.queue else 1 - predicted.lost
        curve = None
        if isinstance(predicted, Performance):
            curve = [share / answered for share in predicted.measures["response_curve"]]
        figures = Headlines(predicted.on_time / answered, predicted.mean_min, predicted.p90_min)
        earlier_min = timer.calls(holdout.earlier, until_first=until_first).minutes
        intervals = _intervals(earlier_min, standard_min, around=figures)
        return _compared(replace(result, predicted=figures, predicted_intervals=intervals, predicted_curve=curve))

    several = sum(call_class.needs[name].vehicles for name in call_class.awaited_types) > 1
    return ClassCheck(
        **vars(check(found, until_first=False)),
        clock=call_class.clock,
        expected_calls=float(holdout.expected_calls(scenario.demand, index).sum()),
        first_arrival=check(found.first_arrival if found else None, until_first=True) if several else None,
    )


def _observe(calls: CallTimes, standard_min: float) -> Check:
    minutes = calls.minutes
    check = Check(timed_calls=len(minutes), left_out=calls.left_out)
    if len(minutes) < _LEAST_CALLS:
        return check
    observed = Headlines(*_figures(minutes, standard_min).tolist())
    return replace(
        check,
        observed=observed,
        observed_intervals=_intervals(minutes, standard_min, around=observed),
        observed_curve=[float(within(minutes, limit).mean()) for limit in CURVE_STEPS * standard_min],
    )


def _figures(minutes: Floats, standard_min: float) -> Floats:
    """Give the `Headlines` of the times along the last axis."""
    on_time = within(minutes, standard_min).mean(axis=-1)
    return np.array([on_time, minutes.mean(axis=-1), np.quantile(minutes, 0.9, axis=-1)])


def _intervals(minutes: Floats, standard_min: float, around: Headlines) -> HeadlineIntervals | None:
    """Put the bootstrap's 95% margins for these times around some figures.

    A large log is resampled at a smaller size m, and the margins scaled by sqrt(m / n).
    """
    if len(minutes) < _LEAST_CALLS:
        return None
    size = min(len(minutes), _MOST_RESAMPLED)
    resampled = _figures(np.random.default_rng(0).choice(minutes, (_RESAMPLES, size)), standard_min)
    margins = np.quantile(resampled, [0.025, 0.975], axis=1) - _figures(minutes, standard_min)
    ends = margins * (size / len(minutes)) ** 0.5 + around.array()
    low, high = ends.clip(0, [1, np.inf, np.inf]).tolist()
    return HeadlineIntervals(*zip(low, high, strict=True))


def _compared(check: Check) -> Check:
    observed, predicted = check.observed, check.predicted
    if not (observed and predicted):
        return check
    shares_agree = abs(predicted.on_time - observed.on_time) <= _MOST_SHARE_APART
    p90s_agree = abs(predicted.p90_min - observed.p90_min) <= _MOST_P90_APART * observed.p90_min
    distance = None
    if check.predicted_curve:
        distance = float(np.abs(np.array(check.observed_curve) - check.predicted_curve).max())
    return replace(check, curve_distance=distance, agrees=shares_agree and p90s_agree)


def _verdicts(check: ClassCheck, later: CallTimes, days: HeldOut, of_class: str) -> list[Note]:
    observed, predicted = check.observed, check.predicted
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in check.left_out.items())
    left_out = f" Left out: {reasons}." if reasons else ""
    if observed is None:
        calls = counted(check.timed_calls, "held-out call")
        return [note("warning", f"validation: only {calls}{of_class} can be timed on this clock.{left_out}")]
    if predicted is None:
        return []

    text = (
        f"On the {check.timed_calls:,} held-out calls{of_class} from {days.first_day}, {observed.on_time:.1%} were "
        f"on time where the model predicted {predicted.on_time:.1%}; the 90th percentile was "
        f"{observed.p90_min:.2f} min against {predicted.p90_min:.2f}."
    )
    if not check.agrees:
        text += " That is more than 3 points or 10% apart: use the plans to compare, not to promise."
    first = check.first_arrival
    if first and first.observed and first.predicted:
        text += (
            f" The first vehicle took {first.observed.mean_min:.2f} min on average, against "
            f"{first.predicted.mean_min:.2f}."
        )
    text += left_out
    with_late_stamps = observed.on_time * check.timed_calls / (check.timed_calls + later.too_long)
    if observed.on_time - with_late_stamps > _NOTABLE_SHARE:
        text += f" If those that were pressed late really took so long, {with_late_stamps:.1%} were on time."
    return [note("info" if check.agrees else "warning", text)]
