"""The `districts` section."""

from pathlib import Path
from typing import Self

from pydantic import model_validator

from sirenplan.config.base import Crs, File, Raw, Section


class DistrictLayer(Section):
    """Your own areas, such as wards, by which [results are given](equity.md). A bare path stands for `file`."""

    file: File | None = None
    """A layer of polygons. Default: `zones.file`, if that gives the zones."""
    layer: str | None = None
    """The layer, if the file has several."""
    name_column: str | None = None
    """The column that names the districts. Default: detected."""
    population_column: str | None = None
    """The column that counts their people. Default: detected, if there is one."""
    crs: Crs | None = None
    """The coordinate system, if the file states none. Default: that of the sites, or of the calls."""

    @model_validator(mode="before")
    @classmethod
    def _from_bare_path(cls, data: Raw) -> Raw:
        return {"file": data} if isinstance(data, str | Path) else data

    @model_validator(mode="after")
    def _layer_has_a_file(self) -> Self:
        if self.layer and not self.file:
            raise ValueError("layer needs file")
        return self
