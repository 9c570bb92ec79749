"""A `ddsm` plan's policy as it is kept with the outputs, for `sirenplan redeploy` to answer from."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sirenplan.files.store import read_arrays, write_arrays
from sirenplan.model.arrays import Floats
from sirenplan.model.plan import Plan
from sirenplan.model.policy import Policy
from sirenplan.model.scenario import Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredPolicy:
    """A policy with its sites' names, their longitudes and latitudes (a row each), and what its figures rest on."""

    policy: Policy
    site_names: list[str]
    site_degrees: Floats
    synthetic: bool
    fallback_roads: bool


def load_policy(path: Path) -> StoredPolicy:
    """Read a file that `write_policies` made, in this release or an earlier one."""
    arrays = read_arrays(path)
    return StoredPolicy(
        policy=Policy(**{field: arrays[field] for field in Policy._fields}),
        site_names=arrays["site_names"].tolist(),
        site_degrees=arrays["site_degrees"],
        synthetic=arrays["synthetic"],
        fallback_roads=arrays.get("fallback", False),
    )


def write_policies(folder: Path, scenario: Scenario, plans: Mapping[str, Plan]) -> None:
    """Write a file for each plan that has a policy."""
    # The map libraries are slow to import, and `sirenplan redeploy`, which only loads, must answer quickly.
    from sirenplan.roads.crs import to_degrees

    assert scenario.sites.xy is not None and scenario.crs, "a city has a map"
    context = {
        "site_names": np.array(scenario.sites.names),
        "site_degrees": np.column_stack(to_degrees(scenario.sites.xy, scenario.crs)),
        "synthetic": scenario.demand.synthetic,
        "fallback": scenario.travel.fallback_roads,
    }
    for name, plan in plans.items():
        if plan.policy:
            write_arrays(folder / f"{name}.npz", plan.policy._asdict() | context)
