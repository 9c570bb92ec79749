"""Each class's calls an hour: from a log, or as its part of synthetic demand."""

import numpy as np

from sirenplan.config.city import City
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.periods import hourly_rates, split_week
from sirenplan.estimation.run_tables import RunTables, other_incidents
from sirenplan.logs.log import Log
from sirenplan.notes import Note, listed, note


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
    period = week.period_at(local_s)
    hours = week.hours_observed(log.exposure)
    classes = [
        LoggedClass(
            name=name,
            judged=index < len(judged),
            calls=int((call_class == index).sum()),
            per_hour=(hourly_rates(period[call_class == index], hours) * city.calls.growth).tolist(),
            priority_label=labels[index],
        )
        for index, name in enumerate(names)
    ]
    return classes, []


def synthetic_classes(city: City, per_hour: float) -> tuple[list[LoggedClass], list[Note]]:
    """Share synthetic demand among the classes, in proportion to their `share`."""
    names = list(city.class_services())
    parts = np.array([spec.share or 1.0 for spec in city.classes.values()] or [1.0])
    shares = dict(zip(names, (parts / parts.sum()).tolist(), strict=True))
    classes = [
        LoggedClass(name=name, judged=True, calls=0, per_hour=[share * per_hour]) for name, share in shares.items()
    ]
    notes = []
    if len(classes) > 1:
        split = listed((f"{name} {share:.0%}" for name, share in shares.items()), most=len(shares))
        notes.append(note("assumed", f"The classes' shares of the calls are assumed: {split} (classes.NAME.share)."))
    return classes, notes
