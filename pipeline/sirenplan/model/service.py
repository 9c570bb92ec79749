"""The rules of the service: its types of vehicle, its classes of call, and how the one is sent to the other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from sirenplan.model.arrays import Floats
from sirenplan.model.phases import ClockName, Phase

Distribution = Literal["exponential", "fixed", "lognormal", "resampled"]


@dataclass(frozen=True, kw_only=True)
class VehicleType:
    """Vehicles that can stand in for each other.

    Parameters
    ----------
    turnout
        From the alert to moving off.
    patrol_share
        The share of its free time for which a vehicle moves about its district.
    availability
        The share of time for which it is not broken down.
    repair_min
        The mean length of a breakdown.
    """

    name: str
    turnout: Phase
    patrol_share: float = 0.0
    availability: float = 1.0
    repair_min: float = 480.0


@dataclass(frozen=True, eq=False)
class SceneTime:
    """The time from a vehicle's arrival until it leaves.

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


@dataclass(frozen=True)
class Need:
    """The vehicles of one type that a call needs, and the minutes within which they are on time.

    Without a standard, the work keeps the vehicles busy but is not judged.
    """

    standard_min: float | None
    vehicles: int = 1


@dataclass(frozen=True, eq=False, kw_only=True)
class CallClass:
    """Calls that are served alike.

    Parameters
    ----------
    needs
        What each call needs, by the name of the type of vehicle.
    clock
        Where a call's time starts.
    dispatch
        From the call to the alert.
    transport_share
        The share of calls after which a patient is driven to the nearest hospital.
    priority_shares
        The calls at each priority within the class, most urgent first, in any unit.
    """

    name: str
    needs: Mapping[str, Need]
    on_scene: SceneTime
    clock: ClockName = "travel"
    dispatch: Phase = field(default_factory=lambda: Phase(0.0))
    transport_share: float = 0.0
    priority_shares: tuple[float, ...] = (1.0,)

    @property
    def judged_types(self) -> list[str]:
        """The types of vehicle whose times to these calls are judged."""
        return [name for name, need in self.needs.items() if need.standard_min is not None]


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
    """

    queue: bool = True
    max_travel_min: float | None = None
    soonest: bool = False
