"""The surrogate objective: a stand-in for the evaluator that is quick enough to search on.

There are three levels, each far quicker and rougher than the one before. The evaluator gives the figures that are
reported. The surrogate scores a layout by Jarvis's approximation, in a few bands of periods. A guide holds the dispatch
shares fixed, and so can score a vehicle at every site in one pass.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.location.layouts import Ranked, answer_chances
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.problem import Problem
from sirenplan.model.spread import Spread
from sirenplan.planning.period_surrogate import PeriodSurrogate, SolvedLayout

_BANDS = 3
"""Many periods are merged into this many bands of about as many calls each, besides the busiest period."""
_GUIDE_DEPTH = 10
"""A guide counts only this many of a zone's nearest vehicles."""
_ROUGH_BUSY_RANGE = (0.02, 0.9)
"""Keeps a rough guide valuing both the nearest vehicle and those behind it."""
_KNEE_SHARE = 0.1
"""A score by the mean time is linear down to this share of the penalty for a lost call."""

LayoutKey = tuple[int, ...]


class Band(NamedTuple):
    """One or more periods that are treated as one, and their share of the calls."""

    share: float
    surrogate: PeriodSurrogate


def band_of(problem: Problem, periods: list[int]) -> Band:
    """Treat some periods of a problem as one."""
    calls = problem.calls_by_period()
    surrogate = PeriodSurrogate(problem.during(*periods), whole=problem, periods=periods)
    return Band(float(calls[periods].sum() / calls.sum()), surrogate)


def layout_key(homes: Ints) -> LayoutKey:
    """Give a key under which to remember a layout, whatever the order of its vehicles."""
    return tuple(sorted(homes.tolist()))


def as_asked(problem: Problem, request: Request) -> Problem:
    """Drop the spread of times, if the planner wants coverage as yes or no."""
    return problem if request.coverage == "probability" else without_spread(problem)


def without_spread(problem: Problem) -> Problem:
    """Give the problem in which every drive and delay takes its median."""
    return replace(problem, spread=Spread(), delay_samples=None)


class SurrogateObjective:
    """Scores one layout for all periods. Higher is better, and only an overloaded layout scores below zero.

    The score is the share on time or, `by_mean`, a constant less the mean time: see `PeriodSurrogate.saving`.
    """

    def __init__(self, problem: Problem, *, by_mean: bool = False) -> None:
        calls = problem.calls_by_period()
        self.bands = [band_of(problem, group.tolist()) for group in _banded_periods(problem, calls)]
        self._problem = problem
        self.merges_periods = len(self.bands) < np.count_nonzero(calls)
        self._by_mean = by_mean
        # The guides take each vehicle to be at its station.
        sites = len(problem.travel_min)
        values = sum(band.share * self._values(band.surrogate)[:sites] for band in self.bands)
        self._guide = Ranked(np.asarray(values), np.zeros((0, 0)))

    def score(self, homes: Ints) -> float:
        """Score a layout. If any band is overloaded, the score is that of the worst."""
        scores = np.array([self._band_score(band.surrogate, homes) for band in self.bands])
        if scores.min() < 0:
            return float(scores.min())
        return float(scores @ [band.share for band in self.bands])

    def guide(self, homes: Ints) -> Ranked:
        """Give a guide near a layout, in which each zone goes on calling its k-th nearest vehicle as often.

        It replaces any guide given before.
        """
        self._guide.weights = np.sum([band.share * _calls_by_rank(band.surrogate, homes) for band in self.bands], 0)
        return self._guide

    def rough_guide(self, fleet: int) -> Ranked:
        """Give a guide for making a first layout, in which all vehicles are equally and independently busy.

        It replaces any guide given before.
        """
        busy = float(np.clip(self.least_load() / fleet, *_ROUGH_BUSY_RANGE))
        demand = np.sum([band.share * band.surrogate.weights for band in self.bands], axis=0)
        self._guide.weights = np.outer(demand, answer_chances(busy, min(fleet, _GUIDE_DEPTH)))
        return self._guide

    def least_load(self) -> float:
        """Give a lower bound on the vehicles that the busiest period keeps busy: each call has its nearest site.

        Where a backlog can carry over from that period to the others, it is the week's mean that must be carried.
        """
        problem = self.bands[-1].surrogate.problem
        if not self._problem.steady:
            problem = self._problem.during(*range(len(self._problem.all_periods())))
        per_hour, after_drive = problem.work()
        # While it is away from its station, a patrol may have no drive at all.
        drive = problem.travel_min
        if problem.patrol_share:
            drive = np.where(np.isinf(drive), 0, drive) * (1 - problem.patrol_share)
            after_drive = np.where(np.isinf(problem.travel_min), np.inf, after_drive)
        return float(per_hour @ np.nan_to_num((drive + after_drive).min(axis=0), posinf=0) / 60)

    def _values(self, surrogate: PeriodSurrogate) -> Floats:
        return surrogate.savings if self._by_mean else surrogate.chances

    def _band_score(self, surrogate: PeriodSurrogate, homes: Ints) -> float:
        solved = surrogate.solve(homes)
        if solved.dispatches.overloaded:
            return overload_score(solved)
        if not self._by_mean:
            return surrogate.on_time(solved)
        saving = surrogate.saving(solved)
        knee = _KNEE_SHARE * surrogate.penalty_min
        # Long waits can outweigh the penalty, and a negative score would pass for an overload. So below the knee the
        # score bends, smoothly and in the same order, towards zero.
        return saving if saving >= knee else knee**2 / (2 * knee - saving)


def mean_load(problem: Problem) -> float:
    """Give a lower bound on the vehicles that are busy, over the whole week."""
    return SurrogateObjective(problem.during(*range(len(problem.all_periods())))).least_load()


def overload_score(solved: SolvedLayout) -> float:
    """Score an overloaded layout by minus its load a vehicle, so that a search can still find its way out."""
    return -solved.dispatches.load / len(solved.homes)


def _banded_periods(problem: Problem, calls: Floats) -> list[Ints]:
    """Group the periods that have calls, the quietest first. The busiest stays alone, lest its overload be hidden."""
    runs_per_hour = np.array([problem.work(slice(1), index)[0].sum() for index in range(len(calls))])
    order = np.argsort(runs_per_hour, kind="stable")
    order = order[calls[order] > 0]
    if len(order) <= _BANDS + 1:
        return list(order[:, None])
    others = order[:-1]
    band = (np.cumsum(calls[others]) / calls.sum() * _BANDS).astype(int)
    return [*(others[band == each] for each in np.unique(band)), order[-1:]]


def _calls_by_rank(surrogate: PeriodSurrogate, homes: Ints) -> Floats:
    """Give the share of all calls that come from each zone (rows) and go to its k-th nearest vehicle (columns)."""
    dispatches = surrogate.solve(homes).dispatches
    if dispatches.overloaded:
        return np.outer(surrogate.weights, np.ones(min(len(homes), _GUIDE_DEPTH)))
    nearest_first = dispatches.order[:, :_GUIDE_DEPTH].astype(np.int64)
    by_rank = np.take_along_axis(dispatches.direct + dispatches.delayed, nearest_first, axis=1)
    return surrogate.weights[:, None] * by_rank
