"""What `best` aims at where there may be several classes of call, and how it ranks two outcomes.

The first of these that differs decides:

1. For a fleet of today's sizes, no class should fall below today's share on time, unless it keeps its target.
2. The shortfalls from the classes' targets, added up, should be as small as can be.
3. The first class's share on time, or mean time; then the second's share on time, and so on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from sirenplan.errors import InputError
from sirenplan.evaluation.simulation.simulate import share_noise
from sirenplan.model.arrays import Floats
from sirenplan.model.option_types import OWN_TARGETS
from sirenplan.model.performance import Figures
from sirenplan.model.problem import Problem
from sirenplan.model.verdict import MOST_LOST, share_margin
from sirenplan.planning.commission import Commission
from sirenplan.planning.layout_search import Goal

Outcome: TypeAlias = Sequence[Figures] | None
"""Each judged class's figures, in order. None for a fleet that is overloaded."""

_WIDEST_MARGIN = 0.03
_USUAL_SHARE = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class Aims:
    """The goal of one plan.

    Parameters
    ----------
    classes
        The judged classes, by their positions in the scenario.
    targets
        Each one's share on time to meet, or NaN. If the goal is a mean time, the first is that.
    mean_targets
        Each one's own target for its mean time, or NaN.
    sizing
        Whether the fleet is to be the smallest that meets the targets. Today's shares then set no floor.
    counts_waiting
        Whether the first class's clock shows the wait for a free vehicle.
    lost_min
        What a lost call counts as in a mean time, which could otherwise be lowered by losing the distant calls.
    most_lost
        The share of calls that a fleet may lose and still meet a mean time, with those that no site reaches.
    cautious
        Whether a target must be met beyond the figures' margins. Where those are wide, more vehicles are no cure.
    """

    classes: list[int]
    targets: Floats
    mean_targets: Floats
    by_mean: bool
    sizing: bool
    counts_waiting: bool
    lost_min: float
    most_lost: float
    cautious: bool

    @classmethod
    def of(cls, commission: Commission, goal: Goal, lead: Problem) -> "Aims":
        """Read the aims from a plan's goal and the classes' own targets. `lead` is the lead task's view."""
        scenario = commission.scenario
        classes = [index for index, each in enumerate(scenario.classes) if each.awaited_types]
        targets = np.array([scenario.classes[index].target_share or np.nan for index in classes])
        mean_targets = np.array([scenario.classes[index].target_mean_min or np.nan for index in classes])
        if commission.own_targets:
            if np.isnan(np.r_[targets, mean_targets]).all():
                raise InputError(f"`target: {OWN_TARGETS}` needs a target_share, in `service` or in a class.")
        elif goal.target is not None:
            targets[0] = goal.target
            if goal.by_mean:
                mean_targets[0] = np.nan
        elif goal.by_mean or len(classes) == 1:
            # The goal itself says what is best for the first class.
            targets[0] = mean_targets[0] = np.nan
        longest_min = np.nan_to_num(lead.travel_min, posinf=0).max() * lead.mean_pace()
        return cls(
            classes=classes,
            targets=targets,
            mean_targets=mean_targets,
            by_mean=goal.by_mean,
            sizing=goal.target is not None or commission.own_targets,
            counts_waiting=lead.count_waiting,
            lost_min=2 * float(longest_min),
            most_lost=MOST_LOST + float(np.average(np.isinf(lead.travel_min).all(axis=0), weights=lead.demand)),
            cautious=all(_expected_margin(commission, index) <= _WIDEST_MARGIN for index in classes),
        )

    @property
    def with_target(self) -> list[int]:
        """The classes that have a target of either kind."""
        return np.array(self.classes)[np.isfinite(self.targets) | np.isfinite(self.mean_targets)].tolist()

    def against_target(self, first: Figures) -> float:
        """Give the first class's figure that a target is set for. Waiting counts on any clock."""
        if not self.by_mean:
            return first.on_time_strict
        return first.mean_min if self.counts_waiting else first.mean_min + first.wait_min

    def margins(self, outcome: Sequence[Figures]) -> Floats:
        """Give each class's lead over its targets, as a share. It is infinite without any, or without calls.

        If `cautious`, it is the lead of the worse end of each figure's range, so it is not too close to call.
        """
        if not self.cautious:
            outcome = [replace(each, on_time_margin=0.0, mean_margin_min=0.0) for each in outcome]
        margins = np.array([each.strict_range[0] for each in outcome]) - self.targets
        if self.by_mean:
            first = outcome[0]
            longest_min = self.against_target(first) + first.mean_margin_min
            margins[0] = _lead_on_mean(longest_min, self.targets[0], self.most_lost - first.lost)
        of_own_means = [
            _lead_on_mean(each.mean_min + each.mean_margin_min, target_min, MOST_LOST - each.lost)
            for each, target_min in zip(outcome, self.mean_targets, strict=True)
        ]
        # A target that is not set gives NaN, which `fmin` passes over.
        margins = np.fmin(margins, of_own_means)
        return np.where(np.isnan(margins), np.inf, margins)

    def least_margin(self, outcome: Outcome) -> float:
        """Give the lead of the class that is nearest to missing its target. All are met if it is not negative."""
        return -np.inf if outcome is None else float(self.margins(outcome).min())

    def shortfalls(self, outcome: Sequence[Figures], cushion: float = 0.0) -> Floats:
        """Give the share by which each class misses its target, raised by a `cushion`."""
        return (cushion - self.margins(outcome)).clip(0)

    def setbacks(self, outcome: Sequence[Figures], today: Outcome, cushion: float = 0.0) -> Floats:
        """Give the share by which each of several classes is below both today's share on time and its own target."""
        if today is None or self.sizing or len(outcome) == 1:
            return np.zeros(len(outcome))
        floors = np.fmin([each.on_time_strict for each in today], self.targets)
        setbacks = np.nan_to_num(floors + cushion - [each.on_time_strict for each in outcome]).clip(0)
        if self.by_mean:
            setbacks[0] = 0
        return setbacks

    def rank(self, outcome: Outcome, today: Outcome = None, cushion: float = 0.0) -> tuple[float, ...]:
        """Give a key that is greater for a better outcome."""
        if outcome is None:
            return (-np.inf,)
        merits = np.nan_to_num([each.on_time for each in outcome])
        if self.by_mean:
            first = outcome[0]
            merits[0] = -(np.nan_to_num(first.mean_min) * (1 - first.lost) + self.lost_min * first.lost)
        setback = self.setbacks(outcome, today, cushion).sum()
        return (-setback, -self.shortfalls(outcome, cushion).sum(), *merits.tolist())


def _lead_on_mean(mean_min: float, target_min: float, spare_lost: float) -> float:
    """Give the lead over a mean time, as a share of it; or, if less, the share of calls that may yet be lost."""
    return float(np.minimum(1 - mean_min / target_min, spare_lost))


def _expected_margin(commission: Commission, call_class: int) -> float:
    """Foresee the margin of a class's share on time, from the length of the log and of the simulation."""
    effort = commission.effort
    of_simulation = share_noise(_USUAL_SHARE, effort.calls, effort.replications)
    return float(
        np.hypot(of_simulation, share_margin(_USUAL_SHARE, commission.scenario.demand.logged_calls(call_class)))
    )
