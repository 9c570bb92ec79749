"""Share the rate of each class of calls among the zones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sirenplan.demand.zone_set import ZoneSet
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.rates import class_rates, zone_rates
from sirenplan.estimation.run_tables import other_incidents
from sirenplan.estimation.spatial_smoothing import Smoother
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.notes import Note, counted, note, percent


def settle_smoother(zones: ZoneSet, positions: pd.DataFrame, given: float | None, notes: list[Note]) -> Smoother:
    """Settle how the calls are smoothed: as `given` in the config, or else as estimated."""
    smoother = Smoother(xy=zones.sides.streets.xy(zones.points), street_m=zones.street_m, side=zones.ids.side)
    if not zones.street_m.any():
        return smoother
    calls = sums(zones.of_position, positions["weight"], len(zones))
    smoother = smoother.fitted(calls) if given is None else replace(smoother, unseen=given)
    shares = smoother.shares(calls)
    moved = []
    if smoother.discount:
        share = percent((shares - calls / calls.sum()).clip(0).sum())
        moved.append(f"So that plans do not chase the luck of the log, {share} of its calls are moved to nearby zones.")
    if zones.empty_count:
        empty = counted(zones.empty_count, "zone")
        moved.append(f"{shares[calls == 0].sum():.1%} of the demand is moved to {empty} with streets but no call.")
    if moved:
        notes.append(note("assumed", f"{' '.join(moved).removesuffix('.')} (zones.smoothing)."))
    return smoother


def call_counts(call_class: Ints, period: Ints, zone: Ints, weight: Floats, shape: tuple[int, ...]) -> Floats:
    """Count calls, class x period x zone."""
    return sums(np.ravel_multi_index((call_class, period, zone), shape), weight, int(np.prod(shape))).reshape(shape)


def judged_rates(counts: Floats, per_hour: Floats, smoother: Smoother) -> Floats:
    """Give the judged classes' calls an hour from their `call_counts`, and their totals by class and period."""
    by_period = counts.sum(axis=0)
    pooled = zone_rates(by_period, np.ones(per_hour.shape[1]), smoother.shares(by_period.sum(axis=0)))
    return class_rates(counts, per_hour, pooled)


def other_work_rates(
    zones: ZoneSet, positions: pd.DataFrame, runs: pd.DataFrame, classes: Sequence[LoggedClass], judged: Floats
) -> Floats:
    """Give the incidents an hour of the classes that are not judged, class x period x zone.

    Each counts in the zone of the nearest of the calls' `positions`. Those without a place in the area are spread as
    the rates of the `judged` classes are.
    """
    per_hour = np.array([each.per_hour for each in classes if not each.judged])
    incidents = other_incidents(runs)
    placed = incidents[incidents["link"] >= 0]
    unplaced = incidents[incidents["link"] < 0]
    _, nearest = KDTree(positions[["x", "y"]].to_numpy()).query(placed[["x", "y"]].to_numpy())
    counts = np.zeros((*per_hour.shape, len(zones)))
    cells = (placed["call_class"].to_numpy() - len(judged), placed["period"].to_numpy(), zones.of_position[nearest])
    np.add.at(counts, cells, 1)

    unplaced_by_period = np.bincount(unplaced["period"], minlength=per_hour.shape[1])
    all_counts = counts.sum(axis=0) + np.outer(unplaced_by_period, judged.sum(axis=(0, 1)) / judged.sum())
    pooled = zone_rates(all_counts, np.ones(per_hour.shape[1]), all_counts.sum(axis=0) / all_counts.sum())
    return class_rates(counts, per_hour, pooled)
