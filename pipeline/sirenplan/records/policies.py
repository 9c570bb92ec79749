"""A `ddsm` plan's policy as it is kept with the outputs, for `sirenplan redeploy` to answer from."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sirenplan.files.store import write_arrays
from sirenplan.model.plan import Plan
from sirenplan.model.scenario import Scenario
from sirenplan.roads.crs import to_degrees


def write_policies(folder: Path, scenario: Scenario, plans: Mapping[str, Plan], *, fallback: bool) -> None:
    """Write a file for each plan that has a policy. `fallback` says that the roads are from `roads.fallback`."""
    assert scenario.sites.xy is not None and scenario.crs, "a city has a map"
    context = {
        "site_names": np.array(scenario.sites.names),
        "site_degrees": np.column_stack(to_degrees(scenario.sites.xy, scenario.crs)),
        "synthetic": scenario.demand.synthetic,
        "fallback": fallback,
    }
    for name, plan in plans.items():
        if plan.policy:
            write_arrays(folder / f"{name}.npz", plan.policy._asdict() | context)
