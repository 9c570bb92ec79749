"""What a finished run prints."""

from pathlib import Path
from typing import Any

from sirenplan.cli.terminal import say, show_notes, show_table, show_tables


def show_results(summary: dict[str, Any], folder: Path) -> None:
    """End a run: the notes, the plans side by side, and where the files are."""
    from sirenplan.export.overview import error_sentence, plan_table, question
    from sirenplan.export.stored_summary import read_summary

    overview = read_summary(summary)
    for plan in overview.plans.values():
        show_tables(plan.findings(), f"Plan {plan.name}: ")
    show_notes(overview.notes)
    say(error_sentence(overview), "info")
    say(f"\n{overview.name}: {question(overview)}")
    header, *rows = plan_table(overview)
    show_table([[name.replace(" ", "\n") for name in header], *rows], text_columns=(0, 2, 8))
    if overview.recommendation:
        say(f"Recommended: {overview.recommendation.plan}; {overview.recommendation.because}.\n")
    folder = folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder
    say(f"Open in QGIS:      {folder / f'{overview.name}.gpkg'}")
    say(f"Open in a browser: {folder / 'report.html'}")
    say(f"Open in Excel:     {folder / 'plans.xlsx'}")
    say(f"The figures:       {folder / 'summary.json'}")
