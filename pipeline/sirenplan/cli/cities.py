"""The commands that take a city's config."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sirenplan.cli.terminal import progress, say, show_json, show_notes, show_results, warn
from sirenplan.errors import ConfigError, DownloadError
from sirenplan.notes import listed

Config = Annotated[Path, typer.Argument(help="A city's YAML file.", show_default=False)]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, such as plans.0.vehicles=12."),
]
Refresh = Annotated[bool, typer.Option("--refresh", help="Download OpenStreetMap again, even if there is a snapshot.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else, on standard output.")]


def run(
    config: Config,
    overrides: Overrides = None,
    out: Annotated[Path | None, typer.Option(help="Write here and nowhere else.")] = None,
    refresh: Refresh = False,
    as_json: Json = False,
) -> None:
    """Run a city from its roads to its GeoPackage, without DVC."""
    from sirenplan.workflow.run import run_city

    summary, folder = run_city(config, overrides or [], out, refresh, tell=progress(), warn=warn)
    if as_json:
        show_json(summary)
    else:
        show_results(summary, folder)


def download(config: Config, refresh: Refresh = False) -> None:
    """Fetch a city's snapshot of OpenStreetMap, which later runs reuse."""
    from sirenplan.config.city import load_city
    from sirenplan.records.download import DownloadRecord
    from sirenplan.records.workspace import Workspace
    from sirenplan.workflow.run import run_stage

    city = load_city(config)
    workspace = Workspace.for_dvc(config, city.name, refresh=refresh)
    run_stage("download", city, replace(workspace, tell=progress()))
    record = workspace.read(DownloadRecord)
    show_notes(record.notes)
    if record.fallback and refresh:
        raise DownloadError("Nothing was downloaded, so roads.fallback stays in use. Try later.")
    if not record.fallback:
        say(workspace.raw[0] / record.snapshot if record.snapshot else "No roads were fetched: roads.file is set.")


def stage(name: Annotated[str, typer.Argument(help="The stage.", show_default=False)], config: Config) -> None:
    """Run one stage. DVC calls this."""
    from sirenplan.config.city import load_city
    from sirenplan.files.folders import locked
    from sirenplan.records.workspace import STAGES, Workspace, data_folder
    from sirenplan.workflow import freshness
    from sirenplan.workflow.inputs import quote_for_dvc, spell_out_sections, unignored, watch_files
    from sirenplan.workflow.projects import other_version
    from sirenplan.workflow.run import run_on_its_cores

    if name not in ("config", "inputs", *STAGES):
        raise ConfigError(f"There is no stage {name!r}. Choose from: config, inputs, {', '.join(STAGES)}.")
    city = load_city(config)
    if city.name != config.stem:
        raise ConfigError(f"{config}: name: under DVC it must match the file's name. Write `name: {config.stem}`.")
    workspace = Workspace.for_dvc(config, city.name)
    if quoted := quote_for_dvc(config):
        say(f"Put {listed(quoted)} in quotes in {config}, since DVC would fail on the bare form.", "info")
    if name == "config":
        if added := spell_out_sections(config):
            say(f"Added {', '.join(added)} to {config}, at their defaults. DVC needs these keys to exist.", "info")
        workspace.finish("config", [])
    elif name == "inputs":
        for path in watch_files(city, workspace, data_folder(config) / "inputs"):
            say(f"DVC will not notice changes to {path}. Move it into data/inputs/.", "warning")
        for path in unignored(city.calls.file or []):
            say(f"Git could commit the log {path}. Move it into data/inputs/, which git ignores.", "warning")
    else:
        with locked(workspace.interim):
            freshness.begin(name, city, workspace)
            summary = run_on_its_cores(name, city, replace(workspace, tell=progress(), warn=warn))
            freshness.end(name, city, workspace)
        if name == "export":
            show_results(summary, workspace.outputs)
    if version := other_version(data_folder(config).parent):
        warn(f"This project was made by Sirenplan {version}. Run `sirenplan init .` to bring its pipeline up to date.")


def init(folder: Annotated[Path, typer.Argument(help="A new or empty folder.", show_default=False)]) -> None:
    """Make a project with git, DVC, the configs and the sample. In an older project, bring the pipeline up to date."""
    from sirenplan.workflow.projects import make_project

    if make_project(folder):
        say(f"Made {folder}. Go into it, and run `dvc repro` for the sample city.")
    else:
        say(f"{folder} now has this version's pipeline and manual. Your configs and data are as they were.")
