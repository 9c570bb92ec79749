"""What `dacl` requires of one period's layout, and how near a layout comes to it.

The paper requires that a `covered_share` of the demand has a free vehicle in reach with the chance `reliability`
(Rajagopalan, Saydam and Xiao, equations 9 and 10). That can hold while far fewer calls are on time, so a share on time
may be required as well.
"""

from typing import NamedTuple

import numpy as np

from sirenplan.location.layouts import Ranked
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints, within
from sirenplan.model.problem import Problem
from sirenplan.planning.period_surrogate import PeriodSurrogate
from sirenplan.planning.surrogate import LayoutKey, layout_key, overload_score

_SOLVER_TOLERANCE = 2e-4
"""Looser than the surrogate's usual one, since a simulation confirms the result."""
_ROUNDING = 1e-12

# Reliable coverage is a step function, flat around most layouts. So in a score a zone earns part of its weight from the
# step, and the rest from a smooth ramp up to it: (chance / reliability) to a power.
_STEP_WEIGHT = 0.7
_RAMP_WEIGHT = 0.3
_RAMP_POWER = 4
_ON_TIME_WEIGHT = 0.1
"""Of two layouts that are equally near passing, the one with more calls on time scores higher."""

_MOST_BUSY = 0.95
"""The look-ahead's busy share is capped, so that it can still compare the layouts of an overloaded fleet."""
_LOOK_AHEAD_DEPTH = 8
"""The look-ahead counts calls on time from only this many of a zone's nearest vehicles."""


class Verdict(NamedTuple):
    """How a layout fares.

    Attributes
    ----------
    reliable, on_time
        The shares of the demand that are covered reliably, and on time.
    margin
        The lesser of the two shares' leads over what is required.
    score
        What the search climbs: the margin, smoothed. Every layout that passes scores above all that fail.
    load
        The offered load, in vehicles.
    """

    reliable: float
    on_time: float
    margin: float
    score: float
    load: float

    @property
    def passes(self) -> bool:
        """Whether the layout meets the requirement."""
        return self.margin >= -_ROUNDING


class Requirement:
    """Judges one period's layouts.

    Parameters
    ----------
    problem
        One period's, from `Problem.during`.
    least_on_time
        The share of calls that must be on time in a simulation. With 0, only the paper's requirement is left.

    Attributes
    ----------
    covers
        Sites x zones: 1 where a vehicle from the site is in reach, and otherwise 0.
    """

    def __init__(self, problem: Problem, request: Request, least_on_time: float) -> None:
        self.problem = problem
        self.least_on_time = least_on_time
        self._least_predicted = least_on_time
        self._covered_share = request.covered_share
        self._reliability = request.reliability
        self._surrogate = PeriodSurrogate(problem, tolerance=_SOLVER_TOLERANCE)
        in_time = within(self._surrogate.drive_min + problem.delay_min, problem.standard_min or 0)
        self._covers_by_origin = (in_time & self._surrogate.sent).astype(np.float64)
        sites = len(problem.travel_min)
        self.covers = self._covers_by_origin[:sites]
        self._guide = Ranked(self._surrogate.chances[:sites], np.zeros((0, 0)))
        self._verdicts: dict[LayoutKey, Verdict] = {}

    def verdict(self, homes: Ints) -> Verdict:
        """Judge a layout by Jarvis's approximation, in which each vehicle has its own busy share."""
        key = layout_key(homes)
        if key not in self._verdicts:
            self._verdicts[key] = self._judge(homes)
        return self._verdicts[key]

    def passes(self, homes: Ints) -> bool:
        """Tell whether a layout meets the requirement."""
        return self.verdict(homes).passes

    def score(self, homes: Ints) -> float:
        """Give a layout's score."""
        return self.verdict(homes).score

    def allow_for(self, bias: float) -> None:
        """Require a predicted share on time that is higher by the approximation bias: predicted less simulated."""
        if self.least_on_time:
            self._least_predicted = self.least_on_time + bias
        self._verdicts = {}

    def look_ahead(self, others: Ints, load: float) -> Floats:
        """Score some vehicles together with one more, at each site, by the paper's look-ahead (section 4.2).

        All vehicles share one busy share, from the `load`, and wait at their stations. So no queueing system need be
        solved. The scores compare with each other, but not with a verdict's.
        """
        fleet = len(others) + 1
        busy = min(load / fleet, _MOST_BUSY)
        # Given that k vehicles are busy, the next is likelier to be: about what Jarvis's Q corrects for.
        all_busy = np.r_[1, np.cumprod(busy + (1 - busy) * np.arange(fleet) / (2 * fleet))]
        one_free = 1 - all_busy
        # What a zone earns with 0, 1, 2 ... vehicles in reach.
        earns = _STEP_WEIGHT * (one_free >= self._reliability) + _RAMP_WEIGHT * self._ramp(one_free)
        in_reach = self.covers[others].sum(axis=0).astype(np.int64)
        weights = self._surrogate.weights
        reliable = weights @ earns[in_reach] + self.covers @ (weights * np.diff(earns)[in_reach])

        self._guide.weights = np.outer(weights, -np.diff(all_busy)[:_LOOK_AHEAD_DEPTH])
        on_time = self._guide.with_each(others)
        margin = np.minimum(reliable - self._covered_share, on_time - self._least_predicted)
        return margin + _ON_TIME_WEIGHT * on_time

    def _ramp(self, chance: Floats) -> Floats:
        return np.minimum(chance / self._reliability, 1) ** _RAMP_POWER

    def _judge(self, homes: Ints) -> Verdict:
        solved = self._surrogate.solve(homes)
        weights = self._surrogate.weights
        # The nearest free vehicle is sent, so one is free in reach just when the one that is sent is in reach.
        free_in_reach = self._surrogate.at_once(solved, self._covers_by_origin)
        reliable = float(weights @ (free_in_reach >= self._reliability - _ROUNDING))
        on_time = overload_score(solved) if solved.dispatches.overloaded else self._surrogate.on_time(solved)

        reliable_margin = reliable - self._covered_share
        on_time_margin = on_time - self._least_predicted
        margin = min(reliable_margin, on_time_margin)
        ramp_margin = float(weights @ self._ramp(free_in_reach)) - self._covered_share
        smooth_margin = _STEP_WEIGHT * reliable_margin + _RAMP_WEIGHT * ramp_margin
        score = min(smooth_margin, on_time_margin) + _ON_TIME_WEIGHT * on_time
        if margin >= -_ROUNDING:
            score += 1
        return Verdict(reliable, on_time, margin, score, solved.dispatches.load)
