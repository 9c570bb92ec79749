"""Evaluate each plan under congestion, and score it on single calls too."""

from dataclasses import replace
from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import OverloadError
from sirenplan.files.store import read_arrays, read_frame, write_arrays
from sirenplan.notes import Note, note
from sirenplan.problem import Performance, Plan
from sirenplan.queueing.evaluate import evaluate
from sirenplan.roads.network import Network
from sirenplan.stages.question import load_problem, service_minutes
from sirenplan.stages.study import make_study
from sirenplan.stages.workspace import Workspace

_FIGURES = ("method", "on_time", "mean_min", "p90_min", "p_all_busy", "lost", "wait_min")
_ARRAYS = ("workload", "zone_on_time", "zone_mean_min", "zone_p90_min")


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's figures overall and by period, and its arrays by site and zone."""
    problem = load_problem(city, workspace)
    sites, positions = (read_frame(workspace.folder("zones") / f"{name}.parquet") for name in ("sites", "positions"))
    network = Network(**read_arrays(workspace.folder("roads") / "network.npz"))
    study = make_study(city, workspace, network, sites, positions)
    zone, site_zone = positions["zone"].to_numpy(), sites["zone"].to_numpy()
    notes = service_minutes(city, workspace.about("calls"))[1]
    results: dict[str, Any] = {}
    arrays = {}
    for index, (name, stored) in enumerate(workspace.about("locate")["plans"].items()):
        plan = Plan(vehicles=stored["vehicles"], by_period=stored["by_period"])
        if not plan.vehicles.any():
            continue
        study.limit_min = stored["judged_by_min"] - problem.delay_min
        errors = study.errors(np.flatnonzero(plan.vehicles), problem.travel_min, zone, site_zone)
        arrays[f"{index}.error_min"] = errors.by_zone["error_min"]
        results[name] = {"zoning_error": errors.overall()}
        try:
            found = evaluate(
                replace(problem, standard_min=stored["judged_by_min"]), plan, method=city.evaluation.method
            )
        except OverloadError as error:
            results[name]["method"] = "overloaded"
            notes.append(note("warning", f"Plan {name}: {error}"))
            continue
        periods = [{"name": period, **_figures(each)} for period, each in found.periods.items()]
        results[name] |= {**_figures(found), "periods": periods}
        arrays |= {f"{index}.{key}": getattr(found, key) for key in _ARRAYS}
        arrays[f"{index}.answered"] = found.dispatch @ problem.demand
        notes += _doubts(city, name, found, results[name]["zoning_error"])
    write_arrays(workspace.folder("evaluate") / "performance.npz", arrays)
    workspace.finish("evaluate", notes, plans=results)


def _figures(performance: Performance) -> dict[str, Any]:
    return {key: getattr(performance, key) for key in _FIGURES}


def _doubts(city: City, name: str, performance: Performance, error: dict[str, float]) -> list[Note]:
    texts = []
    if not performance.converged:
        texts.append("the queueing model did not converge, so its figures are rough.")
    if performance.lost > 0.01:
        texts.append(
            f"{performance.lost:.1%} of calls find every vehicle busy and are lost. They count as late, and are "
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
