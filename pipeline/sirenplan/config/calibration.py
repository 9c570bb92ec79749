"""The calibration file: what a log showed of the drives, and of each class of call and type of vehicle."""

from typing import Annotated

from pydantic import Field, JsonValue

from sirenplan.config.base import FormatVersion, NotNegative, Section, Share
from sirenplan.config.calls import Span
from sirenplan.config.travel import Driving, Factor, SpreadShape

Shape = Annotated[list[NotNegative], Field(max_length=200)]
Whole = Annotated[int, Field(ge=0)]


class Lengths(Section):
    """How long one phase of a call takes."""

    minutes: NotNegative
    """The median of call handling or turnout, and the mean of a stay."""
    shape: Shape = Field(default_factory=list)
    """Equally likely lengths, as multiples of `minutes`."""
    runs: Whole = 0
    """How many runs showed it."""
    left_out: Whole = 0
    """How many more had missing or impossible stamps."""


class FittedSpread(Section):
    """How some drives vary, where that is not as under `travel`."""

    size: Annotated[NotNegative, Field(le=2)]
    """As `travel.spread`."""
    decay: Annotated[NotNegative, Field(le=0.5)] = 0
    """As `travel.spread_decay`."""
    shape: SpreadShape = Field(default_factory=list)
    """As `travel.spread_shape`."""


class FittedTransport(Section):
    """The runs that go on to hospital."""

    share: Share
    """Their share of the runs."""
    pace: Factor
    """Their mean drive, over that of the routes to the nearest hospital."""
    handover: Lengths
    """From the arrival at the hospital until the vehicle is clear."""


class FittedRuns(Section):
    """How the runs of one type of vehicle to one class of call go. What the log does not show is left out."""

    turnout: Lengths | None = None
    """From the alert to moving off, at the station."""
    turnout_away: Lengths | None = None
    """The same for a vehicle that is not yet back."""
    pace: Factor = 1
    """A factor on the drive to the call."""
    spread: FittedSpread | None = None
    """How that drive varies."""
    on_scene: Lengths | None = None
    """From the arrival until the vehicle leaves for hospital, or without `transport` until it is clear."""
    transport: FittedTransport | None = None
    """The runs that go on to hospital."""
    to_hospital_min: NotNegative = 0
    """The mean route from these calls to the nearest hospital, at a pace of 1."""


class FittedNeed(FittedRuns):
    """What a class of call gets of one type of vehicle, and how the runs that it needs go."""

    vehicles: Annotated[Whole, Field(le=100)] = 1
    """How many it needs."""
    sent_shares: list[Share] = Field(default_factory=list)
    """The shares of its calls to which none was sent, one, two and so on."""
    further: FittedRuns | None = None
    """How the runs beyond the need go."""


class FittedClass(Section):
    """One class of call."""

    dispatch: Lengths | None = None
    """From the call to the alert, when a vehicle is free."""
    priority: Whole | None = None
    """Its place in the queue, lowest first, where the log's evidence sets it."""
    priority_shares: list[Share] = Field(default_factory=list)
    """Splits it between that place and those that follow."""
    priority_labels: dict[str, Whole] = Field(default_factory=dict)
    """Which of those shares each of the log's priorities belongs to, from 0."""
    needs: dict[str, FittedNeed] = Field(default_factory=dict)
    """By the name of the type of vehicle."""


class FittedVehicle(Section):
    """One type of vehicle."""

    quickest_pace: Factor = 1
    """The pace of its quickest class."""
    return_pace: Factor | None = None
    """A factor on the drive back to its station, if the log shows how it drives without lights and siren."""


class FittedService(Section):
    """The times of the first class and its first vehicle. Other classes take those that they lack."""

    dispatch_min: NotNegative | None = None
    """From the call to the alert."""
    turnout_min: NotNegative | None = None
    """From the alert to moving off."""
    on_scene_min: NotNegative | None = None
    """From the arrival until the vehicle is free, or leaves for hospital if its class has `transport`."""
    dispatch_shape: Shape = Field(default_factory=list)
    """Equally likely dispatch times, as multiples of `dispatch_min`."""
    turnout_shape: Shape = Field(default_factory=list)
    """The same for turnout."""
    on_scene_shape: Shape = Field(default_factory=list)
    """The same for the time on scene."""


class Estimates(Section):
    """What is known of the service besides the drive model, by the names of its classes and types."""

    classes: dict[str, FittedClass] = Field(default_factory=dict)
    vehicles: dict[str, FittedVehicle] = Field(default_factory=dict)

    def outline(self) -> dict[str, JsonValue]:
        """Give the values as JSON's, without the long lists of their shapes."""
        return _without_shapes(self.model_dump(mode="json", exclude_none=True))


def _without_shapes(section: dict[str, JsonValue]) -> dict[str, JsonValue]:
    return {
        key: _without_shapes(value) if isinstance(value, dict) else value
        for key, value in section.items()
        if not (key == "shape" and isinstance(value, list))
    }


class Calibration(Estimates):
    """What `travel.calibrate` writes, and `travel.fitted` reads."""

    format: FormatVersion = 1
    """The version of the format."""
    fitted_on: Span | None = None
    """The days of the log that it was fitted to. A check on any of them proves nothing."""
    travel: Driving = Driving()
    service: FittedService = FittedService()
