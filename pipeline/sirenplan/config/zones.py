"""The `zones` section."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from sirenplan.config.base import Count, File, Positive, Section, Share

MOST_ZONES = 20_000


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
