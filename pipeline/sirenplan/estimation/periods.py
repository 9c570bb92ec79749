"""Split the week into periods, and measure a log's call rate in each."""

from dataclasses import dataclass
from typing import NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from sirenplan.config.calls import Calls, Day, Period, Periods
from sirenplan.errors import ConfigError, InputError
from sirenplan.estimation.call_figures import PeriodRate
from sirenplan.logs.clocks import WEEK_HOURS, hour_of_week
from sirenplan.logs.exposure import Exposure
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.notes import Note, listed, note

DAYS: tuple[Day, ...] = get_args(Day)
_WHOLE_WEEK = "all"
ROUGH_BELOW_CALLS = 30
"""A Poisson count of 30 has a standard error of 18%."""


class Week(NamedTuple):
    """The names of the periods, and for each hour from Monday 00:00 the index of its period."""

    names: list[str]
    period_of_hour: Ints

    def period_at(self, local_s: ArrayLike) -> Ints:
        """Give the periods of some moments on the local clock."""
        return self.period_of_hour[hour_of_week(local_s)]

    def hours_observed(self, exposure: Exposure) -> Floats:
        """Give the hours of each period that a log covers."""
        return sums(self.period_of_hour, exposure.week_hours)


@dataclass(frozen=True)
class WeeklyRates:
    """A log's calls over the week.

    Parameters
    ----------
    period_of_call
        For each call, an index into `periods`.
    by_hour
        Calls an hour in each hour from Monday 00:00, without `calls.growth`.
    """

    week: Week
    periods: list[PeriodRate]
    period_of_call: Ints
    by_hour: Floats
    notes: list[Note]


def split_week(periods: Periods) -> Week:
    """Name the periods, and give the period of each hour from Monday 00:00."""
    if periods.custom:
        labels = _custom_labels(periods.custom)
        names = list(dict.fromkeys([*(period.name for period in periods.custom), *labels]))
    else:
        labels = [_block_label(periods, day, hour) for day in DAYS for hour in range(24)]
        names = list(dict.fromkeys(labels))
    return Week(names, np.array([names.index(label) for label in labels]))


def weekly_rates(local_s: ArrayLike, exposure: Exposure, settings: Calls) -> WeeklyRates:
    """Divide each period's calls by its observed hours. `local_s` holds the calls' times on the local clock."""
    week = split_week(settings.periods)
    by_day = week.period_of_hour.reshape(7, 24)
    splits_days = (by_day != by_day[:, :1]).any()
    if splits_days and not exposure.timed:
        raise InputError(
            "calls.periods: the log has no times of day. Name them in calls.columns.time, or split by days only."
        )
    hours = week.hours_observed(exposure)
    if not hours.all():
        unseen = listed(np.array(week.names)[hours == 0])
        raise InputError(f"calls.periods: the log covers no hour of {unseen}. Use fewer periods, or a longer log.")

    period_of_call = week.period_at(local_s)
    calls = np.bincount(period_of_call, minlength=len(week.names))
    hours_a_week = np.bincount(week.period_of_hour)
    periods = [
        PeriodRate(
            name=name,
            hours_a_week=int(hours_a_week[index]),
            hours_observed=float(hours[index]),
            calls=int(calls[index]),
            per_hour=float(calls[index] / hours[index] * settings.growth),
        )
        for index, name in enumerate(week.names)
    ]
    notes = []
    if len(periods) > 1 and np.median(calls) < ROUGH_BELOW_CALLS:
        text = f"Most periods hold fewer than {ROUGH_BELOW_CALLS} calls, so their rates are rough. Use fewer periods."
        notes.append(note("warning", text))
    by_hour = hourly_rates(hour_of_week(local_s), exposure.week_hours)
    return WeeklyRates(week, periods, period_of_call, by_hour, notes)


def hourly_rates(group: Ints, hours: Floats) -> Floats:
    """Count events by their `group`, and divide by each group's hours. A group without hours or events gets 0."""
    return np.bincount(group, minlength=len(hours)) / hours.clip(1e-9)


def steady_rate(per_hour: float) -> PeriodRate:
    """Give the one period of a week whose rate never changes."""
    return PeriodRate(name=_WHOLE_WEEK, hours_a_week=WEEK_HOURS, per_hour=per_hour)


def _custom_labels(periods: list[Period]) -> list[str]:
    """Name each hour of the week by the planner's own periods."""
    labels = np.full(WEEK_HOURS, "", dtype=object)
    for period in periods:
        start, end = period.hours
        # It may run past midnight, and from Sunday into Monday.
        length = (end - start) % 24 or 24
        for day in period.days or DAYS:
            hours = (DAYS.index(day) * 24 + start + np.arange(length)) % WEEK_HOURS
            if clash := set(labels[hours]) - {"", period.name}:
                raise ConfigError(f"calls.periods.custom: {period.name} overlaps {clash.pop()}. Give each hour once.")
            labels[hours] = period.name
    return [label or "other" for label in labels]


def _block_label(periods: Periods, day: Day, hour: int) -> str:
    """Name an hour's period like "weekday 06-12", leaving out what is not told apart."""
    parts: list[str] = []
    if periods.days == "each":
        parts.append(day)
    elif periods.days == "weekday_weekend":
        parts.append("weekend" if day in periods.weekend else "weekday")
    if periods.block_hours < 24:
        start = hour - hour % periods.block_hours
        parts.append(f"{start:02}-{start + periods.block_hours:02}")
    return " ".join(parts) or _WHOLE_WEEK
