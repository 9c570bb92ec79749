"""What the calibrate stage hands on: how long drives and the other phases of a call take."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import PlainSerializer

from sirenplan.config.travel import Driving
from sirenplan.estimation.results import Evidence, ServiceTimes, Source
from sirenplan.model.spread import Spread
from sirenplan.records.record import Record

_WITH_ALL_KEYS = PlainSerializer(lambda section: section.model_dump())
"""Stores a section's defaults too, so that the file says what was used."""


@dataclass(frozen=True, kw_only=True)
class CalibrationRecord(Record):
    """The values that later stages use, where the drives' come from, and the evidence for them."""

    stage: ClassVar[str] = "calibrate"

    source: Source
    travel: Annotated[Driving, _WITH_ALL_KEYS]
    service: ServiceTimes
    evidence: Evidence

    @property
    def spread(self) -> Spread:
        """How drives vary around their median."""
        assert self.travel.spread_decay is not None, "the stage fills in the default"
        return Spread(self.travel.spread, self.travel.spread_decay, tuple(self.travel.spread_shape))
