"""Make one plan for each entry of `plans`."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError
from sirenplan.location.registry import solve
from sirenplan.notes import note
from sirenplan.stages.question import load_problem
from sirenplan.stages.workspace import Workspace


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's vehicles by site, with its status, objective, bound and gap."""
    problem = load_problem(city, workspace)
    plans: dict[str, Any] = {}
    notes = []
    for index, spec in enumerate(city.plans):
        if spec.model == "existing" and isinstance(city.sites.existing, str) and not np.any(problem.existing):
            notes.append(note("warning", f"Plan {spec.name} was skipped, because no existing station was found."))
            continue
        try:
            asked = replace(problem, standard_min=spec.standard_min or problem.standard_min)
            plan = solve(
                spec.model, asked, **spec.model_dump(exclude={"name", "model", "standard_min"}, exclude_none=True)
            )
        except InputError as error:
            raise InputError(f"plans.{index} ({spec.name}): {error}") from None
        if plan.message:
            gap = f" The best plan may be up to {plan.gap:.2%} better." if plan.gap else ""
            notes.append(
                note("unproved" if plan.status == "feasible" else "warning", f"Plan {spec.name}: {plan.message}{gap}")
            )
        plans[spec.name] = {**vars(plan), "vehicles": plan.vehicles.tolist(), "gap": plan.gap}
    workspace.finish("locate", notes, plans=plans)
