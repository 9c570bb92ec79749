"""What the calibrate stage hands on: how long drives and the other phases of a call take."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, ClassVar

import yaml
from pydantic import PlainSerializer

from sirenplan.config.calibration import Calibration, Estimates
from sirenplan.config.travel import Driving
from sirenplan.estimation.results import Evidence, Seen, ServiceTimes, Source
from sirenplan.files.store import FORMAT, replacing
from sirenplan.records.record import Record

CALIBRATION_FILE = "calibration.yaml"
_HEADING = "# Fitted to the log. To reuse it, copy it, edit it as you see fit, and name it in `travel: {fitted: }`.\n"
_WITH_ALL_KEYS = PlainSerializer(lambda section: section.model_dump())
"""Stores a section's defaults too, so that the file says what was used."""
_WITHOUT_DEFAULTS = PlainSerializer(lambda section: section.model_dump(exclude_defaults=True))


@dataclass(frozen=True, kw_only=True)
class CalibrationRecord(Record):
    """The values that later stages use, where the drives' come from, and the evidence for them.

    Parameters
    ----------
    service
        The first class's settled times.
    estimates
        What the log or an earlier fit shows of each class and type, before the config overrules any of it.
    transports
        Whether any run goes on to hospital.
    held_out_seen
        Whether the values of `travel.fitted` were fitted on any of the held-out days. Unless it is "no", a validation
        is no test on unseen days.
    """

    stage: ClassVar[str] = "calibrate"

    source: Source
    travel: Annotated[Driving, _WITH_ALL_KEYS]
    service: ServiceTimes
    estimates: Annotated[Estimates, _WITHOUT_DEFAULTS]
    transports: bool
    evidence: Evidence
    held_out_seen: Seen = "no"
    paced_as_roaming: list[str] = field(default_factory=list)
    """The types whose units show no station to fit drives from, although the config does not say that they roam."""


def write_calibration(path: Path, fit: Calibration) -> None:
    """Write a fit as the file that `travel.fitted` reads. Service times that the log does not show are left out."""
    shown = fit.model_dump(exclude_defaults=True)
    values = {"format": FORMAT, "fitted_on": shown.get("fitted_on"), "travel": fit.travel.model_dump()}
    values |= {key: shown.get(key, {}) for key in ("service", "classes", "vehicles")}
    text = yaml.safe_dump(values, allow_unicode=True, sort_keys=False, default_flow_style=None)
    with replacing(path) as scratch:
        scratch.write_text(_HEADING + text, encoding="utf-8")
