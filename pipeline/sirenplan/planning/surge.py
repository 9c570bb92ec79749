"""Follow a fleet through a spell of high demand, against the same calls without it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sirenplan.evaluation.simulation.calls import Calls
from sirenplan.evaluation.simulation.replication import Simulator, Streams
from sirenplan.evaluation.simulation.requests import Requests, draw_requests, merged
from sirenplan.evaluation.simulation.timing import Played, is_on_time, time_calls
from sirenplan.evaluation.simulation.world import World
from sirenplan.model.arrays import Floats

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


class _Drawn(NamedTuple):
    """Some calls of one class, and their requests to each fleet."""

    call_class: int
    calls: Calls
    requests: dict[int, list[Requests]]


def surge(world: World, *, factor: float, duration: float, start: float | None, seed: int) -> SurgeResult:
    """Multiply the judged calls by `factor` for a `duration`, from `start` in the cycle or else from a random moment.

    The share on time is that of the world's first timing, and the course is that of its first fleet.
    """
    simulator = Simulator(replace(world, classes=tuple(replace(each, replay=None) for each in world.classes)))
    cycle = world.cycle.length
    spell = max(duration, _run_length(world))
    warm_up = _WARM_UP_SPELLS * spell
    around_surge = np.linspace(-duration, 2 * duration, 31)
    recovery = np.linspace(2 * duration, 2 * duration + _RECOVERY_SPELLS * spell, 49)
    times = np.unique(np.r_[around_surge, recovery])

    judged = sorted({timing.call_class for timing in world.timings})
    usual_total, surge_total = np.zeros((2, len(_Course._fields), len(times)))
    for replication in range(REPLICATIONS):
        streams = Streams(seed, replication)
        rng = streams.calls(0)
        in_cycle = rng.random() * cycle if start is None else start
        begins = np.ceil(warm_up / cycle) * cycle + in_cycle
        usual_draws = _draw(simulator, range(len(world.classes)), begins - warm_up, begins + times[-1], 1, rng)
        extra_draws = _draw(simulator, judged, begins, begins + duration, factor - 1, rng)
        usual_total += _course(simulator, usual_draws, streams, begins + times)
        surge_total += _course(simulator, usual_draws + extra_draws, streams, begins + times)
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


def _run_length(world: World) -> float:
    """Give the rough time for which a judged call ties up a unit, besides the drive to it."""
    timing = world.timings[0]
    fleet = world.fleets[timing.fleets[0]]
    phases = world.classes[timing.call_class].needs[timing.fleets[0]].phases
    # Where a post cannot reach a point, its times are infinite.
    scene, back = (float(np.ma.masked_invalid(times).mean()) for times in (fleet.scene, fleet.back))
    at_hospital = phases.transport_share * phases.handover.mean_min
    return phases.turnout.mean_min + scene * phases.on_scene.mean_min + at_hospital + back


def _draw(
    simulator: Simulator, classes: Iterable[int], start: float, end: float, factor: float, rng: np.random.Generator
) -> list[_Drawn]:
    """Draw some classes' calls between two times, at `factor` times the usual rates."""
    world = simulator.world
    drawn = []
    for index in classes:
        calls = simulator.source.draw(index, start, end, rng, factor)
        requests = {fleet: draw_requests(world, index, calls, fleet, rng) for fleet in world.timings[0].fleets}
        drawn.append(_Drawn(index, calls, requests))
    return drawn


def _course(simulator: Simulator, drawn: list[_Drawn], streams: Streams, times: Floats) -> _Course:
    timing = simulator.world.timings[0]
    played = {}
    for fleet in timing.fleets:
        requests = merged([part for each in drawn for part in each.requests[fleet]])
        played[fleet] = Played(requests, simulator.players[fleet].play(requests, streams.breakdowns(fleet)))
    calls = merged([each.calls for each in drawn if each.call_class == timing.call_class])
    in_time = is_on_time(time_calls(simulator.world, timing, calls, played), timing.standard)
    judged = np.searchsorted(calls.time, times)

    requests, runs = played[timing.fleets[0]]
    came = np.searchsorted(requests.time, times)
    started = np.searchsorted(np.sort(runs.start), times)
    done = np.searchsorted(np.sort(runs.end), times)
    return _Course(
        in_hand=(came - done).astype(np.float64),
        busy=(started - done).astype(np.float64),
        judged=judged.astype(np.float64),
        in_time=np.r_[0, np.cumsum(in_time)][judged],
    )


def _recovered_after(times: Floats, excess: Floats) -> float | None:
    behind = np.flatnonzero(excess > _RECOVERED * excess.max())
    if not len(behind) or behind[-1] == len(times) - 1:
        return None
    return float(times[behind[-1] + 1])
