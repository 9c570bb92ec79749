"""Share the rate of each class of calls among the zones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sirenplan.demand.zone_set import ZoneSet
from sirenplan.estimation.call_figures import LoggedClass
from sirenplan.estimation.rates import class_rates, unseen_share, zone_rates
from sirenplan.estimation.run_tables import other_incidents
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.notes import Note, counted, note


def smoothed_share(zones: ZoneSet, positions: pd.DataFrame, given: float | None, notes: list[Note]) -> float:
    """Give the share of the demand that moves to zones without calls: as `given` in the config, or else estimated."""
    if not zones.empty_count:
        return 0.0
    share = given or unseen_share(sums(zones.of_position, positions["weight"]), zones.empty_count)
    text = f"{share:.1%} of the demand is moved to {counted(zones.empty_count, 'zone')} with streets but no call"
    notes.append(note("assumed", f"{text} (zones.smoothing)."))
    return share


def judged_rates(
    zones: ZoneSet, calls: pd.DataFrame, zone_of_call: Ints, classes: Sequence[LoggedClass], smoothed: float
) -> Floats:
    """Give the judged classes' calls an hour, class x period x zone. Zones without calls get the share `smoothed`."""
    per_hour = np.array([each.per_hour for each in classes if each.judged])
    counts = np.zeros((*per_hour.shape, len(zones)))
    cells = (calls["call_class"].to_numpy(), calls["period"].to_numpy(), zone_of_call)
    np.add.at(counts, cells, calls["weight"].to_numpy())
    pooled = zone_rates(counts.sum(axis=0), np.ones(per_hour.shape[1]), zones.prior, smoothed)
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
    pooled = zone_rates(all_counts, np.ones(per_hour.shape[1]), prior=np.zeros(len(zones)), unseen=0)
    return class_rates(counts, per_hour, pooled)
