"""Apply `--set a.b=value` to a config's raw data."""

from pathlib import Path
from typing import Any

from sirenplan.config.load import dig, parse_yaml
from sirenplan.datasets import is_dataset
from sirenplan.errors import ConfigError

_PATH_KEYS = ("file", "fallback", "existing", "candidates", "hospitals", "fitted", "units")


def apply_override(data: dict[str, Any], override: str, folder: Path) -> None:
    """Set one value in place. A list entry is picked by its position from 0, or by its name.

    A path that does not exist beside the config (`folder`) but does in the working folder means the latter.
    """
    dotted, equals, text = override.partition("=")
    keys = dotted.strip().replace("[", ".").replace("]", "").split(".")
    if not equals or not all(keys):
        raise ConfigError(f"--set {override}: write it as key=value, such as plans.0.vehicles=12.")
    value = text if text.startswith("*") else parse_yaml(text, f"--set {override}")
    if (
        (keys[-1] in _PATH_KEYS or keys[-2:-1] == ["layouts"])
        and isinstance(value, str)
        and not _matches(folder / value)
    ):
        value = str(Path(value).absolute()) if _matches(Path(value)) else value
    node: Any = data
    for key in keys[:-1]:
        slot = _slot(node, key, override)
        if isinstance(node, dict) and node.get(slot) is None:
            node[slot] = {}
        node = node[slot]
    node[_slot(node, keys[-1], override)] = value


def _matches(path: Path) -> bool:
    try:
        return is_dataset(path) or any(path.parent.glob(path.name))
    except (OSError, ValueError):
        return False


def _slot(node: Any, key: str, override: str) -> str | int:
    if isinstance(node, dict):
        return key
    if not isinstance(node, list):
        raise ConfigError(f"--set {override}: what stands before {key} is one value, with no keys inside.")
    if key.isdecimal() and int(key) < len(node):
        return int(key)
    for index, entry in enumerate(node):
        if str(dig(entry, "name")) == key:
            return index
    raise ConfigError(f"--set {override}: the list has no entry {key}. Give a name, or 0 to {len(node) - 1}.")
