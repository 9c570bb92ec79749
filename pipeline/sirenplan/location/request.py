"""What a planner asks of a model, and how much time is left to answer."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Self, get_args

from pydantic import Field, ModelWrapValidatorHandler, SkipValidation, ValidationError, model_validator
from pydantic_core import ErrorDetails

from sirenplan.errors import InputError
from sirenplan.model.option_types import FleetSize, ShareAboveZero, Wanted
from sirenplan.model.options import Options

FreeVehicle = Mapping[str, str | int]
"""A free vehicle's `site`, and optionally its name `vehicle`, its `recent_moves` and the site that it `came_from`."""

LEAST_TIME_S = 1e-3
"""The time limit of a step for which no time is left. A limit must be above zero."""
_FIRST_PLAN_S = 5
_MOST_TERMS = 3e6
"""The terms of the largest Pyomo model that is built, for the sake of memory."""
_BUILD_S_PER_TERM = 1.5e-5
_LEAST_GAP = 1e-9
"""A gap that rounding alone could explain."""


def _stay_silent(_: str) -> None:
    """Report no progress."""


class Request(Options):
    """A plan's options, with those that a config cannot hold. The clock starts when the request is made."""

    vehicles: FleetSize | None = None
    """The size of the one fleet that a model places."""
    target: ShareAboveZero | None = None
    """For `best`, the first class's share on time."""
    free: SkipValidation[Sequence[FreeVehicle] | None] = None
    """For `ddsm`, the vehicles that may move."""
    seed: int = 0
    """Fixes every random draw."""
    progress: Callable[[str], None] = _stay_silent
    """Takes a line of text as a long search goes on."""
    started: float = Field(default_factory=time.monotonic)
    """When the time limit began, on the monotonic clock."""

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_in_words(cls, given: Mapping[str, object], validate: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return validate(given)
        except ValidationError as error:
            raise InputError(_explain(error.errors()[0], given)) from None

    @property
    def deadline(self) -> float:
        """When the search must end, on the monotonic clock."""
        return self.started + self.time_limit_s

    @property
    def first_plan_deadline(self) -> float:
        """When the search for a first plan must end. It gets some seconds, however short the time limit."""
        return max(self.deadline, self.started + _FIRST_PLAN_S)

    def seconds_left(self) -> float:
        """Tell how long the search may still run."""
        return self.deadline - time.monotonic()

    def but(self, **options: object) -> Self:
        """Give the same request, on the same clock, with some options changed."""
        return self.model_validate(dict(self) | options)

    def part(self, share: float, **options: object) -> Self:
        """Make a request for a step that starts now, and may use a share of the time left."""
        clock = {"started": time.monotonic(), "time_limit_s": max(self.seconds_left() * share, LEAST_TIME_S)}
        return self.but(**clock | options)

    def has_time_to_build(self, terms: float) -> bool:
        """Tell whether a Pyomo model with this many terms fits in memory and in the time left.

        Building one cannot be interrupted.
        """
        return terms < _MOST_TERMS and terms * _BUILD_S_PER_TERM < self.seconds_left()

    def settled(self, objective: float, bound: float) -> bool:
        """Tell whether a plan is as near its bound as was asked."""
        allowed = max(self.gap, _LEAST_GAP) * abs(objective)
        return math.isfinite(allowed) and abs(objective - bound) <= allowed

    def fleet(self) -> int:
        """Give the fleet size of a model that needs one."""
        if self.vehicles is None:
            raise InputError("This model needs a fleet size: give --vehicles, or vehicles.")
        return self.vehicles


def _explain(error: ErrorDetails, given: Mapping[str, object]) -> str:
    """Say what an option must be, in the words of its type."""
    option = str(error["loc"][0])
    field = Request.model_fields.get(option)
    ranges = list(_ranges_in(*field.metadata, field.annotation)) if field else []
    if not ranges:
        return f"{option}: {error['msg'].removeprefix('Input ')}, not {error['input']!r}."
    # Here the range is that of each period's entry.
    if option == "vehicles_by_period":
        return f"{error['loc'][-1]} must be {ranges[0].words}, not {error['input']}."
    return f"{option} must be {ranges[0].words}, not {given[option]}."


def _ranges_in(*parts: object) -> Iterator[Wanted]:
    """Find the ranges in the parts of a type, the outermost first."""
    yield from (part for part in parts if isinstance(part, Wanted))
    for part in parts:
        yield from _ranges_in(*get_args(part))
