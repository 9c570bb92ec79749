"""The command that shows how a log is read."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sirenplan.cli.arguments import Json, Overrides
from sirenplan.cli.terminal import say, show_json, show_notes, show_table
from sirenplan.errors import InputError

if TYPE_CHECKING:
    from sirenplan.estimation.call_figures import MeasuredService
    from sirenplan.logs.log import Log

_START_OF_LEFT_OUT = "\ufefffile,row,reason".encode()
"""How a list of rows left out begins. Only such a file may be overwritten, so that a slip cannot destroy the log."""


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
    from sirenplan.estimation.stamps import service_times
    from sirenplan.estimation.trends import trend_notes
    from sirenplan.workflow.preview import read_for_preview

    if left_out and left_out.exists() and not left_out.read_bytes().startswith(_START_OF_LEFT_OUT):
        raise InputError(f"--left-out {left_out}: another file is there. Choose a new name.")
    read = read_for_preview(log, timezone=timezone, crs=crs, date_order=date_order, overrides=overrides or [])
    if left_out:
        read.write_left_out(left_out)
    read.notes += trend_notes(read)
    service = service_times(read.calls)
    if as_json:
        _show_as_json(read, service)
    else:
        _show_as_text(read, service)


def _show_as_json(log: "Log", service: "MeasuredService") -> None:
    from pydantic import TypeAdapter

    phases = TypeAdapter(type(service)).dump_python(service, exclude_none=True)
    to_scene = [{"from": start, "min": minutes, "calls": calls} for start, minutes, calls in _to_scene(log)]
    show_json({**asdict(log.account()), "service": phases, "to_scene": to_scene, "notes": log.notes})


def _show_as_text(log: "Log", service: "MeasuredService") -> None:
    from sirenplan.estimation.stamps import STARTS_IN_WORDS

    account = log.account()
    columns = [[role, ", ".join(names)] for role, names in account.columns.items()]
    show_table([["what", "columns"], *columns], text_columns=(0, 1))
    dropped = [[f"- {reason}", f"{count:,}"] for reason, count in account.dropped.items()]
    show_table([["account", "rows"], ["rows", f"{account.rows:,}"], *dropped, ["= calls", f"{account.calls:,}"]])

    hours = log.exposure.hours
    west, south, east, north = account.bbox
    say(f"From {account.first} to {account.last}.")
    say(f"{account.calls / hours:.3g} calls an hour, over {hours:,.0f} observed hours.")
    say(f"Longitude {west:.4f} to {east:.4f}, latitude {south:.4f} to {north:.4f}.")
    for name, phase in service.by_name().items():
        say(f"{name}: {phase.minutes:.1f} ({phase.start} to {phase.end}, {phase.calls:,} calls).")
    for start, minutes, calls in _to_scene(log):
        say(f"From {STARTS_IN_WORDS[start]} to the scene: {minutes:.1f} min in the median ({calls:,} calls).")
    show_notes(log.notes)


def _to_scene(log: "Log") -> list[tuple[str, float, int]]:
    """List the stamps from which the log can time calls, each with the median minutes and the number of calls."""
    import numpy as np

    from sirenplan.estimation.stamps import times_to_scene

    by_start = times_to_scene(log.calls)
    return [(start, float(np.nanmedian(each)), int(np.isfinite(each).sum())) for start, each in by_start.items()]
