"""What the calibrate stage hands on: how long drives and the other phases of a call take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

import yaml
from pydantic import PlainSerializer

from sirenplan.config.travel import Driving, FittedService
from sirenplan.estimation.results import Evidence, ServiceTimes, Source
from sirenplan.files.store import FORMAT, replacing
from sirenplan.model.spread import Spread
from sirenplan.records.record import Record

CALIBRATION_FILE = "calibration.yaml"
_HEADING = "# Fitted to the log. To reuse it, copy it, edit it as you see fit, and name it in `travel: {fitted: }`.\n"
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


def write_calibration(path: Path, travel: Driving, service: FittedService) -> None:
    """Write a fit as the file that `travel.fitted` reads. Service times that the log does not show are left out."""
    values = {"format": FORMAT, "travel": travel.model_dump(), "service": service.model_dump(exclude_defaults=True)}
    text = yaml.safe_dump(values, allow_unicode=True, sort_keys=False, default_flow_style=None)
    with replacing(path) as scratch:
        scratch.write_text(_HEADING + text, encoding="utf-8")
