"""Estimate how calls rise and fall over the 168 hours of the week, without taking noise for a peak."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from sirenplan.estimation.periods import Week
from sirenplan.estimation.poisson_smoothing import smooth_counts
from sirenplan.logs.clocks import DAY_S, HOUR_S, WEEK_HOURS, hour_of_week
from sirenplan.logs.exposure import Exposure
from sirenplan.model.arrays import Bools, Floats, Ints, sums

_HOURS = np.arange(WEEK_HOURS)
_DAY_OF_HOUR = _HOURS // 24
_LEAST_CALLS = 30
_LEAST_LOG_EVIDENCE = 2.5
"""A pattern is kept if it makes the counts e^2.5, or 12 times, as likely. A few flat logs in 100 pass by chance."""
_DRIFT_H = 6
_LONGEST_PEAK_H = 12
_LEAST_PEAK_LOG_RATIO = 9.0
"""About 4.2 standard deviations, which chance reaches in one of the week's 2,016 stretches in about 1 log in 100."""
_FREE_LEVEL_VARIANCE = 4.0
"""So wide a prior on each period's log rate leaves it to the counts."""
_WEEKS_TO_SHOW_A_BURST = 3
_BURST_DEVIATIONS = 5
_BURST_MARGIN_CALLS = 3
"""An hour is a burst if it has that many standard deviations, and this many calls, more than is usual."""


class _Tally(NamedTuple):
    """Calls by hour of the week, and how much more than Poisson counts they vary from week to week.

    Parameters
    ----------
    hour_dispersion, day_dispersion
        The variance over the mean, of the calls in an hour and in a day. At least 1.
    """

    counts: Floats
    hour_dispersion: float
    day_dispersion: float


def hourly_profiles(
    local_s: Sequence[Floats], exposure: Exposure, week: Week, weekend: Sequence[int]
) -> list[Floats | None]:
    """Give each class a factor for each hour of the week, with a mean of 1 in each period; or None if it is flat.

    All the calls together give a pooled profile. A class departs from it only as far as its own calls show.

    Parameters
    ----------
    local_s
        For each class, the times of its calls on the local clock.
    weekend
        Its days, from 0 for Monday.
    """
    kernels = _kernels(weekend, timed=exposure.timed)
    flat = np.zeros(WEEK_HOURS)
    pooled = _fit(np.concatenate(local_s), exposure, week, kernels, around=flat)
    log_profiles = [pooled]
    if len(local_s) > 1:
        # This kernel lets a class have the pooled shape, but more or less of it.
        kernels = [*kernels, np.outer(pooled, pooled)]
        log_profiles = [_fit(times, exposure, week, kernels, around=pooled) for times in local_s]
    return [_within_periods(each, week.period_of_hour) for each in log_profiles]


def _fit(local_s: Floats, exposure: Exposure, week: Week, kernels: list[Floats], around: Floats) -> Floats:
    """Give the log of a profile. It is the one it is fitted `around`, unless the calls clearly follow another."""
    local_s = local_s[exposure.holds(local_s)]
    if len(local_s) < _LEAST_CALLS:
        return around
    tally = _tally(local_s, exposure)
    # Counts that vary more than Poisson's hold as much information as fewer that do not (quasi-likelihood).
    counts = tally.counts / tally.hour_dispersion
    expected = exposure.week_hours * np.exp(around)
    expected *= counts.sum() / expected.sum()

    # Weather and events move whole days, which a short log would take for a pattern of the week.
    day_variance = max(tally.day_dispersion - tally.hour_dispersion, 0) / (tally.counts.sum() / 7)
    nuisance = _FREE_LEVEL_VARIANCE * _same(week.period_of_hour) + day_variance * _same(_DAY_OF_HOUR)
    without = smooth_counts(counts, expected, [], nuisance)
    if exposure.timed:
        # A smooth fit would flatten one sharp peak a week, such as Saturday night's. So that gets a kernel of its own.
        by_day = expected * np.exp(smooth_counts(counts, expected, kernels, nuisance).log_factor)
        by_day *= (sums(week.period_of_hour, counts) / sums(week.period_of_hour, by_day).clip(1e-9))[
            week.period_of_hour
        ]
        peaks = _weekly_peaks(counts, by_day, max(tally.day_dispersion / tally.hour_dispersion, 1))
        kernels = [*kernels, _nearby_hours(), *(np.outer(peak, peak) for peak in peaks)]
    fit = smooth_counts(counts, expected, kernels, nuisance)
    if fit.log_evidence - without.log_evidence < _LEAST_LOG_EVIDENCE:
        return around
    return _with_unseen_hours(around + fit.log_factor, exposure.week_hours > 0)


def _weekly_peaks(counts: Floats, expected: Floats, dispersion: float) -> list[Floats]:
    """Find the stretches of hours with far more calls than expected, by a scan of the Poisson likelihood ratio.

    Each is given as 1 in its hours and 0 in the rest.
    """
    since_start = (_HOURS - _HOURS[:, None]) % WEEK_HOURS
    stretches = np.concatenate([since_start < length for length in range(1, _LONGEST_PEAK_H + 1)]).astype(np.float64)
    seen = stretches @ counts
    due = (stretches @ expected).clip(1e-9)
    log_ratio = np.where(seen > due, xlogy(seen, seen / due) - (seen - due), 0) / dispersion
    peaks = []
    while log_ratio.max() > _LEAST_PEAK_LOG_RATIO:
        peaks.append(stretches[log_ratio.argmax()])
        log_ratio[stretches @ peaks[-1] > 0] = 0
    return peaks


def _with_unseen_hours(log_profile: Floats, seen: Bools) -> Floats:
    """Give an hour that the log never covered the mean of that hour on the other days, or else of all hours."""
    profile = np.exp(log_profile)
    days_seen = sums(_HOURS % 24, seen)
    by_hour_of_day = sums(_HOURS % 24, profile * seen) / days_seen.clip(1)
    by_hour_of_day[days_seen == 0] = profile[seen].mean()
    return np.log(np.where(seen, profile, by_hour_of_day[_HOURS % 24]))


def _kernels(weekend: Sequence[int], *, timed: bool) -> list[Floats]:
    """List the patterns of days that a log may show, as covariances of the hours' log rates."""
    same_kind_of_day = _same(np.isin(_DAY_OF_HOUR, weekend).astype(np.int64))
    if not timed:
        return [same_kind_of_day, _same(_DAY_OF_HOUR)]
    # The first is nearly one sine wave. The second has enough of the high harmonics for the edges of office hours.
    daily_wave = _harmonics(24, decay=5)
    daily_steps = _harmonics(24, decay=1.5)
    return [daily_wave, daily_steps, same_kind_of_day, same_kind_of_day * daily_steps]


def _nearby_hours() -> Floats:
    """Give the covariance of a drift over the week that follows no daily pattern."""
    apart_h = np.abs(_HOURS[:, None] - _HOURS)
    return np.exp(-np.minimum(apart_h, WEEK_HOURS - apart_h) / _DRIFT_H)


def _harmonics(cycle_h: int, decay: float) -> Floats:
    """Give the covariance of a cycle whose k-th harmonic has a variance in proportion to k to the power -`decay`."""
    k = np.arange(1, cycle_h // 2 + 1)
    variances = k ** -float(decay)
    by_lag = np.cos(2 * np.pi * np.outer(np.arange(cycle_h), k) / cycle_h) @ variances / variances.sum()
    return by_lag[(_HOURS[:, None] - _HOURS) % cycle_h]


def _same(group: Ints) -> Floats:
    return (group[:, None] == group).astype(np.float64)


def _tally(local_s: Floats, exposure: Exposure) -> _Tally:
    """Count the calls by hour of the week. Those of a log without times of day are spread over their days."""
    hours, calls = np.unique(local_s // HOUR_S, return_counts=True)
    of_week = hour_of_week(hours * HOUR_S)
    weeks = exposure.week_hours
    day_hours = sums(_DAY_OF_HOUR, weeks)
    kept = _without_bursts(calls, of_week, weeks) if exposure.timed else calls.astype(np.float64)

    days, day_of_hour = np.unique(hours // 24, return_inverse=True)
    weekday = hour_of_week(days * DAY_S) // 24
    by_day = sums(day_of_hour, kept)
    day_dispersion = _dispersion(by_day, weekday, day_hours / 24)
    if not exposure.timed:
        per_hour = sums(weekday, by_day, 7) / day_hours.clip(1e-9)
        return _Tally(per_hour[_DAY_OF_HOUR] * weeks, 1.0, day_dispersion)
    return _Tally(sums(of_week, kept, WEEK_HOURS), _dispersion(kept, of_week, weeks), day_dispersion)


def _without_bursts(calls: Ints, of_week: Ints, weeks: Floats) -> Floats:
    """Level the calls of single hours, such as a storm's, that far exceed that hour's on other days and weeks."""
    totals = sums(of_week, calls, WEEK_HOURS)
    in_other_weeks = (totals[of_week] - calls) / (weeks[of_week] - 1).clip(1)
    of_day = of_week % 24
    on_other_days = (sums(_HOURS % 24, totals)[of_day] - calls) / (sums(_HOURS % 24, weeks)[of_day] - 1).clip(1)
    usual = np.maximum(np.maximum(in_other_weeks, on_other_days), totals.sum() / weeks.sum())
    limit = usual + _BURST_DEVIATIONS * np.sqrt(usual) + _BURST_MARGIN_CALLS
    # In a short log a burst may be a weekly peak, so there it is only capped.
    in_its_place = np.where(weeks[of_week] >= _WEEKS_TO_SHOW_A_BURST, usual, limit)
    return np.where(calls > limit, in_its_place, calls)


def _dispersion(calls: Floats, group: Ints, repeats: Floats) -> float:
    """Give the variance over the mean of counts within their groups. Each has `repeats` counts; zeros are left out."""
    repeated = repeats >= 2
    totals = sums(group, calls, len(repeats))[repeated]
    squares = sums(group, calls**2, len(repeats))[repeated] - totals**2 / repeats[repeated]
    if_poisson = totals @ (1 - 1 / repeats[repeated])
    return max(float(squares.sum() / if_poisson), 1.0) if if_poisson else 1.0


def _within_periods(log_profile: Floats, period_of_hour: Ints) -> Floats | None:
    profile = np.exp(log_profile)
    profile /= (sums(period_of_hour, profile) / np.bincount(period_of_hour))[period_of_hour]
    return None if np.allclose(profile, 1) else profile
