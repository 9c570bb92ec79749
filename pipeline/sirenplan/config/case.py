"""A queueing case: units and zones without a map."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sirenplan.config.base import Count, FormatVersion, NotNegative, Positive, Section, Seed, as_list
from sirenplan.config.congestion import Analyses, CaseSimulation
from sirenplan.config.load import read_yaml, refuse, validate
from sirenplan.model.options import MOST_VEHICLES

_PATROL_SUM_TOLERANCE = 0.011
"""Lets shares be written to two decimals, such as 0.33 three times."""


class Unit(Section):
    """One vehicle, or several alike at one station."""

    name: str
    """Used in the zones' lists."""
    service_rate: Positive
    """One over its mean service time, besides any travel."""
    out_of_district_rate: Positive | None = None
    """Its service rate in zones that do not rank it first. Default: the same."""
    count: Annotated[Count, Field(le=MOST_VEHICLES)] = 1
    """The number of vehicles."""
    patrol: dict[str, Positive] = Field(default_factory=dict)
    """The share of its free time spent in each zone: a row of the location matrix."""


class CaseZone(Section):
    """One source of calls."""

    name: str
    """Shown in the results."""
    rate: NotNegative
    """Calls per unit of time."""
    preference: list[Annotated[list[str], BeforeValidator(as_list)]] | None = None
    """The units in the order in which they are asked; a list inside it is a tie. Default: the nearest first."""
    travel: dict[str, NotNegative] = Field(default_factory=dict)
    """The drive to here from each unit's station."""
    travel_from: dict[str, NotNegative] = Field(default_factory=dict)
    """The drive to here from each zone that is patrolled."""


class Case(Section):
    """One YAML file for `sirenplan evaluate`. Rates and times share one unit of time."""

    format: FormatVersion = 1
    """The version of the case format."""
    queue: Literal["infinite", "none"] = "infinite"
    """Whether calls that find no unit free wait, or are lost."""
    standard: Positive | None = None
    """The wait and drive within which a call is on time."""
    max_travel: Positive | None = None
    """A unit farther away than this is not sent."""
    travel_in_service: NotNegative = 1
    """How many times the drive is added to the service time: 2 for a round trip."""
    seed: Seed = 0
    """Fixes every random draw."""
    units: Annotated[list[Unit], Field(min_length=1, max_length=MOST_VEHICLES)]
    zones: Annotated[list[CaseZone], Field(min_length=1)]
    simulation: CaseSimulation = CaseSimulation()
    analyses: Analyses = Analyses()

    @property
    def has_travel(self) -> bool:
        """Whether any drive is given."""
        return any(zone.travel or zone.travel_from for zone in self.zones)


def load_case(path: Path) -> Case:
    """Read a case, and check that its names and settings fit together."""
    case = validate(Case, read_yaml(path), path)
    problems = [
        *_repeated_names("units", [unit.name for unit in case.units]),
        *_repeated_names("zones", [zone.name for zone in case.zones]),
        *_patrol_problems(case),
        *_zone_problems(case),
        *_setting_problems(case),
    ]
    refuse(path, problems)
    return case


def _repeated_names(key: str, names: list[str]) -> Iterator[str]:
    seen = set()
    for index, name in enumerate(names):
        if name in seen:
            yield f"{key}.{index}.name: {name!r} is used twice"
        seen.add(name)


def _patrol_problems(case: Case) -> Iterator[str]:
    zone_names = {zone.name for zone in case.zones}
    for index, unit in enumerate(case.units):
        for name in unit.patrol:
            if name not in zone_names:
                yield f"units.{index}.patrol: there is no zone {name!r}"
        if unit.patrol and abs(sum(unit.patrol.values()) - 1) > _PATROL_SUM_TOLERANCE:
            yield f"units.{index}.patrol: the shares must add up to 1"


def _zone_problems(case: Case) -> Iterator[str]:
    units = {unit.name: unit for unit in case.units}
    has_travel = case.has_travel
    for index, zone in enumerate(case.zones):
        asked = _units_asked(zone, units)
        known = [units[name] for name in asked if name in units]
        problems = [
            *_preference_problems(zone, asked, units, has_queue=case.queue == "infinite"),
            *_missing_drives(zone, known, has_travel),
        ]
        for problem in problems:
            yield f"zones.{index}.{problem}"


def _units_asked(zone: CaseZone, units: dict[str, Unit]) -> list[str]:
    """Name the units that a zone calls on: those of its preference, or else all with a drive to it."""
    if zone.preference is not None:
        return [name for tie in zone.preference for name in tie]
    patrolling = [name for name, unit in units.items() if unit.patrol and name not in zone.travel]
    return [*zone.travel, *patrolling]


def _preference_problems(zone: CaseZone, asked: list[str], units: dict[str, Unit], *, has_queue: bool) -> Iterator[str]:
    key = "travel" if zone.preference is None else "preference"
    for name in asked:
        if name not in units:
            yield f"{key}: there is no unit {name!r}"
    left_out = sorted(units.keys() - set(asked))
    if not asked:
        yield "preference: is missing. Add it, or the zone's travel"
    elif len(set(asked)) < len(asked):
        yield f"{key}: a unit is listed twice"
    elif has_queue and left_out:
        yield f"{key}: with a queue every unit must be listed. Add {', '.join(left_out)}, or set `queue: none`"


def _missing_drives(zone: CaseZone, asked: list[Unit], has_travel: bool) -> Iterator[str]:
    for unit in asked:
        for patrolled in unit.patrol:
            if patrolled not in zone.travel_from:
                yield f"travel_from: lacks {patrolled!r}, which {unit.name} patrols"
        if has_travel and not unit.patrol and unit.name not in zone.travel:
            yield f"travel: lacks {unit.name!r}"


def _setting_problems(case: Case) -> Iterator[str]:
    if not any(zone.rate for zone in case.zones):
        yield "zones: at least one rate must be above zero"
    if case.max_travel and (case.queue != "none" or not case.has_travel):
        yield "max_travel: needs `queue: none`, and the zones' travel"

    simulation = case.simulation
    if simulation.service_time == "resampled" and not simulation.samples:
        yield "simulation.samples: is needed for service_time: resampled"
    if not any(simulation.profile):
        yield "simulation.profile: at least one factor must be above zero"
    if simulation.dispatch == "soonest" and not case.has_travel:
        yield "simulation.dispatch: soonest needs the zones' travel"

    analyses = case.analyses
    if analyses.zone is not None and analyses.zone not in [zone.name for zone in case.zones]:
        yield f"analyses.zone: there is no zone {analyses.zone!r}"
    if analyses.estimate and not analyses.estimate.given("area_km2", "length_km"):
        yield "analyses.estimate: give area_km2 or length_km"
