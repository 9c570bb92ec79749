"""The kinds of value that a plan's options take: each one's type, its range, and that range in words."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter

MOST_VEHICLES = 2000
OWN_TARGETS = "own"
"""The `target` that stands for each class's own `target_share`."""
_HUGE = 1e9
"""Keeps infinity out of the options that enter an objective."""


class Wanted(NamedTuple):
    """A range in words. They complete the sentence "The option must be ..."."""

    words: str


def _not_yes_or_no(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, not yes or no")
    return value


def _one_or_more(names: object) -> object:
    """Let one name stand for a list of one."""
    if isinstance(names, Iterable) and not isinstance(names, str | dict):
        return names
    return [names]


def _shorter_first(times: tuple[float, float]) -> tuple[float, float]:
    shorter, longer = times
    if not shorter < longer < _HUGE:
        raise ValueError("give two times, the shorter first")
    return times


_NUMBER = BeforeValidator(_not_yes_or_no)

FleetSize = Annotated[
    int, Field(ge=1, le=MOST_VEHICLES), _NUMBER, Wanted(f"a whole number, at least 1 and at most {MOST_VEHICLES}")
]
MoveCount = Annotated[int, Field(ge=0), _NUMBER, Wanted("a whole number, zero or more")]
CallCount = Annotated[int, Field(ge=1, le=1_000_000), _NUMBER, Wanted("a whole number from 1 to a million")]
ScenarioCount = Annotated[int, Field(ge=1, le=1000), _NUMBER, Wanted("a whole number from 1 to 1000")]

Positive = Annotated[float, Field(gt=0), _NUMBER, Wanted("above zero")]
NotNegative = Annotated[float, Field(ge=0), _NUMBER, Wanted("zero or more")]
Penalty = Annotated[float, Field(ge=0, lt=_HUGE), _NUMBER, Wanted("zero or more")]

Share = Annotated[float, Field(ge=0, le=1), _NUMBER, Wanted("from 0 to 1")]
ShareAboveZero = Annotated[float, Field(gt=0, le=1), _NUMBER, Wanted("above 0 and at most 1")]
ShareBelowOne = Annotated[float, Field(ge=0, lt=1), _NUMBER, Wanted("at least 0 and below 1")]
Reliability = Annotated[float, Field(gt=0, lt=1), _NUMBER, Wanted("above 0 and below 1")]

FleetsByType = Annotated[dict[str, FleetSize], Field(min_length=1)]


# pydantic would report a wrong value once for each side of a union. These check it against the side that was meant.
def _as_fleets(value: object) -> object:
    return TypeAdapter(FleetsByType if isinstance(value, Mapping) else FleetSize).validate_python(value)


def _as_target(value: object) -> object:
    return value if value == OWN_TARGETS else TypeAdapter(ShareAboveZero).validate_python(value)


Fleets = Annotated[int | dict[str, int], BeforeValidator(_as_fleets)]
Target = Annotated[float | Literal["own"], BeforeValidator(_as_target)]

SiteNames = Annotated[list[str], BeforeValidator(_one_or_more), Wanted("names of sites")]
TwoTimes = Annotated[
    tuple[NotNegative, Positive], AfterValidator(_shorter_first), Wanted("two times, the shorter first")
]
ShiftCosts = Annotated[
    dict[Annotated[int, Field(ge=1, le=24)], Annotated[float, Field(gt=0, lt=1e12), _NUMBER]],
    Field(min_length=1),
    Wanted("shifts of 1 to 24 whole hours, each with a cost above zero"),
]
Hierarchy = Annotated[
    Literal["first_needs_second", "second_needs_first", "none"],
    Wanted("one of first_needs_second, second_needs_first, none"),
]
CoverageKind = Annotated[Literal["probability", "yes_or_no"], Wanted("probability or yes_or_no")]
