"""Write docs/config.md from the config's schema: `python scripts/config_reference.py`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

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


def _choices(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for argument in get_args(annotation) for choice in _choices(argument)]


def _row(key: str, field: FieldInfo) -> str:
    default = field.get_default(call_default_factory=True)
    plain = default not in (None, {}, []) and not isinstance(default, BaseModel)
    shown = "required" if field.is_required() else "" if not plain else f"`{json.dumps(default)}`"
    text = field.description or ""
    if any(f"`{choice}`" not in text for choice in _choices(field.annotation)):
        text += f" Choices: {', '.join(f'`{choice}`' for choice in _choices(field.annotation))}."
    return f"| `{key}` | {shown.replace(chr(34), '')} | {text} |"


def _sections(schema: type[BaseModel], path: str, seen: set[type[BaseModel]]) -> Iterator[str]:
    seen.add(schema)
    yield (
        f"\n## {f'`{path}`' if path else 'Top level'}\n\n{schema.__doc__}\n\n| key | default | meaning |\n|---|---|---|"
    )
    for key, field in schema.model_fields.items():
        if field.description:
            yield _row(key, field)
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
