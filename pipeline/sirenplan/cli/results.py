"""What a finished run prints."""

from pathlib import Path
from typing import Any

from sirenplan.cli.terminal import say, show_notes, show_table, show_tables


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
