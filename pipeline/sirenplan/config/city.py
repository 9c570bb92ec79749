"""A city's whole config."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from sirenplan.config.area import Area, Roads
from sirenplan.config.base import FormatVersion, Name, Section, Seed, Timezone
from sirenplan.config.calls import Calls
from sirenplan.config.compute import Compute
from sirenplan.config.conflicts import conflicts
from sirenplan.config.congestion import Evaluation
from sirenplan.config.load import read_yaml, validate
from sirenplan.config.outputs import Export, Validation
from sirenplan.config.overrides import apply_override
from sirenplan.config.plans import PlanSpec
from sirenplan.config.service import Service
from sirenplan.config.sites import Sites
from sirenplan.config.travel import Travel
from sirenplan.config.zones import Zones


class City(Section):
    """One YAML file. Relative paths start at its folder."""

    name: Name
    """Names the output folder and the GeoPackage."""
    format: FormatVersion = 1
    """The version of the config format."""
    timezone: Timezone | None = None
    """Local time, such as `Europe/Athens`. Needed for logs in UTC, and to allow for clock changes."""
    seed: Seed = 0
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


def load_city(path: Path, overrides: list[str] | None = None, *, needs_plans: bool = True) -> City:
    """Read a config, apply `a.b=value` overrides, and report all its problems at once.

    A caller that makes no plans passes `needs_plans=False`, and the config may then list none.
    """
    data = read_yaml(path)
    for override in overrides or []:
        apply_override(data, override, path.parent)
    if not needs_plans and not data.get("plans"):
        data["plans"] = [{"name": "unused", "model": "lscp"}]
    return validate(City, data, path, conflicts(data))
