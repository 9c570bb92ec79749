"""The base of what a stage hands on besides its tables and arrays: its figures and notes, in `about.json`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import ClassVar, Self

from pydantic import JsonValue, TypeAdapter

from sirenplan.files.store import read_json, reading_stored, write_json
from sirenplan.notes import Note


def as_json(value: object) -> dict[str, JsonValue]:
    """Give a dataclass as JSON's values. A field that is at its default has no key."""
    kind: type = type(value)
    return _adapter(kind).dump_python(value, mode="json", exclude_defaults=True)


_adapter = cache(TypeAdapter)


@dataclass(frozen=True, kw_only=True)
class Record:
    """A stage's figures. Fields may be numbers, text, lists, dictionaries, dataclasses or sections of the config."""

    stage: ClassVar[str]
    """The stage that writes it."""

    notes: list[Note] = field(default_factory=list)

    def write(self, path: Path) -> None:
        """Store it as JSON."""
        write_json(path, as_json(self) | {"notes": self.notes})

    @classmethod
    def read(cls, path: Path) -> Self:
        """Load it, and check that it has this type's fields."""
        data = read_json(path)
        kind: type = cls
        with reading_stored(path):
            return _adapter(kind).validate_python(data)


def only(value: object, keys: Iterable[str]) -> dict[str, object]:
    """Give some fields of a dataclass. One that is at its default has no key."""
    data = as_json(value)
    return {key: data[key] for key in keys if key in data}
