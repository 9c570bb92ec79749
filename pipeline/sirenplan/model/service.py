"""The rules of the service: its types of vehicle, its classes of call, and how the one is sent to the other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from sirenplan.model.arrays import Floats
from sirenplan.model.phases import ClockName, Phase
from sirenplan.model.spread import Spread

Distribution = Literal["exponential", "fixed", "lognormal", "resampled"]


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """Vehicles that can stand in for each other.

    Parameters
    ----------
    roams
        Whether a vehicle has no post of its own, and drives to the nearest vacant one when it clears.
    return_pace
        A factor on the drive back to a post, which is made without lights and siren.
    patrol_share
        The share of its free time for which a vehicle moves about its district.
    availability
        The share of time for which it is not broken down.
    repair_min
        The mean length of a breakdown.
    """

    name: str
    roams: bool = False
    return_pace: float = 1.0
    patrol_share: float = 0.0
    availability: float = 1.0
    repair_min: float = 480.0


@dataclass(frozen=True, eq=False)
class Stay:
    """The time from a vehicle's arrival, at the scene or at a hospital, until it leaves.

    Parameters
    ----------
    cv
        The standard deviation over the mean, of a `lognormal` time.
    samples
        The times that a `resampled` one is drawn from. They are scaled to the mean.
    """

    mean_min: float
    distribution: Distribution = "exponential"
    cv: float = 0.6
    samples: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RunPhases:
    """How a run goes, from the vehicle's alert until it is clear.

    Parameters
    ----------
    turnout
        From the alert to moving off, for a vehicle at its post.
    turnout_away
        The same for one that is on the road, or has just cleared. Default: as at its post.
    pace
        A factor on the drive to the call.
    fixed_min
        What that drive takes besides its route, such as getting going and finding the door. The paces multiply it too.
    spread
        How that drive varies around its median. Default: as the scenario's drives do.
    transport_share, transport_pace
        The share of runs that go on to the nearest hospital, and a factor on that drive.
    handover
        From the arrival at the hospital until the vehicle is clear.
    """

    on_scene: Stay
    turnout: Phase = field(default_factory=lambda: Phase(0.0))
    turnout_away: Phase | None = None
    pace: float = 1.0
    fixed_min: float = 0.0
    spread: Spread | None = None
    transport_share: float = 0.0
    transport_pace: float = 1.0
    handover: Stay = field(default_factory=lambda: Stay(0.0))


@dataclass(frozen=True, eq=False)
class Further:
    """Vehicles that some calls get beyond their need. They are tied up, but the clock does not wait for them.

    `shares` holds the shares of calls that get one of them, two, and so on.
    """

    shares: tuple[float, ...]
    phases: RunPhases

    @property
    def mean(self) -> float:
        """Their number a call."""
        return sum(count * share for count, share in enumerate(self.shares, 1))


@dataclass(frozen=True, eq=False)
class Need:
    """What a class of calls asks of one type of vehicle.

    Parameters
    ----------
    vehicles
        How many each call needs. It may be 0, for a type that is only sent as a `further` vehicle.
    own_standard_min
        If given, this type is timed on its own against this standard, and the class's clock does not wait for it.
    """

    phases: RunPhases
    vehicles: int = 1
    further: Further | None = None
    own_standard_min: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class CallClass:
    """Calls that are served alike. A call's clock stops when the last of the vehicles that it needs arrives.

    Parameters
    ----------
    needs
        By the name of the type of vehicle.
    standard_min, target_share
        The minutes within which a call is on time, and the share of calls that should be. Without a standard, the
        class keeps vehicles busy but is not judged.
    target_mean_min
        The longest that the mean time should be.
    clock
        Where a call's time starts.
    wait_off_clock
        Leaves the wait for a free vehicle off a clock that would count it, as a log's time from the alert does.
    dispatch
        From the call to the alert, when a vehicle is free.
    priority
        Waiting calls are served lowest number first, and those of one number in order of arrival.
    priority_shares
        Splits the class, in any unit, between `priority` and the numbers that follow it.
    """

    name: str
    needs: Mapping[str, Need]
    standard_min: float | None = None
    target_share: float | None = None
    target_mean_min: float | None = None
    clock: ClockName = "travel"
    wait_off_clock: bool = False
    dispatch: Phase = field(default_factory=lambda: Phase(0.0))
    priority: int = 0
    priority_shares: tuple[float, ...] = (1.0,)

    @property
    def counts_waiting(self) -> bool:
        """Whether the wait for a free vehicle is on the clock."""
        return self.clock != "travel" and not self.wait_off_clock

    @property
    def judged_types(self) -> list[str]:
        """The types of vehicle whose times to these calls are judged."""
        if self.standard_min is None:
            return []
        return [name for name, need in self.needs.items() if need.vehicles]

    @property
    def awaited_types(self) -> list[str]:
        """The types of vehicle for which the class's own clock waits."""
        return [name for name in self.judged_types if self.needs[name].own_standard_min is None]


@dataclass(frozen=True, kw_only=True)
class DispatchPolicy:
    """Which vehicle a call gets. By default it is the nearest free one, and the call waits if none is free.

    Parameters
    ----------
    queue
        Whether calls that find every vehicle busy wait. Otherwise they are lost to another service.
    max_travel_min
        A vehicle farther away than this is not sent. It needs `queue=False`.
    soonest
        Whether a busy vehicle is chosen if it would still arrive first.
    on_way_home
        Whether a vehicle that has cleared drives back to its post, and can be sent from wherever it has got to.
        Otherwise it is at its post once it is free: at once, or after the `Legs`' drive back.
    """

    queue: bool = True
    max_travel_min: float | None = None
    soonest: bool = False
    on_way_home: bool = False
