"""What the locate stage hands on: the plans, with the second type of a `team` or `fleet` in a row of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from pydantic import JsonValue
from pydantic_core import to_jsonable_python

from sirenplan.files.store import read_arrays, write_arrays
from sirenplan.model.deployment import Deployment
from sirenplan.model.plan import Plan, Status, count_moves, second_name
from sirenplan.model.scenario import Scenario
from sirenplan.notes import Note
from sirenplan.records.policies import policy_from
from sirenplan.records.record import Record
from sirenplan.records.workspace import Workspace


@dataclass(frozen=True, kw_only=True)
class TypeRow:
    """One type's largest fleet by site, and its number on duty in each hour of the week, if that changes."""

    vehicles: list[int]
    by_hour: list[int] | None


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """A plan's vehicles, and what is known of the plan's quality, as in `Plan`.

    Parameters
    ----------
    judged_by_min
        The standard of the first class; or, for a second type, its own.
    details
        The model's own figures; `moves`, the vehicles that leave today's posts; and `cost`, that of the sites.
    second_type_of
        For a second type, the name of the row that holds the plan's first.
    redeploys
        Whether the plan has a policy that moves its free vehicles.
    by_type
        Where the scenario has several types, or the plan a roster by the hour. `vehicles` then adds the types up.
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
    by_type: dict[str, TypeRow] | None = None

    def vehicles_by_type(self, scenario: Scenario) -> dict[str, list[int]]:
        """Give the largest fleet by site of each of the scenario's types."""
        if self.by_type:
            return {name: each.vehicles for name, each in self.by_type.items()}
        lead = scenario.type_names[scenario.lead.vehicle_type]
        return {name: self.vehicles if name == lead else [0] * len(self.vehicles) for name in scenario.type_names}


@dataclass(frozen=True, kw_only=True)
class PlansRecord(Record):
    """The rows by name, in the order of the config. The planner's own layouts come last."""

    stage: ClassVar[str] = "locate"

    plans: dict[str, PlanRow]


def save_plans(workspace: Workspace, scenario: Scenario, plans: Mapping[str, Plan], notes: list[Note]) -> None:
    """Store the plans that were made for a scenario."""
    standard_min = scenario.standard_min(scenario.lead)
    today = scenario.today
    rows = {}
    for name, plan in plans.items():
        rows[name] = _row(plan, scenario, today, standard_min)
        if plan.second is not None:
            swapped = replace(plan, vehicles=plan.second, second=plan.vehicles)
            second = _row(swapped, scenario, None, plan.second_standard_min or standard_min)
            rows[second_name(name)] = replace(second, second_type_of=name)
        if plan.counts is not None:
            write_arrays(_counts_file(workspace, name), {"counts": plan.counts})
        if plan.policy:
            write_arrays(_policy_file(workspace, name), plan.policy._asdict())
    workspace.write(PlansRecord(plans=rows, notes=notes))


def _row(plan: Plan, scenario: Scenario, today: Deployment | None, judged_by_min: float) -> PlanRow:
    details = to_jsonable_python(plan.details)
    if today is not None and plan.vehicles.any():
        details["moves"] = _moves(plan, today, scenario)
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
        by_type=None if plan.counts is None else _by_type(Deployment.of(plan), scenario),
    )


def _by_type(deployment: Deployment, scenario: Scenario) -> dict[str, TypeRow]:
    rows = {}
    for index, name in enumerate(scenario.type_names):
        on_duty = deployment.by_hour(index, scenario.demand.schedule).sum(axis=1)
        rows[name] = TypeRow(
            vehicles=deployment.largest(index).tolist(), by_hour=on_duty.tolist() if np.ptp(on_duty) else None
        )
    return rows


def _moves(plan: Plan, today: Deployment, scenario: Scenario) -> int:
    """Count the vehicles that leave today's stations. One type cannot stand in for another, and some have none."""
    stationed = [index for index, each in enumerate(scenario.vehicles) if not each.roams]
    if plan.counts is None:
        return plan.moves_from(today.largest()) if 0 in stationed else 0
    planned = Deployment.of(plan)
    return sum(count_moves(today.largest(index), planned.largest(index)) for index in stationed)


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
            counts=read_arrays(_counts_file(workspace, name))["counts"] if row.by_type else None,
            policy=policy_from(read_arrays(_policy_file(workspace, name))) if row.redeploys else None,
        )
    return plans


def _counts_file(workspace: Workspace, name: str) -> Path:
    return workspace.folder("locate") / f"{name}.counts.npz"


def _policy_file(workspace: Workspace, name: str) -> Path:
    return workspace.folder("locate") / f"{name}.policy.npz"
