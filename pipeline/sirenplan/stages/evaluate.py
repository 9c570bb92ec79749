"""Evaluate each plan under congestion, by hypercube and by simulation, and check the model on held-out days."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sirenplan.config.city import City
from sirenplan.errors import InputError, OverloadError
from sirenplan.estimation.runs import FIRST
from sirenplan.evaluation.hypercube.evaluate import evaluate
from sirenplan.evaluation.hypercube.methods import solve_system
from sirenplan.evaluation.simulation.simulate import Simulated
from sirenplan.files.store import read_frame, read_geo_frame, write_arrays
from sirenplan.model.arrays import Floats
from sirenplan.model.performance import Performance
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.notes import Note, note
from sirenplan.planning.stations import closing_and_opening
from sirenplan.planning.zoning import ZoningStudy
from sirenplan.records.calibration import CalibrationRecord
from sirenplan.records.routing import load_drives, load_served_streets
from sirenplan.records.workspace import Workspace
from sirenplan.roads.network import Spots
from sirenplan.stages.experiments import Subject
from sirenplan.stages.findings import doubts, figures, held_out_figures, simulated_figures, unreached_notes
from sirenplan.stages.question import load_problem
from sirenplan.stages.simulated_city import SimulatedCity
from sirenplan.stages.validation import Holdout
from sirenplan.workflow.redeploy import stored_policy

_MEASURES = ("imbalance", "workload_sd", "out_of_district", "busy_count", "response_curve", "on_time_strict")
_ARRAYS = ("workload", "zone_on_time", "zone_mean_min", "zone_p90_min")
_POLICY_CALLS, _MOST_HELD_OUT, _MOST_STATIONS = 2000, 50_000, 150


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's figures overall and by period, and its arrays by site and zone."""
    stage, results = _Evaluation(city, workspace), {}
    plans = enumerate(workspace.about("locate")["plans"].items())
    for index, (name, stored) in sorted(plans, key=lambda each: each[1][1]["model"] != "existing"):
        if any(stored["vehicles"]):
            workspace.tell(f"    plan {name}")
            try:
                results[name] = stage.plan(index, name, stored)
            except InputError as error:
                raise InputError(f"evaluation, plan {name}: {error}") from None
    validation = stage.holdout.check(stage.notes) if stage.holdout else None
    write_arrays(workspace.folder("evaluate") / "performance.npz", stage.arrays)
    notes = unreached_notes(results) + stage.notes + stage.world.notes
    workspace.finish("evaluate", notes, plans=results, validation=validation)


class _Evaluation:
    """What all plans share. Each is compared with today's, or else with the first that has its standard."""

    def __init__(self, city: City, workspace: Workspace) -> None:
        self.city, self.problem, streets = city, load_problem(city, workspace), load_served_streets(workspace)
        folder, self.extent = workspace.folder("zones"), _extent(workspace)
        self.sites, self.positions, zones = (
            read_frame(folder / f"{n}.parquet") for n in ("sites", "positions", "zones")
        )
        calibration = workspace.read(CalibrationRecord)
        limit_min = city.service.standard_min - calibration.service.delay_min
        self.study, self.points = (
            ZoningStudy.of(streets.network, calibration.travel, self.sites, self.positions, limit_min),
            Spots.of(zones),
        )
        drives = load_drives(workspace, streets, self.study.router)
        self.zone_calls = None if workspace.about("calls")["synthetic"] else zones["calls"].to_numpy()
        self.world = SimulatedCity(city, workspace, self.problem, drives, self.positions)
        self.notes, self.arrays, self.holdout = list[Note](), dict[str, Floats](), None
        self.first: dict[float, tuple[str, Simulated]] = {}
        self.first_later: dict[float, Floats] = {}
        if "held_out" in workspace.about("calls"):
            usual, problem = replace(drives, router=self.study.router), self.problem
            if city.travel.closures:
                problem = replace(problem, travel_min=usual.minutes(slice(None), self.points))
            self.holdout = Holdout(city, workspace, problem, usual)
            later = self.holdout.later[self.holdout.later["kind"] == FIRST][:_MOST_HELD_OUT]
            nearest = KDTree(self.positions[["x", "y"]].to_numpy()).query(later[["x", "y"]].to_numpy())[1]
            self.later_world = self.world.replaying(later, self.positions["zone"].to_numpy()[nearest])

    def plan(self, index: int, name: str, stored: dict[str, Any]) -> dict[str, Any]:
        """Give a plan's figures, and keep its arrays and notes."""
        city, standard_min = self.city, stored["judged_by_min"]
        plan, problem = (
            Plan(vehicles=stored["vehicles"], by_period=stored["by_period"]),
            replace(self.problem, standard_min=standard_min),
        )
        unreached = np.isinf(problem.travel_min[plan.vehicles > 0]).all(axis=0)
        result: dict[str, Any] = {
            "zoning_error": self._zoning_error(index, plan, standard_min),
            "unreached_share": float(np.average(unreached, weights=problem.demand)),
            "unreached_calls": None if self.zone_calls is None else int(self.zone_calls[unreached].sum()),
        }
        if not problem.demand[~unreached].any():
            self.arrays[f"{index}.zone_on_time"] = np.where(unreached, 0, np.nan)
            return result | {"on_time": 0.0, "on_time_strict": 0.0, "lost": 1.0}
        policy = stored_policy(problem, stored)
        subject = self.world.subject(plan, standard_min, policy)
        found, simulated, overload = self._judge(problem, plan, subject)
        result["method"] = "overloaded"
        result["analyses"] = subject.analyse(city.evaluation.analyses, city.evaluation.method, city.seed, **self.extent)
        if overload:
            self.notes.append(note("warning", f"Plan {name}: {overload}"))
        if simulated:
            result |= simulated_figures(simulated, *self.first.setdefault(standard_min, (name, simulated)))
        if found:
            result |= figures(found) | {key: np.array(found.measures[key]).tolist() for key in _MEASURES}
            result["periods"] = self._periods(found, plan, simulated)
            self.arrays |= {f"{index}.{key}": getattr(found, key) for key in _ARRAYS}
            self.arrays |= {f"{index}.{key}": value for key, value in found.measures.items() if "_by_" in key}
            self.arrays[f"{index}.answered"] = found.dispatch @ problem.demand
            if plan.by_period is None and np.count_nonzero(plan.vehicles) <= _MOST_STATIONS:
                changes = closing_and_opening(problem, plan.vehicles)
                result |= asdict(changes) if changes else {}
        if self.holdout and simulated:
            replayed = self.later_world.subject(plan, standard_min, policy).simulate(
                city.evaluation.simulation, city.seed
            )
            chances = (replayed.in_time / replayed.asked.clip(1))[replayed.asked > 0]
            result["held_out"] = held_out_figures(replayed, chances, self.first_later.setdefault(standard_min, chances))
        self.notes += doubts(city, name, found, result, moving=policy is not None)
        return result

    def _zoning_error(self, index: int, plan: Plan, standard_min: float) -> dict[str, float]:
        used, study = np.flatnonzero(plan.vehicles), self.study
        limit_min, zone_min = (
            standard_min - self.problem.delay_min,
            study.router.minutes(study.sites[used], self.points),
        )
        errors = study.errors(
            used, zone_min, self.positions["zone"].to_numpy(), self.sites["zone"].to_numpy(), limit_min
        )
        self.arrays[f"{index}.error_min"] = errors.by_zone.error_min
        return asdict(errors.overall())

    def _judge(
        self, problem: Problem, plan: Plan, subject: Subject
    ) -> tuple[Performance | None, Simulated | None, str]:
        """Give the hypercube's result and the simulation's, where each exists, and any message of overload."""
        found, simulated, overload, settings = None, None, "", self.city.evaluation.simulation
        if subject.fleet.policy and not settings.given("calls"):
            settings = settings.model_copy(update={"calls": _POLICY_CALLS})
        try:
            found = evaluate(problem, plan, method=self.city.evaluation.method)
        except OverloadError as error:
            overload = str(error)
        try:
            # A queue that builds in one period can be simulated, but only if the week as a whole clears it.
            if overload and len(problem.periods) == 1:
                return None, None, overload
            if overload:
                solve_system(subject.system, "approximate")
            simulated = subject.simulate(settings, self.city.seed)
        except OverloadError as error:
            overload = overload or str(error)
        return found, simulated, overload

    def _periods(self, found: Performance, plan: Plan, simulated: Simulated | None) -> list[dict[str, Any]]:
        rows = []
        for index, period in enumerate(self.problem.periods):
            if period.name in found.periods:
                fleet = plan.vehicles if plan.by_period is None else plan.by_period[index]
                calls, in_time = (
                    simulated.mean(f"{n}_by_period")[index] if simulated else 0 for n in ("calls", "in_time")
                )
                row = {"name": period.name, "vehicles": int(np.sum(fleet)), **figures(found.periods[period.name])}
                rows.append({**row, "simulated_on_time": float(in_time / calls) if calls else None})
        return rows


def _extent(workspace: Workspace) -> dict[str, float]:
    if length_km := workspace.about("roads")["route_km"]:
        return {"length_km": length_km}
    return {"area_km2": read_geo_frame(workspace.folder("zones") / "zones.parquet").area.sum() / 1e6}
