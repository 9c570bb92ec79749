"""The commands that ask what-if questions."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sirenplan.cli.arguments import Config, Json, Out, Overrides
from sirenplan.cli.terminal import progress, say, show_json, show_notes, show_table, warn
from sirenplan.errors import ConfigError


def sweep(
    config: Config,
    vehicles: Annotated[str | None, Option(help="Fleet sizes, such as 6..12, for every plan that has one.")] = None,
    growth: Annotated[str | None, Option(help="Factors on demand, such as 1,1.2,1.5.")] = None,
    standard: Annotated[str | None, Option(help="Standards in minutes, such as 4..8:0.5.")] = None,
    vary: Annotated[list[str] | None, Option(metavar="KEY=VALUES", help="Any setting's values. Repeatable.")] = None,
    plan: Annotated[list[str] | None, Option(help="Only this plan. Repeatable.")] = None,
    target: Annotated[float | None, Option(help="The first class's share on time to meet, such as 0.9.")] = None,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Show performance against fleet size, demand, the standard or any setting. A rerun goes on where it stopped."""
    from sirenplan.export.sweep import fleet_sentences, heading, sweep_table
    from sirenplan.export.sweep_files import sweep_json
    from sirenplan.workflow.sweeps import run_sweep

    if target is not None and not 0 < target <= 1:
        raise ConfigError(f"--target {target:g}: give a share above 0 and at most 1, such as 0.9.")
    axes = _read_axes(vehicles, growth, standard, vary or [])
    results, folder = run_sweep(
        config, overrides or [], axes, plans=plan or [], target=target, out=out, tell=progress()
    )
    if as_json:
        show_json(sweep_json(results))
        return
    show_notes(results.notes)
    say(f"\n{heading(results)}")
    show_table(sweep_table(results))
    for sentence in fleet_sentences(results):
        say(sentence)
    say(f"The chart, the workbook and the figures: {folder / 'sweep.png'}, sweep.xlsx, sweep.json")


def _read_axes(vehicles: str | None, growth: str | None, standard: str | None, vary: list[str]) -> dict[str, list[str]]:
    """Give the values of each config key that the options vary."""
    from sirenplan.workflow.sweep_grid import FLEET, STANDARD, read_values

    texts = {FLEET: vehicles, "calls.growth": growth, STANDARD: standard}
    for setting in vary:
        key, _, values = setting.partition("=")
        texts[key.strip()] = values
    return {key: read_values(text, key) for key, text in texts.items() if text is not None}


def compare(
    before: Annotated[str, Argument(help="A run's output folder, or FOLDER:PLAN.", show_default=False)],
    after: Annotated[str | None, Argument(help="Another. Default: the same run's recommended plan.")] = None,
    out: Annotated[Path | None, Option(help="The folder to write. Default: comparison, in the second run's.")] = None,
    as_json: Json = False,
) -> None:
    """Compare two plans or runs, as a table and as a layer of differences."""
    from sirenplan.export.comparison import comparison_json, comparison_table
    from sirenplan.workflow import comparisons

    finished = comparisons.compare(before, after, out)
    for text in finished.warnings:
        warn(text)
    if as_json:
        show_json(comparison_json(finished.results))
        return
    show_notes(finished.results.notes)
    show_table(comparison_table(finished.results))
    say(f"Open in QGIS: {finished.geopackage}")
