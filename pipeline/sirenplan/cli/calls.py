"""The command that shows how a log is read."""

from pathlib import Path
from typing import Annotated, Any

import typer

from sirenplan.cli.arguments import Json, Overrides
from sirenplan.cli.terminal import say, show_json, show_notes, show_table
from sirenplan.errors import InputError


def calls(
    log: Annotated[list[Path], typer.Argument(help="One or more log files; or a city's config.", show_default=False)],
    crs: Annotated[str | None, typer.Option(help="The system of projected coordinates, such as EPSG:2100.")] = None,
    timezone: Annotated[str | None, typer.Option(help="Local time, such as Europe/Athens.")] = None,
    date_order: Annotated[str | None, typer.Option(help="day_first, month_first or year_first.")] = None,
    overrides: Overrides = None,
    left_out: Annotated[
        Path | None, typer.Option(help="Write the numbers of the rows left out to this CSV file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how an incident log is read."""
    from sirenplan.estimation.rates import service_times
    from sirenplan.workflow.preview import read_for_preview

    if left_out and left_out.exists() and not left_out.read_bytes().startswith("\ufefffile,row,reason".encode()):
        raise InputError(f"--left-out {left_out}: another file is there. Choose a new name.")
    read = read_for_preview(log, timezone, {"crs": crs, "date_order": date_order}, overrides or [])
    if left_out:
        read.write_left_out(left_out)
    account: dict[str, Any] = {**read.account(), "service": service_times(read.calls), "notes": read.notes}
    if as_json:
        show_json(account)
        return
    show_table(
        [["what", "columns"], *([role, ", ".join(names)] for role, names in read.columns.items())], text_columns=(0, 1)
    )
    counts = {
        "rows": account["rows"],
        **{f"- {reason}": count for reason, count in account["dropped"].items()},
        "= calls": account["calls"],
    }
    show_table([["account", "rows"], *([name, f"{count:,}"] for name, count in counts.items())])
    west, south, east, north = account["bbox"]
    say(f"From {account['first']} to {account['last']}.")
    say(f"{account['calls'] / read.exposure.hours:.3g} calls an hour, over {read.exposure.hours:,.0f} observed hours.")
    say(f"Longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}.")
    for name, found in account["service"].items():
        say(f"{name}: {found['min']:.1f} ({found['from']} to {found['to']}, {found['calls']:,} calls).")
    show_notes(read.notes)
