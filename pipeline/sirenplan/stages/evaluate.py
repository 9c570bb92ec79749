"""Evaluate each plan under congestion, by hypercube and by simulation, and score it on single calls too."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import InputError, OverloadError
from sirenplan.files.store import read_arrays, read_frame, write_arrays
from sirenplan.notes import Note, note
from sirenplan.problem import Performance, Plan, Problem
from sirenplan.queueing.evaluate import evaluate
from sirenplan.queueing.methods import solve_system
from sirenplan.roads.network import Network
from sirenplan.simulation.simulate import Simulated, interval
from sirenplan.stages.experiments import Subject
from sirenplan.stages.question import load_problem, service_minutes
from sirenplan.stages.simulated_city import SimulatedCity
from sirenplan.stages.study import make_study
from sirenplan.stages.workspace import Workspace

_FIGURES = ("method", "on_time", "mean_min", "p90_min", "p_all_busy", "lost", "wait_min")
_MEASURES = ("imbalance", "workload_sd", "out_of_district", "busy_count")
_MOST_APART = 0.02
_ARRAYS = ("workload", "zone_on_time", "zone_mean_min", "zone_p90_min")


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's figures overall and by period, and its arrays by site and zone."""
    problem = load_problem(city, workspace)
    sites, positions = (read_frame(workspace.folder("zones") / f"{name}.parquet") for name in ("sites", "positions"))
    network = Network(**read_arrays(workspace.folder("roads") / "network.npz"))
    study = make_study(city, workspace, network, sites, positions)
    zone, site_zone = positions["zone"].to_numpy(), sites["zone"].to_numpy()
    notes = service_minutes(city, workspace.about("calls"))[1]
    world = SimulatedCity(city, workspace, problem, study, positions)
    extent = _extent(workspace)
    results: dict[str, Any] = {}
    arrays = {}
    first: dict[float, tuple[str, Simulated]] = {}  # the plan that others with its standard are compared with
    for index, (name, stored) in enumerate(workspace.about("locate")["plans"].items()):
        plan, standard_min = Plan(vehicles=stored["vehicles"], by_period=stored["by_period"]), stored["judged_by_min"]
        if not plan.vehicles.any():
            continue
        workspace.tell(f"    plan {name}")
        study.limit_min = standard_min - problem.delay_min
        errors = study.errors(np.flatnonzero(plan.vehicles), problem.travel_min, zone, site_zone)
        try:
            subject = world.subject(plan, standard_min)
            found, simulated, overload = _judge(city, replace(problem, standard_min=standard_min), plan, subject)
            analyses = subject.analyse(city.evaluation.analyses, city.evaluation.method, city.seed, **extent)
        except InputError as error:
            raise InputError(f"evaluation, plan {name}: {error}") from None
        result = results[name] = {"zoning_error": errors.overall(), "method": "overloaded", "analyses": analyses}
        arrays[f"{index}.error_min"] = errors.by_zone["error_min"]
        if overload:
            notes.append(note("warning", f"Plan {name}: {overload}"))
        if simulated:
            result |= _simulated_figures(simulated, *first.setdefault(standard_min, (name, simulated)))
        if found:
            result |= _figures(found) | {key: np.array(found.measures[key]).tolist() for key in _MEASURES}
            result["periods"] = [{"name": key, **_figures(each)} for key, each in found.periods.items()]
            arrays |= {f"{index}.{key}": getattr(found, key) for key in _ARRAYS}
            arrays |= {f"{index}.{key}": value for key, value in found.measures.items() if "_by_" in key}
            arrays[f"{index}.answered"] = found.dispatch @ problem.demand
            notes += _doubts(city, name, found, result)
    write_arrays(workspace.folder("evaluate") / "performance.npz", arrays)
    workspace.finish("evaluate", notes + world.notes, plans=results)


def _judge(
    city: City, problem: Problem, plan: Plan, subject: Subject
) -> tuple[Performance | None, Simulated | None, str]:
    """Give the hypercube's result and the simulation's, where each exists, and any message of overload."""
    found, simulated, overload = None, None, ""
    try:
        found = evaluate(problem, plan, method=city.evaluation.method)
    except OverloadError as error:
        overload = str(error)
    try:
        # A queue that builds in one period can be simulated, but only if the week as a whole clears it.
        if overload and len(problem.periods) == 1:
            return None, None, overload
        if overload:
            solve_system(subject.system, "approximate")
        simulated = subject.simulate(city.evaluation.simulation, city.seed)
    except OverloadError as error:
        overload = overload or str(error)
    return found, simulated, overload


def _extent(workspace: Workspace) -> dict[str, float]:
    if length_km := workspace.about("roads")["route_km"]:
        return {"length_km": length_km}
    return {"area_km2": read_frame(workspace.folder("zones") / "zones.parquet", geometry=True).area.sum() / 1e6}


def _simulated_figures(run: Simulated, first_name: str, first: Simulated) -> dict[str, Any]:
    """Give the headline figures, and the rest. All plans meet the same calls, so a gain is known more closely."""
    names = {"on_time": "on_time", "mean_min": "mean", "p90_min": "p90"}
    gain = run.samples["on_time"] - first.samples["on_time"]
    rest = {key: run.mean(key).tolist() for key in ("lost", "p_all_busy", "on_time_by_priority")}
    rest |= {"wait_min": float(run.mean("wait")), "wait_min_by_priority": run.mean("wait_by_priority").tolist()}
    rest |= {"mean_min_interval": run.interval("mean").tolist(), "p90_min_interval": run.interval("p90").tolist()}
    return {
        "simulated": {
            **{key: float(run.mean(name)) for key, name in names.items()},
            "on_time_interval": run.interval("on_time").clip(0, 1).tolist(),
        },
        "simulation": {
            **rest,
            "gain_over": first_name,
            "gain": float(gain.mean()),
            "gain_interval": interval(gain).tolist(),
        },
    }


def _figures(performance: Performance) -> dict[str, Any]:
    return {key: getattr(performance, key) for key in _FIGURES}


def _doubts(city: City, name: str, performance: Performance, result: dict[str, Any]) -> list[Note]:
    texts, error = [], result["zoning_error"]
    if abs((simulated := result.get("simulated", vars(performance))["on_time"]) - performance.on_time) > _MOST_APART:
        texts.append(
            f"the hypercube says {performance.on_time:.1%} on time, and the simulation {simulated:.1%}. The simulation "
            "assumes less: it has each call at its own position, and follows evaluation.simulation."
        )
    if not performance.converged:
        texts.append("the queueing model did not converge, so its figures are rough.")
    if performance.lost > 0.01:
        texts.append(
            f"{performance.lost:.1%} of calls find no vehicle free within reach, and are lost. They count as "
            "late, and are "
            "not in the mean."
        )
    elif performance.p_all_busy > 0.05 and city.service.clock == "travel":
        texts.append(
            f"{performance.p_all_busy:.0%} of calls find every vehicle busy, and wait "
            f"{performance.wait_min / performance.p_all_busy:.0f} minutes "
            "on average. The travel clock does not show that; service.clock: response does."
        )
    if (
        abs(error["mean_error"]) > 2 * city.zones.max_mean_error
        or abs(error["coverage_error"]) > 2 * city.zones.max_coverage_error
    ):
        texts.append(
            f"zoning shifts its mean drive by {error['mean_error']:+.1%} and its coverage by "
            f"{100 * error['coverage_error']:+.1f} points, "
            "against single calls. Use smaller zones."
        )
    return [note("warning", f"Plan {name}: {text}") for text in texts]
