"""Turn calls into requests, one for each unit that they take, with every random number that the run will need.

The numbers belong to the request, and not to the unit that answers it. So all plans have the same luck.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from sirenplan.evaluation.simulation.calls import Calls, one_of
from sirenplan.evaluation.simulation.world import World
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.service import RunPhases, Stay


class Requests(NamedTuple):
    """Requests to one fleet, in order of time. Those that one call needs follow one another.

    Parameters
    ----------
    needed
        False for a further unit, for which no clock waits.
    luck
        Uniform from 0 to 1. It breaks ties between posts, and picks a patrolling unit's position.
    fixed, pace
        What is added to the route's median drive, and the factor on their sum, for the class and the time.
    deviation, decay
        How slow the drive is: the `Spread`'s z times its size; and its decay.
    scene, handover
        The lengths of the stays.
    transport_pace
        The factor on the drive to hospital, if the patient is `transported`.
    """

    time: Floats
    point: Ints
    call_class: Ints
    priority: Ints
    needed: Bools
    luck: Floats
    turnout: Floats
    turnout_away: Floats
    fixed: Floats
    pace: Floats
    deviation: Floats
    decay: Floats
    scene: Floats
    transported: Bools
    transport_pace: Floats
    handover: Floats


Stream = TypeVar("Stream", Calls, Requests)


def draw_requests(world: World, call_class: int, calls: Calls, fleet: int, rng: np.random.Generator) -> list[Requests]:
    """Draw what some calls of one class ask of a fleet: the units that they need, and any further ones."""
    need = world.classes[call_class].needs.get(fleet)
    if need is None:
        return []
    each_call = np.arange(len(calls.time))
    drawn = [_complete(world, call_class, calls, np.repeat(each_call, need.vehicles), need.phases, rng)]
    if need.further:
        # A call gets k further units or more with the sum of the shares from the k-th on.
        at_least = np.cumsum(need.further.shares[::-1])
        counts = len(at_least) - np.searchsorted(at_least, rng.random(len(each_call)), side="right")
        further = _complete(world, call_class, calls, np.repeat(each_call, counts), need.further.phases, rng)
        drawn.append(further._replace(needed=~further.needed))
    return drawn


def merged(streams: Sequence[Stream]) -> Stream:
    """Put some streams of calls, or of requests, in one order."""
    if len(streams) == 1:
        return streams[0]
    order = np.argsort(np.concatenate([each.time for each in streams]), kind="stable")
    return type(streams[0])(*(np.concatenate(columns)[order] for columns in zip(*streams, strict=True)))


def _complete(
    world: World, call_class: int, calls: Calls, call: Ints, phases: RunPhases, rng: np.random.Generator
) -> Requests:
    """Draw a run for each entry of `call`, which picks from the `calls`."""
    count = len(call)
    time = calls.time[call]
    turnout = one_of(phases.turnout.lengths, count, rng)
    spread = phases.spread
    return Requests(
        time=time,
        point=calls.point[call],
        call_class=np.full(count, call_class),
        priority=world.classes[call_class].priority + calls.priority[call],
        needed=np.ones(count, dtype=bool),
        luck=rng.random(count),
        turnout=turnout,
        turnout_away=one_of(phases.turnout_away.lengths, count, rng) if phases.turnout_away else turnout,
        fixed=np.full(count, float(phases.fixed_min)),
        pace=phases.pace * world.cycle.pace_by_slot[world.cycle.slot_at(time)],
        deviation=spread.size * spread.deviates(rng.standard_normal(count)) if spread else np.zeros(count),
        decay=np.full(count, float(spread.decay) if spread else 0.0),
        scene=_lengths(phases.on_scene, count, rng),
        transported=rng.random(count) < phases.transport_share,
        transport_pace=np.full(count, float(phases.transport_pace)),
        handover=_lengths(phases.handover, count, rng) if phases.transport_share else np.zeros(count),
    )


def _lengths(stay: Stay, count: int, rng: np.random.Generator) -> Floats:
    """Draw the lengths of a stay."""
    if stay.distribution == "exponential":
        return stay.mean_min * rng.standard_exponential(count)
    if stay.distribution == "lognormal":
        # exp(N(mu, s²)) has the mean 1 and the given cv if s² = log(1 + cv²) and mu = -s² / 2.
        variance = np.log1p(stay.cv**2)
        return stay.mean_min * rng.lognormal(-variance / 2, np.sqrt(variance), count)
    if stay.distribution == "resampled":
        assert stay.samples is not None
        return one_of(stay.mean_min * stay.samples / stay.samples.mean(), count, rng)
    return np.full(count, float(stay.mean_min))
