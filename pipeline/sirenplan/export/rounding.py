"""Keep six significant digits of every figure, so that results compare equal across machines."""

import math
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

Value = TypeVar("Value")

_SIGNIFICANT_DIGITS = 6
_MOST_DECIMALS = 9
"""Anything smaller is rounding noise, of which not even the first digit is the same everywhere."""


def rounded(value: Value) -> Value:
    """Copy a value with all its numbers rounded, in dataclasses, dictionaries, lists and tuples at any depth."""
    return _rounded(value)


def _rounded(value: object) -> Any:
    if isinstance(value, float) and math.isfinite(value):
        # Adding zero turns -0.0 into 0.0.
        return float(f"{round(value, _MOST_DECIMALS):.{_SIGNIFICANT_DIGITS}g}") + 0.0
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if type(value) is tuple:
        return tuple(_rounded(item) for item in value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{each.name: _rounded(getattr(value, each.name)) for each in fields(value)})
    return value
