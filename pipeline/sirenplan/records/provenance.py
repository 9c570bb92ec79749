"""What a result was made from: the settings, the input files' hashes, and the versions. No path of the machine."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sirenplan import __version__
from sirenplan.config.city import City
from sirenplan.datasets import files_of, is_geodatabase

_LIBRARIES = ("numpy", "scipy", "numba", "pyomo", "highspy", "geopandas", "shapely", "pyproj", "pyogrio")


def files_in(value: Any) -> Iterator[Path]:
    """Find the files that some settings name, with a shapefile's companions and all of a geodatabase's."""
    if isinstance(value, Path):
        yield from files_of(value)
    elif isinstance(value, BaseModel | dict | list):
        for item in value if isinstance(value, list) else dict(value).values():
            yield from files_in(item)


def file_hash(path: Path) -> str:
    """Give a file's SHA-256."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def text_hash(*parts: str) -> str:
    """Give the SHA-256 of some texts."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def settings_text(city: City, sections: Iterable[str] | None = None, *, defaults: bool = False) -> str:
    """Write settings as JSON, with files by name alone. `compute` changes no result, and is left out."""
    data = city.model_dump(
        include=None if sections is None else set(sections), exclude={"compute"}, exclude_unset=not defaults
    )
    return json.dumps(
        data, ensure_ascii=False, default=lambda value: value.name if isinstance(value, Path) else str(value)
    )


def provenance(city: City, snapshot: Path | None) -> dict[str, str]:
    """Give the rows of the table `metadata`."""
    rows = {"sirenplan": __version__, **{f"version of {name}": metadata.version(name) for name in _LIBRARIES}}
    for path in dict.fromkeys([*files_in(city), *([snapshot] if snapshot else [])]):
        label = f"SHA-256 of {f'{path.parent.name}/' * is_geodatabase(path.parent)}{path.name}"
        rows[label + " (another)" * sum(key.startswith(label) for key in rows)] = file_hash(path)
    settings = json.loads(settings_text(city, defaults=True))
    settings["plans"] = json.loads(settings_text(city))["plans"]
    return rows | {f"settings: {key}": json.dumps(value, ensure_ascii=False) for key, value in settings.items()}
