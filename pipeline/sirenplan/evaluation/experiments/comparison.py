"""Set groups of logged calls beside the same groups of simulated ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sirenplan.evaluation.experiments.results import Correlation, Effect, Group, Outcome, OutcomeIntervals
from sirenplan.evaluation.experiments.situations import UNKNOWN
from sirenplan.evaluation.luck import effective_count, mean_interval, share_interval
from sirenplan.evaluation.validation import LEAST_CALLS
from sirenplan.model.arrays import Bools, Floats, Ints, within

LEAST_GROUP = 10
"""No outcome is given of fewer calls. To count against the model, a group needs `LEAST_CALLS`."""
MOST_SHARE_APART = 0.05
MOST_MEAN_APART = 0.1
_RISK = 0.01
"""The chance that luck alone makes an experiment disagree. It is small, since a run makes several."""
_FIGURES_JUDGED = 2
_LEAST_DISTRICTS = 4
_DRAWS = 1000


class Grouped(NamedTuple):
    """Some calls' times, in order of time, and the group of each."""

    minutes: Floats
    group: Ints

    def split(self, groups: int) -> list[Floats]:
        """Give each group's times."""
        return [self.minutes[self.group == index] for index in range(groups)]

    def is_in(self, index: int) -> Bools:
        """Tell which of the calls that have a group are in this one."""
        return self.group[self.group != UNKNOWN] == index


class Comparison:
    """The logged and the simulated calls of some groups, which have these `names`."""

    def __init__(self, names: Sequence[str], logged: Grouped, simulated: Grouped, standard_min: float) -> None:
        self._names = names
        self._logged = logged
        self._simulated = simulated
        self._standard_min = standard_min
        self._pairs = list(zip(logged.split(len(names)), simulated.split(len(names)), strict=True))
        self._on_time_pairs = [(self._on_time(seen), self._on_time(said)) for seen, said in self._pairs]

    def groups(self, earlier: Grouped | None, *, judges_last_share: bool) -> list[Group]:
        """Sum each group up. With `judges_last_share`, how many calls the last one holds counts too."""
        count = len(self._names)
        means_min = np.array([seen.mean() if len(seen) else 0.0 for seen, _ in self._pairs])
        off_in_share = _clearly_off(self._on_time_pairs, np.full(count, MOST_SHARE_APART))
        off_in_mean = _clearly_off(self._pairs, MOST_MEAN_APART * means_min)
        before = earlier.split(count) if earlier else [np.zeros(0)] * count
        return [
            Group(
                name=self._names[index],
                calls=len(seen),
                observed_share=_share(self._logged.is_in(index)),
                predicted_share=_share(self._simulated.is_in(index)),
                observed=outcome(seen, self._standard_min),
                observed_intervals=self._intervals(seen),
                predicted=outcome(said, self._standard_min),
                earlier=outcome(before[index], self._standard_min),
                times_disagree=bool(off_in_share[index] or off_in_mean[index]),
                share_disagrees=judges_last_share and index == count - 1 and self._share_is_off(index),
            )
            for index, (seen, said) in enumerate(self._pairs)
        ]

    def effect(self) -> Effect | None:
        """Give the change from the first group to the last, of those with enough calls."""
        shown = [pair for pair in self._on_time_pairs if min(map(len, pair)) >= LEAST_GROUP]
        if len(shown) < 2:
            return None
        (first, first_said), (last, last_said) = shown[0], shown[-1]
        first_low, first_high = share_interval(first > 0)
        last_low, last_high = share_interval(last > 0)
        change = float(last.mean() - first.mean())
        # Newcombe's interval for a difference adds the squares of the two shares' own margins.
        below = math.hypot(last.mean() - last_low, first_high - first.mean())
        above = math.hypot(last_high - last.mean(), first.mean() - first_low)
        return Effect(
            observed=change,
            observed_interval=(change - below, change + above),
            predicted=float(last_said.mean() - first_said.mean()),
        )

    def correlations(self) -> tuple[Correlation | None, Correlation | None]:
        """Correlate the groups' shares on time, and their means."""
        return _correlation(self._on_time_pairs), _correlation(self._pairs)

    def _on_time(self, minutes: Floats) -> Floats:
        return within(minutes, self._standard_min).astype(np.float64)

    def _intervals(self, minutes: Floats) -> OutcomeIntervals | None:
        if len(minutes) < LEAST_GROUP:
            return None
        return OutcomeIntervals(share_interval(within(minutes, self._standard_min)), mean_interval(minutes))

    def _share_is_off(self, index: int) -> bool:
        seen = self._logged.is_in(index).astype(np.float64)
        said = self._simulated.is_in(index).astype(np.float64)
        if min(len(seen), len(said)) < LEAST_CALLS:
            return False
        luck = ndtri(1 - _RISK / 2) * math.sqrt(_variance_of_gap(seen, said))
        return bool(abs(seen.mean() - said.mean()) > max(MOST_SHARE_APART, luck))


def outcome(minutes: Floats, standard_min: float) -> Outcome | None:
    """Sum some calls up, if they are enough."""
    if len(minutes) < LEAST_GROUP:
        return None
    return Outcome(float(within(minutes, standard_min).mean()), float(minutes.mean()))


def _share(is_in: Bools) -> float:
    return float(is_in.sum() / max(len(is_in), 1))


def _variance_of_gap(seen: Floats, said: Floats) -> float:
    """Give the variance of the gap between two means. A few calls may all be alike, so it takes the wider scatter."""
    return float(max(seen.var(), said.var()) * (1 / effective_count(seen) + 1 / effective_count(said)))


def _clearly_off(pairs: Sequence[tuple[Floats, Floats]], tolerance: Floats) -> Bools:
    """Mark the groups whose error differs from the other groups' by more than a tolerance, and more than luck.

    An error that all share is not one of change: the check of the whole class reports it.
    """
    is_off = np.zeros(len(pairs), dtype=bool)
    judged = [index for index, pair in enumerate(pairs) if min(map(len, pair)) >= LEAST_CALLS]
    if len(judged) < 2:
        return is_off
    calls = np.array([len(pairs[index][0]) for index in judged])
    error = np.array([pairs[index][0].mean() - pairs[index][1].mean() for index in judged])
    variance = np.array([_variance_of_gap(*pairs[index]) for index in judged])

    # Each row weighs all the other groups by their calls.
    others = (1 - np.eye(len(judged))) * calls
    others /= others.sum(axis=1, keepdims=True)
    gap = error - others @ error
    # The risk is shared among the groups and the figures (Bonferroni).
    luck = ndtri(1 - _RISK / (2 * _FIGURES_JUDGED * len(judged))) * np.sqrt(variance + others**2 @ variance)
    # A group that is right itself is not blamed for the others' error.
    is_own_error = error * np.sign(gap) > tolerance[judged]
    is_off[judged] = (np.abs(gap) > np.maximum(tolerance[judged], luck)) & is_own_error
    return is_off


def _correlation(pairs: Sequence[tuple[Floats, Floats]]) -> Correlation | None:
    shown = [pair for pair in pairs if min(map(len, pair)) >= LEAST_GROUP]
    observed = np.array([seen.mean() for seen, _ in shown])
    predicted = np.array([said.mean() for _, said in shown])
    if len(shown) < _LEAST_DISTRICTS or not (observed.std() and predicted.std()):
        return None
    # Draw what logs of this size would show if the model were exact.
    luck = np.array([said.std() * math.sqrt(1 / len(seen) + 1 / len(said)) for seen, said in shown])
    draws = np.random.default_rng(0).normal(predicted, luck, (_DRAWS, len(shown)))
    low, median, high = np.quantile(np.corrcoef(predicted, draws)[0, 1:], [0.025, 0.5, 0.975]).tolist()
    return Correlation(
        districts=len(shown),
        observed=float(np.corrcoef(observed, predicted)[0, 1]),
        by_chance=median,
        by_chance_interval=(low, high),
    )
