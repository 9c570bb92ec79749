"""The command that says whom to move now, or which posts to hold."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sirenplan.cli.arguments import Json
from sirenplan.cli.terminal import say, show_json, show_notes, show_table, show_tables
from sirenplan.errors import InputError

_FREE_HELP = (
    "Columns `vehicle`, `site` or `lon` and `lat`; `cleared` for dmexclp; `recent_moves`, `came_from` for ddsm."
)


def redeploy(
    run: Annotated[Path, Argument(help="The output folder of a run with a dmexclp or ddsm plan.", show_default=False)],
    free: Annotated[Path | None, Option(help=_FREE_HELP)] = None,
    table: Annotated[bool, Option("--table", help="Print the compliance table, as without --free.")] = False,
    plan: Annotated[str | None, Option(help="The plan, if there are several.")] = None,
    time_limit: Annotated[float, Option(help="Seconds after which the best moves so far are given.")] = 0.8,
    as_json: Json = False,
) -> None:
    """Say which of the free vehicles to move and where, or print the compliance table."""
    if free is None:
        _show_posts_to_hold(run, plan, as_json=as_json)
    elif table:
        raise InputError("--table and --free ask different questions. Leave one out.")
    else:
        _show_moves(run, plan, free, time_limit, as_json=as_json)


def _show_posts_to_hold(run: Path, plan: str | None, *, as_json: bool) -> None:
    from sirenplan.export.compliance import RULES, basis_notes, table_rows
    from sirenplan.notes import note
    from sirenplan.workflow.redeploy import policy_with_table

    stored = policy_with_table(run, plan)
    rows = table_rows(stored)
    notes = [*basis_notes(stored), note("info", stored.table_outcome)]
    if as_json:
        show_json({"table": [row._asdict() for row in rows], "rules": RULES, "notes": notes})
        return
    show_notes(notes)
    cells = [[row.free, row.post, f"{row.lat:.5f}, {row.lon:.5f}"] for row in rows]
    show_table([["free vehicles", "hold all posts above, and", "latitude, longitude"], *cells], text_columns=(1, 2))
    for rule in RULES:
        say(rule)


def _show_moves(run: Path, plan: str | None, free: Path, time_limit_s: float, *, as_json: bool) -> None:
    from sirenplan.export.findings import model_tables
    from sirenplan.workflow.redeploy import whom_to_move

    answer = whom_to_move(run, plan, free, time_limit_s)
    if as_json:
        show_json(answer.as_json())
        return
    show_notes(answer.notes)
    show_tables(model_tables(answer.details))
    if not answer.details["relocations"]:
        say("Move no vehicle.")
    if next_post := answer.details.get("next_post"):
        say(f"The next vehicle to clear adds most at {next_post}.")
