"""A queueing case: units and zones without a map."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sirenplan.config.base import Count, NotNegative, Positive, Section, as_list
from sirenplan.config.congestion import Analyses, CaseSimulation
from sirenplan.config.load import read_yaml, refuse, validate
from sirenplan.model.options import MOST_VEHICLES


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

    format: Annotated[int, Field(ge=1, le=1)] = 1
    """The version of the case format."""
    queue: Literal["infinite", "none"] = "infinite"
    """Whether calls that find no unit free wait, or are lost."""
    standard: Positive | None = None
    """The wait and drive within which a call is on time."""
    max_travel: Positive | None = None
    """A unit farther away than this is not sent."""
    travel_in_service: NotNegative = 1
    """How many times the drive is added to the service time: 2 for a round trip."""
    seed: Annotated[int, Field(ge=0)] = 0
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
    """Read a case, and check that its names fit together."""
    case = validate(Case, read_yaml(path), path)
    units, zones = [unit.name for unit in case.units], [zone.name for zone in case.zones]
    problems = [
        f"{key}.{index}.name: {name!r} is used twice"
        for key, names in (("units", units), ("zones", zones))
        if len(set(names)) < len(names)
        for index, name in enumerate(names)
        if name in names[:index]
    ]
    for index, unit in enumerate(case.units):
        problems += [f"units.{index}.patrol: there is no zone {name!r}" for name in unit.patrol if name not in zones]
        if unit.patrol and abs(sum(unit.patrol.values()) - 1) > 0.011:
            problems.append(f"units.{index}.patrol: the shares must add up to 1")
    has_travel = case.has_travel
    for index, zone in enumerate(case.zones):
        problems += [f"zones.{index}.{problem}" for problem in _zone_problems(case, zone, has_travel)]
    settings, analyses = case.simulation, case.analyses
    checks = {
        "zones: at least one rate must be above zero": not any(zone.rate for zone in case.zones),
        "max_travel: needs `queue: none`, and the zones' travel": case.max_travel
        and (case.queue != "none" or not has_travel),
        "simulation.samples: is needed for service_time: resampled": settings.service_time == "resampled"
        and not settings.samples,
        "simulation.profile: at least one factor must be above zero": not any(settings.profile),
        "simulation.dispatch: soonest needs the zones' travel": settings.dispatch == "soonest" and not has_travel,
        f"analyses.zone: there is no zone {analyses.zone!r}": analyses.zone not in (None, *zones),
        "analyses.estimate: give area_km2 or length_km": analyses.estimate
        and not analyses.estimate.given("area_km2", "length_km"),
    }
    refuse(path, problems + [problem for problem, found in checks.items() if found])
    return case


def _zone_problems(case: Case, zone: CaseZone, has_travel: bool) -> list[str]:
    units = {unit.name: unit for unit in case.units}
    key, asked = "preference", [name for tie in zone.preference or [] for name in tie]
    if zone.preference is None:
        key, asked = (
            "travel",
            [*zone.travel, *(name for name, unit in units.items() if unit.patrol and name not in zone.travel)],
        )
    problems = [f"{key}: there is no unit {name!r}" for name in asked if name not in units]
    if not asked:
        problems.append("preference: is missing. Add it, or the zone's travel")
    elif len(set(asked)) < len(asked):
        problems.append(f"{key}: a unit is listed twice")
    elif case.queue == "infinite" and (missing := sorted(units.keys() - set(asked))):
        problems.append(
            f"{key}: with a queue every unit must be listed. Add {', '.join(missing)}, or set `queue: none`"
        )
    for unit in (units[name] for name in asked if name in units):
        problems += [
            f"travel_from: lacks {name!r}, which {unit.name} patrols"
            for name in unit.patrol
            if name not in zone.travel_from
        ]
        if has_travel and not unit.patrol and unit.name not in zone.travel:
            problems.append(f"travel: lacks {unit.name!r}")
    return problems
