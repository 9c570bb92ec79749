"""Share the rates of the calls, and of the vehicles' other runs, among the zones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from sirenplan.demand.zone_set import ZoneSet
from sirenplan.estimation.call_figures import OtherRuns, PeriodRate
from sirenplan.estimation.rates import unseen_share, zone_rates
from sirenplan.estimation.runs import FIRST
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


def call_rates(
    zones: ZoneSet, calls: pd.DataFrame, zone_of_call: Ints, periods: Sequence[PeriodRate], smoothed: float
) -> Floats:
    """Give calls an hour, period x zone. The zones without calls get the share `smoothed`."""
    counts = np.zeros((len(periods), len(zones)))
    np.add.at(counts, (calls["period"].to_numpy(), zone_of_call), calls["weight"].to_numpy())
    return zone_rates(counts, np.array([period.per_hour for period in periods]), zones.prior, smoothed)


def other_run_rates(
    zones: ZoneSet, positions: pd.DataFrame, runs: pd.DataFrame, other: OtherRuns, rates: Floats
) -> Floats:
    """Give the other runs an hour, period x zone.

    Each counts in the zone of the nearest of the calls' `positions`. Those without a place in the area are spread as
    the calls' `rates` are.
    """
    runs = runs[runs["kind"] != FIRST]
    placed = runs[runs["link"] >= 0]
    unplaced = runs[runs["link"] < 0]
    unplaced_by_period = np.bincount(unplaced["period"], minlength=len(rates)).astype(np.float64)
    counts = np.outer(unplaced_by_period, rates.sum(axis=0) / rates.sum())
    _, nearest = KDTree(positions[["x", "y"]].to_numpy()).query(placed[["x", "y"]].to_numpy())
    np.add.at(counts, (placed["period"].to_numpy(), zones.of_position[nearest]), 1)
    return zone_rates(counts, np.array(other.per_hour), prior=np.zeros(len(zones)), unseen=0)
