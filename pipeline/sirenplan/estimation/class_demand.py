"""Each class's calls an hour: from a log, or as its part of synthetic demand."""

import numpy as np

from sirenplan.config.city import City
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.hourly_profile import hourly_profiles
from sirenplan.estimation.periods import DAYS, ROUGH_BELOW_CALLS, Week, hourly_rates, split_week
from sirenplan.estimation.run_tables import RunTables, other_incidents
from sirenplan.logs.clocks import DAY_S, HOUR_S
from sirenplan.logs.log import Log
from sirenplan.model.arrays import Bools, Floats, sums
from sirenplan.notes import Note, counted, listed, note

_DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_PEAK_WOULD_LOWER = "Real calls have a daily peak, which would lower the shares on time where vehicles are busy."
_DEFAULT_TIME_RATIO = 4
"""A full hour stands for a missing time if it has this many times the calls of any other."""
_ALIKE_SHARE = 0.95
"""A peak is daily if its hour has this share of it on every day."""


def logged_classes(city: City, log: Log, runs: RunTables) -> tuple[list[LoggedClass], list[Note]]:
    """Measure the judged classes, and then those of other work. The log must be without its held-out days."""
    judged = list(city.class_services())
    names = [*judged, *runs.other_work.names]
    labels = [*[None] * len(judged), *runs.other_work.labels]
    calls = log.calls
    local_s = calls["local_s"].to_numpy()
    call_class = calls["call_class"].to_numpy()
    if runs.earlier is not None and runs.other_work.labels:
        others = other_incidents(runs.earlier)
        local_s = np.r_[local_s, others["local_s"]]
        call_class = np.r_[call_class, others["call_class"]]

    week = split_week(city.calls.periods)
    is_timed = ~_at_a_default_time(local_s, timed=log.exposure.timed)
    times_by_class = [local_s[is_timed & (call_class == index)] for index in range(len(names))]
    weekend = [DAYS.index(day) for day in city.calls.periods.weekend]
    profiles = hourly_profiles(times_by_class, log.exposure, week, weekend)

    classes = []
    for index, (name, label, profile) in enumerate(zip(names, labels, profiles, strict=True)):
        period = week.period_at(local_s[call_class == index])
        # A log of ten days has some hours of the week twice. If those are busy ones, they count for more.
        hours = sums(week.period_of_hour, log.exposure.week_hours * (1 if profile is None else profile))
        logged = LoggedClass(
            name=name,
            judged=index < len(judged),
            calls=len(period),
            per_hour=(hourly_rates(period, hours) * city.calls.growth).tolist(),
            hourly=None if profile is None else profile.tolist(),
            priority_label=label,
        )
        classes.append(logged)

    notes = _peak_notes(classes, week, timed=log.exposure.timed) + _thin_class_notes(city, classes)
    if not is_timed.all():
        text = (
            f"{counted(int((~is_timed).sum()), 'incident')} on one full hour seem to have no time of day. They "
            "count in the rates, but make no peak."
        )
        notes.append(note("warning", text))
    return classes, notes


def _at_a_default_time(local_s: Floats, *, timed: bool) -> Bools:
    """Mark the calls on one full hour, such as midnight or noon, if it has far more of them than any other."""
    on_the_hour = np.bincount((local_s[local_s % HOUR_S == 0] % DAY_S // HOUR_S).astype(np.int64), minlength=24)
    second, first = np.argsort(on_the_hour)[-2:]
    stands_out = timed and on_the_hour[first] > _DEFAULT_TIME_RATIO * (on_the_hour[second] + 1)
    return (local_s % DAY_S == first * HOUR_S) & stands_out


def _peak_notes(classes: list[LoggedClass], week: Week, *, timed: bool) -> list[Note]:
    """Say when all the classes together are busiest, and by how much."""
    if not any(each.hourly for each in classes):
        if not timed:
            return [note("assumed", f"Calls are taken to come evenly through the day. {_PEAK_WOULD_LOWER}")]
        within = "over the week" if len(week.names) == 1 else "within each period"
        text = f"The log shows no busy hours beyond chance, so calls are taken to come evenly {within}."
        return [note("info", text)]

    by_class = [np.array(each.per_hour)[week.period_of_hour] * (each.hourly or 1) for each in classes]
    by_hour = np.sum(by_class, axis=0)
    relative = by_hour / by_hour.mean()
    day, hour = divmod(int(relative.argmax()), 24)
    if not timed:
        text = (
            f"Calls follow the log's days of the week, with {relative.max():.2f} times the mean on {_DAY_NAMES[day]}, "
            f"but are taken to come evenly through each day. {_PEAK_WOULD_LOWER}"
        )
        return [note("assumed", text)]
    is_daily = relative[hour::24].min() > _ALIKE_SHARE * relative.max()
    when = "every day" if is_daily else _DAY_NAMES[day]
    text = (
        f"Calls follow the log's hours of the week, smoothed: {relative.max():.2f} times the mean rate at the peak "
        f"({when} from {hour:02}:00), and {relative.min():.2f} times at the lowest."
    )
    return [note("info", text)]


def _thin_class_notes(city: City, classes: list[LoggedClass]) -> list[Note]:
    thin = [each for each in classes if each.name in city.classes and each.calls < ROUGH_BELOW_CALLS]
    if not thin:
        return []
    names = listed(f"{each.name} ({counted(each.calls, 'call')})" for each in thin)
    return [note("warning", f"Some classes have few calls, so their rates are rough: {names}. Use a longer log.")]


def synthetic_classes(city: City, per_hour: float) -> tuple[list[LoggedClass], list[Note]]:
    """Share synthetic demand among the classes, by their `share`. Those without one divide what is left."""
    names = list(city.class_services())
    given = [spec.share for spec in city.classes.values()] or [None]
    left_for_each = (1 - sum(filter(None, given))) / max(given.count(None), 1)
    parts = np.array([share or left_for_each for share in given])
    shares = dict(zip(names, (parts / parts.sum()).tolist(), strict=True))
    classes = [
        LoggedClass(name=name, judged=True, calls=0, per_hour=[share * per_hour]) for name, share in shares.items()
    ]
    notes = [note("assumed", f"Synthetic calls come evenly at all hours. {_PEAK_WOULD_LOWER}")]
    if len(classes) > 1:
        split = listed((f"{name} {share:.0%}" for name, share in shares.items()), most=len(shares))
        notes.append(note("assumed", f"The classes' shares of the calls are assumed: {split} (classes.NAME.share)."))
    return classes, notes
