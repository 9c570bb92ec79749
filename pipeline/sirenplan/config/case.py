"""A queueing case: units and zones without a map."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from sirenplan.config.base import NotNegative, Positive, Section
from sirenplan.config.load import read_yaml, refuse, validate


class Unit(Section):
    """One vehicle."""

    name: str
    """Used in the preference lists."""
    service_rate: Positive
    """Calls it finishes per unit of time while busy."""


class CaseZone(Section):
    """One source of calls."""

    name: str
    """Shown in the results."""
    rate: NotNegative
    """Calls per unit of time."""
    preference: Annotated[list[str], Field(min_length=1)]
    """The units, in the order in which they are asked."""


class Case(Section):
    """One YAML file for `sirenplan evaluate`."""

    format: Annotated[int, Field(ge=1, le=1)] = 1
    """The version of the case format."""
    queue: Literal["infinite", "none"] = "infinite"
    """Whether calls that find every unit busy wait, or are lost."""
    units: Annotated[list[Unit], Field(min_length=1)]
    zones: Annotated[list[CaseZone], Field(min_length=1)]


def load_case(path: Path) -> Case:
    """Read a case, and check that its names fit together."""
    case = validate(Case, read_yaml(path), path)
    units = [unit.name for unit in case.units]
    problems = [
        f"{key}.{index}.name: {name!r} is used twice"
        for key, names in (("units", units), ("zones", [zone.name for zone in case.zones]))
        for index, name in enumerate(names)
        if name in names[:index]
    ]
    for index, zone in enumerate(case.zones):
        key = f"zones.{index}.preference"
        problems += [f"{key}: there is no unit {name!r}" for name in zone.preference if name not in units]
        if len(set(zone.preference)) < len(zone.preference):
            problems.append(f"{key}: a unit is listed twice")
        elif case.queue == "infinite" and (missing := [u for u in units if u not in zone.preference]):
            problems.append(f"{key}: with a queue every unit must be listed. Add {', '.join(missing)}")
    if not any(zone.rate for zone in case.zones):
        problems.append("zones: at least one rate must be above zero")
    refuse(path, problems)
    return case
