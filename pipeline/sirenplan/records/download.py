"""What the download stage hands on: the study area, and where the roads come from."""

from dataclasses import dataclass
from typing import ClassVar

from sirenplan.records.record import Record


@dataclass(frozen=True, kw_only=True)
class DownloadRecord(Record):
    """The study area and the choice of roads. It outlives upgrades, since DVC does not rerun a download for those."""

    stage: ClassVar[str] = "download"

    area: str | None
    """The study area in degrees, as well-known text (WKT). None if the extent of the road file stands for it."""
    snapshot: str | None
    """The file name of the OpenStreetMap snapshot to use. None if the roads come from a file in the config."""
    fallback: bool = False
    """Whether the download failed, so that `roads.fallback` stands in for it. Version 0.1 did not store this."""
