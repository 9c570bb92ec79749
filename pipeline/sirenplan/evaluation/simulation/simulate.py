"""Run replications, and sum them up with confidence intervals."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sirenplan.errors import InputError
from sirenplan.evaluation.measures import ratio
from sirenplan.evaluation.simulation.replication import Replication, Simulator, Span, Streams
from sirenplan.evaluation.simulation.timing import Timed, is_on_time, measure
from sirenplan.evaluation.simulation.world import Timing, World
from sirenplan.model.arrays import Floats, Ints, sums
from sirenplan.model.performance import Interval
from sirenplan.parallel import as_finished

_TICKS = 2**20
"""Times are added up as whole numbers of these fractions, so that the sum does not depend on who finishes first."""
_DESIGN_EFFECT = 2
"""Late calls come in runs, so a simulated share usually varies about this many times as much as a binomial one."""
_ENOUGH_REPLICATIONS = 5
_BORROWED_DEGREES = 4


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How much to simulate.

    Parameters
    ----------
    calls
        The judged calls in each replication, which goes on to the end of the week in which they are expected.
    warm_up
        The time played before those, as a share of theirs.
    measured
        For each slot of the cycle, the share of it whose calls count in the figures. Default: all of every slot.
    """

    calls: int = 20_000
    replications: int = 20
    warm_up: float = 0.1
    seed: int = 0
    measured: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        for name, least in (("calls", 100), ("replications", 2), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number, at least {least}, not {value}.")


@dataclass(frozen=True)
class Simulated:
    """One timing's outcome over the replications.

    Parameters
    ----------
    samples
        Each measure's value in each replication, along the first axis. It is NaN in one that had no call for it.
    dispatch
        The share of each zone's calls (columns) whose first unit was from each post.
    asked, in_time, answered, total_time
        Over all replications: each point's calls, those on time, those not lost, and the sum of the latter's times.
    """

    samples: dict[str, Floats]
    dispatch: Floats
    asked: Floats
    in_time: Floats
    answered: Floats
    total_time: Floats

    def mean(self, name: str) -> Floats:
        """Estimate a measure."""
        return _mean(self.samples[name])

    def interval(self, name: str) -> Floats:
        """Give a measure's 95% confidence interval, low and high along the last axis."""
        return interval(self.samples[name])


def _mean(samples: Floats) -> Floats:
    return ratio(np.asarray(np.nansum(samples, axis=0)), np.asarray(np.isfinite(samples).sum(axis=0)))[()]


def interval(samples: Floats) -> Floats:
    """Give Student's 95% interval for the mean of independent samples: mean ± t(n - 1, 0.975) s / sqrt(n)."""
    count = np.isfinite(samples).sum(axis=0).clip(2)
    mean = _mean(samples)
    variance = np.nansum((samples - mean) ** 2, axis=0) / (count - 1)
    half_width = stdtrit(count - 1, 0.975) * np.sqrt(variance / count)
    return np.stack([mean - half_width, mean + half_width], axis=-1)


def interval_of(samples: Floats) -> Interval:
    """Give that interval for samples of a single number."""
    low, high = interval(samples).tolist()
    return low, high


def share_noise(share: float, calls: float, replications: int, variance: float | None = None) -> float:
    """Give the 95% margin of a simulated share, from `calls` in each replication and the `variance` between those.

    A few replications say so little of the variance that Student's margin is up to six times too wide to be of use.
    Theirs is then pooled with the usual one, as a moderated t-test does. Without a `variance`, the usual one is taken.
    """
    usual = _DESIGN_EFFECT * share * (1 - share) / max(calls, 1)
    own = replications - 1
    borrowed = _BORROWED_DEGREES if replications < _ENOUGH_REPLICATIONS else 0
    pooled = usual if variance is None else (own * variance + borrowed * usual) / (own + borrowed)
    return float(stdtrit(own + borrowed, 0.975) * np.sqrt(pooled / replications))


class _Job(NamedTuple):
    simulator: Simulator
    span: Span
    effort: Effort


class _Tally(NamedTuple):
    """One timing in one replication: its measures, its calls by post and zone, and `Simulated`'s totals by point."""

    measures: dict[str, Floats | float]
    pairs: Floats
    by_point: Floats


def simulate(world: World, effort: Effort) -> dict[Timing, Simulated]:
    """Play the replications, and give the outcome of each of the world's timings."""
    simulator = Simulator(world)
    job = _Job(simulator, simulator.span(effort.calls, effort.warm_up), effort)
    numbers = range(effort.replications)
    measures: dict[tuple[Timing, int], dict[str, Floats | float]] = {}
    pairs: dict[Timing, Floats] = {}
    by_point: dict[Timing, Floats] = {}
    for number, tallies in as_finished(_replicate, job, numbers):
        for timing, tally in tallies.items():
            measures[timing, number] = tally.measures
            pairs[timing] = pairs.get(timing, 0) + tally.pairs
            by_point[timing] = by_point.get(timing, 0) + tally.by_point

    outcomes = {}
    for timing in world.timings:
        samples = {name: np.array([measures[timing, each][name] for each in numbers]) for name in measures[timing, 0]}
        asked, in_time, answered, ticks = by_point[timing]
        dispatch = pairs[timing] / sums(world.zone_of_point, asked, pairs[timing].shape[1]).clip(1)
        outcomes[timing] = Simulated(samples, dispatch, asked, in_time, answered, ticks / _TICKS)
    if not outcomes[world.timings[0]].dispatch.any():
        raise InputError(
            "No simulated call was answered. Check the fleet's availability and the longest allowed drive."
        )
    return outcomes


def simulate_one(world: World, effort: Effort) -> Simulated:
    """Give the outcome of a world's first timing."""
    return simulate(world, effort)[world.timings[0]]


def _replicate(job: _Job, number: int) -> dict[Timing, _Tally]:
    replication = job.simulator.replicate(job.span, Streams(job.effort.seed, number))
    by_fleet = {fleet: _fleet_measures(replication, fleet) for fleet in replication.played}
    world = replication.world
    tallies = {}
    for timing in world.timings:
        timed = replication.timed(timing)
        if job.effort.measured:
            into_slot = timed.time / world.cycle.slot % 1
            timed = timed.select(into_slot < np.array(job.effort.measured)[world.cycle.slot_at(timed.time)])
        tallies[timing] = _tally(world, timing, timed, by_fleet[timing.fleets[0]])
    return tallies


def _tally(world: World, timing: Timing, timed: Timed, of_fleet: dict[str, Floats | float]) -> _Tally:
    zone_of_point = world.zone_of_point
    zones = world.classes[0].rates.shape[1]
    posts = len(world.fleets[timing.fleets[0]].rank)
    pair: Ints = (timed.post * zones + zone_of_point[timed.point])[timed.post >= 0]
    answered = np.isfinite(timed.minutes)
    ticks = np.rint(np.where(answered, timed.minutes, 0) * _TICKS)
    columns = (np.ones(len(ticks)), is_on_time(timed, timing.standard), answered, ticks)
    return _Tally(
        measures=measure(world, timing, timed) | of_fleet,
        pairs=np.bincount(pair, minlength=posts * zones).reshape(posts, zones).astype(np.float64),
        by_point=np.array([sums(timed.point, column, len(zone_of_point)) for column in columns]),
    )


def _fleet_measures(replication: Replication, index: int) -> dict[str, Floats | float]:
    """Give the busy share of a unit at each post, over its time on duty, and a policy's moves for each request."""
    requests, runs = replication.played[index]
    fleet = replication.world.fleets[index]
    span = replication.span
    measured = slice(int(np.searchsorted(requests.time, span.first)), None)
    length = replication.world.observed or max(span.end - span.first, 1e-9)
    on_duty = fleet.roster.mean(axis=0) * length
    # Lost requests, whose post is -1, go to a first bin that is dropped.
    busy = sums(runs.post[measured] + 1, (runs.end - runs.start)[measured], len(on_duty) + 1)[1:]
    if fleet.roams or fleet.policy:
        # No unit belongs to a post, so each has the fleet's mean.
        busy = busy.sum() * on_duty / max(on_duty.sum(), 1e-300)
    moves = runs.moves[measured]
    return {
        "workload": busy / np.where(on_duty > 0, on_duty, np.inf),
        "moves_per_call": moves.sum() / max(len(moves), 1),
    }
