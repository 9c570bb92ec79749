"""The command that evaluates a queueing case."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sirenplan.cli.arguments import Json
from sirenplan.cli.terminal import say, show_json, show_table, show_tables
from sirenplan.errors import SirenplanError

_MEASURES = {
    "p_all_busy": "every unit is busy",
    "p_queue": "a call is waiting",
    "lost": "share of calls lost",
    "out_of_district": "share answered from another district",
    "imbalance": "highest less lowest workload",
    "mean_wait": "mean wait",
    "mean_travel": "mean drive",
    "p90_response": "wait and drive of 9 calls in 10",
    "on_time": "share on time",
}
_BY_UNIT = {
    "workload": "workload",
    "share_by_unit": "share of calls",
    "out_of_district_by_unit": "out of district",
    "travel_by_unit": "its drive",
    "travel_by_district": "district's drive",
}


def evaluate(
    case: Annotated[Path, typer.Argument(help="A YAML file of units and zones.", show_default=False)],
    method: Annotated[
        str, typer.Option(help="exact, districts, approximate, jarvis, larson, simulate; or auto: exact if small.")
    ] = "auto",
    as_json: Json = False,
) -> None:
    """Evaluate a queueing case with a hypercube model or by simulation."""
    from sirenplan.config.case import load_case
    from sirenplan.export.analyses import analysis_tables
    from sirenplan.workflow.cases import evaluate_case

    loaded = load_case(case)
    try:
        found = evaluate_case(loaded, method)
    except SirenplanError as error:
        raise type(error)(f"{case}: {error}") from None
    if not found.get("converged", True):
        say("The model did not converge, so its figures are rough. Try --method simulate.", "warning", stderr=True)
    if method != "simulate" and loaded.simulation.model_fields_set:
        say("The settings under `simulation` are used only by --method simulate and by a surge.", "info", stderr=True)
    if as_json:
        show_json(found)
        return
    say(f"Method: {found['method']}. Times are in the unit of the rates.")
    intervals, columns = found.get("intervals", {}), [key for key in _BY_UNIT if key in found]
    by_unit = [
        [
            unit,
            _shown(found["workload"][unit], intervals.get("workload", {}).get(unit)),
            *(_shown(found[key][unit]) for key in columns[1:]),
        ]
        for unit in found["workload"]
    ]
    show_table([["unit", *(_BY_UNIT[key] for key in columns)], *by_unit])
    rows = [[label, _shown(found[key], intervals.get(key))] for key, label in _MEASURES.items() if key in found]
    rows += [
        [f"mean wait at priority {place}", _shown(wait)]
        for place, wait in enumerate(found.get("wait_by_priority", []), 1)
    ]
    show_table([["measure", "value"], *rows])
    show_tables(analysis_tables(found["analyses"]))


def _shown(value: float | None, interval: Any = None) -> str:
    if value is None:
        return "-"
    return f"{value:.6f}" if interval is None else f"{value:.4f} ± {interval[1] - value:.4f}"
