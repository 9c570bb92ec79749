"""The sections that shape the question: `zones`, `sites`, `travel`, `service` and the outputs."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sirenplan.config.base import Count, Crs, File, NotNegative, Positive, Section, Share

MOST_ZONES = 20_000
MOST_SITES = 5_000
OsmPlaces = Literal["osm", "osm_fire", "osm_ambulance"]


class Zones(Section):
    """How calls are gathered into zones."""

    method: Literal["grid", "h3", "polygons", "clusters", "corridor", "auto"] | None = None
    """Default: `polygons` with a `file`, `clusters` with a `count`, `corridor` on one, else `grid`."""
    size_m: Annotated[Positive, Field(ge=10)] = 500
    """A square's side, or a stretch's length. For `h3`, hexagons nearest in area to that square."""
    resolution: Annotated[int, Field(ge=3, le=12)] | None = None
    """The H3 resolution, in place of `size_m`."""
    count: Annotated[Count, Field(le=MOST_ZONES)] = 300
    """The number of `clusters`."""
    file: File | None = None
    """Your own `polygons`."""
    layer: str | None = None
    """The layer, if the file has several."""
    name_column: str | None = None
    """The column that names the polygons. Default: detected."""
    max_mean_error: Annotated[Share, Field(gt=0)] = 0.01
    """The error budget in mean travel time, as a share of it."""
    max_coverage_error: Annotated[Share, Field(gt=0)] = 0.01
    """The error budget in coverage, as a share of all calls."""
    smoothing: Annotated[Share, Field(le=0.5)] | None = None
    """The share of a log's demand moved to zones with streets but no call. Default: estimated."""

    @model_validator(mode="after")
    def _polygons_have_a_file(self) -> Self:
        if self.method == "polygons" and not self.file:
            raise ValueError("method polygons needs file")
        return self


class Post(Section):
    """A place on a corridor."""

    name: str
    """Shown on the map."""
    km: NotNegative
    """Its kilometre post."""
    vehicles: Annotated[int, Field(ge=0)] = 1
    """For a station, today's vehicles."""


def _kind_of_places(value: Any) -> str:
    if isinstance(value, list):
        return "(list)"
    if isinstance(value, int | float):
        return "(number)"
    return "(osm)" if value in ("osm", "osm_fire", "osm_ambulance") else "(file)"


def _one_of(choices: str) -> Discriminator:
    return Discriminator(_kind_of_places, custom_error_type="places", custom_error_message=f"give {choices}")


_File = Annotated[File, Tag("(file)")]
_Posts = Annotated[list[Post], Field(min_length=1), Tag("(list)")]
Places = Annotated[_File | _Posts | Annotated[OsmPlaces, Tag("(osm)")], _one_of("a file, osm or a list")]
Candidates = Annotated[
    _File | _Posts | Annotated[int, Field(ge=0, le=MOST_SITES, strict=True), Tag("(number)")],
    _one_of("a number, a file or a list"),
]


class Sites(Section):
    """Where vehicles stand today, and where they could."""

    existing: Places | None = None
    """A table or layer of stations; `osm_fire`, `osm_ambulance` or `osm` (both); or a list of posts."""
    candidates: Candidates = 200
    """How many sites to generate besides the existing ones; or a table or layer; or posts."""
    every_km: Annotated[Positive, Field(ge=0.05)] | None = None
    """On a corridor, a candidate at this interval, in place of `candidates`."""
    new_site_cost: NotNegative | None = None
    """What it costs to use a candidate without a `cost` column. Existing stations without one cost nothing."""
    hospitals: Places | None = None
    """A table or layer, `osm`, or posts."""
    crs: Crs | None = None
    """The coordinate system of projected coordinates in these tables. Default: `calls.crs`."""


class Travel(Section):
    """How a route becomes minutes."""

    profile: Literal["acceleration_cruise", "constant_speed"] = "acceleration_cruise"
    """Whether a trip starts and ends at rest, or runs at cruise speed throughout."""
    acceleration_m_s2: Positive = 0.4
    """The acceleration. The default is the RAND fit for fire engines."""
    speed_kmh: Positive | None = None
    """One cruise speed on all roads. Default: each route's own free-flow speed."""
    speed_factor: Positive = 1
    """A factor on the cruise speed: below 1 for traffic."""
    calibrate: bool = False
    """Reserved for fitting speeds to the log. This version only warns that it was not done."""


class Service(Section):
    """The standard, and how long a call takes."""

    standard_min: Positive = 8
    """A call is on time within this many minutes."""
    clock: Literal["travel", "response"] = "travel"
    """`travel` times the drive alone. `response` adds dispatch, turnout and waiting for a free vehicle."""
    dispatch_min: NotNegative | None = None
    """From the call to the alert. Default: the log's median, else 1."""
    turnout_min: NotNegative | None = None
    """From the alert to moving off. Default: the log's median, else 1."""
    on_scene_min: NotNegative | None = None
    """From arrival until the vehicle is free. Default: the log's mean, else 30."""
    transport_share: Share = 0
    """The share of calls with a drive to the nearest hospital on top of `on_scene_min`."""
    return_trip: bool = False
    """Whether a vehicle stays busy until it is back at its station."""
    queue: Literal["infinite", "none"] = "infinite"
    """Whether calls that find every vehicle busy wait, or are lost to another service."""
    max_travel_min: Positive | None = None
    """A vehicle farther away than this is not sent. It needs `queue: none`."""
    patrol_share: Share = 0
    """The share of its free time for which a vehicle moves about its district, where the calls are."""

    @model_validator(mode="after")
    def _limit_has_no_queue(self) -> Self:
        if self.max_travel_min and self.queue != "none":
            raise ValueError("max_travel_min needs queue: none")
        return self


class Validation(Section):
    """Reserved for checking predictions on held-out days. This version only warns that it was not done."""

    holdout_from: dt.date | None = None
    """The first held-out day."""


class Export(Section):
    """What the outputs hold."""

    calls: bool = False
    """Add a layer of single calls. The GeoPackage is then as private as the log."""
