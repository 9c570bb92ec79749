"""Field types and the base class that all config sections share."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from sirenplan.datasets import is_dataset


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys. A key left empty takes its default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None or key not in cls.model_fields}

    def given(self, *keys: str) -> list[str]:
        """List those of the keys that the user set."""
        return [key for key in keys if key in self.model_fields_set]


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ".")) / os.path.expanduser(path)  # noqa: PTH111 (never raises)


def _existing_file(path: Path, info: ValidationInfo) -> Path:
    path = _beside_config(path, info).resolve()
    if not is_dataset(path):
        raise ValueError(f"there is no file {path}. Relative paths start at the config file's folder")
    return path


def _matching_files(patterns: list[Path], info: ValidationInfo) -> list[Path]:
    files: list[Path] = []
    for pattern in patterns:
        path = _beside_config(pattern, info)
        found = []
        with suppress(OSError):
            found = [path] if is_dataset(path) else sorted(path.parent.glob(path.name))
        files += [_existing_file(file.absolute(), info) for file in found or [path]]
    if not files:
        raise ValueError("name at least one file")
    return list(dict.fromkeys(files))


def as_list(value: Any) -> Any:
    """Let one value stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _not_yes_or_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("give a number, not yes or no")
    return value


def _known_crs(code: str) -> str:
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    code = f"EPSG:{code}" if code.isdigit() else code
    try:
        crs = CRS.from_user_input(code)
    except CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"{code!r} is not a map coordinate system. Write it like EPSG:2100")
    return code


def _known_timezone(name: str) -> str:
    from zoneinfo import ZoneInfo

    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone. Write it like Europe/Athens") from None
    return name


def _known_encoding(name: str) -> str:
    try:
        b"text".decode(name, "ignore")
    except LookupError:
        raise ValueError(f"{name!r} is not an encoding. Write it like cp1253 or utf-8") from None
    return name


def _safe_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,59}", name) or name.lower().startswith(("gpkg", "sqlite_", "rtree_")):
        raise ValueError(
            f"{name!r} becomes a file or layer name: use up to 60 letters, digits, _ and -, "
            "not starting with gpkg, sqlite_ or rtree_"
        )
    return name


def _lon_lat(point: tuple[float, float]) -> tuple[float, float]:
    if abs(point[0]) > 180 or abs(point[1]) > 90:
        raise ValueError("give [longitude, latitude] in degrees")
    return point


def _web_address(url: str) -> str:
    if not re.match(r"https?://[^/\s]+", url):
        raise ValueError("give an address that starts with http:// or https://")
    return url


File = Annotated[Path, AfterValidator(_existing_file)]
Files = Annotated[list[Path], BeforeValidator(as_list), AfterValidator(_matching_files)]
Crs = Annotated[str, AfterValidator(_known_crs)]
Timezone = Annotated[str, AfterValidator(_known_timezone)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Name = Annotated[str, AfterValidator(_safe_name)]
LonLat = Annotated[tuple[float, float], AfterValidator(_lon_lat)]
Url = Annotated[str, AfterValidator(_web_address)]
Number = BeforeValidator(_not_yes_or_no)
Positive = Annotated[float, Field(gt=0), Number]
NotNegative = Annotated[float, Field(ge=0), Number]
Share = Annotated[float, Field(ge=0, le=1), Number]
Count = Annotated[int, Field(ge=1), Number]
