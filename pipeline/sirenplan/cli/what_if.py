"""The commands that ask what-if questions."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sirenplan.cli.arguments import Config, Json, Overrides
from sirenplan.cli.terminal import progress, say, show_json, show_notes, show_table, warn
from sirenplan.errors import ConfigError

_FORMS = {"vehicles": "d", "on_time": ".1%", "simulated_on_time": ".1%", "p_all_busy": ".1%"}


def sweep(
    config: Config,
    vehicles: Annotated[str | None, Option(help="Fleet sizes, such as 6..12, for every plan that has one.")] = None,
    growth: Annotated[str | None, Option(help="Factors on demand, such as 1,1.2,1.5.")] = None,
    standard: Annotated[str | None, Option(help="Standards in minutes, such as 4..8:0.5.")] = None,
    vary: Annotated[list[str] | None, Option(metavar="KEY=VALUES", help="Any setting's values. Repeatable.")] = None,
    plan: Annotated[list[str] | None, Option(help="Only this plan. Repeatable.")] = None,
    target: Annotated[float | None, Option(help="The share on time to meet, such as 0.9.")] = None,
    overrides: Overrides = None,
    out: Annotated[Path | None, Option(help="Write here and nowhere else.")] = None,
    as_json: Json = False,
) -> None:
    """Show performance against fleet size, demand, the standard or any setting. A rerun goes on where it stopped."""
    from sirenplan.export.sweep import fleet_sentences, heading, sweep_json, sweep_table
    from sirenplan.workflow import sweeps as stage

    if target is not None and not 0 < target <= 1:
        raise ConfigError(f"--target {target:g}: give a share above 0 and at most 1, such as 0.9.")
    given = {stage.FLEET: vehicles, "calls.growth": growth, "service.standard_min": standard}
    given |= {key.strip(): values for key, _, values in (each.partition("=") for each in vary or [])}
    axes = {key: stage.read_values(text, key) for key, text in given.items() if text is not None}
    found, folder = stage.sweep(
        config, overrides or [], axes, plans=plan or [], target=target, out=out, tell=progress()
    )
    if as_json:
        show_json(sweep_json(found))
        return
    show_notes(found.notes)
    say(f"\n{heading(found)}")
    show_table(sweep_table(found))
    for sentence in fleet_sentences(found):
        say(sentence)
    say(f"The chart, the workbook and the figures: {folder / 'sweep.png'}, sweep.xlsx, sweep.json")


def compare(
    before: Annotated[str, Argument(help="A run's output folder, or FOLDER:PLAN.", show_default=False)],
    after: Annotated[str | None, Argument(help="Another. Default: the same run's recommended plan.")] = None,
    out: Annotated[Path | None, Option(help="The folder to write. Default: comparison, in the second run's.")] = None,
    as_json: Json = False,
) -> None:
    """Compare two plans or runs, as a table and as a layer of differences."""
    from sirenplan.export.catalogue import alias
    from sirenplan.export.words import shown
    from sirenplan.workflow import comparisons as stage

    found, path, warnings = stage.compare(before, after, out)
    for text in warnings:
        warn(text)
    if as_json:
        show_json(found)
        return
    show_notes(found["notes"])
    rows = [
        [
            alias(row["measure"]).removesuffix(" (0 to 1)"),
            *(
                shown(row[key], sign + _FORMS.get(row["measure"], ".2f")).replace("%", unit)
                for key, sign, unit in (("before", "", "%"), ("after", "", "%"), ("change", "+", " points"))
            ),
        ]
        for row in found["figures"]
    ]
    show_table([["", found["before"]["plan"], found["after"]["plan"], "change"], *rows])
    say(f"Open in QGIS: {path}")
