"""What the commands print. Users' text is never read as markup or as terminal codes."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from sirenplan.notes import Note

_MOST_ROWS = 30
_STYLES = {"synthetic": "bold yellow", "warning": "yellow", "unproved": "yellow", "error": "bold red"}


def _plain(text: object) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))


def _console(stderr: bool = False) -> Any:
    from rich.console import Console

    is_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if is_terminal else 200)


def say(text: object, kind: str = "", *, stderr: bool = False) -> None:
    """Print a line."""
    _console(stderr).print(_plain(f"{kind}: {text}" if kind else text), style=_STYLES.get(kind), soft_wrap=True)


def warn(text: str) -> None:
    """Print a warning on standard error."""
    say(text, "warning", stderr=True)


def show_json(data: dict[str, Any]) -> None:
    """Print one JSON object."""
    print(json.dumps(data, allow_nan=False))


def show_notes(notes: Iterable[Note]) -> None:
    """Print notes, each led by its kind."""
    for each in notes:
        say(each["text"], each["kind"])


def show_table(rows: Sequence[Sequence[object]], *, text_columns: Sequence[int] = (0,)) -> None:
    """Print a table whose first row is its header."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(rows[0]):
        table.add_column(_plain(name), justify="left" if index in text_columns else "right", overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(_plain, row))
    _console().print(table)


def show_tables(tables: dict[str, list[list[str]]], prefix: str = "") -> None:
    """Print tables under their titles. The longest are cut short."""
    for title, rows in tables.items():
        say(prefix + title + f" (the first {_MOST_ROWS} of {len(rows) - 1})" * (len(rows) > _MOST_ROWS + 1))
        show_table(rows[: _MOST_ROWS + 1])


def show_results(summary: dict[str, Any], folder: Path) -> None:
    """End a run: the notes, the plans side by side, and where the files are."""
    from sirenplan.export.analyses import analysis_tables
    from sirenplan.export.findings import model_tables
    from sirenplan.export.summary import error_sentence, plan_table, question

    name = summary["details"][0]["name"]
    for plan_name, plan in summary["plans"].items():
        details = plan["details"][0]
        show_tables(model_tables(details) | analysis_tables(details.get("analyses", {})), f"Plan {plan_name}: ")
    show_notes(summary["notes"])
    say(error_sentence(summary), "info")
    say(f"\n{name}: {question(summary)}")
    header, *rows = plan_table(summary)
    show_table([[name.replace(" ", "\n") for name in header], *rows], text_columns=(0, 2, 8))
    if (about := summary["details"][0])["recommended"]:
        say(f"Recommended: {about['recommended']}; {about['recommended_because']}.\n")
    folder = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    say(f"Open in QGIS:      {folder / f'{name}.gpkg'}")
    say(f"Open in a browser: {folder / 'report.html'}")
    say(f"Open in Excel:     {folder / 'plans.xlsx'}")
    say(f"The figures:       {folder / 'summary.json'}")


def progress() -> Callable[[str], None]:
    """Make a function that announces steps on standard error, with the time so far."""
    started = time.monotonic()
    return lambda step: say(f"[{time.monotonic() - started:4.0f} s] {step}", stderr=True)
