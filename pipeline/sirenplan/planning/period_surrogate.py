"""One period's share on time and mean time, for thousands of layouts.

The evaluator gives whole response curves. A search needs only two weighted sums over the same dispatch shares, so the
tables that they weigh are made once. A layout is given as `homes`: the site of each vehicle.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.hypercube.jarvis import Dispatches, JarvisSolver, JarvisSolverByParts, jarvis_solver
from sirenplan.evaluation.hypercube.waits import Waits
from sirenplan.model.arrays import Bools, Floats, Ints, sums, within
from sirenplan.model.problem import Problem
from sirenplan.planning.patrols import PatrolSolver, Whereabouts, origin_minutes, whereabouts_of
from sirenplan.planning.surrogate_queues import LayoutQueue, SteadyQueues, WeeklyQueues

_DRIVE_BINS = 200
"""The equal steps into which the time allowed is cut, to convolve a drive with a wait."""
_SLACK_BINS = 40
"""The steps in which the time left for a wait is summed up, where that is the same for all layouts."""
_MEDIANS = np.r_[0, np.geomspace(0.01, 10, 400)]
"""The median drives at which that convolution is tabulated, as multiples of the standard."""


class SolvedLayout(NamedTuple):
    """A layout, which of its vehicles answer the calls, from where, and the rest of what `Queued` holds."""

    homes: Ints
    whereabouts: Whereabouts
    dispatches: Dispatches
    queues: list[LayoutQueue]
    on_the_road: float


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
    periods
        The periods of `whole` that `problem` stands for, so that a backlog can carry over to them from the others.

    Attributes
    ----------
    weights
        Each zone's share of the calls that are judged.
    drive_min, sent
        Origins x zones: the median drives, and whether a vehicle may be sent on each. The sites come first.
    """

    def __init__(
        self, problem: Problem, whole: Problem | None = None, tolerance: float = 1e-5, periods: Sequence[int] = ()
    ) -> None:
        self.problem = problem
        self.weights = problem.demand / problem.demand.sum()
        self.drive_min = origin_minutes(problem)
        self.sent = may_be_sent(problem, self.drive_min)
        self._whole = whole or problem
        self._tolerance = tolerance
        self._waits_count = problem.queue and problem.count_waiting
        self._head_start_min = problem.drive_home.head_start_min if problem.drive_home else 0.0
        self._periods = periods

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
            dispatches = self._patrol_solver.solve(homes, whereabouts)
        else:
            dispatches = self._station_solver.solve(homes)
        return SolvedLayout(homes, whereabouts, *self._queues.of(homes, dispatches))

    def at_once(self, solved: SolvedLayout, by_origin: Floats) -> Floats:
        """Weigh a table of origins x zones by the shares of each zone's calls that are answered without a wait."""
        return np.einsum("zv,vz->z", solved.dispatches.direct, solved.whereabouts.average(by_origin))

    def on_time(self, solved: SolvedLayout, *, convolve: bool = False) -> float:
        """Give the share of calls on time.

        Where waiting is on the clock, a queued call is taken to be on time if it would be without a wait, and its wait
        fits in the time that the median drive and delay leave. That is exact if those never vary, and otherwise good
        enough to compare layouts. With `convolve`, their distributions are used instead, which takes longer.
        """
        on_time = self.weights @ self.at_once(solved, self.chances)
        if solved.on_the_road and self._head_start_min:
            on_time += solved.on_the_road * (self.weights @ self.at_once(solved, self._chances_from_road) - on_time)
        for queue in solved.queues:
            if self.problem.drive_home:
                share = solved.dispatches.delayed[queue.vehicles].sum()
                on_time += share * self._onward[queue.part].on_time(queue.waits if self._waits_count else None)
            else:
                origin, shares = _queued_shares(solved, queue)
                on_time += shares @ self._after_queue(origin, queue.waits, convolve=convolve) @ self.weights
        return float(on_time)

    def saving(self, solved: SolvedLayout) -> float:
        """Give the mean minutes by which a call beats `penalty_min`, leaving out the delay, which no layout changes.

        Unlike a mean over the answered calls, this cannot be improved by losing the distant ones.
        """
        saving = self.weights @ self.at_once(solved, self.savings)
        if solved.on_the_road:
            saving += solved.on_the_road * self._head_start_min * (self.weights @ solved.dispatches.direct).sum()
        for queue in solved.queues:
            origin, shares = _queued_shares(solved, queue)
            # The shares are of the calls of the queue's own part of the roads.
            queued = shares.sum() * self.weights[self._queues.parts[queue.part].zones].sum()
            if self.problem.drive_home:
                saving += queued * (self.penalty_min - self._onward[queue.part].mean_min)
            else:
                saving += shares @ self.savings[origin] @ self.weights
            if self._waits_count:
                saving -= queued * queue.waits.mean_min
        return float(saving)

    @cached_property
    def _queues(self) -> SteadyQueues:
        week = self._whole if self._periods else self.problem
        if week.steady:
            return SteadyQueues(self.problem)
        schedule = week.hourly_periods()
        return WeeklyQueues(self.problem, week, np.flatnonzero(np.isin(schedule, self._periods or schedule)))

    @cached_property
    def _station_solver(self) -> JarvisSolver | JarvisSolverByParts:
        return jarvis_solver(self._queues.to_solve, self._tolerance, queue=self.problem.queue)

    @cached_property
    def _patrol_solver(self) -> PatrolSolver:
        return PatrolSolver(self._queues.to_solve, self.drive_min, self._mean_drive_min)

    @cached_property
    def _chances_from_road(self) -> Floats:
        return self.sent * self.problem.chances(self.drive_min, self._head_start_min)

    @cached_property
    def _mean_drive_min(self) -> Floats:
        return self.problem.spread.mean(self.drive_min)

    @cached_property
    def _drive_histogram(self) -> "_Histogram":
        standard_min = self.problem.standard_min or 0
        edges = np.linspace(
            0, max(standard_min + self._head_start_min - self.problem.delays().min(), 0), _DRIVE_BINS + 1
        )
        medians = standard_min * _MEDIANS
        over_by = self.problem.spread.chance(medians[:, None], edges[1:])
        return _Histogram(medians, (edges[:-1] + edges[1:]) / 2, np.diff(over_by, axis=1, prepend=0))

    @cached_property
    def _slack_min(self) -> Floats:
        """Delays x the histogram's drives: the time that each pair leaves for a wait."""
        limits = (self.problem.standard_min or 0) + self._head_start_min - self.problem.delays()
        return limits[:, None] - self._drive_histogram.drive_min

    @cached_property
    def _onward(self) -> list["_Onward"]:
        """For each part of the roads, the drives of its queued calls from wherever vehicles clear."""
        assert self.problem.drive_home is not None
        histogram = self._drive_histogram
        in_time = self._slack_min > 0
        slack_min = self._slack_min[in_time]
        step = (slack_min / slack_min.max(initial=1e-9) * _SLACK_BINS).astype(np.int64)
        by_part = []
        for part in self._queues.parts:
            drive_min = self.problem.drive_home.onward_min[:, part.zones]
            shares = np.broadcast_to(self.weights[part.zones] / len(drive_min) + 1e-200, drive_min.shape)
            row = np.interp(drive_min, histogram.median_min, np.arange(len(histogram.median_min))).round()
            by_drive = sums(row.astype(np.int64).ravel(), shares.ravel(), len(histogram.median_min)) @ histogram.chances
            by_pair = np.broadcast_to(by_drive / len(in_time), in_time.shape)[in_time]
            by_step = sums(step, by_pair)
            mean_min = np.average(self.problem.spread.mean(drive_min), weights=shares) - self._head_start_min
            by_part.append(_Onward(by_step, sums(step, by_pair * slack_min) / by_step.clip(1e-300), float(mean_min)))
        return by_part

    def _after_queue(self, origin: Ints, waits: Waits, *, convolve: bool) -> Floats:
        """Give, for some origins and all zones, the chance that a queued call is on time.

        Convolved, P(wait + delay + drive <= standard) = sum_t P(drive = t) mean_delay P(wait <= standard - delay - t)
        """
        if not self._waits_count:
            return self.chances[origin]
        if convolve and self.problem.varies:
            histogram = self._drive_histogram
            by_median = histogram.chances @ waits.over_within(self._slack_min.clip(0)).mean(axis=0)
            return np.interp(self.drive_min[origin], histogram.median_min, by_median, right=0)
        slack_min = (self.problem.standard_min or 0) - self.problem.delay_min - self.drive_min[origin]
        return self.chances[origin] * waits.over_within(slack_min.clip(0))


class _Onward(NamedTuple):
    """The `shares` of all calls whose delay and drive would leave each `slack_min` for a wait, and the mean drive."""

    shares: Floats
    slack_min: Floats
    mean_min: float

    def on_time(self, waits: Waits | None) -> float:
        """Give the share of all calls that would be on time if all had these waits on the clock."""
        return float(self.shares @ waits.over_within(self.slack_min) if waits else self.shares.sum())


class _Histogram(NamedTuple):
    """The `chances` that a drive with each `median_min` (rows) falls in the bin around each `drive_min` (columns)."""

    median_min: Floats
    drive_min: Floats
    chances: Floats


def _queued_shares(solved: SolvedLayout, queue: LayoutQueue) -> tuple[Ints, Floats]:
    """Give the origins of a queue's vehicles, and the share of its part's calls that each answers from the queue."""
    vehicle, origin, chance = solved.whereabouts
    own = queue.vehicles[vehicle]
    return origin[own], (solved.dispatches.delayed[vehicle] * chance)[own]
