"""What a planner asks of a model."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from sirenplan.errors import InputError
from sirenplan.options import MOST_VEHICLES

HIERARCHIES = ("first_needs_second", "second_needs_first", "none")


@dataclass(frozen=True, kw_only=True)
class Request:
    """A model's options, described in docs/models.md. The clock starts when the request is made."""

    vehicles: int | None = None
    keep: Sequence[str] = ()
    forbid: Sequence[str] = ()
    max_per_site: int | None = None
    budget: float | None = None
    max_moves: int | None = None
    busy_share: float | None = None
    reliability: float = 0.9
    weighted: bool = False
    backup_weight: float = 0.5
    second_vehicles: int | None = None
    second_standard_min: float | None = None
    hierarchy: str = "first_needs_second"
    stations: int | None = None
    vehicles_by_period: Mapping[str, int] = field(default_factory=dict)
    exact_ties: bool | None = None
    gap: float = 0.0
    time_limit_s: float = 120
    seed: int = 0
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        counts = {name: getattr(self, name) for name in ("vehicles", "second_vehicles", "stations", "max_per_site")}
        for name, count in {**counts, **self.vehicles_by_period}.items():
            if count is not None and not (1 <= count <= MOST_VEHICLES and count % 1 == 0):
                raise InputError(f"{name} must be a whole number, at least 1 and at most {MOST_VEHICLES}, not {count}.")
        rules = {
            "max_moves": (lambda value: value >= 0 and value % 1 == 0, "a whole number, zero or more"),
            "budget": (lambda value: value >= 0, "zero or more"),
            "busy_share": (lambda value: 0 <= value < 1, "at least 0 and below 1"),
            "reliability": (lambda value: 0 < value < 1, "above 0 and below 1"),
            "backup_weight": (lambda value: 0 <= value <= 1, "from 0 to 1"),
            "gap": (lambda value: 0 <= value < 1, "at least 0 and below 1"),
            "time_limit_s": (lambda value: value > 0, "above zero"),
            "hierarchy": (lambda value: value in HIERARCHIES, f"one of {', '.join(HIERARCHIES)}"),
        }
        for name, (holds, wanted) in rules.items():
            if getattr(self, name) is not None and not holds(getattr(self, name)):
                raise InputError(f"{name} must be {wanted}, not {getattr(self, name)}.")

    @property
    def deadline(self) -> float:
        """When the search must end, on the monotonic clock."""
        return self.started + self.time_limit_s

    def seconds_left(self) -> float:
        """Tell how long the search may still run."""
        return self.deadline - time.monotonic()

    def has_time_to_build(self, terms: float) -> bool:
        """Tell whether a Pyomo model with this many terms fits in memory and in the time left.

        Building one cannot be interrupted.
        """
        return terms < 3e6 and terms * 1.5e-5 < self.seconds_left()

    def settled(self, objective: float, bound: float) -> bool:
        """Tell whether a plan is as near its bound as was asked."""
        return abs(objective - bound) <= max(self.gap, 1e-9) * abs(objective) < float("inf")

    def fleet(self) -> int:
        """Give the fleet size of a model that needs one."""
        if self.vehicles is None:
            raise InputError("This model needs a fleet size: give --vehicles, or vehicles.")
        return int(self.vehicles)
