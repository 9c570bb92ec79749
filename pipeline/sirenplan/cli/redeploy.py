"""The command that says whom to move now."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sirenplan.cli.arguments import Json
from sirenplan.cli.terminal import say, show_json, show_notes, show_tables


def redeploy(
    run: Annotated[Path, Argument(help="The output folder of a run that has a ddsm plan.", show_default=False)],
    free: Annotated[Path, Option(help="Columns `vehicle`, `site` or `lon` and `lat`, `recent_moves`, `came_from`.")],
    plan: Annotated[str | None, Option(help="The ddsm plan, if there are several.")] = None,
    time_limit: Annotated[float, Option(help="Seconds after which the best moves so far are given.")] = 0.8,
    as_json: Json = False,
) -> None:
    """Say which of the free vehicles to move, and where."""
    from sirenplan.export.findings import model_tables
    from sirenplan.workflow.redeploy import whom_to_move

    answer = whom_to_move(run, plan, free, time_limit)
    if as_json:
        show_json(answer.as_json())
        return
    show_notes(answer.notes)
    show_tables(model_tables(answer.details))
    if not answer.details["relocations"]:
        say("Move no vehicle.")
