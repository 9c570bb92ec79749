"""A city's whole config."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from sirenplan.config.area import Area, Roads
from sirenplan.config.base import Name, Section, Timezone
from sirenplan.config.calls import Calls
from sirenplan.config.congestion import Evaluation
from sirenplan.config.load import dig, read_yaml, validate
from sirenplan.config.overrides import apply_override
from sirenplan.config.planning import Compute, Export, Service, Sites, Validation, Zones
from sirenplan.config.plans import PlanSpec
from sirenplan.config.travel import Travel


class City(Section):
    """One YAML file. Relative paths start at its folder."""

    name: Name
    """Names the output folder and the GeoPackage."""
    format: Annotated[int, Field(ge=1, le=1)] = 1
    """The version of the config format."""
    timezone: Timezone | None = None
    """Local time, such as `Europe/Athens`. Needed for logs in UTC, and to allow for clock changes."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Fixes every random draw."""
    assumptions: list[str] = Field(default_factory=list)
    """Your own caveats, repeated in every output."""
    area: Area = Area()
    roads: Roads = Roads()
    calls: Calls
    zones: Zones = Zones()
    sites: Sites = Sites()
    travel: Travel = Travel()
    service: Service = Service()
    plans: Annotated[list[PlanSpec], Field(min_length=1)]
    evaluation: Evaluation = Evaluation()
    validation: Validation = Validation()
    export: Export = Export()
    compute: Compute = Compute()


def load_city(path: Path, overrides: list[str] | None = None) -> City:
    """Read a config, apply `a.b=value` overrides, and report all its problems at once."""
    data = read_yaml(path)
    for override in overrides or []:
        apply_override(data, override, path.parent)
    return validate(City, data, path, _conflicts(data))


def _conflicts(data: dict[str, Any]) -> list[str]:
    """Find problems between sections. Works on the raw data, so that they are listed beside the others."""
    problems = []
    area = data.get("area")
    if not dig(data, "roads.file") and not (any(area.values()) if isinstance(area, dict) else area):
        problems.append("area: give an area to download, or roads.file")
    if not dig(data, "area.corridor"):
        needs = {
            "calls.synthetic.stretches": dig(data, "calls.synthetic.stretches"),
            "sites.every_km": dig(data, "sites.every_km"),
            "zones.method": dig(data, "zones.method") == "corridor",
        }
        for key in ("sites.existing", "sites.candidates", "sites.hospitals"):
            needs[key] = isinstance(dig(data, key), list)
        problems += [f"{key}: kilometre posts need area.corridor" for key, used in needs.items() if used]
    if dig(data, "service.transport_share") and not dig(data, "sites.hospitals"):
        problems.append("service.transport_share: needs sites.hospitals")
    if dig(data, "sites.candidates") == 0 and not dig(data, "sites.existing"):
        problems.append("sites.candidates: with no existing stations, at least one candidate is needed")
    layouts = dig(data, "sites.layouts")
    seen = {str(name).casefold() for name in layouts} if isinstance(layouts, dict) else set()
    for index, plan in enumerate(data["plans"] if isinstance(data.get("plans"), list) else []):
        name = str(dig(plan, "name") or index).casefold()
        names = {name, f"{name}_second"} if dig(plan, "model") in ("team", "fleet") else {name}
        problems += [f"plans.{index}.name: another plan is called {taken!r} too" for taken in sorted(names & seen)]
        seen |= names
        if dig(plan, "model") == "existing" and not dig(data, "sites.existing"):
            problems.append(f"plans.{index}.model: existing needs sites.existing (a file, or osm_fire)")
    if (chosen := dig(data, "export.recommended")) and str(chosen).casefold() not in seen:
        problems.append(f"export.recommended: there is no plan {chosen!r}")
    return problems
