"""What a finished run prints."""

from pathlib import Path

from sirenplan.cli.terminal import say, show_notes, show_table, show_tables
from sirenplan.export.overview import Overview, error_sentence, question
from sirenplan.export.plan_tables import class_table, has_class_table, plan_table, step_table
from sirenplan.export.stored_summary import Summary, read_summary
from sirenplan.export.words import Table

_TEXT_COLUMNS = ("plan", "status", "from", "class", "verdict", "target")
_ONLY_IN_THE_REPORT = ("needs", "within")
"""These columns repeat the config, and would not fit in a terminal."""


def show_results(summary: Summary, folder: Path) -> None:
    """End a run: the notes, the plans side by side, and where the files are."""
    overview = read_summary(summary)
    for plan in overview.plans.values():
        show_tables(plan.findings(), f"Plan {plan.name}: ")
    show_notes(overview.notes)
    say(error_sentence(overview), "info")
    _show_plans(overview)
    _show_files(overview.name, folder)


def _show_plans(overview: Overview) -> None:
    say(f"\n{overview.name}: {question(overview)}")
    if len(overview.type_names) > 1:
        say(f"Vehicles are {' + '.join(overview.type_names)}.")
    if len(overview.classes) > 1:
        say(f"The first table is for the class {overview.classes[0].name}.")
    _show_narrow(plan_table(overview))
    if has_class_table(overview) and any(plan.vehicles for plan in overview.plans.values()):
        _show_narrow(class_table(overview))
    if overview.steps:
        show_table(step_table(overview), text_columns=(1,))
    if overview.withheld:
        say("Nothing is recommended, since the model failed its validation. The report says what to try.\n")
    if overview.recommendation:
        say(f"Recommended: {overview.recommendation.plan}; {overview.recommendation.because}.\n")


def _show_narrow(table: Table) -> None:
    kept = [index for index, title in enumerate(table[0]) if title not in _ONLY_IN_THE_REPORT]
    header, *rows = ([row[index] for index in kept] for row in table)
    # One word a line keeps the table within a narrow terminal.
    narrow_header = [title.replace(" ", "\n") for title in header]
    text_columns = [index for index, title in enumerate(header) if title in _TEXT_COLUMNS]
    show_table([narrow_header, *rows], text_columns=text_columns)


def _show_files(city_name: str, folder: Path) -> None:
    if folder.is_relative_to(Path.cwd()):
        folder = folder.relative_to(Path.cwd())
    say(f"Open in QGIS:      {folder / f'{city_name}.gpkg'}")
    say(f"Open in a browser: {folder / 'report.html'}")
    say(f"Open in Excel:     {folder / 'plans.xlsx'}")
    say(f"The figures:       {folder / 'summary.json'}")
