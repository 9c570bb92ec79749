"""One period's share on time and mean time, for thousands of layouts.

The evaluator gives whole response curves. A search needs only two weighted sums over the same dispatch shares, so the
tables that they weigh are made once. A layout is given as `homes`: the site of each vehicle.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.jarvis import Dispatches, JarvisSolver, JarvisSolverByParts, jarvis_solver
from sirenplan.model.arrays import Bools, Floats, Ints, within
from sirenplan.model.problem import Problem
from sirenplan.planning.patrols import PatrolSolver, Whereabouts, origin_minutes, whereabouts_of

_DRIVE_BINS = 200
"""The equal steps into which the time allowed is cut, to convolve a drive with a wait."""
_MEDIANS = np.r_[0, np.geomspace(0.01, 10, 400)]
"""The median drives at which that convolution is tabulated, as multiples of the standard."""


class SolvedLayout(NamedTuple):
    """A layout, which of its vehicles answer the calls, and from where."""

    homes: Ints
    dispatches: Dispatches
    whereabouts: Whereabouts


def may_be_sent(problem: Problem, drive_min: Floats) -> Bools:
    """Tell which drives a vehicle may be sent on.

    The longest allowed drive applies to a patrol's mean over its district, so it rules out no single drive of one.
    """
    if problem.patrol_share or problem.max_travel_min is None:
        return np.isfinite(drive_min)
    return within(drive_min, problem.max_travel_min)


class PeriodSurrogate:
    """Predicts one period's figures by Jarvis's approximation.

    Parameters
    ----------
    problem
        One period's, from `Problem.during`.
    whole
        The problem of all periods, by whose demand patrols move about their districts. Default: `problem`.
    tolerance
        Of the solver, in busy shares.

    Attributes
    ----------
    weights
        Each zone's share of the calls that are judged.
    drive_min, sent
        Origins x zones: the median drives, and whether a vehicle may be sent on each. The sites come first.
    """

    def __init__(self, problem: Problem, whole: Problem | None = None, tolerance: float = 1e-5) -> None:
        self.problem = problem
        self.weights = problem.demand / problem.demand.sum()
        self.drive_min = origin_minutes(problem)
        self.sent = may_be_sent(problem, self.drive_min)
        self._whole = whole or problem
        self._tolerance = tolerance
        self._waits_count = problem.queue and problem.count_waiting

    @cached_property
    def chances(self) -> Floats:
        """Origins x zones: the chance that a vehicle that leaves at once is on time."""
        return self.sent * self.problem.chances(self.drive_min)

    @cached_property
    def penalty_min(self) -> float:
        """What a call that is not answered counts as in `saving`: twice the longest mean drive."""
        return 2 * float(self._mean_drive_min.max(where=self.sent, initial=0))

    @cached_property
    def savings(self) -> Floats:
        """Origins x zones: the minutes by which a vehicle that leaves at once beats the penalty."""
        return np.where(self.sent, self.penalty_min - self._mean_drive_min, 0)

    def solve(self, homes: Ints) -> SolvedLayout:
        """Solve a layout's queueing system. The figures below hold only if it is not overloaded."""
        whereabouts = whereabouts_of(self._whole, homes)
        if self.problem.patrol_share:
            return SolvedLayout(homes, self._patrol_solver.solve(homes, whereabouts), whereabouts)
        return SolvedLayout(homes, self._station_solver.solve(homes), whereabouts)

    def at_once(self, solved: SolvedLayout, by_origin: Floats) -> Floats:
        """Weigh a table of origins x zones by the shares of each zone's calls that are answered without a wait."""
        return np.einsum("zv,vz->z", solved.dispatches.direct, solved.whereabouts.average(by_origin))

    def on_time(self, solved: SolvedLayout, *, convolve: bool = False) -> float:
        """Give the share of calls on time.

        Where waiting is on the clock, a queued call is taken to be on time if it would be without a wait, and its wait
        fits in the time that the median drive and delay leave. That is exact if those never vary, and otherwise good
        enough to compare layouts. With `convolve`, their distributions are used instead, which takes longer.
        """
        origin = solved.whereabouts.origin
        if not self._waits_count:
            after_queue = self.chances[origin]
        elif convolve and self.problem.varies:
            after_queue = self._convolved_chances(origin, _wait_rates(solved))
        else:
            slack_min = (self.problem.standard_min or 0) - self.problem.delay_min - self.drive_min[origin]
            wait_fits = -np.expm1(-_wait_rates(solved)[:, None] * slack_min.clip(0))
            after_queue = self.chances[origin] * wait_fits
        at_once = self.weights @ self.at_once(solved, self.chances)
        return float(at_once + _queued_shares(solved) @ after_queue @ self.weights)

    def saving(self, solved: SolvedLayout) -> float:
        """Give the mean minutes by which a call beats `penalty_min`, leaving out the delay, which no layout changes.

        Unlike a mean over the answered calls, this cannot be improved by losing the distant ones.
        """
        saving = self.weights @ self.at_once(solved, self.savings)
        if self._waits_count:
            dispatches = solved.dispatches
            saving -= (dispatches.delayed / dispatches.wait_rate) @ self._share_in_reach[solved.homes]
        return float(saving + _queued_shares(solved) @ self.savings[solved.whereabouts.origin] @ self.weights)

    @cached_property
    def _station_solver(self) -> JarvisSolver | JarvisSolverByParts:
        return jarvis_solver(self.problem, self._tolerance)

    @cached_property
    def _patrol_solver(self) -> PatrolSolver:
        return PatrolSolver(self.problem, self.drive_min, self._mean_drive_min)

    @cached_property
    def _mean_drive_min(self) -> Floats:
        return self.problem.spread.mean(self.drive_min)

    @cached_property
    def _share_in_reach(self) -> Floats:
        """The share of the calls that lie in each origin's part of the roads."""
        return self.sent @ self.weights

    @cached_property
    def _drive_histogram(self) -> "_Histogram":
        standard_min = self.problem.standard_min or 0
        edges = np.linspace(0, max(standard_min - self.problem.delays().min(), 0), _DRIVE_BINS + 1)
        medians = standard_min * _MEDIANS
        over_by = self.problem.spread.chance(medians[:, None], edges[1:])
        return _Histogram(medians, (edges[:-1] + edges[1:]) / 2, np.diff(over_by, axis=1, prepend=0))

    def _convolved_chances(self, origin: Ints, wait_rate: Floats) -> Floats:
        """Give, for some origins with a wait rate each, and all zones, the chance that a queued call is on time.

        P(wait + delay + drive <= standard) = sum_t P(drive = t) mean_delay (1 - exp(-rate (standard - delay - t)+))
        """
        histogram = self._drive_histogram
        slack_min = ((self.problem.standard_min or 0) - self.problem.delays()[:, None] - histogram.drive_min).clip(0)
        chances = np.empty((len(origin), len(self.weights)))
        for rate in np.unique(wait_rate):
            by_median = histogram.chances @ -np.expm1(-rate * slack_min).mean(axis=0)
            rows = wait_rate == rate
            chances[rows] = np.interp(self.drive_min[origin[rows]], histogram.median_min, by_median, right=0)
        return chances


class _Histogram(NamedTuple):
    """The `chances` that a drive with each `median_min` (rows) falls in the bin around each `drive_min` (columns)."""

    median_min: Floats
    drive_min: Floats
    chances: Floats


def _queued_shares(solved: SolvedLayout) -> Floats:
    """Give the share of calls that are answered from the queue, for each entry of the whereabouts."""
    return solved.dispatches.delayed[solved.whereabouts.vehicle] * solved.whereabouts.chance


def _wait_rates(solved: SolvedLayout) -> Floats:
    """Give one over the mean wait in the queue, for each entry of the whereabouts."""
    return np.full(len(solved.homes), solved.dispatches.wait_rate)[solved.whereabouts.vehicle]
