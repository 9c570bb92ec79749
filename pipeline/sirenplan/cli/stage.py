"""The command that DVC calls for each stage of `dvc.yaml`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from sirenplan.cli.arguments import Config
from sirenplan.cli.terminal import progress, say, warn
from sirenplan.errors import ConfigError
from sirenplan.notes import listed

if TYPE_CHECKING:
    from sirenplan.config.city import City
    from sirenplan.records.workspace import Workspace


def stage(name: Annotated[str, Argument(help="The stage.", show_default=False)], config: Config) -> None:
    """Run one stage. DVC calls this."""
    from sirenplan.config.city import load_city
    from sirenplan.records.workspace import STAGES, Workspace, data_folder
    from sirenplan.workflow.dvc_config import quote_for_dvc
    from sirenplan.workflow.projects import other_version

    names = ("config", "inputs", *STAGES)
    if name not in names:
        raise ConfigError(f"There is no stage {name!r}. Choose from: {', '.join(names)}.")
    city = load_city(config)
    if city.name != config.stem:
        raise ConfigError(f"{config}: name: under DVC it must match the file's name. Write `name: {config.stem}`.")
    if quoted := quote_for_dvc(config):
        say(f"Put {listed(quoted)} in quotes in {config}, since DVC would fail on the bare form.", "info")

    workspace = replace(Workspace.for_dvc(config, city.name), tell=progress(), warn=warn)
    data = data_folder(config)
    if name == "config":
        _complete_config(config, workspace)
    elif name == "inputs":
        _watch_inputs(city, workspace, data / "inputs")
    else:
        _compute(name, city, workspace)

    if version := other_version(project=data.parent):
        warn(f"This project was made by Sirenplan {version}. Run `sirenplan init .` to bring its pipeline up to date.")


def _complete_config(config: Path, workspace: "Workspace") -> None:
    from sirenplan.records.config import ConfigRecord
    from sirenplan.workflow.dvc_config import spell_out_sections

    if added := spell_out_sections(config):
        say(f"Added {', '.join(added)} to {config}, at their defaults. DVC needs these keys to exist.", "info")
    workspace.write(ConfigRecord())


def _watch_inputs(city: "City", workspace: "Workspace", inputs: Path) -> None:
    from sirenplan.workflow.inputs import unignored, watch_files

    for path in watch_files(city, workspace, inputs):
        say(f"DVC will not notice changes to {path}. Move it into data/inputs/.", "warning")
    for path in unignored(city.calls.file or []):
        say(f"Git could commit the log {path}. Move it into data/inputs/, which git ignores.", "warning")


def _compute(name: str, city: "City", workspace: "Workspace") -> None:
    from sirenplan.workflow.run import run_for_dvc

    summary = run_for_dvc(name, city, workspace)
    if summary is not None:
        from sirenplan.cli.results import show_results

        show_results(summary, workspace.outputs)
