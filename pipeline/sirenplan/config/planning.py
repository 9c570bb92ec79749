"""The sections that shape the question: `zones`, `sites`, `service` and the outputs."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from sirenplan.config.base import Count, Crs, File, Name, NotNegative, Positive, Section, Share

MOST_ZONES = 20_000
MOST_SITES = 5_000
PRESETS = {
    "nfpa_1710": ("NFPA 1710, first engine or first responder", 4, "travel", 0.9),
    "nfpa_1710_als": ("NFPA 1710, advanced life support", 8, "travel", 0.9),
    "nfpa_1710_total": ("NFPA 1710, processing, turnout and travel added up", 6.4, "response", 0.9),
    "nfpa_1720_urban": ("NFPA 1720, urban", 9, "alert", 0.9),
    "england_category_1": ("NHS England, category 1", 15, "response", 0.9),
    "us_ems_urban": ("the US EMS Act of 1973, urban", 10, "response", 0.95),
}
"""Each standard's title, minutes, clock and share."""
OsmPlaces = Literal["osm", "osm_fire", "osm_ambulance"]
_OSM_STATIONS = {"osm": ["fire", "ambulance"], "osm_fire": ["fire"], "osm_ambulance": ["ambulance"]}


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
    direction: Literal["outbound", "inbound"] = "outbound"
    """On a divided road, its carriageway. `outbound` leads away from post 0."""
    both_sides: bool | None = None
    """Whether it has a way across the median of its own. Default: `sites.both_sides`."""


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


class Layout(Section):
    """Stations that you placed yourself, such as a layer edited in QGIS."""

    file: File
    """A table or layer with a position in each row, and optionally `name` and `vehicles`."""
    layer: str | None = None
    """The layer, if the file has several."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data


class Sites(Section):
    """Where vehicles stand today, and where they could."""

    existing: Places | None = None
    """A table or layer of stations; `osm_fire`, `osm_ambulance` or `osm` (both); or a list of posts."""
    candidates: Candidates = 200
    """How many sites to generate besides the existing ones; or a table or layer; or posts."""
    every_km: Annotated[Positive, Field(ge=0.05)] | None = None
    """On a corridor, a candidate at this interval, in place of `candidates`."""
    both_sides: bool = False
    """On a divided corridor, whether posts open onto both carriageways. A file may have a column of this name."""
    new_site_cost: NotNegative | None = None
    """What it costs to use a candidate without a `cost` column. Existing stations without one cost nothing."""
    hospitals: Places | None = None
    """A table or layer, `osm`, or posts."""
    layouts: dict[Name, Layout] = Field(default_factory=dict)
    """Your own layouts by name. Each is evaluated as a plan."""
    crs: Crs | None = None
    """The coordinate system of projected coordinates in these tables. Default: `calls.crs`."""

    @property
    def from_osm(self) -> set[str]:
        """The kinds of place that any key takes from OpenStreetMap."""
        return {*self.osm_kinds("existing"), *self.osm_kinds("hospitals")}

    def osm_kinds(self, key: str) -> list[str]:
        """List the kinds of place that a key takes from OpenStreetMap."""
        value = getattr(self, key, None)
        if not isinstance(value, str):
            return []
        return ["hospital"] if key == "hospitals" else _OSM_STATIONS[value]


class Service(Section):
    """The standard, and how long a call takes."""

    preset: (
        Literal[
            "nfpa_1710", "nfpa_1710_als", "nfpa_1710_total", "nfpa_1720_urban", "england_category_1", "us_ems_urban"
        ]
        | None
    ) = None
    """A [published standard](results.md#standards), which sets the next three keys unless you do."""
    standard_min: Positive = 8
    """A call is on time within this many minutes."""
    clock: Literal["travel", "alert", "response"] = "travel"
    """`travel` times the drive alone. `alert` adds turnout and any wait for a free vehicle, `response` dispatch too."""
    target_share: Annotated[Share, Field(gt=0)] | None = None
    """The share of calls that should be on time. The report and `sirenplan sweep` say whether it is met."""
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

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, data: Any) -> Any:
        if not isinstance(data, dict) or str(data.get("preset")) not in PRESETS:
            return data
        preset = dict(zip(("standard_min", "clock", "target_share"), PRESETS[data["preset"]][1:], strict=True))
        return preset | {key: value for key, value in data.items() if value is not None}

    @model_validator(mode="after")
    def _limit_has_no_queue(self) -> Self:
        if self.max_travel_min and self.queue != "none":
            raise ValueError("max_travel_min needs queue: none")
        return self


class Validation(Section):
    """Check the model on days that it has not seen. See [Validation](validation.md)."""

    holdout_from: dt.date | None = None
    """The first held-out day. Rates, zones, fitted values and plans then use only the days before it."""


class Export(Section):
    """What the outputs hold."""

    calls: bool = False
    """Add a layer of single calls. The GeoPackage is then as private as the log."""
    recommended: str | None = None
    """The plan that the report recommends. Default: the most calls on time without more vehicles than today."""


class Compute(Section):
    """Where periods, replications and the points of a sweep are computed. Results do not depend on it."""

    cores: Annotated[Count, Field(le=256)] | None = None
    """How many of this machine's cores to use. Default: all, up to 16."""
    scheduler: Annotated[str, Field(pattern=r"^(tcp|tls)://\S+$")] | None = None
    """The address of a Dask scheduler, such as `tcp://10.0.0.5:8786`."""
