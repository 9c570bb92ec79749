"""What the config stage hands on."""

from dataclasses import dataclass
from typing import ClassVar

from sirenplan.records.record import Record


@dataclass(frozen=True, kw_only=True)
class ConfigRecord(Record):
    """Holds no figures. DVC orders stages by their files, so this one makes it mend the config before all others."""

    stage: ClassVar[str] = "config"
