"""Play one replication of a world: the same stretch of time, and the same calls, whatever the plan."""

import math
from typing import NamedTuple

import numpy as np

from sirenplan.errors import InputError, OverloadError
from sirenplan.evaluation.simulation.calls import Calls, CallSource
from sirenplan.evaluation.simulation.player import Player
from sirenplan.evaluation.simulation.requests import Requests, draw_requests, merged
from sirenplan.evaluation.simulation.timing import Played, Timed, time_calls
from sirenplan.evaluation.simulation.world import Timing, World

_MOST_CALLS = 5e7
_LEAST_WARM_UP_CYCLES = 1 / 7
"""In a city, a day."""
_FELL_BEHIND = 0.02
"""A queue grows without end if it outlasts the last request by this share of the run, and was there for half of it."""


class Span(NamedTuple):
    """The stretch of time that is played: a warm-up from `start`, and then the calls from `first` to `end`."""

    start: float
    first: float
    end: float


class Streams(NamedTuple):
    """A replication's random numbers. Each use has its own, so that no plan or type shifts those of another."""

    seed: int
    replication: int

    def calls(self, call_class: int) -> np.random.Generator:
        """Start those for a class's calls."""
        return np.random.default_rng([self.seed, self.replication, 0, call_class])

    def breakdowns(self, fleet: int) -> np.random.Generator:
        """Start those for a fleet's breakdowns."""
        return np.random.default_rng([self.seed, self.replication, 1, fleet])

    def runs(self, fleet: int) -> np.random.Generator:
        """Start those for a fleet's runs."""
        return np.random.default_rng([self.seed, self.replication, 2, fleet])


class Replication(NamedTuple):
    """Each class's calls, the warm-up's included, and what became of each fleet's requests."""

    world: World
    span: Span
    calls: list[Calls]
    played: dict[int, Played]

    def timed(self, timing: Timing) -> Timed:
        """Time a class's calls after the warm-up."""
        calls = self.calls[timing.call_class]
        first = int(np.searchsorted(calls.time, self.span.first))
        return time_calls(self.world, timing, calls, self.played).select(slice(first, None))


class Simulator:
    """A world, laid out to be played many times. Only the fleets that some timing waits for are played."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.source = CallSource(world)
        timed_fleets = sorted({fleet for timing in world.timings for fleet in timing.fleets})
        self.players = {fleet: Player(world.fleets[fleet], world.cycle) for fleet in timed_fleets}

    @property
    def replays(self) -> bool:
        """Whether any class's calls are those of a log."""
        return any(each.replay is not None for each in self.world.classes)

    def span(self, calls: int, warm_up: float) -> Span:
        """Choose the time in which at least so many timed `calls` are expected, after `warm_up` times as long.

        It is a whole number of cycles, so that every hour of the week counts alike. A replayed log counts whole.
        """
        world = self.world
        if self.replays:
            times = np.concatenate([each.replay.time for each in world.classes if each.replay is not None])
            return Span(float(times.min()), float(times.min()), float(times.max()))
        timed_classes = {timing.call_class for timing in world.timings}
        cycles = calls / sum(self.source.intensities[index].a_cycle for index in timed_classes)
        length = world.cycle.length
        if len(world.cycle.schedule) == 1:
            return Span(0.0, warm_up * cycles * length, (1 + warm_up) * cycles * length)

        cycles = math.ceil(cycles)
        if cycles * sum(each.a_cycle for each in self.source.intensities) > _MOST_CALLS:
            raise InputError(f"A replication would hold more than {_MOST_CALLS:,.0f} calls and runs. Simulate fewer.")
        warm_up_cycles = max(warm_up * cycles, _LEAST_WARM_UP_CYCLES) if warm_up else 0
        first = math.ceil(warm_up_cycles) * length
        return Span(first - warm_up_cycles * length, first, first + cycles * length)

    def replicate(self, span: Span, streams: Streams) -> Replication:
        """Draw the calls, and play them on each fleet.

        Raises
        ------
        OverloadError
            If a queue grows without end.
        """
        calls = self.calls(span, streams)
        played = {}
        for fleet, player in self.players.items():
            requests = self.requests(calls, fleet, streams)
            played[fleet] = Played(requests, player.play(requests, streams.breakdowns(fleet)))
            if not self.replays:
                check_queue_drains(played[fleet], span)
        return Replication(self.world, span, calls, played)

    def calls(self, span: Span, streams: Streams) -> list[Calls]:
        """Draw each class's calls."""
        classes = range(len(self.world.classes))
        return [self.source.draw(index, span.start, span.end, streams.calls(index)) for index in classes]

    def requests(self, calls: list[Calls], fleet: int, streams: Streams) -> Requests:
        """Draw what the classes' calls ask of one fleet."""
        rng = streams.runs(fleet)
        by_class = (draw_requests(self.world, index, own, fleet, rng) for index, own in enumerate(calls))
        return merged([each for drawn in by_class for each in drawn])


def check_queue_drains(played: Played, span: Span) -> None:
    """Raise OverloadError if a fleet's queue grows without end."""
    runs = played.runs
    fell_behind = runs.start.max(initial=0) > span.end + _FELL_BEHIND * (span.end - span.start)
    if fell_behind and runs.all_busy[len(runs.start) // 2 :].all():
        raise OverloadError("The fleet is overloaded in the simulation: its queue grows without end. Add vehicles.")
