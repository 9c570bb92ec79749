"""The `sites` section."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag, model_validator

from sirenplan.config.base import Crs, File, Name, NotNegative, Positive, Raw, Section

MOST_SITES = 5_000
OsmPlaces = Literal["osm", "osm_fire", "osm_ambulance"]
_OSM_STATIONS = {"osm": ["fire", "ambulance"], "osm_fire": ["fire"], "osm_ambulance": ["ambulance"]}
_Count = Annotated[int, Field(ge=0)]
_Vehicles = Annotated[
    Annotated[_Count, Tag("(number)")] | Annotated[dict[Name, _Count], Tag("(by type)")],
    Discriminator(lambda value: "(by type)" if isinstance(value, dict) else "(number)"),
]


class Post(Section):
    """A place on a corridor."""

    name: str
    """Shown on the map."""
    km: NotNegative
    """Its kilometre post."""
    vehicles: _Vehicles = 1
    """For a station, today's vehicles. With several types, give each under its name, like `engine: 2`."""
    direction: Literal["outbound", "inbound"] = "outbound"
    """On a divided road, its carriageway. `outbound` leads away from post 0."""
    both_sides: bool | None = None
    """Whether it has a way across the median of its own. Default: `sites.both_sides`."""


def _kind_of_places(value: Raw) -> str:
    """Pick the form that a value is checked as. The tags are in brackets so that error messages leave them out."""
    if isinstance(value, list):
        return "(list)"
    if isinstance(value, int | float):
        return "(number)"
    if isinstance(value, str) and value in _OSM_STATIONS:
        return "(osm)"
    return "(file)"


def _one_of(choices: str) -> Discriminator:
    return Discriminator(_kind_of_places, custom_error_type="places", custom_error_message=f"give {choices}")


_File = Annotated[File, Tag("(file)")]
_Posts = Annotated[list[Post], Field(min_length=1), Tag("(list)")]
_Osm = Annotated[OsmPlaces, Tag("(osm)")]
_HowMany = Annotated[int, Field(ge=0, le=MOST_SITES, strict=True), Tag("(number)")]
Places = Annotated[_File | _Posts | _Osm, _one_of("a file, osm or a list")]
Candidates = Annotated[_File | _Posts | _HowMany, _one_of("a number, a file or a list")]


class Layout(Section):
    """Stations that you placed yourself, such as a layer edited in QGIS."""

    file: File
    """A table or layer with a position in each row, and optionally `name` and `vehicles`, or a column for each type."""
    layer: str | None = None
    """The layer, if the file has several."""

    @model_validator(mode="before")
    @classmethod
    def _from_a_path(cls, data: Raw) -> Raw:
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
        # Validation has made a file's name a `Path`, so only the names of `OsmPlaces` are still text.
        if not isinstance(value, str):
            return []
        return ["hospital"] if key == "hospitals" else _OSM_STATIONS[value]
