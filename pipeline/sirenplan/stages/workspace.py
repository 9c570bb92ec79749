"""Where a city's files go."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sirenplan.files.store import read_json, write_json
from sirenplan.notes import Note

STAGES = ("download", "roads", "calls", "calibrate", "zones", "travel", "locate", "evaluate", "export")


def data_folder(config: Path) -> Path:
    """Find `data/`: beside the config's folder if that is `config/`, else beside the config."""
    folder = config.absolute().parent
    return (folder.parent if folder.name == "config" else folder) / "data"


@dataclass(frozen=True)
class Workspace:
    """The folders of one run. Snapshots are looked for in all of `raw`, and saved in the first."""

    raw: tuple[Path, ...]
    interim: Path
    outputs: Path
    under_dvc: bool = False
    refresh: bool = False
    tell: Callable[[str], None] = lambda _: None
    """Announces a stage, or a step within one."""

    @classmethod
    def for_dvc(cls, config: Path, name: str, *, refresh: bool = False) -> "Workspace":
        """Use the folders that `dvc.yaml` lists."""
        data = data_folder(config)
        return cls((data / "raw" / name,), data / "interim" / name, data / "outputs" / name, True, refresh)

    def folder(self, stage: str) -> Path:
        """Give the folder that a stage writes."""
        return self.raw[0] if stage == "download" and self.under_dvc else self.interim / stage

    def about(self, stage: str) -> dict[str, Any]:
        """Read a stage's figures and notes."""
        return read_json(self.folder(stage) / "about.json")

    def finish(self, stage: str, notes: list[Note], **figures: Any) -> None:
        """Write a stage's figures and notes."""
        write_json(self.folder(stage) / "about.json", {**figures, "notes": notes})
