"""Let DVC watch the files that a config names, which `dvc.yaml` cannot list.

Each stage that reads users' files depends on a folder made here. A file under `data/inputs/` appears in it as
a checksum, since this stage reruns whenever that folder changes. A file elsewhere appears as a symbolic link,
which DVC follows.
"""

import re
import shutil
import subprocess
from pathlib import Path

import yaml

from sirenplan.config.city import City
from sirenplan.config.load import parse_yaml, read_yaml
from sirenplan.datasets import split_layer
from sirenplan.errors import ConfigError
from sirenplan.files.store import replacing
from sirenplan.stages.provenance import file_hash, files_in
from sirenplan.stages.workspace import Workspace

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


def quote_dates(config: Path) -> list[str]:
    """Put a config's bare dates in quotes, and list them. Sirenplan reads both forms alike.

    DVC reads a bare 2024-10-01 as a date, and then fails to hash it, in `dvc repro` and in `dvc exp` too.
    """
    # DVC has already read the file as UTF-8. By hand, a stage may meet other encodings, which need no mending.
    text = config.read_bytes().decode("utf-8", "replace")
    if "\ufffd" in text:
        return []
    scalars = (token for token in yaml.scan(text) if isinstance(token, yaml.ScalarToken))
    dates = [token for token in scalars if token.plain and _BARE_DATE.fullmatch(token.value)]
    for token in reversed(dates):
        start, end = token.start_mark.index, token.end_mark.index
        text = f'{text[:start]}"{text[start:end]}"{text[end:]}'
    if dates:
        with replacing(config.resolve()) as scratch:
            scratch.write_bytes(text.encode())
    return [token.value for token in dates]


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
