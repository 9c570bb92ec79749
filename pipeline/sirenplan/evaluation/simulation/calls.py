"""Draw one replication's calls, with every random number that they will need.

Arrivals are a Poisson process whose rate changes by period. It is drawn by inversion: a process of rate 1 is laid
along the expected number of calls so far, and each point is turned into the time by which that many are expected.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.simulation.world import Arrivals
from sirenplan.model.arrays import Bools, Floats, Ints


class Calls(NamedTuple):
    """Calls in order of time.

    Parameters
    ----------
    length
        The time on scene, as a multiple of its mean.
    luck
        Uniform from 0 to 1. It breaks ties between stations, and picks a patrolling unit's position.
    deviate, pace
        How slow the drive is: its z in the `Spread`, and its period's factor.
    delay
        Added to the clock's usual delay.
    measured
        False for other runs.
    """

    time: Floats
    point: Ints
    priority: Ints
    length: Floats
    transported: Bools
    luck: Floats
    deviate: Floats
    pace: Floats
    delay: Floats
    measured: Bools


class _Cumulative(NamedTuple):
    """The times at which the slots of one cycle start and end, and the number of calls expected by each."""

    times: Floats
    calls: Floats

    @classmethod
    def of(cls, demand: Arrivals) -> "_Cumulative":
        per_slot = demand.rates.sum(axis=1)[demand.schedule] * demand.slot
        return cls(np.arange(len(per_slot) + 1.0) * demand.slot, np.r_[0, np.cumsum(per_slot)])


def expected_by(demand: Arrivals, time: float) -> float:
    """Give the expected number of calls up to a time."""
    cumulative = _Cumulative.of(demand)
    cycles, rest = divmod(time, cumulative.times[-1])
    return float(cycles * cumulative.calls[-1] + np.interp(rest, cumulative.times, cumulative.calls))


def period_at(demand: Arrivals, time: Floats) -> Ints:
    """Give the period of each time."""
    slot = (time // demand.slot).astype(np.int64)
    return demand.schedule[slot % len(demand.schedule)]


def draw_calls(demand: Arrivals, count: int, rng: np.random.Generator) -> Calls:
    """Draw `count` Poisson arrivals, or replay the log; and the unmeasured calls that come among them."""
    if demand.replay is not None:
        time, point, priority = demand.replay
        calls = _complete(demand, time, point, priority, rng)
    else:
        calls = calls_at(demand, np.cumsum(rng.standard_exponential(count)), rng)
    return with_others(demand, calls, rng)


def with_others(demand: Arrivals, calls: Calls, rng: np.random.Generator) -> Calls:
    """Mix in the unmeasured calls that come between the first of some calls and the last."""
    if demand.other_rates is None or not demand.other_rates.any():
        return calls
    other = replace(demand, rates=demand.other_rates, transport_share=0, priority_shares=(1,))
    first = expected_by(other, calls.time[0])
    last = expected_by(other, calls.time[-1])
    others = calls_at(other, np.sort(rng.uniform(first, last, rng.poisson(last - first))), rng)
    lowest_priority = len(demand.priority_shares) - 1
    return merged(calls, others._replace(priority=others.priority + lowest_priority, measured=~others.measured))


def merged(one: Calls, other: Calls) -> Calls:
    """Put two streams of calls in one order."""
    order = np.argsort(np.r_[one.time, other.time], kind="stable")
    return Calls._make(np.r_[mine, theirs][order] for mine, theirs in zip(one, other, strict=True))


def calls_at(demand: Arrivals, expected: Floats, rng: np.random.Generator) -> Calls:
    """Make calls at the times by which these numbers of calls are expected."""
    count = len(expected)
    if len(demand.rates) == 1:
        time = expected / demand.rates.sum()
        point = _draw_points(demand.rates[0], count, rng)
    else:
        time, period = _invert(demand, expected)
        point = np.empty(count, np.int64)
        for each in np.unique(period):
            in_period = period == each
            point[in_period] = _draw_points(demand.rates[each], int(in_period.sum()), rng)
    priority = np.zeros(count, np.int64)
    if len(demand.priority_shares) > 1:
        shares = np.array(demand.priority_shares) / sum(demand.priority_shares)
        priority = rng.choice(len(shares), count, p=shares)
    return _complete(demand, time, point, priority, rng)


def _invert(demand: Arrivals, expected: Floats) -> tuple[Floats, Ints]:
    """Give the times by which these numbers of calls are expected, and their periods."""
    cumulative = _Cumulative.of(demand)
    calls_a_cycle = cumulative.calls[-1]
    cycles = np.floor(expected / calls_a_cycle)
    # Rounding must not push a call past the cycle's last slot.
    in_cycle = (expected - cycles * calls_a_cycle).clip(0, calls_a_cycle * (1 - 1e-15))
    slot = np.searchsorted(cumulative.calls, in_cycle, side="right") - 1
    period = demand.schedule[slot]
    into_slot = (in_cycle - cumulative.calls[slot]) / demand.rates.sum(axis=1)[period]
    return cycles * cumulative.times[-1] + cumulative.times[slot] + into_slot, period


def _draw_points(rates: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Draw points in proportion to their rates. Counts and a shuffle are quicker than a search for each call."""
    counts = rng.multinomial(count, rates / rates.sum())
    return rng.permutation(np.repeat(np.arange(len(rates)), counts))


def _complete(demand: Arrivals, time: Floats, point: Ints, priority: Ints, rng: np.random.Generator) -> Calls:
    """Draw all else about some calls. The order of the draws is part of what a seed stands for."""
    count = len(time)
    luck = rng.random(count)
    transported = rng.random(count) < demand.transport_share
    length = _scene_lengths(demand, count, rng)
    deviate = demand.spread.deviates(rng.standard_normal(count)) if demand.spread else np.zeros(count)
    pace = np.ones(count) if demand.pace is None else demand.pace[period_at(demand, time)]
    delay = np.zeros(count) if demand.delays is None else rng.choice(demand.delays, count)
    return Calls(time, point, priority, length, transported, luck, deviate, pace, delay, np.ones(count, dtype=bool))


def _scene_lengths(demand: Arrivals, count: int, rng: np.random.Generator) -> Floats:
    """Draw times on scene with a mean of 1."""
    if demand.distribution == "exponential":
        return rng.standard_exponential(count)
    if demand.distribution == "lognormal":
        # exp(N(mu, s²)) has the mean 1 and the given cv if s² = log(1 + cv²) and mu = -s² / 2.
        variance = np.log1p(demand.cv**2)
        return rng.lognormal(-variance / 2, np.sqrt(variance), count)
    if demand.distribution == "resampled":
        assert demand.samples is not None
        return rng.choice(demand.samples / demand.samples.mean(), count)
    return np.ones(count)
