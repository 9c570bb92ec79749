"""Read YAML into a schema, and say everything that is wrong with it in one message."""

import difflib
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from sirenplan.config.base import Raw
from sirenplan.errors import ConfigError
from sirenplan.notes import counted

Model = TypeVar("Model", bound=BaseModel)


class _Loader(yaml.SafeLoader):
    """Reads as DVC does: `no` and `010` are not False and 8, and a key may not be repeated."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Raw]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# PyYAML follows YAML 1.1, and DVC YAML 1.2. Drop the 1.1 rules for these types, and add the narrower ones of 1.2.
# Dates stay text, which Pydantic then reads.
_Loader.yaml_implicit_resolvers = {
    first: [(tag, form) for tag, form in resolvers if not tag.endswith((":bool", ":int", ":timestamp"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver("tag:yaml.org,2002:bool", re.compile(r"(?i)(true|false)$"), "tTfF")
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"[-+]?(0|[1-9][0-9_]*)$"), "-+0123456789")


def parse_yaml(text: str | bytes, source: str | Path) -> Raw:
    """Parse YAML text. Bytes may be UTF-8 or UTF-16. `source` says in an error where the text is from."""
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


def read_yaml(path: Path) -> dict[str, Raw]:
    """Read a YAML file that holds keys and values."""
    try:
        data = parse_yaml(path.read_bytes(), path)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if not isinstance(data, dict):
        raise ConfigError(f"{path}: expected lines of the form `key: value`. See docs/config.md.")
    return data


def dig(data: Raw, dotted: str) -> Raw:
    """Fetch `a.b` from nested dicts, or None."""
    for key in dotted.split("."):
        data = data.get(key) if isinstance(data, dict) else None
    return data


def validate(schema: type[Model], data: dict[str, Raw], path: Path, conflicts: Sequence[str] = ()) -> Model:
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


def schemas_in(annotation: object) -> Iterator[type[BaseModel]]:
    """Find the schemas inside a field's type."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from schemas_in(argument)


def _explain(schema: type[BaseModel], details: ErrorDetails) -> str:
    """Word one of Pydantic's errors as `dotted.key: cause`."""
    # Pydantic's path also holds the tags of unions, such as `(file)`, and `[key]`. The user wrote neither.
    keys = [str(part) for part in details["loc"] if not str(part).startswith(("(", "["))]
    match details["type"]:
        case "extra_forbidden":
            cause = f"unknown key. {_advice_on_unknown_key(schema, keys)}"
        case "missing":
            cause = "is missing. Add it"
        case "value_error":
            cause = details["msg"].removeprefix("Value error, ")
        case "model_type":
            cause = f"should hold keys and values, not {details['input']!r:.60}"
        case _:
            cause = f"{details['msg'].removeprefix('Input ')}, not {details['input']!r:.60}"
    return f"{'.'.join(keys)}: {cause}"


def _advice_on_unknown_key(schema: type[BaseModel], keys: list[str]) -> str:
    """Suggest the most similar key of the section that `keys` lead into, or else list all of its keys."""
    *parents, unknown = keys
    section = schema
    for key in parents:
        if key in section.model_fields:
            section = next(schemas_in(section.model_fields[key].annotation), section)
    close = difflib.get_close_matches(unknown, section.model_fields, n=1)
    if close:
        return f"Did you mean {close[0]}?"
    return f"Known keys: {', '.join(section.model_fields)}"
