"""Write docs/config.md from the config's schema: `python scripts/config_reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from sirenplan.config.case import Case
from sirenplan.config.city import City
from sirenplan.config.load import schemas_in

PAGE = Path(__file__).parent.parent / "docs" / "config.md"
INTRODUCTION = """\
# Config reference

<!-- Made by scripts/config_reference.py. Edit the schema in pipeline/sirenplan/config/, not this page. -->

A city is one YAML file. Only `name`, an `area` or `roads.file`, a source of demand and `plans` are required.
Unknown keys are errors, and a key left empty takes its default. Relative paths start at the file's folder.

`sirenplan run CONFIG --set KEY=VALUE` overrides a key for one run. A list entry is picked by position or by name:
`--set plans.median.vehicles=12`. A path given this way may also start at the working folder.

The sections from `CASE` on describe the queueing cases of `sirenplan evaluate`, which take `analyses` too.
"""


def _choices(annotation: object) -> list[object]:
    """List the literal values anywhere in a field's type."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]


def _default_cell(field: FieldInfo) -> str:
    """Show a default as it would be written in YAML. Empty ones and whole sections are not shown."""
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    if default in (None, {}, []) or isinstance(default, BaseModel):
        return ""
    unquoted = json.dumps(default).replace('"', "")
    return f"`{unquoted}`"


def _meaning_cell(field: FieldInfo) -> str:
    """Give a field's description, followed by its choices unless it names them all."""
    text = field.description or ""
    choices = [f"`{choice}`" for choice in _choices(field.annotation)]
    if all(choice in text for choice in choices):
        return text
    return f"{text} Choices: {', '.join(choices)}."


def _sections(schema: type[BaseModel], path: str, seen: set[type[BaseModel]]) -> Iterator[str]:
    """Yield the lines of a schema's table, and then those of the schemas inside it that are not yet `seen`."""
    seen.add(schema)
    title = f"`{path}`" if path else "Top level"
    yield f"\n## {title}\n\n{schema.__doc__}\n"
    yield "| key | default | meaning |"
    yield "|---|---|---|"
    for key, field in schema.model_fields.items():
        if field.description:
            yield f"| `{key}` | {_default_cell(field)} | {_meaning_cell(field)} |"
    for key, field in schema.model_fields.items():
        for inner in schemas_in(field.annotation):
            if inner not in seen:
                yield from _sections(inner, f"{path}.{key}".lstrip("."), seen)


def reference() -> str:
    """Give the page's text."""
    seen: set[type[BaseModel]] = set()
    return INTRODUCTION + "\n".join([*_sections(City, "", seen), *_sections(Case, "CASE", seen)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
