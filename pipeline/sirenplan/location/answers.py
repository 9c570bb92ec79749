"""Turn what a search found into a Plan, claiming no more than was proved."""

from typing import Any

import numpy as np

from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem
from sirenplan.notes import counted, listed

PROVED_GAP = 1e-7
"""A plan is optimal if its objective, recomputed outside the solver, is this near the bound."""


class NoPlan(Exception):
    """No plan exists or, if not `proved`, none was found in time. `{zones}` in the message names `zones`."""

    def __init__(self, message: str, zones: Bools | None = None, *, proved: bool = True) -> None:
        super().__init__(message)
        self.zones, self.proved = zones, proved

    def as_plan(self, problem: Problem) -> Plan:
        """Give the empty plan that says so."""
        zones = np.flatnonzero([] if self.zones is None else self.zones)
        names = tuple(dict.fromkeys(problem.zone_names[at] for at in zones))
        return Plan(
            vehicles=np.zeros(len(problem.travel_min), np.int64),
            status="infeasible" if self.proved else "unknown",
            unreached=names,
            message=str(self).replace("{zones}", f"{counted(len(names), 'zone')} ({listed(names)})"),
        )


def no_plan(proved: bool, cause: str) -> NoPlan:
    """Explain a search that ended without a plan: by `cause` if that was proved, else by the clock."""
    late = "No plan was found within the time limit, though one may exist. Raise the limit."
    return NoPlan(cause if proved else late, proved=proved)


def searched(vehicles: Ints, objective: float, request: Request, remarks: str = "", **extra: Any) -> Plan:
    """Make a plan that comes from a search without a bound."""
    late = " The time limit ended the search." if request.seconds_left() <= 0 else ""
    message = f"Found by search, and not proved optimal.{late} {remarks}".strip()
    return Plan(vehicles=vehicles, objective=float(objective), message=message, **extra)


def found(vehicles: Ints, objective: float, bound: float, **extra: Any) -> Plan:
    """Make a plan, which is optimal only if its objective meets the bound."""
    objective, bound = float(objective), float(bound)
    if abs(objective - bound) <= PROVED_GAP * abs(objective) + 1e-300:
        return Plan(vehicles=vehicles, status="optimal", objective=objective, bound=objective, **extra)
    return Plan(vehicles=vehicles, objective=objective, bound=bound, message="Not proved optimal.", **extra)
