"""Make one plan for each entry of `plans`."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.config.plans import PlanSpec
from sirenplan.errors import InputError
from sirenplan.files.store import read_frame
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.notes import Kind, Note, note, now_and_then, percent
from sirenplan.planning.registry import model_named, solve
from sirenplan.records.workspace import Workspace
from sirenplan.stages.points import problem_on_points
from sirenplan.stages.question import load_problem


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's vehicles by site, with its status, objective, bound and gap.

    A second type of vehicle becomes a plan of its own, judged by its own standard.
    """
    problem = load_problem(city, workspace)
    plans: dict[str, Any] = {}
    notes, on_points = [], cache(lambda: problem_on_points(city, workspace))
    for index, spec in enumerate(city.plans):
        if spec.model == "existing" and isinstance(city.sites.existing, str) and not np.any(problem.existing):
            notes.append(note("warning", f"Plan {spec.name} was skipped, because no existing station was found."))
            continue
        workspace.tell(f"    plan {spec.name} ({spec.model}), for up to {spec.time_limit_s:g} s")
        try:
            asked = on_points() if model_named(spec.model).draws_calls else problem
            if model_named(spec.model).needs_every_zone:
                asked = _without_unreached(asked, spec, notes)
            asked = replace(asked, standard_min=spec.standard_min or problem.standard_min)
            plan = solve(spec.model, asked, seed=city.seed, progress=now_and_then(workspace.tell), **spec.options())
        except InputError as error:
            raise InputError(f"plans.{index} ({spec.name}): {error}") from None
        plans[spec.name] = _stored(problem, plan, city.service.standard_min)
        if spec.model == "ddsm":
            plans[spec.name]["policy"] = {"standard_min": asked.standard_min, "options": spec.options()}
        notes += _remarks(spec, plan, len(problem.periods))
        if plan.second is not None:
            standard_min = spec.second_standard_min or city.service.standard_min
            plans[f"{spec.name}_second"] = _stored(
                replace(problem, existing=None), replace(plan, vehicles=plan.second, second=plan.vehicles), standard_min
            )
    for name in city.sites.layouts:
        vehicles = read_frame(workspace.folder("zones") / "sites.parquet")[f"layout {name}"].to_numpy()
        plans[name] = _stored(problem, Plan(vehicles=vehicles), city.service.standard_min)
    workspace.finish("locate", notes, plans=plans)


def _without_unreached(problem: Problem, spec: PlanSpec, notes: list[Note]) -> Problem:
    reached = problem.within_reach()
    if reached is not problem:
        share = 1 - reached.demand.sum() / problem.demand.sum()
        notes.append(
            note("info", f"Plan {spec.name}: made without the {percent(share)} of calls that no site reaches.")
        )
    return reached


def _stored(problem: Problem, plan: Plan, judged_by_min: float) -> dict[str, Any]:
    stored = {key: getattr(plan, key) for key in ("model", "status", "objective", "bound", "gap", "unreached")}
    details = dict(plan.details)
    fleets = plan.vehicles[None] if plan.by_period is None else plan.by_period
    if problem.existing is not None and problem.existing.any() and plan.vehicles.any():
        stay = np.minimum(fleets, problem.existing).sum(axis=1)
        details["moves"] = int((np.minimum(fleets.sum(axis=1), problem.existing.sum()) - stay).max())
    if problem.site_cost is not None and problem.site_cost.any():
        details["cost"] = float(
            problem.site_cost @ (fleets.any(axis=0) | (False if plan.second is None else plan.second > 0))
        )
    return {
        **stored,
        "vehicles": plan.vehicles.tolist(),
        "by_period": None if plan.by_period is None else plan.by_period.tolist(),
        "judged_by_min": judged_by_min,
        "details": details,
    }


def _remarks(spec: PlanSpec, plan: Plan, periods: int) -> list[Note]:
    remarks: list[tuple[Kind, str]] = []
    if plan.message:
        gap = f" The best plan may be up to {max(plan.gap, 0.0001):.2%} better." if plan.gap else ""
        remarks.append(("unproved" if plan.status == "feasible" else "warning", plan.message + gap))
    if spec.busy_share is not None:
        remarks.append(("assumed", f"made for vehicles that are busy {spec.busy_share:.0%} of the time."))
    if plan.second is not None:
        standard = f", and is on time within {spec.second_standard_min:g} min" if spec.second_standard_min else ""
        remarks.append(
            (
                "assumed",
                f"every call takes one vehicle of each type. The second type is shown as {spec.name}_second{standard}.",
            )
        )
    if plan.by_period is not None and periods > 1:
        remarks.append(
            ("info", f"posts change by period: see the layer {spec.name}_periods. The map shows the largest fleet's.")
        )
    return [note(kind, f"Plan {spec.name}: {text}") for kind, text in remarks]
