"""Let DVC watch the files that a config names, which `dvc.yaml` cannot list.

Each stage that reads users' files depends on a folder made here. A file under `data/inputs/` appears in it as
a checksum, since this stage reruns whenever that folder changes. A file elsewhere appears as a symbolic link,
which DVC follows.
"""

import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from sirenplan.config.city import City
from sirenplan.config.load import parse_yaml, read_yaml
from sirenplan.datasets import split_layer
from sirenplan.errors import ConfigError
from sirenplan.files.store import replacing
from sirenplan.records.provenance import file_hash, files_in
from sirenplan.records.workspace import Workspace

WATCHED_SECTIONS = {
    "timezone": "null",
    "seed": "0",
    "area": "{}",
    "roads": "{}",
    "zones": "{}",
    "sites": "{}",
    "travel": "{}",
    "service": "{}",
    "evaluation": "{}",
    "validation": "{}",
}
"""The optional keys that `dvc.yaml` lists, each with the text that leaves it at its default."""
_BARE_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_BARE_DATE = re.compile(r"\d{4}-\d\d?-\d\d?([Tt ]+\d\d?:\d\d:\d\d[-+:.\dZ ]*)?")


def watch_files(city: City, workspace: Workspace, inputs: Path) -> list[Path]:
    """Make the watched folders. Returns the files that DVC cannot watch, where links are not allowed."""
    readers = {
        "download": [city.area],
        "roads": [city.area, city.roads],
        "calls": [city.calls],
        "calibrate": [city.sites.existing, city.travel],
        "zones": [city.zones, city.sites],
    }
    shutil.rmtree(workspace.folder("inputs"), ignore_errors=True)
    unwatched = []
    for stage, sections in readers.items():
        folder = workspace.folder("inputs") / stage
        folder.mkdir(parents=True)
        checksums = []
        for index, path in enumerate(files_in(sections)):
            if not path.is_relative_to(inputs.resolve()):
                try:
                    (folder / f"link-{index}").symlink_to(path)
                    continue
                except OSError:
                    unwatched.append(path)
            checksums.append(file_hash(path))
        (folder / "checksums.txt").write_text("\n".join(checksums) + "\n", encoding="utf-8")
    return unwatched


def unignored(logs: list[Path]) -> list[Path]:
    """Find the logs that lie in a git repository which does not ignore them."""
    if shutil.which("git") is None:
        return []
    asks = (
        subprocess.run(["git", "check-ignore", "-q", "--", file.name], cwd=file.parent, capture_output=True)
        for file in (split_layer(log)[0] for log in logs)
    )
    return [log for log, answer in zip(logs, asks, strict=True) if answer.returncode == 1]


def quote_for_dvc(config: Path) -> list[str]:
    """Put in quotes what DVC cannot hash, in `dvc repro` or `dvc exp`, and list it. Sirenplan reads both forms alike.

    DVC reads a bare 2024-10-01 as a date, which is no JSON. Nor can it sort keys of which only some are numbers.
    """
    # DVC has already read the file as UTF-8. By hand, a stage may meet other encodings, which need no mending.
    text = config.read_bytes().decode("utf-8", "replace")
    if "\ufffd" in text:
        return []
    # A value ends at its node's end. The node's start may hold an anchor too.
    found = {node.end_mark.index: node.value for node in _unhashable(yaml.compose(text, yaml.SafeLoader))}
    for end, value in sorted(found.items(), reverse=True):
        text = f'{text[: end - len(value)]}"{value}"{text[end:]}'
    if found:
        with replacing(config.resolve()) as scratch:
            scratch.write_bytes(text.encode())
    return list(found.values())


def _unhashable(node: Any) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.ScalarNode):
        if node.style is None and _BARE_DATE.fullmatch(node.value):
            yield node
        return
    children = node.value
    if isinstance(node, yaml.MappingNode):
        numbers = [key for key, _ in node.value if key.style is None and _BARE_NUMBER.fullmatch(key.value)]
        if len(numbers) < len(node.value):
            yield from numbers
        children = [each for pair in node.value for each in pair]
    for child in children:
        yield from _unhashable(child)


def spell_out_sections(config: Path) -> list[str]:
    """Append the optional keys that a config lacks, because DVC stops at a listed key that is absent."""
    data = read_yaml(config)
    missing = {key: text for key, text in WATCHED_SECTIONS.items() if key not in data}
    if not missing:
        return []
    lines = "".join(f"{key}: {text}\n" for key, text in missing.items())
    text = (
        config.read_bytes().rstrip(b"\r\n")
        + f"\n\n# Left at their defaults. DVC needs these keys to exist.\n{lines}".encode()
    )
    try:
        same = parse_yaml(text, config) == data | parse_yaml(lines, config)
    except ConfigError:
        same = False
    if not same:
        raise ConfigError(f"{config}: DVC needs these keys to exist. Add them:\n{lines}")
    with replacing(config.resolve()) as scratch:
        scratch.write_bytes(text)
    return list(missing)
