"""The `travel` section."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from sirenplan.config.base import File, LonLat, NotNegative, Positive, Raw, Section, Share, Texts

MOST_FACTOR = 20
Factor = Annotated[Positive, Field(ge=1 / MOST_FACTOR, le=MOST_FACTOR)]
_SHAPE_POINTS = 13
"""One for each of the normal scores -3, -2.5, ... 3."""


def _rising(shape: list[float]) -> list[float]:
    if len(shape) not in (0, _SHAPE_POINTS) or shape != sorted(shape):
        raise ValueError(f"spread_shape takes {_SHAPE_POINTS} rising numbers, or none")
    return shape


SpreadShape = Annotated[list[float], AfterValidator(_rising)]


class Driving(Section):
    """The values that can be fitted to a log."""

    profile: Literal["acceleration_cruise", "constant_speed"] = "acceleration_cruise"
    """Whether a trip starts and ends at rest, or runs at cruise speed throughout."""
    acceleration_m_s2: Positive = 0.4
    """The acceleration. The default is the RAND fit for fire engines."""
    speed_kmh: Positive | None = None
    """One cruise speed on all roads. Default: each route's own free-flow speed."""
    speed_factor: Positive = 1
    """A factor on the cruise speed: below 1 for traffic."""
    start_min: NotNegative = 0
    """Minutes added to every drive, for leaving the bay and finding the door."""
    class_factors: dict[Literal["fast", "main", "local"], Factor] = Field(default_factory=dict)
    """Further factors on speed: for `fast` roads (motorway, trunk), `main` (down to tertiary) and `local`."""
    slowdown_by_period: dict[str, Factor] = Field(default_factory=dict)
    """Factors on drive times, by the name of a period: 1.2 is 20% longer."""
    slowdown_by_station: dict[str, Factor] = Field(default_factory=dict)
    """Factors on all drives to the calls that lie nearest to an existing station, by its name."""
    spread: Annotated[NotNegative, Field(le=2)] = 0.35
    """The standard deviation of the logarithm of a 3-minute drive. With 0, coverage is yes or no, as in the papers."""
    spread_decay: Annotated[NotNegative, Field(le=0.5)] | None = None
    """How fast the spread falls with a drive's length: as its power of minus this. Default: 0.25."""
    spread_shape: SpreadShape = Field(default_factory=list)
    """Fitted deviations, in spreads, at the normal scores -3, -2.5, ... 3. Default: log-normal."""


class Closure(Section):
    """Roads that are closed or slow. With both names and an area, the named roads within it."""

    roads: Texts | None = None
    """Names of roads, as in the layer `roads`."""
    polygon: Annotated[list[LonLat], Field(min_length=3)] | None = None
    """The `[longitude, latitude]` corners of an area."""
    file: File | None = None
    """A polygon layer, in place of `polygon`."""
    speed_factor: Share = 0
    """What is left of their speed. 0 closes them."""

    @model_validator(mode="after")
    def _names_some_roads(self) -> Self:
        names_nothing = not (self.roads or self.polygon or self.file)
        has_two_areas = bool(self.polygon and self.file)
        if names_nothing or has_two_areas:
            raise ValueError("give roads, or one of polygon and file")
        return self


def _kind_of_table(value: Raw) -> str:
    return "(table)" if isinstance(value, dict) else "(file)"


UnitStations = Annotated[
    Annotated[dict[str, str], Tag("(table)")] | Annotated[File, Tag("(file)")], Discriminator(_kind_of_table)
]
"""Stations by unit, or a file of them. The tags are in brackets so that error messages leave them out."""


class Travel(Driving):
    """How a route becomes minutes. A value set here wins over a fitted one. See [Calibration](calibration.md)."""

    calibrate: bool = False
    """Fit the values above to the log."""
    fitted: File | None = None
    """The `calibration.yaml` of an earlier run, to use in place of fitting."""
    units: UnitStations = Field(default_factory=dict)
    """Each unit's station, where the names do not show it; or a table with the columns `unit` and `station`."""
    closures: list[Closure] = Field(default_factory=list)
    """Roads to close or slow."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.calibrate and self.fitted:
            raise ValueError("calibrate fits anew, and fitted reuses a fit: keep one")
        return self
