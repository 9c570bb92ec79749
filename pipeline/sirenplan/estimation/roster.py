"""Estimate how many vehicles were on duty in each hour of the week, from their runs alone.

A log shows no shifts. Between two runs a unit either waited or was off duty, and nothing shows how long it waited
before a shift's first run or after its last. Both follow from the *hazard*: the alerts that a free unit gets an hour.
A wait is measured by the cumulative hazard over it, the alerts that the unit could expect in that time. For a unit on
duty that is exponential with mean 1, day or night. The hazard needs the time spent waiting, so the two are iterated.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sirenplan.estimation.runs import alert_s, busy_minutes
from sirenplan.logs.clocks import HOUR_S, hour_of_week
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.model.demand import WEEK_HOURS

_DAY_HOURS = 24
_SHORTEST_REST_H = 6
"""A shorter gap between two runs is never time off."""
_MISSED_IN_A_REST = 6.0
"""The alerts that a unit roughly misses while off duty. Only its logarithm matters."""
_MOST_MISSED_DAILY = 12.0
"""Hours of the day in which a unit was never alerted are not its own, if it could expect more alerts than this."""
_MOST_OF_A_REST = 1 / 3
"""Neither end of a rest is put down to waiting for more than this share of it."""
_ROUNDS = 20
_PRIOR_WAITS = 10
"""A unit's own rate of alerts is shrunk towards the fleet's, as if that had been seen for this many waits."""
_PRIOR_WEEKS = 2.0
"""An hour of the week is shrunk towards the same hour of all days, as if that had been seen for this many weeks."""


class Roster(NamedTuple):
    """The vehicles on duty in each hour from Monday 00:00, and the share of their time for which they were busy."""

    on_duty: Ints
    busy_share: float


class _Unit(NamedTuple):
    """One unit's gaps: before its first run, between its runs, and after its last. Hours count from a midnight."""

    gap_start: Floats
    gap_end: Floats

    @property
    def alerts(self) -> Floats:
        """When it was sent."""
        return self.gap_end[:-1]


class _Waiting(NamedTuple):
    """A unit's time on duty and free in each hour, the number of its rests, and its own factor on the hazard."""

    free: Floats
    rests: int
    own_rate: float = 1.0


def estimate_roster(runs: pd.DataFrame, spans_s: Floats, usual_busy_min: float) -> Roster:
    """Estimate the roster of one type of vehicle.

    Parameters
    ----------
    runs
        That type's runs, each with a `unit`.
    spans_s
        The time that the log covers: rows of start and end, in seconds on the local clock.
    usual_busy_min
        The length of a run, if the log shows none.
    """
    midnight_s = spans_s.min() - spans_s.min() % (_DAY_HOURS * HOUR_S)
    spans = (spans_s - midnight_s) / HOUR_S
    hours = int(np.ceil(spans.max() / _DAY_HOURS)) * _DAY_HOURS
    observed = _time_by_hour(spans[:, 0], spans[:, 1], hours)
    units = _units(runs, midnight_s, spans.min(), spans.max(), usual_busy_min)
    busy = sum(_time_by_hour(unit.alerts, unit.gap_start[1:], hours) for unit in units) * (observed > 0)
    alerts = sum(_alerts_by_hour_of_day(unit) for unit in units)

    waiting = [_first_guess(unit, hours) for unit in units]
    free = np.sum([each.free for each in waiting], axis=0)
    for _ in range(_ROUNDS):
        # Half an alert keeps the hazard finite and above zero in an hour without waits or alerts.
        hazard = np.resize((alerts + 0.5) / (_by_hour_of_day(free) + 0.5), hours) * observed
        free_share = free.sum() / (free + busy).sum()
        waiting = [_waiting(unit, hazard, each, free_share) for unit, each in zip(units, waiting, strict=True)]
        free = np.sum([each.free for each in waiting], axis=0)

    week_hour = hour_of_week(midnight_s + HOUR_S * np.arange(hours))
    on_duty = _smoothed(sums(week_hour, busy + free, WEEK_HOURS), sums(week_hour, observed, WEEK_HOURS))
    return Roster(np.rint(on_duty).astype(np.int64).clip(1), float(busy.sum() / (busy + free).sum()))


def _units(runs: pd.DataFrame, midnight_s: float, first: float, last: float, usual_busy_min: float) -> list[_Unit]:
    """Lay each unit's runs out between the `first` and `last` hour of the log."""
    handling_s = np.nan_to_num(alert_s(runs) - runs["time"].to_numpy()).clip(0, _DAY_HOURS * HOUR_S)
    alert = (runs["local_s"] + handling_s - midnight_s).to_numpy() / HOUR_S
    busy_min = busy_minutes(runs)
    if np.isfinite(busy_min).any():
        usual_busy_min = float(np.nanmedian(busy_min))
    clear = alert + np.nan_to_num(busy_min, nan=usual_busy_min) / 60

    units = []
    for rows in runs.groupby("unit").indices.values():
        in_order = rows[np.argsort(alert[rows])]
        gap_end = np.r_[alert[in_order].clip(first, last), last]
        # A unit that is sent on before it has cleared has no gap.
        units.append(_Unit(np.r_[first, clear[in_order]].clip(first, gap_end), gap_end))
    return units


def _first_guess(unit: _Unit, hours: int) -> _Waiting:
    """Take every long gap for a rest."""
    is_short = unit.gap_end - unit.gap_start < _SHORTEST_REST_H
    return _Waiting(_time_by_hour(unit.gap_start[is_short], unit.gap_end[is_short], hours), int((~is_short).sum()))


def _waiting(unit: _Unit, fleet_hazard: Floats, so_far: _Waiting, free_share: float) -> _Waiting:
    """Take a unit's time off out of its gaps."""
    hours = len(fleet_hazard)
    clock = np.arange(hours + 1.0)
    usual_hours = _usual_hours(unit, so_far.own_rate * free_share * _by_hour_of_day(fleet_hazard))
    hazard = so_far.own_rate * fleet_hazard * np.resize(usual_hours, hours)
    cumulative = np.r_[0, np.cumsum(hazard)]
    at_start = np.interp(unit.gap_start, clock, cumulative)
    at_end = np.interp(unit.gap_end, clock, cumulative)
    missed = at_end - at_start
    # By Bayes' rule, a rest is likelier than a wait where rests / _MISSED_IN_A_REST > waits * exp(-missed).
    most_missed = np.log(_MISSED_IN_A_REST * len(missed) / (so_far.rests + 0.5))
    is_rest = (unit.gap_end - unit.gap_start >= _SHORTEST_REST_H) & (missed > most_missed)

    # A shift began one expected alert before its first. It ended as long after its last run, if not during it.
    before_first = np.minimum(1, _MOST_OF_A_REST * missed)
    after_last = np.minimum(free_share, _MOST_OF_A_REST * missed)
    after_last[0] = before_first[-1] = 0
    rest_start = np.interp(at_start + after_last, cumulative, clock)[is_rest]
    rest_end = np.interp(at_end - before_first, cumulative, clock)[is_rest]
    free = (_time_by_hour(*unit, hours) - _time_by_hour(rest_start, rest_end, hours)) * (hazard > 0)
    own_rate = (len(unit.alerts) + _PRIOR_WAITS) / (free @ fleet_hazard + _PRIOR_WAITS)
    return _Waiting(free, int(is_rest.sum()), float(own_rate))


def _usual_hours(unit: _Unit, expected_alerts: Floats) -> Bools:
    """Tell in which hours of the day a unit ever works. In a quiet service, only all days together show its shift."""
    alerted = np.flatnonzero(_alerts_by_hour_of_day(unit))
    works = np.ones(_DAY_HOURS, dtype=bool)
    for last, following in zip(alerted, np.r_[alerted[1:], alerted[0] + _DAY_HOURS], strict=True):
        between = np.arange(last + 1, following) % _DAY_HOURS
        if len(between) >= _SHORTEST_REST_H and expected_alerts[between].sum() > _MOST_MISSED_DAILY:
            works[between] = False
    return works


def _alerts_by_hour_of_day(unit: _Unit) -> Ints:
    return np.bincount(unit.alerts.astype(np.int64) % _DAY_HOURS, minlength=_DAY_HOURS)


def _time_by_hour(starts: Floats, ends: Floats, hours: int) -> Floats:
    """Add up how much of some stretches lies in each hour."""

    def time_after(moments: Floats) -> Floats:
        hour = moments.astype(np.int64)
        return np.cumsum(np.bincount(hour, minlength=hours + 1)) - sums(hour, moments - hour, hours + 1)

    return (time_after(starts) - time_after(ends))[:hours]


def _by_hour_of_day(by_hour: Floats) -> Floats:
    return by_hour.reshape(-1, _DAY_HOURS).sum(axis=0)


def _smoothed(unit_hours: Floats, hours_observed: Floats) -> Floats:
    """Give the mean on duty in each hour of the week. One that the log lacks takes that of the other days."""
    seen_by_day = _by_hour_of_day(hours_observed)
    daily = np.full(_DAY_HOURS, unit_hours.sum() / hours_observed.sum())
    np.divide(_by_hour_of_day(unit_hours), seen_by_day, out=daily, where=seen_by_day > 0)
    return (unit_hours + _PRIOR_WEEKS * np.resize(daily, WEEK_HOURS)) / (hours_observed + _PRIOR_WEEKS)
