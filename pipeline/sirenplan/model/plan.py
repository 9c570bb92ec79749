"""What a location model answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Ints
from sirenplan.model.features import Features, ignored_note
from sirenplan.model.policy import AnyPolicy
from sirenplan.notes import Note

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
Detail: TypeAlias = str | float | bool | Sequence["Detail"] | Mapping[str, "Detail"] | None
"""A value that JSON can hold."""
Details: TypeAlias = dict[str, Detail]
"""A model's own figures, by name."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """Vehicles per site, and what is known of the plan's quality.

    `status` is "optimal" only with a proof. `bound` is the best objective that any plan could have.
    It is "unknown" if time ran out before any plan was found. `unreached` lists the zones that make a model
    infeasible.

    A model with two types of vehicle gives the other type in `second`. One with periods gives each period's
    vehicles in `by_period`, and those of its largest fleet in `vehicles`. `details` holds a model's own figures.
    In a scenario with several types, or with a roster by the hour, `counts` holds the whole `Deployment`'s, and
    `vehicles` adds up each type's largest fleet.
    `policy` moves the free vehicles of a `ddsm` or `dmexclp` plan.
    `second_standard_min` is the second type's own standard.
    `ignored` holds the features of the service that the model took no account of.
    """

    vehicles: Ints
    model: str = "given"
    status: Status = "feasible"
    objective: float | None = None
    bound: float | None = None
    unreached: tuple[str, ...] = ()
    message: str = ""
    second: Ints | None = None
    by_period: Ints | None = None
    counts: Ints | None = None
    # Public, and callers index it without a check. The models fill it with `Details`.
    details: dict[str, Any] = field(default_factory=dict)
    policy: AnyPolicy | None = None
    second_standard_min: float | None = None
    ignored: Features = frozenset()
    remarks: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        vehicles = np.asarray(self.vehicles)
        if vehicles.ndim != 1 or not ((vehicles >= 0) & (vehicles % 1 == 0)).all():
            raise InputError("vehicles must be one whole number, zero or more, for each site.")
        object.__setattr__(self, "vehicles", vehicles.astype(np.int64))

    @property
    def notes(self) -> list[Note]:
        """What a reader must know of the plan: the `remarks` on its inputs, and what the model left out."""
        left_out = [ignored_note(f"the model {self.model}", self.ignored)] if self.ignored else []
        return [*self.remarks, *left_out]

    @property
    def gap(self) -> float | None:
        """How much better the best plan could be, as a share of this plan's objective."""
        if self.objective is None or self.bound is None:
            return None
        distance = abs(self.objective - self.bound)
        if self.objective == 0:
            # There is no share of nothing: any distance counts as the whole.
            return 1.0 if distance else 0.0
        return distance / abs(self.objective)

    def sites_used(self) -> Bools:
        """Tell which sites hold a vehicle of either type, in any period."""
        if self.counts is not None:
            return self.counts.sum(axis=(0, 1)) > 0
        used = self._fleets().sum(axis=0) > 0
        return used if self.second is None else used | (self.second > 0)

    def moves_from(self, today: Ints) -> int:
        """Count the vehicles that change their posts, in the period with most."""
        return max(count_moves(today, fleet) for fleet in self._fleets())

    def _fleets(self) -> Ints:
        return self.vehicles[None] if self.by_period is None else self.by_period


def second_name(name: str) -> str:
    """Give the name under which the outputs show a plan's second type of vehicle."""
    return f"{name}_second"


def count_moves(before: Ints, after: Ints) -> int:
    """Count the vehicles that change site. Those that come on or go off duty are not moves."""
    return int(min(before.sum(), after.sum()) - np.minimum(before, after).sum())
