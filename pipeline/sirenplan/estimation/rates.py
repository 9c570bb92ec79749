"""Calls per hour by period and zone, and service times, from a log."""

from typing import Any, get_args

import numpy as np

from sirenplan.config.calls import Day, Periods
from sirenplan.errors import ConfigError
from sirenplan.model.arrays import Floats, Ints

DAYS = get_args(Day)
PRIOR_CALLS = 5.0
"""A zone's own pattern over the periods counts as much as the city's once it has this many calls a period."""
LONGEST_DISPATCH_MIN, LONGEST_TURNOUT_MIN, LONGEST_BUSY_MIN = 60, 30, 24 * 60
_LEAST_STAMPS = 20


def split_week(periods: Periods) -> tuple[list[str], Ints]:
    """Name the periods, and give the period of each hour from Monday 00:00."""
    labels = np.full(168, "", dtype=object)
    if periods.custom:
        for period in periods.custom:
            first, last = period.hours
            for day in period.days or DAYS:
                hours = (DAYS.index(day) * 24 + first + np.arange((last - first) % 24 or 24)) % 168
                if clash := set(labels[hours]) - {"", period.name}:
                    raise ConfigError(
                        f"calls.periods.custom: {period.name} overlaps {clash.pop()}. Give each hour once."
                    )
                labels[hours] = period.name
        labels[labels == ""] = "other"
        order = [period.name for period in periods.custom]
    else:
        size, order = periods.block_hours, []
        for hour in range(168):
            day, block = DAYS[hour // 24], hour % 24 // size * size
            kind = {"each": day, "weekday_weekend": "weekend" if day in periods.weekend else "weekday"}
            parts = [kind.get(periods.days), f"{block:02}-{block + size:02}" if size < 24 else None]
            labels[hour] = " ".join(filter(None, parts)) or "all"
    names = list(dict.fromkeys([*order, *labels]))
    return names, np.array([names.index(label) for label in labels])


def unseen_share(calls_in_zone: Floats, empty_zones: int) -> float:
    """Estimate the share of future calls that will fall in zones with none so far.

    Good and Turing's estimate is the share of calls that are alone in their zone. It is held between 0.1%
    and 10%, and so that an empty zone gets at most half a call.
    """
    calls = calls_in_zone.sum()
    return float(min(np.clip(np.sum(calls_in_zone == 1) / calls, 0.001, 0.1), 0.5 * empty_zones / calls))


def zone_rates(counts: Floats, period_per_hour: Floats, prior: Floats, unseen: float) -> Floats:
    """Share each period's rate among the zones, periods x zones.

    Zones without a call get the share `unseen`, in proportion to `prior`. Within a period, thin counts are
    drawn towards the zone's share of the whole week. Each period's total stays as observed.
    """
    overall = counts.sum(axis=0) / counts.sum()
    expected = counts.sum(axis=1, keepdims=True) * overall
    shares = overall * (counts + PRIOR_CALLS) / (expected + PRIOR_CALLS)
    shares /= shares.sum(axis=1, keepdims=True)
    empty = prior * (overall == 0)
    if empty.any():
        shares = (1 - unseen) * shares + unseen * empty / empty.sum()
    return period_per_hour[:, None] * shares


def minutes_between(runs: Any, start: str, end: str) -> Floats:
    """Give the minutes from one stamp to another."""
    return ((runs[end] - runs[start]) / 60).to_numpy()


def plausible(minutes: Floats, longest_min: float) -> Floats:
    """Drop the times that are missing, run backwards or are too long."""
    return minutes[(minutes >= 0) & (minutes <= longest_min)]


def service_times(calls: Any) -> dict[str, dict[str, Any]]:
    """Measure dispatch, turnout and time on scene from stamps in seconds.

    Stamps that are missing, run backwards or are implausibly far apart are left out, and counted.
    """

    def measure(start: str, end: str, longest_min: float, average: Any) -> dict[str, Any] | None:
        minutes = minutes_between(calls, start, end)
        sound = plausible(minutes, longest_min)
        if len(sound) < max(_LEAST_STAMPS, 0.7 * np.isfinite(minutes).sum()) or not sound.any():
            return None
        return {
            "min": float(average(sound)),
            "from": start,
            "to": end,
            "calls": len(sound),
            "left_out": len(calls) - len(sound),
        }

    busy = (
        measure(start, "cleared", LONGEST_BUSY_MIN, np.mean) for start in ("on_scene", "en_route", "dispatched", "time")
    )
    found = {
        "dispatch_min": measure("time", "dispatched", LONGEST_DISPATCH_MIN, np.median),
        "turnout_min": measure("dispatched", "en_route", LONGEST_TURNOUT_MIN, np.median),
        "on_scene_min": next(filter(None, busy), None),
    }
    return {name: value for name, value in found.items() if value}
