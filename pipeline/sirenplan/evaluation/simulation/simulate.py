"""Run replications, and sum them up with confidence intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.simulation.calls import Calls, draw_calls, period_at
from sirenplan.evaluation.simulation.kernel import Player, Runs
from sirenplan.evaluation.simulation.world import Clock, Demand, Fleet
from sirenplan.model.arrays import Bools, Floats, sums, within
from sirenplan.parallel import as_finished


@dataclass(frozen=True)
class Simulated:
    """Each measure's value in each replication (the first axis), and the share of calls, stations x points.

    `asked` and `in_time` count each point's calls over all replications.
    """

    samples: dict[str, Floats]
    dispatch: Floats
    asked: Floats
    in_time: Floats

    def mean(self, name: str) -> Any:
        """Estimate a measure."""
        return self.samples[name].mean(axis=0)

    def interval(self, name: str) -> Floats:
        """Give a measure's 95% confidence interval, low and high along the last axis."""
        return interval(self.samples[name])


def interval(samples: Floats) -> Floats:
    """Give Student's 95% interval for the mean of independent samples."""
    half = stdtrit(len(samples) - 1, 0.975) * samples.std(axis=0, ddof=1) / len(samples) ** 0.5
    return np.stack([samples.mean(axis=0) - half, samples.mean(axis=0) + half], axis=-1)


def streams(seed: int, replication: int) -> tuple[np.random.Generator, np.random.Generator]:
    """Give a replication's random numbers for calls, which every plan shares, and for its breakdowns."""
    return np.random.default_rng([seed, replication, 0]), np.random.default_rng([seed, replication, 1])


def simulate(
    demand: Demand, fleet: Fleet, clock: Clock, *, calls: int, replications: int, warm_up: float = 0.1, seed: int = 0
) -> Simulated:
    """Measure `calls` calls in each replication, after `warm_up` times as many. A replayed log counts whole."""
    skipped = 0 if demand.replay is not None else int(calls * warm_up)
    shared, (stations, points) = (Player(fleet, demand), clock, calls, skipped, seed), fleet.rank.shape
    each, pairs, (asked, in_time) = {}, np.zeros(stations * points), np.zeros((2, points))
    for replication, (measures, counts) in as_finished(_replication, shared, range(replications)):
        each[replication] = measures
        for total, (where, count) in zip((pairs, asked, in_time), counts, strict=True):
            total[where] += count
    samples = {name: np.array([each[number][name] for number in range(replications)]) for name in each[0]}
    return Simulated(samples, pairs.reshape(stations, points) / asked.clip(1), asked, in_time)


def _replication(shared: tuple[Player, Clock, int, int, int], number: int) -> tuple[dict[str, Any], list[Any]]:
    """Give one replication's measures; and its calls by station and point, by point, and on time by point."""
    player, clock, calls, skipped, seed = shared
    (for_calls, for_breakdowns), demand, fleet = streams(seed, number), player.demand, player.fleet
    drawn = draw_calls(demand, calls + skipped, for_calls)
    runs = player.play(drawn, for_breakdowns)
    if demand.replay is None and runs.start.max() > 1.02 * drawn.time[-1] and runs.all_busy[-calls // 2 :].all():
        raise OverloadError("The fleet is overloaded in the simulation: its queue grows without end. Add vehicles.")
    first = np.flatnonzero(drawn.measured)[skipped]
    drawn, runs = Calls._make(part[first:] for part in drawn), Runs._make(part[first:] for part in runs)
    workload = _workload(drawn, runs, demand, fleet)
    if not (kept := drawn.measured).all():
        drawn, runs = Calls._make(part[kept] for part in drawn), Runs._make(part[kept] for part in runs)
    times = clock_times(drawn, runs, clock)
    on_time = within(times, clock.standard) & (runs.station >= 0)
    pairs = (runs.station * fleet.rank.shape[1] + drawn.point)[runs.station >= 0]
    counts = [np.bincount(each) for each in (pairs, drawn.point, drawn.point[on_time])]
    measures = {**_measure(drawn, runs, times, on_time, demand), "workload": workload}
    return measures, [(where := np.flatnonzero(count), count[where]) for count in counts]


def clock_times(calls: Calls, runs: Runs, clock: Clock) -> Floats:
    """Give each call's time on the clock, or infinity if it was lost."""
    return np.where(
        runs.station >= 0,
        clock.delay + calls.delay + runs.drive + (runs.start - calls.time) * clock.count_waiting,
        np.inf,
    )


def _workload(calls: Calls, runs: Runs, demand: Demand, fleet: Fleet) -> Floats:
    posted = fleet.units if fleet.posted is None else fleet.posted[demand.schedule].mean(axis=0)
    count = len(calls.time)
    span = demand.observed or max(calls.time[-1] - calls.time[0], 1e-9) * count / max(count - 1, 1)
    busy = sums(runs.station + 1, runs.end - runs.start, len(fleet.units) + 1)[1:]
    return busy / span / np.where(posted > 0, posted, np.inf)


def _measure(calls: Calls, runs: Runs, times: Floats, on_time: Bools, demand: Demand) -> dict[str, Any]:
    answered, wait = runs.station >= 0, runs.start - calls.time
    if not answered.any():
        raise InputError(
            "No simulated call was answered. Check the fleet's availability and the longest allowed drive."
        )
    period, periods = period_at(demand, calls.time), len(demand.rates)
    lines = len(demand.priority_shares)
    by_priority = np.bincount(calls.priority, minlength=lines).clip(1)
    return {
        "on_time": on_time.mean(),
        "mean": times[answered].mean(),
        "p90": np.quantile(times[answered], 0.9, method="inverted_cdf"),
        "lost": 1 - answered.mean(),
        "p_all_busy": runs.all_busy.mean(),
        "p_queue": np.sum(np.maximum.accumulate(runs.start)[:-1] > calls.time[1:]) / len(times),
        "wait": wait.mean(),
        "moves_per_call": runs.moves.mean(),
        "calls_by_period": np.bincount(period, minlength=periods),
        "in_time_by_period": sums(period, on_time, periods),
        "on_time_by_priority": sums(calls.priority, on_time, lines) / by_priority,
        "wait_by_priority": sums(calls.priority, wait, lines) / by_priority,
    }
