"""The command that evaluates a queueing case."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sirenplan.cli.arguments import Json
from sirenplan.cli.terminal import say, show_json, show_table, show_tables, warn
from sirenplan.errors import SirenplanError


def evaluate(
    case: Annotated[Path, Argument(help="A YAML file of units and zones.", show_default=False)],
    method: Annotated[
        str, Option(help="exact, districts, approximate, jarvis, larson, simulate; or auto: exact if small.")
    ] = "auto",
    as_json: Json = False,
) -> None:
    """Evaluate a queueing case with a hypercube model or by simulation."""
    from sirenplan.config.case import load_case
    from sirenplan.export.analyses import analysis_tables
    from sirenplan.export.case import case_json, measure_table, unit_table
    from sirenplan.workflow.cases import evaluate_case

    loaded = load_case(case)
    try:
        result = evaluate_case(loaded, method)
    except SirenplanError as error:
        raise type(error)(f"{case}: {error}") from None
    if result.queue.converged is False:
        warn("The model did not converge, so its figures are rough. Try --method simulate.")
    if method != "simulate" and loaded.simulation.model_fields_set:
        say("The settings under `simulation` are used only by --method simulate and by a surge.", "info", stderr=True)

    if as_json:
        show_json(case_json(result))
        return
    say(f"Method: {result.queue.method}. Times are in the unit of the rates.")
    show_table(unit_table(result))
    show_table(measure_table(result))
    show_tables(analysis_tables(result.analyses))
