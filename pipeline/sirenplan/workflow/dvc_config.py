"""Mend a config's text so that DVC can watch it. What Sirenplan reads from it stays the same, and so do comments."""

import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from sirenplan.config.load import parse_yaml, read_yaml
from sirenplan.errors import ConfigError
from sirenplan.files.store import replacing

WATCHED_SECTIONS = {
    "timezone": "null",
    "seed": "0",
    "area": "{}",
    "roads": "{}",
    "zones": "{}",
    "districts": "{}",
    "sites": "{}",
    "travel": "{}",
    "service": "{}",
    "vehicles": "{}",
    "classes": "{}",
    "evaluation": "{}",
    "validation": "{}",
}
"""The optional keys that `dvc.yaml` lists, each with the text that leaves it at its default."""
_BARE_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_BARE_DATE = re.compile(r"\d{4}-\d\d?-\d\d?([Tt ]+\d\d?:\d\d:\d\d[-+:.\dZ ]*)?")


def quote_for_dvc(config: Path) -> list[str]:
    """Put in quotes what DVC cannot hash, in `dvc repro` or `dvc exp`, and list it.

    DVC reads a bare 2024-10-01 as a date, which is no JSON. Nor can it sort keys of which only some are numbers.
    """
    try:
        text = config.read_bytes().decode("utf-8")
    except UnicodeDecodeError:
        # DVC reads only UTF-8. So this stage is being run by hand, and the file needs no mending.
        return []
    document = yaml.compose(text, yaml.SafeLoader)
    if document is None:
        return []
    # Values are found by where they end, since a node's start may hold an anchor too.
    value_by_end = {node.end_mark.index: node.value for node in _unhashable(document)}
    # From the last to the first, so that the positions still to come do not shift.
    for end, value in sorted(value_by_end.items(), reverse=True):
        start = end - len(value)
        text = f'{text[:start]}"{value}"{text[end:]}'
    if value_by_end:
        _overwrite(config, text.encode())
    return list(value_by_end.values())


def _unhashable(node: yaml.Node) -> Iterator[yaml.Node]:
    """Find the bare dates under a node, and the bare numbers that are keys beside other keys."""
    if _is_bare(node, _BARE_DATE):
        yield node
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _unhashable(item)
    elif isinstance(node, yaml.MappingNode):
        number_keys = [key for key, _ in node.value if _is_bare(key, _BARE_NUMBER)]
        if len(number_keys) < len(node.value):
            yield from number_keys
        for key, value in node.value:
            yield from _unhashable(key)
            yield from _unhashable(value)


def _is_bare(node: yaml.Node, form: re.Pattern[str]) -> bool:
    """Tell whether a node is a single value of some form, written without quotes."""
    return isinstance(node, yaml.ScalarNode) and node.style is None and form.fullmatch(node.value) is not None


def spell_out_sections(config: Path) -> list[str]:
    """Append the optional keys that a config lacks, and list them. DVC stops at a listed key that is absent."""
    data = read_yaml(config)
    missing = [key for key in WATCHED_SECTIONS if key not in data]
    if not missing:
        return []
    lines = "".join(f"{key}: {WATCHED_SECTIONS[key]}\n" for key in missing)
    addition = f"\n\n# Left at their defaults. DVC needs these keys to exist.\n{lines}"
    text = config.read_bytes().rstrip(b"\r\n") + addition.encode()

    # Lines cannot simply be appended to every file: not to one that is a single {...}, or is indented throughout.
    try:
        reads_the_same = parse_yaml(text, config) == data | parse_yaml(lines, config)
    except ConfigError:
        reads_the_same = False
    if not reads_the_same:
        raise ConfigError(f"{config}: DVC needs these keys to exist. Add them:\n{lines}")
    _overwrite(config, text)
    return missing


def _overwrite(config: Path, content: bytes) -> None:
    # Resolved, so that a config which is a symbolic link stays one.
    with replacing(config.resolve()) as scratch:
        scratch.write_bytes(content)
