"""The planner's limits on where vehicles may go, which every model shares."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from sirenplan.errors import InputError
from sirenplan.location.answers import NoPlan, no_plan
from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.request import Request
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.model.problem import Problem
from sirenplan.notes import counted, listed

LOOSEN = "Loosen keep, forbid, max_per_site, budget or max_moves."


class Rules(NamedTuple):
    """The fields of `Limits` that a move must keep, in a form that compiled code can take."""

    lower: Ints
    upper: Ints
    today: Ints
    must_stay: int
    cost: Floats
    budget: float


@dataclass(frozen=True, eq=False)
class Limits:
    """Bounds on each site's vehicles; how many of today's must stay put; and a budget for the sites used.

    `fleet` is None where the model chooses it.
    """

    lower: Ints
    upper: Ints
    today: Ints
    must_stay: int
    cost: Floats
    budget: float
    fleet: int | None

    @property
    def per_site(self) -> bool:
        """Whether each site is limited on its own, so that one can stand in for another."""
        return self.must_stay <= 0 and self.budget == np.inf

    @property
    def rules(self) -> Rules:
        """The limits as the compiled searches take them."""
        return Rules(
            self.lower, self.upper, self.today, int(self.must_stay), self.cost, float(self.budget * (1 + 1e-12))
        )

    def take(self, sites: Ints) -> "Limits":
        """Keep only some sites, among them all that must be used."""
        return replace(self, **{name: getattr(self, name)[sites] for name in ("lower", "upper", "today", "cost")})

    def allows(self, x: Ints) -> bool:
        """Check a plan outside the solver."""
        return bool(
            (self.lower <= x).all()
            and (x <= self.upper).all()
            and self.fleet in (None, x.sum())
            and np.minimum(x, self.today).sum() >= self.must_stay
            and self.cost @ (x > 0) <= self.budget * (1 + 1e-9)
        )

    def may_take(self, x: Ints) -> Bools:
        """Tell at which sites one more vehicle leaves a plan within all limits but its size."""
        short = np.maximum(self.lower - x, 0)
        stays = np.minimum(x, self.today).sum() + (x < self.today) >= self.must_stay
        affordable = self.cost @ (x > 0) + self.cost * (x == 0) <= self.budget * (1 + 1e-9)
        return (x < self.upper) & stays & affordable & (short.sum() == (short > 0))

    def best_linear(self, worth: Floats) -> Ints:
        """Give the fleet that is worth most, heeding only each site's own bounds."""
        order = np.argsort(-worth, kind="stable")
        room, x = (self.upper - self.lower)[order], self.lower.copy()
        x[order] += np.clip((self.fleet or 0) - self.lower.sum() - (np.cumsum(room) - room), 0, room)
        return x

    def some_plan(self, request: Request) -> Ints:
        """Find a whole plan within limits that tie sites together, or else just the vehicles that must be."""
        if self.per_site:
            return self.lower.copy()
        m = pyo.ConcreteModel()
        add_vehicles(m, self)
        add_budget(m, [m], self)
        m.nothing = pyo.Objective(expr=0 * m.x[0])
        outcome = optimise(m, max(request.deadline, request.started + 5))
        if not outcome.solved:
            raise no_plan(outcome.infeasible, f"No plan of {self.fleet} vehicles is within the limits. {LOOSEN}")
        return whole_numbers(m.x)


def read_limits(problem: Problem, request: Request, fleet: int | None, *, shared_sites: bool) -> Limits:
    """Work out the limits. Without `shared_sites`, a site takes one vehicle unless the planner says otherwise."""
    count = len(problem.travel_min)
    today = np.zeros(count, np.int64) if problem.existing is None else problem.existing
    keep_all = "existing" in (request.keep or []) and "existing" not in problem.site_names
    if (request.max_moves is not None or keep_all) and not today.any():
        raise InputError("max_moves and `keep: existing` need today's vehicles: give sites.existing, or --sites.")
    if request.budget is not None and problem.site_cost is None:
        raise InputError("A budget needs site costs: give the sites a `cost` column, or set sites.new_site_cost.")
    lower = _named(problem, [name for name in (request.keep or []) if name != "existing" or not keep_all], "keep")
    lower |= keep_all & (today > 0)
    upper = np.full(count, request.max_per_site or (MOST_VEHICLES if shared_sites else 1))
    if request.max_moves is not None and not request.max_per_site:
        upper = np.maximum(upper, today)
    if problem.capacity is not None:
        upper = np.minimum(upper, problem.capacity).astype(np.int64)
    upper = np.minimum(upper, fleet or MOST_VEHICLES) * (1 - _named(problem, request.forbid or [], "forbid"))
    if (lower > upper).any():
        raise InputError(
            f"{listed(np.array(problem.site_names)[lower > upper])} must be kept, but may hold no vehicle."
        )
    if fleet and lower.sum() > fleet:
        raise NoPlan(f"{counted(lower.sum(), 'station')} must stay, but there are only {fleet} vehicles.")
    if upper.sum() < (fleet or 1):
        raise NoPlan(
            f"There is room for {counted(upper.sum(), 'vehicle')} at the {counted(count, 'site')}, not for "
            f"{fleet or 1}. Add sites, or raise max_per_site."
        )
    # Vehicles that a smaller fleet gives up are not moves.
    must_stay = 0 if request.max_moves is None else min(today.sum(), fleet or today.sum()) - request.max_moves
    cost = np.zeros(count) if problem.site_cost is None else problem.site_cost
    return Limits(
        lower, upper, today, int(must_stay), cost, np.inf if request.budget is None else request.budget, fleet
    )


def _named(problem: Problem, names: list[str], option: str) -> Ints:
    for name in set(names) - set(problem.site_names):
        close = difflib.get_close_matches(name, problem.site_names, n=1)
        advice = f"Did you mean {close[0]!r}?" if close else f"The sites are: {listed(problem.site_names)}."
        raise InputError(f"{option}: there is no site {name!r}. {advice}")
    return np.array([name in names for name in problem.site_names], dtype=np.int64)


def add_vehicles(block: Any, limits: Limits, start: Ints | None = None) -> None:
    """Give a Pyomo block `x[i]`, the vehicles at site i, within all limits but the budget."""
    block.sites = pyo.RangeSet(0, len(limits.upper) - 1)
    block.x = pyo.Var(
        block.sites,
        within=pyo.NonNegativeIntegers,
        bounds=dict(enumerate(zip(limits.lower.tolist(), limits.upper.tolist(), strict=True))),
        initialize=None if start is None else dict(enumerate(start.tolist())),
    )
    if limits.fleet is not None:
        block.fleet = pyo.Constraint(expr=pyo.quicksum(block.x.values()) == limits.fleet)
    if limits.must_stay > 0:
        block.stations = pyo.Set(initialize=np.flatnonzero(limits.today).tolist())
        block.stays = pyo.Var(
            block.stations,
            bounds=lambda b, i: (0, int(limits.today[i])),
            initialize=None if start is None else lambda b, i: int(min(start[i], limits.today[i])),
        )
        block.still_there = pyo.Constraint(block.stations, rule=lambda b, i: b.stays[i] <= b.x[i])
        block.few_moves = pyo.Constraint(expr=pyo.quicksum(block.stays.values()) >= limits.must_stay)


def add_budget(m: Any, blocks: Sequence[Any], limits: Limits, most_stations: int | None = None) -> None:
    """Limit the cost, or the number, of the sites that any of the blocks uses."""
    if limits.budget == np.inf and most_stations is None:
        return
    sites = blocks[0].sites
    started = blocks[0].x[0].value is not None
    m.open = pyo.Var(
        sites, within=pyo.Binary, initialize=(lambda m, i: int(any(b.x[i].value for b in blocks))) if started else None
    )
    m.only_if_open = pyo.Constraint(
        range(len(blocks)), sites, rule=lambda m, k, i: blocks[k].x[i] <= blocks[k].x[i].ub * m.open[i]
    )
    if limits.budget < np.inf and limits.cost.any():
        scale = float(limits.cost.max())
        m.budget = pyo.Constraint(
            expr=pyo.quicksum(limits.cost[i] / scale * m.open[i] for i in sites) <= limits.budget / scale
        )
    if most_stations is not None:
        m.few_stations = pyo.Constraint(expr=pyo.quicksum(m.open.values()) <= most_stations)
