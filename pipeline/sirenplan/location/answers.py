"""Turn what a search found into a Plan, claiming no more than was proved."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Ints
from sirenplan.model.plan import Detail, Plan
from sirenplan.model.problem import Problem
from sirenplan.notes import counted, listed

PROVED_GAP = 1e-7
"""A plan is optimal if its objective, recomputed outside the solver, is within this share of the bound."""


class NoPlan(Exception):
    """A model has no plan to give. `solve` turns this into an empty plan that says why.

    Parameters
    ----------
    message
        The cause and the fix. Where it holds `{zones}`, the zones are named.
    zones
        Marks the zones at fault.
    proved
        Whether it is certain that no plan exists. Otherwise none was found in time.
    """

    def __init__(self, message: str, zones: Bools | None = None, *, proved: bool = True) -> None:
        super().__init__(message)
        self.zones = zones
        self.proved = proved

    def as_plan(self, problem: Problem) -> Plan:
        """Give the empty plan that says so."""
        at_fault = np.flatnonzero([] if self.zones is None else self.zones)
        # Where a model works on the places of calls, several of those bear one zone's name.
        names = tuple(dict.fromkeys(problem.zone_names[zone] for zone in at_fault))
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


def searched(
    vehicles: Ints,
    objective: float,
    request: Request,
    remarks: str = "",
    *,
    by_period: Ints | None = None,
    details: Mapping[str, Detail] | None = None,
) -> Plan:
    """Make a plan that comes from a search without a bound. The `remarks` end its message."""
    sentences = ["Found by search, and not proved optimal."]
    if request.seconds_left() <= 0:
        sentences.append("The time limit ended the search.")
    if remarks:
        sentences.append(remarks)
    return Plan(
        vehicles=vehicles,
        objective=float(objective),
        message=" ".join(sentences),
        by_period=by_period,
        details=dict(details or {}),
    )


def found(
    vehicles: Ints,
    objective: float,
    bound: float,
    *,
    second: Ints | None = None,
    by_period: Ints | None = None,
    details: Mapping[str, Detail] | None = None,
) -> Plan:
    """Make a plan, which is optimal only if its objective meets the bound."""
    plan = Plan(
        vehicles=vehicles, objective=float(objective), second=second, by_period=by_period, details=dict(details or {})
    )
    if abs(objective - bound) <= PROVED_GAP * abs(objective) + 1e-300:
        return replace(plan, status="optimal", bound=plan.objective)
    return replace(plan, bound=float(bound), message="Not proved optimal.")
