"""Evaluate each plan under congestion, and score it on single calls too."""

from typing import Any

import numpy as np

from sirenplan.config.city import City
from sirenplan.errors import OverloadError
from sirenplan.files.store import read_arrays, read_frame, write_arrays
from sirenplan.notes import Note, note
from sirenplan.problem import Performance, Plan
from sirenplan.queueing.evaluate import evaluate_periods
from sirenplan.roads.network import Network
from sirenplan.stages.question import load_problem, service_minutes
from sirenplan.stages.study import make_study
from sirenplan.stages.workspace import Workspace

_FIGURES = ("method", "on_time", "mean_min", "p90_min", "p_all_busy", "lost", "wait_min")
_ARRAYS = ("workload", "zone_on_time", "zone_mean_min", "zone_p90_min")


def run(city: City, workspace: Workspace) -> None:
    """Write each plan's figures overall and by period, and its arrays by site and zone."""
    problem, calls = load_problem(city, workspace), workspace.about("calls")
    rates = read_arrays(workspace.folder("travel") / "problem.npz")["rates"]
    hours = np.array([period["hours_a_week"] for period in calls["periods"]], dtype=np.float64)
    sites, positions = (read_frame(workspace.folder("zones") / f"{name}.parquet") for name in ("sites", "positions"))
    study = make_study(
        city, workspace, Network(**read_arrays(workspace.folder("roads") / "network.npz")), sites, positions
    )
    notes = service_minutes(city, calls)[1]
    results: dict[str, Any] = {}
    arrays = {}
    for index, (name, stored) in enumerate(workspace.about("locate")["plans"].items()):
        plan = Plan(vehicles=stored["vehicles"])
        if not plan.vehicles.any():
            continue
        errors = study.errors(
            np.flatnonzero(plan.vehicles), problem.travel_min, positions["zone"].to_numpy(), sites["zone"].to_numpy()
        )
        arrays[f"{index}.error_min"] = errors.by_zone["error_min"]
        results[name] = {"zoning_error": errors.overall()}
        try:
            overall, each = evaluate_periods(problem, plan, rates, hours, method=city.evaluation.method)
        except OverloadError as error:
            results[name]["method"] = "overloaded"
            notes.append(note("warning", f"Plan {name}{' (in its busiest period)' * (len(hours) > 1)}: {error}"))
            continue
        periods = [
            {"name": period["name"], **_figures(one)} for period, one in zip(calls["periods"], each, strict=True) if one
        ]
        results[name] |= {**_figures(overall), "periods": periods}
        arrays |= {f"{index}.{key}": getattr(overall, key) for key in _ARRAYS}
        arrays[f"{index}.answered"] = overall.dispatch @ problem.demand
        notes += _doubts(city, name, overall, results[name]["zoning_error"])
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
