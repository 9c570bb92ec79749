"""Run replications, and sum them up with confidence intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.simulation.calls import Calls, draw_calls, period_at
from sirenplan.evaluation.simulation.kernel import Player, Runs
from sirenplan.evaluation.simulation.world import Arrivals, Clock, Fleet
from sirenplan.model.arrays import Bools, Floats, Ints, sums, within
from sirenplan.model.performance import Interval
from sirenplan.parallel import as_finished

_TICKS = 2**20
"""Times are added up as whole numbers of these fractions, so that the sum does not depend on who finishes first."""


@dataclass(frozen=True)
class Simulated:
    """The outcome of some replications.

    Parameters
    ----------
    samples
        Each measure's value in each replication, along the first axis.
    dispatch
        The share of each point's calls (columns) that each station answered.
    asked, in_time, total_time
        Over all replications: each point's calls, those on time, and the sum of the answered ones' times.
    """

    samples: dict[str, Floats]
    dispatch: Floats
    asked: Floats
    in_time: Floats
    total_time: Floats

    def mean(self, name: str) -> Floats:
        """Estimate a measure."""
        return self.samples[name].mean(axis=0)

    def interval(self, name: str) -> Floats:
        """Give a measure's 95% confidence interval, low and high along the last axis."""
        return interval(self.samples[name])


def interval(samples: Floats) -> Floats:
    """Give Student's 95% interval for the mean of independent samples: mean ± t(n - 1, 0.975) s / sqrt(n)."""
    count = len(samples)
    mean = samples.mean(axis=0)
    half_width = stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / count**0.5
    return np.stack([mean - half_width, mean + half_width], axis=-1)


def interval_of(samples: Floats) -> Interval:
    """Give that interval for samples of a single number."""
    low, high = interval(samples).tolist()
    return low, high


class Streams(NamedTuple):
    """A replication's random numbers. Every plan shares those of the calls, so that plans differ by less luck."""

    calls: np.random.Generator
    breakdowns: np.random.Generator


def streams(seed: int, replication: int) -> Streams:
    """Start a replication's random numbers."""
    return Streams(np.random.default_rng([seed, replication, 0]), np.random.default_rng([seed, replication, 1]))


class _Job(NamedTuple):
    """What the replications share. `warm_up_calls` are played before the `calls` that are measured."""

    player: Player
    clock: Clock
    calls: int
    warm_up_calls: int
    seed: int


class _Tally(NamedTuple):
    """Totals by position, without the zeros, which are most of them."""

    where: Ints
    totals: Floats

    @classmethod
    def of(cls, positions: Ints, weights: Floats | None = None) -> "_Tally":
        totals = np.bincount(positions, weights)
        where = np.flatnonzero(totals)
        return cls(where, totals[where].astype(np.float64))

    def add_to(self, whole: Floats) -> None:
        whole[self.where] += self.totals


class _Replication(NamedTuple):
    """One replication's measures, its calls by pair of station and point, and its totals by point."""

    measures: dict[str, Floats | float]
    pairs: _Tally
    asked: _Tally
    in_time: _Tally
    ticks: _Tally


def simulate(
    demand: Arrivals, fleet: Fleet, clock: Clock, *, calls: int, replications: int, warm_up: float = 0.1, seed: int = 0
) -> Simulated:
    """Measure `calls` calls in each replication, after `warm_up` times as many. A replayed log counts whole."""
    warm_up_calls = 0 if demand.replay is not None else int(calls * warm_up)
    job = _Job(Player(fleet, demand), clock, calls, warm_up_calls, seed)
    stations, points = fleet.rank.shape
    measures = {}
    pairs = np.zeros(stations * points)
    asked, in_time, ticks = np.zeros((3, points))
    for number, replication in as_finished(_replicate, job, range(replications)):
        measures[number] = replication.measures
        replication.pairs.add_to(pairs)
        replication.asked.add_to(asked)
        replication.in_time.add_to(in_time)
        replication.ticks.add_to(ticks)
    samples = {name: np.array([measures[number][name] for number in range(replications)]) for name in measures[0]}
    return Simulated(samples, pairs.reshape(stations, points) / asked.clip(1), asked, in_time, ticks / _TICKS)


def _replicate(job: _Job, number: int) -> _Replication:
    demand = job.player.demand
    fleet = job.player.fleet
    random = streams(job.seed, number)
    calls = draw_calls(demand, job.calls + job.warm_up_calls, random.calls)
    runs = job.player.play(calls, random.breakdowns)
    if demand.replay is None and _queue_grows(calls, runs, job.calls):
        raise OverloadError("The fleet is overloaded in the simulation: its queue grows without end. Add vehicles.")

    first = np.flatnonzero(calls.measured)[job.warm_up_calls]
    calls, runs = _select(calls, runs, slice(first, None))
    # Other runs keep the units busy, but count in no other measure.
    workload = _workload(calls, runs, demand, fleet)
    if not calls.measured.all():
        calls, runs = _select(calls, runs, calls.measured)

    answered = runs.station >= 0
    times = clock_times(calls, runs, job.clock)
    on_time = within(times, job.clock.standard) & answered
    pair = runs.station * fleet.rank.shape[1] + calls.point
    return _Replication(
        measures={**_measure(calls, runs, times, on_time, demand, job.clock), "workload": workload},
        pairs=_Tally.of(pair[answered]),
        asked=_Tally.of(calls.point),
        in_time=_Tally.of(calls.point[on_time]),
        ticks=_Tally.of(calls.point[answered], np.rint(times[answered] * _TICKS)),
    )


def _queue_grows(calls: Calls, runs: Runs, measured_calls: int) -> bool:
    """Tell whether no call of the second half found a unit free, and the last waited for 2% of the whole run."""
    fell_behind = runs.start.max() > 1.02 * calls.time[-1]
    return bool(fell_behind and runs.all_busy[-measured_calls // 2 :].all())


def _select(calls: Calls, runs: Runs, which: slice | Bools) -> tuple[Calls, Runs]:
    return Calls._make(column[which] for column in calls), Runs._make(column[which] for column in runs)


def clock_times(calls: Calls, runs: Runs, clock: Clock) -> Floats:
    """Give each call's time on the clock, or infinity if it was lost."""
    times = clock.delay + calls.delay + runs.drive
    if clock.count_waiting:
        times = times + (runs.start - calls.time)
    return np.where(runs.station >= 0, times, np.inf)


def _workload(calls: Calls, runs: Runs, demand: Arrivals, fleet: Fleet) -> Floats:
    """Give the busy share of a unit at each station, over the time for which it is posted."""
    posted = fleet.units if fleet.posted is None else fleet.posted[demand.schedule].mean(axis=0)
    count = len(calls.time)
    # From the first of n calls to the last there are only n - 1 gaps.
    span = demand.observed or max(calls.time[-1] - calls.time[0], 1e-9) * count / max(count - 1, 1)
    # Lost calls, whose station is -1, go to a first bin that is dropped.
    busy = sums(runs.station + 1, runs.end - runs.start, len(fleet.units) + 1)[1:]
    return busy / span / np.where(posted > 0, posted, np.inf)


def _measure(
    calls: Calls, runs: Runs, times: Floats, on_time: Bools, demand: Arrivals, clock: Clock
) -> dict[str, Floats | float]:
    answered = runs.station >= 0
    if not answered.any():
        raise InputError(
            "No simulated call was answered. Check the fleet's availability and the longest allowed drive."
        )
    wait = runs.start - calls.time
    strictly_on_time = on_time if clock.count_waiting else on_time & (wait <= 0)
    # A call finds a queue if some earlier call has yet to start.
    finds_queue = np.maximum.accumulate(runs.start)[:-1] > calls.time[1:]
    period = period_at(demand, calls.time)
    periods = len(demand.rates)
    priorities = len(demand.priority_shares)
    calls_by_priority = np.bincount(calls.priority, minlength=priorities).clip(1)
    return {
        "on_time": on_time.mean(),
        "on_time_strict": strictly_on_time.mean(),
        "mean": times[answered].mean(),
        "p90": np.quantile(times[answered], 0.9, method="inverted_cdf"),
        "lost": 1 - answered.mean(),
        "p_all_busy": runs.all_busy.mean(),
        "p_queue": finds_queue.sum() / len(times),
        "wait": wait.mean(),
        "moves_per_call": runs.moves.mean(),
        "calls_by_period": np.bincount(period, minlength=periods).astype(np.float64),
        "in_time_by_period": sums(period, on_time, periods),
        "on_time_by_priority": sums(calls.priority, on_time, priorities) / calls_by_priority,
        "wait_by_priority": sums(calls.priority, wait, priorities) / calls_by_priority,
    }
