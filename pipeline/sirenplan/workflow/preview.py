"""Read a log without running anything, for `sirenplan calls`."""

from pathlib import Path
from typing import Any

from sirenplan.config.base import Section, Timezone
from sirenplan.config.calls import Calls
from sirenplan.config.city import load_city
from sirenplan.config.load import validate
from sirenplan.config.overrides import apply_override
from sirenplan.errors import ConfigError
from sirenplan.logs.log import Log, read_log
from sirenplan.logs.positions import Surroundings


class _Options(Section):
    timezone: Timezone | None = None
    calls: Calls


def read_for_preview(paths: list[Path], timezone: str | None, options: dict[str, Any], overrides: list[str]) -> Log:
    """Read log files; or, given a city's config, its log just as a run would, within its area."""
    if paths[0].suffix.lower() not in (".yaml", ".yml"):
        data = {"timezone": timezone, "calls": {"file": paths, **options}}
        for override in overrides:
            apply_override(data, override, Path())
        settings = validate(_Options, data, Path("sirenplan calls"))
        return read_log(settings.calls, Surroundings(settings.calls.crs, timezone=settings.timezone))

    from sirenplan.records.roads import load_map
    from sirenplan.stages.calls import place_log
    from sirenplan.workflow.run import run_stage, scratch_workspace

    flags = {"timezone": timezone, **{f"calls.{key}": value for key, value in options.items()}}
    city = load_city(paths[0], [*(f"{key}={value}" for key, value in flags.items() if value), *overrides])
    if not city.calls.file or len(paths) > 1:
        raise ConfigError(f"{paths[0]}: give one config that has calls.file, or else the log itself.")
    with scratch_workspace(paths[0], city, None) as workspace:
        for stage in ("download", "roads"):
            run_stage(stage, city, workspace)
        return place_log(city, load_map(workspace))[0]
