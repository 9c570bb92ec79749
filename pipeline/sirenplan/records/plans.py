"""What the locate stage hands on: the plans, with the second type of a `team` or `fleet` in a row of its own."""

from collections.abc import Mapping, Sequence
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

_ADDED_FILE = "added_plans.json"
_REMAKES_FILE = "remakes.npz"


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
    workspace.write(PlansRecord(plans=_store(workspace.folder("locate"), scenario, plans), notes=notes))


def save_added_plans(workspace: Workspace, scenario: Scenario, plans: Mapping[str, Plan]) -> None:
    """Store the plans that the evaluate stage adds: today's, if the config lists none, and the recommended steps."""
    folder = workspace.folder("evaluate")
    PlansRecord(plans=_store(folder, scenario, plans)).write(folder / _ADDED_FILE)


def load_all_rows(workspace: Workspace) -> PlansRecord:
    """Load the rows of the config's plans, and then those that the evaluate stage added."""
    located = workspace.read(PlansRecord)
    return replace(located, plans=located.plans | PlansRecord.read(workspace.folder("evaluate") / _ADDED_FILE).plans)


def save_remakes(workspace: Workspace, remade: Mapping[str, Sequence[Deployment]]) -> None:
    """Store each plan as it comes out without each fold of the log."""
    arrays = {f"{name}.{fold}": each.counts for name, by_fold in remade.items() for fold, each in enumerate(by_fold)}
    write_arrays(workspace.folder("locate") / _REMAKES_FILE, arrays)


def load_remakes(workspace: Workspace) -> dict[str, list[Deployment]]:
    """Load those by the plan's name, in the order of the folds."""
    remade: dict[str, list[Deployment]] = {}
    for key, counts in sorted(read_arrays(workspace.folder("locate") / _REMAKES_FILE).items()):
        remade.setdefault(key.partition(".")[0], []).append(Deployment(counts))
    return remade


def _store(folder: Path, scenario: Scenario, plans: Mapping[str, Plan]) -> dict[str, PlanRow]:
    """Write the plans' arrays, and give their rows."""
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
            write_arrays(_counts_file(folder, name), {"counts": plan.counts})
        if plan.policy:
            write_arrays(_policy_file(folder, name), plan.policy._asdict())
    return rows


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


def load_located_plans(workspace: Workspace) -> dict[str, Plan]:
    """Load where each plan of the config puts its vehicles, with its types joined again."""
    return _plans_of(workspace.read(PlansRecord), workspace.folder("locate"))


def load_plans(workspace: Workspace) -> dict[str, Plan]:
    """Load those, and the plans that the evaluate stage added."""
    folder = workspace.folder("evaluate")
    return load_located_plans(workspace) | _plans_of(PlansRecord.read(folder / _ADDED_FILE), folder)


def _plans_of(record: PlansRecord, folder: Path) -> dict[str, Plan]:
    plans: dict[str, Plan] = {}
    for name, row in record.plans.items():
        vehicles = np.array(row.vehicles)
        if first := row.second_type_of:
            plans[first] = replace(plans[first], second=vehicles, second_standard_min=row.judged_by_min)
            continue
        plans[name] = Plan(
            model=row.model,
            vehicles=vehicles,
            by_period=None if row.by_period is None else np.array(row.by_period),
            counts=read_arrays(_counts_file(folder, name))["counts"] if row.by_type else None,
            policy=policy_from(read_arrays(_policy_file(folder, name))) if row.redeploys else None,
        )
    return plans


def _counts_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.counts.npz"


def _policy_file(folder: Path, name: str) -> Path:
    return folder / f"{name}.policy.npz"
