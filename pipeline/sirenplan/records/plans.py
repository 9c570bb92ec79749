"""What the locate stage hands on: the plans, each type of vehicle in a row of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import JsonValue
from pydantic_core import to_jsonable_python

from sirenplan.files.store import read_arrays, write_arrays
from sirenplan.model.arrays import Ints
from sirenplan.model.plan import Plan, Status, second_name
from sirenplan.model.policy import Policy
from sirenplan.model.scenario import FIRST_TASK, Scenario
from sirenplan.notes import Note
from sirenplan.records.record import Record
from sirenplan.records.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """One type's vehicles in a plan, and what is known of the plan's quality, as in `Plan`.

    Parameters
    ----------
    judged_by_min
        The standard of this type.
    details
        The model's own figures; `moves`, the vehicles that leave today's posts; and `cost`, that of the sites.
    second_type_of
        For a second type, the name of the row that holds the plan's first.
    redeploys
        Whether the plan has a policy that moves its free vehicles.
    """

    model: str
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    unreached: list[str]
    vehicles: list[int]
    by_period: list[list[int]] | None
    judged_by_min: float
    details: dict[str, JsonValue]
    second_type_of: str | None = None
    redeploys: bool = False


@dataclass(frozen=True, kw_only=True)
class PlansRecord(Record):
    """The rows by name, in the order of the config. The planner's own layouts come last."""

    stage: ClassVar[str] = "locate"

    plans: dict[str, PlanRow]


def save_plans(workspace: Workspace, scenario: Scenario, plans: Mapping[str, Plan], notes: list[Note]) -> None:
    """Store the plans that were made for a scenario."""
    standard_min = scenario.need(FIRST_TASK).standard_min
    assert standard_min is not None, "the first task is judged"
    today = None if scenario.today is None else scenario.today.largest()
    rows = {}
    for name, plan in plans.items():
        rows[name] = _row(plan, scenario, today, standard_min)
        if plan.second is not None:
            swapped = replace(plan, vehicles=plan.second, second=plan.vehicles)
            second = _row(swapped, scenario, None, plan.second_standard_min or standard_min)
            rows[second_name(name)] = replace(second, second_type_of=name)
        if plan.policy:
            write_arrays(_policy_file(workspace, name), plan.policy._asdict())
    workspace.write(PlansRecord(plans=rows, notes=notes))


def _row(plan: Plan, scenario: Scenario, today: Ints | None, judged_by_min: float) -> PlanRow:
    details = to_jsonable_python(plan.details)
    if today is not None and plan.vehicles.any():
        details["moves"] = plan.moves_from(today)
    if scenario.sites.cost is not None and scenario.sites.cost.any():
        details["cost"] = float(scenario.sites.cost @ plan.sites_used())
    return PlanRow(
        model=plan.model,
        status=plan.status,
        objective=plan.objective,
        bound=plan.bound,
        gap=plan.gap,
        unreached=list(plan.unreached),
        vehicles=plan.vehicles.tolist(),
        by_period=None if plan.by_period is None else plan.by_period.tolist(),
        judged_by_min=judged_by_min,
        details=details,
        redeploys=plan.policy is not None,
    )


def load_plans(workspace: Workspace) -> dict[str, Plan]:
    """Load where each plan puts its vehicles, with its types joined again."""
    plans: dict[str, Plan] = {}
    for name, row in workspace.read(PlansRecord).plans.items():
        vehicles = np.array(row.vehicles)
        if first := row.second_type_of:
            plans[first] = replace(plans[first], second=vehicles, second_standard_min=row.judged_by_min)
            continue
        plans[name] = Plan(
            model=row.model,
            vehicles=vehicles,
            by_period=None if row.by_period is None else np.array(row.by_period),
            policy=Policy(**read_arrays(_policy_file(workspace, name))) if row.redeploys else None,
        )
    return plans


def _policy_file(workspace: Workspace, name: str) -> Path:
    return workspace.folder("locate") / f"{name}.policy.npz"
