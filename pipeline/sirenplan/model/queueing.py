"""What sets a fleet's queue apart from Erlang's: priorities, batches, the shape of service times, and the drive home.

A `Problem` adds all runs of a type of vehicle up. These values keep what that sum loses.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.model.service import CallClass, Need, RunPhases, Stay
from sirenplan.model.travel import PointRouter, Waypoints

_CLEARING_DRIVES = 12
"""The drives to a zone from wherever vehicles clear are summed up in this many, which are equally likely."""


class Priority(NamedTuple):
    """A `share` of the judged calls, with the shares of the fleet's work that go `ahead` and are `level` with it."""

    share: float = 1.0
    ahead: float = 0.0
    level: float = 1.0


class Queueing(NamedTuple):
    """The order and the shape of a fleet's work. The default is Erlang's queue.

    Attributes
    ----------
    priorities
        Those of the judged calls.
    batch_shares
        The shares of all calls, judged or not, that take one vehicle, two, and so on.
    service_cv
        The standard deviation of a run's length over its mean.
    """

    priorities: tuple[Priority, ...] = (Priority(),)
    batch_shares: tuple[float, ...] = (1.0,)
    service_cv: float = 1.0


@dataclass(frozen=True, eq=False)
class DriveHome:
    """Where vehicles are when they clear.

    Parameters
    ----------
    onward_min
        Equally likely median drives (rows) from there to each zone.
    home_min
        The median drive from there to each site, without lights and siren.
    head_start_min
        How much less the clock shows for a vehicle that is sent from the road, whose turnout is shorter.
    """

    onward_min: Floats
    home_min: Floats
    head_start_min: float

    def only(self, sites: Ints | slice = slice(None), zones: Ints | Bools | slice = slice(None)) -> "DriveHome":
        """Give the same for some sites and zones."""
        return replace(self, onward_min=self.onward_min[:, zones], home_min=self.home_min[sites])

    def at_pace(self, pace: float) -> "DriveHome":
        """Give the same with a factor on the drives to calls."""
        return replace(self, onward_min=self.onward_min * pace)


class ClassWork(NamedTuple):
    """What a class of calls asks of one type of vehicle, and its calls an hour in each zone over the week."""

    call_class: CallClass
    need: Need
    per_hour: Floats

    def runs(self) -> list[tuple[Floats, RunPhases]]:
        """List the needed and any further runs: their number an hour in each zone, and how they go."""
        needed = (self.need.vehicles * self.per_hour, self.need.phases)
        further = self.need.further
        return [needed, (further.mean * self.per_hour, further.phases)] if further else [needed]


def queueing_of(work: Sequence[ClassWork], drive_min: float, transfer_min: float) -> Queueing:
    """Describe the queue of some classes, the first of which is judged. The two drives are typical ones."""
    runs = np.zeros(len(work))
    minutes = np.zeros(len(work))
    squares = np.zeros(len(work))
    for index, each in enumerate(work):
        for per_hour, phases in each.runs():
            mean, variance = _run_moments(phases, drive_min, transfer_min)
            runs[index] += per_hour.sum()
            minutes[index] += per_hour.sum() * mean
            squares[index] += per_hour.sum() * (mean**2 + variance)
    if not minutes.any():
        return Queueing()
    # An exponential time on scene asks for the textbook's model, in which the whole run is exponential.
    exponential = all(phases.on_scene.distribution == "exponential" for each in work for _, phases in each.runs())
    cv_squared = 1.0 if exponential else max(squares.sum() * runs.sum() / minutes.sum() ** 2 - 1, 0)
    return Queueing(_priorities(work, minutes / minutes.sum()), _batch_shares(work), float(np.sqrt(cv_squared)))


def _run_moments(phases: RunPhases, drive_min: float, transfer_min: float) -> tuple[float, float]:
    """Give the mean and the variance of a run's minutes. Only the stays, and the choice to transport, vary."""
    share = phases.transport_share
    transport_min = phases.transport_pace * transfer_min + phases.handover.mean_min
    mean = (
        phases.turnout.mean_min
        + phases.pace * (drive_min + phases.fixed_min)
        + phases.on_scene.mean_min
        + share * transport_min
    )
    return mean, _variance(phases.on_scene) + share * _variance(phases.handover) + share * (
        1 - share
    ) * transport_min**2


def _variance(stay: Stay) -> float:
    if stay.distribution == "resampled" and stay.samples is not None:
        return float(stay.mean_min * stay.samples.std() / stay.samples.mean()) ** 2
    cv = {"fixed": 0.0, "lognormal": stay.cv}.get(stay.distribution, 1.0)
    return (cv * stay.mean_min) ** 2


def _priorities(work: Sequence[ClassWork], work_shares: Floats) -> tuple[Priority, ...]:
    """Place the first class's calls among the work of all. Each class is split by its `priority_shares`."""
    shares = [np.divide(each.call_class.priority_shares, sum(each.call_class.priority_shares)) for each in work]
    numbers = [each.call_class.priority + np.arange(len(own)) for each, own in zip(work, shares, strict=True)]
    all_numbers = np.concatenate(numbers)
    all_work = np.concatenate([whole * own for whole, own in zip(work_shares, shares, strict=True)])
    return tuple(
        Priority(
            float(share), float(all_work[all_numbers < number].sum()), float(all_work[all_numbers == number].sum())
        )
        for share, number in zip(shares[0], numbers[0], strict=True)
    )


def _batch_shares(work: Sequence[ClassWork]) -> tuple[float, ...]:
    sizes: list[int] = []
    calls: list[float] = []
    for each in work:
        further = each.need.further.shares if each.need.further else ()
        for count, share in enumerate((max(1 - sum(further), 0), *further)):
            sizes.append(each.need.vehicles + count)
            calls.append(share * each.per_hour.sum())
    by_size = np.trim_zeros(sums(np.array(sizes), calls)[1:], "b")
    return tuple((by_size / by_size.sum()).tolist())


class _RankedDrives(NamedTuple):
    """The drives from all waypoints to each of some places (rows): the waypoints, nearest first, and their minutes."""

    order: NDArray[np.int16]
    minutes: NDArray[np.float32]

    @classmethod
    def of(cls, minutes: NDArray[np.floating]) -> "_RankedDrives":
        return cls(np.argsort(minutes, axis=1).astype(np.int16), np.sort(minutes, axis=1).astype(np.float32))

    def quantiles(self, weights: Floats, count: int) -> Floats:
        """Sum each place's drives up in `count` equally likely ones, by the `weights` of the waypoints with a route."""
        running = np.cumsum(weights[self.order] * np.isfinite(self.minutes), axis=1)
        # Each row is scaled to run from its own number to the next, so that one search serves them all.
        rows = np.arange(len(running))[:, None]
        running = rows + running / running[:, -1:].clip(1e-300)
        places = np.searchsorted(running.ravel(), rows + (np.arange(count) + 0.5) / count)
        # A place that no waypoint reaches gets no calls from a queue.
        reached = np.isfinite(self.minutes[:, :1])
        return np.where(reached, self.minutes.take(places, mode="clip"), 0).astype(np.float64)


class _Routed(NamedTuple):
    """What is kept of the `Waypoints` for calls at the zones' own points."""

    to_zones: _RankedDrives
    to_sites: _RankedDrives
    at_scene: Ints
    at_hospital: Ints

    @classmethod
    def of(cls, waypoints: Waypoints) -> "_Routed":
        to_zones = _RankedDrives.of(waypoints.to_points)
        return cls(to_zones, _RankedDrives.of(waypoints.to_sites_min.T), waypoints.at_scene, waypoints.at_hospital)


_ROUTED: WeakKeyDictionary[PointRouter, _Routed] = WeakKeyDictionary()
"""Routing takes a moment, and every class and plan needs the same."""


def drive_home_of(work: Sequence[ClassWork], router: PointRouter, zone_points: Ints, return_pace: float) -> DriveHome:
    """Describe where vehicles clear: at the scenes and hospitals of some classes' runs. The first class is judged."""
    if router not in _ROUTED:
        _ROUTED[router] = _Routed.of(router.waypoints(zone_points))
    waypoints = _ROUTED[router]
    count = waypoints.to_zones.order.shape[1]
    # The trace gives a zone whose part of the roads has no calls some drives too.
    clearing = np.full(count, 1e-200)
    for per_hour, phases in (runs for each in work for runs in each.runs()):
        clearing += sums(waypoints.at_scene, per_hour * (1 - phases.transport_share), count)
        clearing += sums(waypoints.at_hospital, per_hour * phases.transport_share, count)

    judged = work[0]
    turnout = judged.need.phases.turnout
    saved_min = turnout.mean_min - (judged.need.phases.turnout_away or turnout).mean_min
    return DriveHome(
        onward_min=waypoints.to_zones.quantiles(clearing, _CLEARING_DRIVES).T + judged.need.phases.fixed_min,
        home_min=return_pace * waypoints.to_sites.quantiles(clearing, 1)[:, 0],
        head_start_min=0.0 if judged.call_class.clock == "travel" else saved_min,
    )
