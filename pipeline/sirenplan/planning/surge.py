"""Follow a fleet through a spell of high demand, against the same calls without it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.simulation.calls import Calls, calls_at, expected_by, merged, with_others
from sirenplan.evaluation.simulation.kernel import Player, Runs
from sirenplan.evaluation.simulation.simulate import clock_times, streams
from sirenplan.evaluation.simulation.world import Arrivals, Clock, World
from sirenplan.model.arrays import Floats, within

REPLICATIONS = 400
_WARM_UP_SPELLS = 20
_RECOVERY_SPELLS = 12
"""How long the fleet is played before the surge, and followed after it, in lengths of a call or of the surge."""
_RECOVERED = 0.05
"""The fleet has recovered once its calls in hand exceed the usual by less than this share of the greatest excess."""


@dataclass(frozen=True, kw_only=True)
class Moment:
    """The mean numbers of busy vehicles and of waiting calls at a time from the surge's start."""

    time: float
    busy: float
    waiting: float
    busy_usual: float


@dataclass(frozen=True, kw_only=True)
class SurgeResult:
    """The share on time during the surge and in the same hours without it, and the fleet's course.

    `recovered_after` counts from the surge's start. It is None if the fleet did not recover in the time simulated.
    """

    on_time_during: float
    on_time_usual: float
    recovered_after: float | None
    course: list[Moment]


class _Course(NamedTuple):
    """At each of some times: the calls in hand, the busy units, and the judged calls so far and those on time."""

    in_hand: Floats
    busy: Floats
    judged: Floats
    in_time: Floats

    def on_time(self, first: int, last: int) -> float:
        """Give the share on time of the calls that came between two of the times."""
        return float((self.in_time[last] - self.in_time[first]) / max(self.judged[last] - self.judged[first], 1e-300))


def surge(world: World, *, factor: float, duration: float, start: float | None, seed: int) -> SurgeResult:
    """Multiply all rates by `factor` for a `duration`, from `start` in the schedule or else from a random moment."""
    demand = replace(world.demand, replay=None)
    player = Player(world.fleet, demand)
    cycle = len(demand.schedule) * demand.slot
    # Where a station cannot reach a point, its times are infinite.
    call_length = sum(float(np.ma.masked_invalid(times).mean()) for times in (world.fleet.scene, world.fleet.fixed))
    spell = max(duration, call_length)
    warm_up = _WARM_UP_SPELLS * spell
    around_surge = np.linspace(-duration, 2 * duration, 31)
    recovery = np.linspace(2 * duration, 2 * duration + _RECOVERY_SPELLS * spell, 49)
    times = np.unique(np.r_[around_surge, recovery])

    usual_total, surge_total = np.zeros((2, len(_Course._fields), len(times)))
    for replication in range(REPLICATIONS):
        rng = streams(seed, replication).calls
        in_cycle = rng.random() * cycle if start is None else start
        begins = np.ceil(warm_up / cycle) * cycle + in_cycle
        usual_calls = _usual_calls(demand, begins - warm_up, begins + times[-1], rng)
        extra_calls = _extra_calls(demand, begins, begins + duration, factor - 1, rng)
        for total, calls in ((usual_total, usual_calls), (surge_total, merged(usual_calls, extra_calls))):
            runs = player.play(calls, streams(seed, replication).breakdowns)
            total += _course(calls, runs, world.clock, begins + times)
    usual = _Course(*(usual_total / REPLICATIONS))
    surged = _Course(*(surge_total / REPLICATIONS))

    first = int(np.abs(times).argmin())
    last = int(np.abs(times - duration).argmin())
    waiting = surged.in_hand - surged.busy
    return SurgeResult(
        on_time_during=surged.on_time(first, last),
        on_time_usual=usual.on_time(first, last),
        recovered_after=_recovered_after(times, surged.in_hand - usual.in_hand),
        course=[
            Moment(time=time, busy=busy, waiting=queue, busy_usual=busy_usual)
            for time, busy, queue, busy_usual in np.c_[times, surged.busy, waiting, usual.busy].tolist()
        ],
    )


def _usual_calls(demand: Arrivals, start: float, end: float, rng: np.random.Generator) -> Calls:
    """Draw the calls between two times, and one at the start, so that there is always one."""
    low = expected_by(demand, start)
    high = expected_by(demand, end)
    expected = np.sort(np.r_[low, rng.uniform(low, high, rng.poisson(high - low))])
    return with_others(demand, calls_at(demand, expected, rng), rng)


def _extra_calls(demand: Arrivals, start: float, end: float, factor: float, rng: np.random.Generator) -> Calls:
    """Draw calls between two times, at `factor` times the usual rates."""
    low = expected_by(demand, start)
    high = expected_by(demand, end)
    return calls_at(demand, rng.uniform(low, high, rng.poisson(factor * (high - low))), rng)


def _course(calls: Calls, runs: Runs, clock: Clock, times: Floats) -> _Course:
    came = np.searchsorted(np.sort(calls.time), times)
    started = np.searchsorted(np.sort(runs.start), times)
    done = np.searchsorted(np.sort(runs.end), times)
    in_time = within(clock_times(calls, runs, clock), clock.standard) & (runs.station >= 0) & calls.measured
    return _Course(
        in_hand=(came - done).astype(np.float64),
        busy=(started - done).astype(np.float64),
        judged=np.r_[0, np.cumsum(calls.measured)][came],
        in_time=np.r_[0, np.cumsum(in_time)][came],
    )


def _recovered_after(times: Floats, excess: Floats) -> float | None:
    behind = np.flatnonzero(excess > _RECOVERED * excess.max())
    if not len(behind) or behind[-1] == len(times) - 1:
        return None
    return float(times[behind[-1] + 1])
