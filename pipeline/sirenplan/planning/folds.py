"""Cut a log into folds, for cross-validation: a plan is made again from the other weeks, and scored on a fold's own."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.estimation.spatial_smoothing import Smoother
from sirenplan.estimation.zone_demand import call_counts, judged_rates
from sirenplan.model.arrays import Bools, Ints, sums
from sirenplan.model.demand import History
from sirenplan.model.scenario import Scenario

FOLDS = 4
_WEEK_DAYS = 7


class Fold(NamedTuple):
    """The scenario whose zones' rates come from the other folds alone, and a mark on this one's own calls."""

    scenario: Scenario
    held_out: Bools


def blocks_of(history: History, least: int) -> tuple[Ints, str]:
    """Number each call's block, and name the blocks: the longest of weeks, days and calls of which there are enough."""
    days = history.day - history.day.min()
    for name, length in (("weeks", _WEEK_DAYS), ("days", 1)):
        # A few days at the end make no week of their own.
        whole = max(round((days.max() + 1) / length), 1)
        numbers, block = np.unique(np.minimum(days // length, whole - 1), return_inverse=True)
        if len(numbers) >= least:
            return block, name
    return np.arange(len(days)), "calls"


def folds_of(scenario: Scenario, smoother: Smoother) -> list[Fold]:
    """Deal the log's blocks out in turn, so that each fold has some of every season. Without a log there are none."""
    demand = scenario.demand
    history = demand.history
    if history is None or len(history.day) < FOLDS:
        return []
    block, _ = blocks_of(history, FOLDS)
    zone = demand.points.zone[history.point]
    judged = len(scenario.judged())
    per_hour = demand.rates[:judged].sum(axis=2)
    folds = []
    for number in range(FOLDS):
        held_out = block % FOLDS == number
        counts = call_counts(history.call_class, history.period, zone, ~held_out * 1.0, demand.rates[:judged].shape)
        rates = np.concatenate([judged_rates(counts, per_hour, smoother), demand.rates[judged:]])
        known = sums(history.point, ~held_out, len(demand.points.zone))
        points = replace(demand.points, weight=known)
        folds.append(Fold(replace(scenario, demand=replace(demand, rates=rates, points=points, replay=None)), held_out))
    return folds
