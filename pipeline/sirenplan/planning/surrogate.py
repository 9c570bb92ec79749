"""Score layouts by the hypercube approximation, quickly enough to search on it."""

from dataclasses import replace

import numpy as np

from sirenplan.evaluation.hypercube.jarvis import Dispatches, jarvis_solver
from sirenplan.location.layouts import Ranked, answer_chances
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints, within
from sirenplan.model.problem import Problem

_BANDS, _DEPTH = 3, 10


def as_asked(problem: Problem, request: Request) -> Problem:
    """Drop the spread of times, if the planner wants coverage as yes or no."""
    return problem if request.coverage == "probability" else replace(problem, spread=0.0, delay_samples=None)


def bands(problem: Problem) -> list[tuple[float, Problem]]:
    """Merge many periods into a few of like load, each with its share of the calls. The busiest stays apart."""
    periods = problem.all_periods()
    calls = np.array([period.hours * period.demand.sum() for period in periods])
    load = np.array([problem.work(slice(1), index)[0].sum() for index in range(len(periods))])
    order = np.argsort(load, kind="stable")
    order = order[calls[order] > 0]
    groups = [order[[at]] for at in range(len(order))]
    if len(order) > _BANDS + 1:
        band = (np.cumsum(calls[order]) / calls.sum() * _BANDS)[:-1].astype(int)
        groups = [*(order[:-1][band == each] for each in np.unique(band)), order[-1:]]
    return [(float(calls[group].sum() / calls.sum()), problem.during(*group.tolist())) for group in groups]


class PeriodJudge:
    """One period. A score is the share on time or, `by_mean`, a constant less the mean time.

    The constant is twice the longest drive, which is what a lost call costs. Overload scores below zero.
    """

    def __init__(self, problem: Problem, *, by_mean: bool = False, tolerance: float = 1e-5) -> None:
        self.problem, self._by_mean, self.rapid = problem, by_mean, jarvis_solver(problem, tolerance)
        self.weights = problem.demand / problem.demand.sum()
        sent = within(problem.travel_min, problem.max_travel_min or np.inf) & np.isfinite(problem.travel_min)
        drives = np.where(sent, problem.spread.mean(problem.travel_min), 0)
        self._share_in_reach = sent @ self.weights
        self.values = sent * (2 * drives.max() - drives if by_mean else problem.chances())

    def score(self, homes: Ints, dispatches: Dispatches | None = None) -> float:
        """Score a layout."""
        found = self.rapid.solve(homes) if dispatches is None else dispatches
        if found.overloaded:
            return -found.load / len(homes)
        values = self.values[homes]
        score = self.weights @ np.einsum("zv,vz->z", found.direct, values)
        if self.problem.queue and self.problem.count_waiting:
            if self._by_mean:
                score -= (found.delayed / found.wait_rate) @ self._share_in_reach[homes]
            else:
                slack = (self.problem.standard_min or 0) - self.problem.delay_min - self.problem.travel_min[homes]
                values = values * -np.expm1(-np.reshape(found.wait_rate, (-1, 1)) * slack.clip(0))
        return float(score + found.delayed @ values @ self.weights)

    def rank_weights(self, homes: Ints) -> Floats:
        """Give the share of all calls that come from each zone and go to its k-th nearest vehicle."""
        found = self.rapid.solve(homes)
        if found.overloaded:
            return np.outer(self.weights, np.ones(min(len(homes), _DEPTH)))
        by_rank = np.take_along_axis(found.direct + found.delayed, found.order[:, :_DEPTH].astype(np.int64), axis=1)
        return self.weights[:, None] * by_rank


class Judge:
    """All periods, with one layout for them all."""

    def __init__(self, problem: Problem, *, by_mean: bool = False) -> None:
        self.parts = [(share, PeriodJudge(part, by_mean=by_mean)) for share, part in bands(problem)]
        self._ranked = Ranked(np.asarray(sum(share * part.values for share, part in self.parts)), np.zeros((0, 0)))

    def score(self, homes: Ints) -> float:
        """Score a layout. Overload in any period scores below zero."""
        scores = np.array([part.score(homes) for _, part in self.parts])
        return float(scores.min() if scores.min() < 0 else scores @ [share for share, _ in self.parts])

    def guide(self, homes: Ints) -> Ranked:
        """Give a far quicker stand-in near a layout: each zone goes on calling its k-th vehicle as often."""
        self._ranked.weights = np.sum([share * part.rank_weights(homes) for share, part in self.parts], axis=0)
        return self._ranked

    def rough_guide(self, fleet: int) -> Ranked:
        """Give a stand-in for making a first layout, in which all vehicles are equally busy."""
        busy = float(np.clip(self.least_load() / fleet, 0.02, 0.9))
        demand = np.sum([share * part.weights for share, part in self.parts], axis=0)
        self._ranked.weights = np.outer(demand, answer_chances(busy, min(fleet, _DEPTH)))
        return self._ranked

    def least_load(self) -> float:
        """Give the vehicles that the busiest period would keep busy, if each call had its nearest site."""
        problem = self.parts[-1][1].problem
        per_hour, after_drive = problem.work()
        return float(per_hour @ np.nan_to_num((problem.travel_min + after_drive).min(axis=0), posinf=0) / 60)
