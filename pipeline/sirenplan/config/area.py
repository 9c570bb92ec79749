"""The `area` and `roads` sections."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sirenplan.config.base import Count, Crs, File, LonLat, NotNegative, Positive, Raw, Section, Url

RoadClass = Literal[
    "motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential", "living_street",
    "service", "busway", "road", "track", "pedestrian",
]  # fmt: skip
RoadColumn = Literal["class", "oneway", "speed", "name", "level", "from_level", "to_level"]


def _none_if_empty(value: Raw) -> Raw:
    return None if value in ([], "") else value


class Corridor(Section):
    """A long road. Kilometre posts are measured along the fastest way from its first point to its last."""

    points: Annotated[list[LonLat], Field(min_length=2)] | None = None
    """`[longitude, latitude]` pairs that roughly follow the road."""
    file: File | None = None
    """A line layer that follows the road. It takes the place of `points`."""
    width_m: Positive = 3000
    """How far to each side of the line the road may lie."""
    length_km: Positive | None = None
    """The last post's number. Posts are stretched to fit. Default: the measured length."""
    crossovers: list[NotNegative] = Field(default_factory=list, max_length=1000)
    """Kilometre posts at which emergency vehicles can cross the median, besides those on the map."""

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if not self.given("points", "file"):
            raise ValueError("give points or file")
        return self


class Area(Section):
    """The study area: one of these keys. Default: the extent of the road file."""

    bbox: tuple[float, float, float, float] | None = None
    """`[west, south, east, north]` in degrees."""
    place: str | None = None
    """A place name with a boundary in OpenStreetMap. Looking it up needs the internet once."""
    file: File | None = None
    """A polygon layer."""
    corridor: Corridor | None = None
    """A long road."""

    @field_validator("bbox")
    @classmethod
    def _is_a_box(cls, box: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
        west, south, east, north = box
        if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
            raise ValueError("give [west, south, east, north] in degrees, with west < east and south < north")
        return box

    @model_validator(mode="after")
    def _only_one(self) -> Self:
        if len(self.model_fields_set) > 1:
            raise ValueError(f"keep one of {' and '.join(sorted(self.model_fields_set))}")
        return self


class Roads(Section):
    """Where the roads come from, and how fast they are."""

    file: File | None = None
    """An OpenStreetMap extract, Overpass JSON, GraphML or a line layer. Default: download."""
    fallback: File | None = None
    """A road file to use, with a warning in every output, when the download fails."""
    layer: str | None = None
    """The layer, if the file has several with lines."""
    crs: Crs | None = None
    """The coordinate system of a line layer that does not state its own."""
    columns: dict[RoadColumn, Annotated[str | None, BeforeValidator(_none_if_empty)]] = Field(default_factory=dict)
    """A line layer's columns by role, overriding what is detected. `[]` turns a role off."""
    speed_unit: Literal["km/h", "mph"] | None = None
    """The unit of a line layer's speeds. Default: from the column's name, the country and the values."""
    oneway_values: dict[str, Literal["forward", "backward", "both", "closed"]] = Field(default_factory=dict)
    """What a line layer's one-way codes mean, such as `{N: closed}`. `forward` is along the line."""
    class_values: dict[str, RoadClass | Literal["exclude"]] = Field(default_factory=dict)
    """What a line layer's own classes stand for, such as `{Arterial: primary, Trail: exclude}`."""
    classes: Annotated[list[RoadClass], Field(min_length=1)] | None = None
    """The classes to use, with their ramps. Default: all but `pedestrian`, and `track` as a last resort."""
    speeds_kmh: dict[str, Positive] = Field(default_factory=dict)
    """Speeds by class for roads without a limit. `road` stands for lines without a class."""
    margin_m: NotNegative = 2000
    """Roads this far outside the area are kept, since routes may leave it."""
    off_road_kmh: Positive = 15
    """The speed on the straight stretch between a place and its road, past the first 50 m. Walking is 5."""
    ferry_wait_min: NotNegative = 10
    """What a ferry takes besides its crossing: waiting, boarding and landing."""
    far_m: Positive = 250
    """Points farther than this from a road are reported."""
    max_snap_m: Positive = 2000
    """A call farther than this from a road is unreached if it lies in `area`. Other such points are left out."""
    join_within_m: Annotated[NotNegative, Field(le=50)] = 1
    """In a line layer, a dead end this near another line meets it."""
    join_crossings: bool | None = None
    """Whether lines that cross on one level without a shared vertex meet. Default: only if the layer falls apart."""
    overpass_url: Url = "https://overpass-api.de/api"
    """The Overpass server."""
    nominatim_url: Url = "https://nominatim.openstreetmap.org"
    """The Nominatim server, for `area.place`."""
    attempts: Annotated[Count, Field(le=10)] = 3
    """How often a request is tried when the server is busy or out of reach."""
    retry_wait_s: Annotated[NotNegative, Field(le=600)] = 30
    """The wait between attempts. The public Overpass servers get at least 30 s, as their operators ask."""
    timeout_s: Count = 180
    """How long to wait for one reply."""
