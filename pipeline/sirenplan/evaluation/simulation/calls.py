"""Draw one replication's calls, with every random number that they will need."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.simulation.world import Demand
from sirenplan.model.arrays import Bools, Floats, Ints


class Calls(NamedTuple):
    """Calls in order of time. `length` has mean 1; `luck` breaks ties and picks a patrolling unit's position.

    `deviate` and `pace` set how slow the drive is, and `delay` is added to the clock.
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


def expected_by(demand: Demand, time: float) -> float:
    """Give the expected number of calls up to a time."""
    edges, total = _cumulative(demand)
    return float(time // edges[-1] * total[-1] + np.interp(time % edges[-1], edges, total))


def draw_calls(demand: Demand, count: int, rng: np.random.Generator) -> Calls:
    """Draw `count` Poisson arrivals, or replay the log; and the unmeasured calls that come among them."""
    if demand.replay is not None:
        calls = _complete(demand, *demand.replay, rng)
    else:
        calls = calls_at(demand, np.cumsum(rng.standard_exponential(count)), rng)
    return with_others(demand, calls, rng)


def with_others(demand: Demand, calls: Calls, rng: np.random.Generator) -> Calls:
    """Mix the unmeasured calls in."""
    if demand.other_rates is None or not demand.other_rates.any():
        return calls
    other = replace(demand, rates=demand.other_rates, transport_share=0, priority_shares=(1,))
    first, last = (expected_by(other, time) for time in calls.time[[0, -1]])
    extra = calls_at(other, np.sort(rng.uniform(first, last, rng.poisson(last - first))), rng)
    return merged(
        calls, extra._replace(priority=extra.priority + len(demand.priority_shares) - 1, measured=~extra.measured)
    )


def calls_at(demand: Demand, expected: Floats, rng: np.random.Generator) -> Calls:
    """Make calls at the times by which these numbers of calls are expected."""

    def points(period: int, count: int) -> Ints:
        shares = demand.rates[period] / demand.rates[period].sum()
        return rng.permutation(np.repeat(np.arange(len(shares)), rng.multinomial(count, shares)))

    if len(demand.rates) == 1:
        time, point = expected / demand.rates.sum(), points(0, len(expected))
    else:
        edges, total = _cumulative(demand)
        cycles = np.floor(expected / total[-1])
        rest = (expected - cycles * total[-1]).clip(0, total[-1] * (1 - 1e-15))
        slot = np.searchsorted(total, rest, side="right") - 1
        period, point = demand.schedule[slot], np.empty(len(rest), np.int64)
        time = cycles * edges[-1] + edges[slot] + (rest - total[slot]) / demand.rates.sum(axis=1)[period]
        for each in np.unique(period):
            point[period == each] = points(each, np.sum(period == each))
    shares = np.array(demand.priority_shares) / sum(demand.priority_shares)
    priority = rng.choice(len(shares), len(time), p=shares) if len(shares) > 1 else np.zeros(len(time), np.int64)
    return _complete(demand, time, point, priority, rng)


def merged(one: Calls, other: Calls) -> Calls:
    """Put two streams of calls in one order."""
    order = np.argsort(np.r_[one.time, other.time], kind="stable")
    return Calls(*(np.r_[a, b][order] for a, b in zip(one, other, strict=True)))


def _cumulative(demand: Demand) -> tuple[Floats, Floats]:
    per_slot = demand.rates.sum(axis=1)[demand.schedule] * demand.slot
    return np.arange(len(per_slot) + 1.0) * demand.slot, np.r_[0, np.cumsum(per_slot)]


def _complete(demand: Demand, time: Floats, point: Ints, priority: Ints, rng: np.random.Generator) -> Calls:
    count = len(time)
    luck, transported = rng.random(count), rng.random(count) < demand.transport_share
    if demand.distribution == "exponential":
        length = rng.standard_exponential(count)
    elif demand.distribution == "lognormal":
        variance = np.log1p(demand.cv**2)
        length = rng.lognormal(-variance / 2, np.sqrt(variance), count)
    elif demand.distribution == "resampled":
        assert demand.samples is not None
        length = rng.choice(demand.samples / demand.samples.mean(), count)
    else:
        length = np.ones(count)
    deviate = demand.spread.deviates(rng.standard_normal(count)) if demand.spread else np.zeros(count)
    pace = np.ones(count) if demand.pace is None else demand.pace[period_at(demand, time)]
    delay = np.zeros(count) if demand.delays is None else rng.choice(demand.delays, count)
    return Calls(time, point, priority, length, transported, luck, deviate, pace, delay, np.ones(count, dtype=bool))


def period_at(demand: Demand, time: Floats) -> Ints:
    """Give the period of each time."""
    return demand.schedule[(time // demand.slot).astype(np.int64) % len(demand.schedule)]
