"""What a planner asks of a model, and the answers that all models share."""

import time
from dataclasses import dataclass, field

import numpy as np

from sirenplan.errors import InputError
from sirenplan.notes import counted, listed
from sirenplan.problem import Bools, Ints, Plan, Problem

PROVED_GAP = 1e-9


@dataclass(frozen=True, kw_only=True)
class Request:
    """A model's options. The clock starts when the request is made."""

    vehicles: int | None = None
    busy_share: float | None = None
    time_limit_s: float = 120
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if self.vehicles is not None and (self.vehicles < 1 or self.vehicles % 1):
            raise InputError(f"The fleet must be a whole number of vehicles, at least 1, not {self.vehicles}.")
        if self.busy_share is not None and not 0 <= self.busy_share < 1:
            raise InputError(f"The busy share must be at least 0 and below 1, not {self.busy_share}.")
        if not self.time_limit_s > 0:
            raise InputError(f"The time limit must be above zero seconds, not {self.time_limit_s}.")

    def seconds_left(self) -> float:
        """Tell how long the search may still run."""
        return self.time_limit_s - (time.monotonic() - self.started)

    def fleet(self, most: int | None = None) -> int:
        """Give the fleet size of a model that needs one, and can place at most `most`."""
        if self.vehicles is None:
            raise InputError("This model needs a fleet size: give --vehicles, or vehicles.")
        if most is not None and self.vehicles > most:
            raise InputError(
                f"This model posts one vehicle a site, and there are {counted(most, 'site')} for {self.vehicles} "
                "vehicles. Add candidate sites, or use mexclp, which lets vehicles share a site."
            )
        return int(self.vehicles)


def found(vehicles: Ints, objective: float, bound: float) -> Plan:
    """Make a plan, which is optimal only if its recomputed objective meets the bound."""
    proved = abs(objective - bound) <= PROVED_GAP * max(abs(objective), 1e-9)
    if proved:
        return Plan(vehicles=vehicles, status="optimal", objective=objective, bound=objective)
    return Plan(
        vehicles=vehicles, objective=objective, bound=bound, message="Not proved optimal within the time limit."
    )


def infeasible(problem: Problem, message: str, unreached: Bools | None = None) -> Plan:
    """Say that no plan exists, naming the zones at fault in place of `{zones}`."""
    names = tuple(problem.zone_names[zone] for zone in np.flatnonzero(unreached if unreached is not None else []))
    text = message.replace("{zones}", f"{counted(len(names), 'zone')} ({listed(names)})")
    return Plan(
        vehicles=np.zeros(len(problem.travel_min), np.int64), status="infeasible", unreached=names, message=text
    )
