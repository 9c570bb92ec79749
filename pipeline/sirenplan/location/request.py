"""What a planner asks of a model."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sirenplan.errors import InputError
from sirenplan.model.options import MOST_VEHICLES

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
    coverage: str = "probability"
    goal: str | None = None
    target: float | None = None
    target_min: float | None = None
    covered_share: float = 0.95
    check_on_time: bool = True
    look_ahead: bool = True
    move_penalty: float = 0.0
    shift_costs: Mapping[int, float] = field(default_factory=lambda: {8: 8, 10: 10, 12: 12})
    availability: float = 0.95
    approach_min: Sequence[float] | None = None
    transfer_min: Sequence[float] = (30, 60)
    calls: int | None = None
    scenarios: int = 10
    lost_penalty_min: float | None = None
    outer_standard_min: float | None = None
    move_cost: float = 0.002
    max_move_min: float | None = None
    free: Sequence[Mapping[str, Any]] | None = None
    exact_ties: bool | None = None
    gap: float = 0.0
    time_limit_s: float = 120
    seed: int = 0
    progress: Callable[[str], None] = lambda _: None
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        counts = {name: getattr(self, name) for name in ("vehicles", "second_vehicles", "stations", "max_per_site")}
        for name, count in {**counts, **self.vehicles_by_period}.items():
            if count is not None and not (1 <= count <= MOST_VEHICLES and count % 1 == 0):
                raise InputError(f"{name} must be a whole number, at least 1 and at most {MOST_VEHICLES}, not {count}.")
        rules: dict[str, tuple[Callable[[Any], Any], str]] = {
            "max_moves": (lambda value: value >= 0 and value % 1 == 0, "a whole number, zero or more"),
            "budget": (lambda value: value >= 0, "zero or more"),
            "busy_share": (lambda value: 0 <= value < 1, "at least 0 and below 1"),
            "reliability": (lambda value: 0 < value < 1, "above 0 and below 1"),
            "backup_weight": (lambda value: 0 <= value <= 1, "from 0 to 1"),
            "gap": (lambda value: 0 <= value < 1, "at least 0 and below 1"),
            **dict.fromkeys(
                ("time_limit_s", "target_min", "lost_penalty_min", "outer_standard_min", "max_move_min"),
                (lambda value: value > 0, "above zero"),
            ),
            **dict.fromkeys(("move_penalty", "move_cost"), (lambda value: 0 <= value < 1e9, "zero or more")),
            **dict.fromkeys(
                ("target", "covered_share", "availability"), (lambda value: 0 < value <= 1, "above 0 and at most 1")
            ),
            **dict.fromkeys(
                ("approach_min", "transfer_min"),
                (lambda pair: len(pair) == 2 and 0 <= pair[0] < pair[1] < 1e9, "two times, the shorter first"),
            ),
            "coverage": (lambda value: value in ("probability", "yes_or_no"), "probability or yes_or_no"),
            "calls": (lambda value: 1 <= value <= 1e6 and value % 1 == 0, "a whole number from 1 to a million"),
            "scenarios": (lambda value: 1 <= value <= 1000 and value % 1 == 0, "a whole number from 1 to 1000"),
            "shift_costs": (
                lambda costs: costs and all(hours in range(1, 25) and 0 < cost < 1e12 for hours, cost in costs.items()),
                "shifts of 1 to 24 whole hours, each with a cost above zero",
            ),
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

    def part(self, share: float, **options: Any) -> "Request":
        """Make a request for a step that may use a share of the time left."""
        left_s = max(self.seconds_left() * share, 1e-3)
        return replace(self, **{"started": time.monotonic(), "time_limit_s": left_s, **options})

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
