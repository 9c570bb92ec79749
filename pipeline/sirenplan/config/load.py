"""Read YAML into a schema, and say everything that is wrong with it in one message."""

import difflib
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sirenplan.errors import ConfigError
from sirenplan.notes import counted

Model = TypeVar("Model", bound=BaseModel)


class _Loader(yaml.SafeLoader):
    """Reads as DVC does: `no` and `010` are not False and 8, and a key may not be repeated."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {
    first: [(tag, form) for tag, form in resolvers if not tag.endswith((":bool", ":int", ":timestamp"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver("tag:yaml.org,2002:bool", re.compile(r"(?i)(true|false)$"), "tTfF")
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"[-+]?(0|[1-9][0-9_]*)$"), "-+0123456789")


def parse_yaml(text: str | bytes, source: object) -> Any:
    """Parse YAML text. Bytes may be UTF-8 or UTF-16."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ConfigError(
            f"{source}{line}: {error.problem}. Check the indentation (spaces, not tabs), brackets and "
            "quotes; write Windows paths with / or in 'single quotes'."
        ) from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise ConfigError(f"{source}: this is not YAML text in UTF-8. Save it again as UTF-8.") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a YAML file that holds keys and values."""
    try:
        data = parse_yaml(path.read_bytes(), path)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if not isinstance(data, dict):
        raise ConfigError(f"{path}: expected lines of the form `key: value`. See docs/config.md.")
    return data


def dig(data: Any, dotted: str) -> Any:
    """Fetch `a.b` from nested dicts, or None."""
    for key in dotted.split("."):
        data = data.get(key) if isinstance(data, dict) else None
    return data


def validate(schema: type[Model], data: dict[str, Any], path: Path, conflicts: Sequence[str] = ()) -> Model:
    """Check data against a schema. `conflicts` are further problems to report with the schema's."""
    problems: list[str] = []
    try:
        model = schema.model_validate(data, context={"folder": path.parent})
    except ValidationError as error:
        problems = [_explain(schema, details) for details in error.errors()]
    refuse(path, [*problems, *conflicts])
    return model


def refuse(path: Path, problems: Sequence[str]) -> None:
    """Raise one error that lists the problems, if there are any."""
    if problems:
        lines = "".join(f"\n  {problem}" for problem in problems)
        raise ConfigError(f"{path}: {counted(len(problems), 'problem')}:{lines}")


def schemas_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Find the schemas inside a field's type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from schemas_in(argument)


def _explain(schema: type[BaseModel], details: ErrorDetails) -> str:
    place = [str(part) for part in details["loc"] if not str(part).startswith(("(", "["))]
    if details["type"] == "extra_forbidden":
        for part in place[:-1]:
            if part in schema.model_fields:
                schema = next(schemas_in(schema.model_fields[part].annotation), schema)
        close = difflib.get_close_matches(place[-1], schema.model_fields, n=1)
        advice = f"Did you mean {close[0]}?" if close else f"Known keys: {', '.join(schema.model_fields)}"
        cause = f"unknown key. {advice}"
    elif details["type"] == "missing":
        cause = "is missing. Add it"
    elif details["type"] == "value_error":
        cause = details["msg"].removeprefix("Value error, ")
    elif details["type"] == "model_type":
        cause = f"should hold keys and values, not {details['input']!r:.60}"
    else:
        cause = f"{details['msg'].removeprefix('Input ')}, not {details['input']!r:.60}"
    return f"{'.'.join(place)}: {cause}"
