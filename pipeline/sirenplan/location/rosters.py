"""What it takes to run a fleet that changes by period: the moves, and the shifts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linear_sum_assignment

from sirenplan.location.highs import optimise, whole_numbers
from sirenplan.location.layouts import homes_of
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints


def count_moves(before: Ints, after: Ints) -> int:
    """Count the vehicles that change site. Those that come on or go off duty are not moves."""
    return int(min(before.sum(), after.sum()) - np.minimum(before, after).sum())


def pair_moves(before: Ints, after: Ints, minutes: Floats) -> list[tuple[int, int]]:
    """Pair the sites that lose a vehicle with those that gain one, for the least driving."""
    leave, arrive = homes_of(np.maximum(before - after, 0)), homes_of(np.maximum(after - before, 0))
    rows, columns = linear_sum_assignment(np.minimum(minutes[np.ix_(leave, arrive)], 1e9))
    return list(zip(leave[rows].tolist(), arrive[columns].tolist(), strict=True))


def cheapest_shifts(need: Ints, costs: Mapping[int, float], request: Request) -> dict[str, Any]:
    """Staff each hour of some whole days, which repeat, at least cost.

        min sum_sl cost[l] crews[s, l],  where the crews on duty in each hour are at least its need

    A need that repeats daily gets a daily roster, unless a longer one is cheaper.
    """
    daily = (need.reshape(-1, 24) == need[:24]).all()
    cycles = [need[:24], need] if daily and len(need) > 24 else [need]
    rosters = [_roster(cycle, costs, request) for cycle in cycles]
    cheapest = min(rosters, key=lambda roster: round(roster["cost"] / roster["cycle_hours"], 9))
    return {**cheapest, "status": rosters[-1]["status"]}


def _roster(need: Ints, costs: Mapping[int, float], request: Request) -> dict[str, Any]:
    hours = len(need)
    m = pyo.ConcreteModel()
    m.shifts = pyo.Set(initialize=[(start, length) for start in range(hours) for length in sorted(costs)])
    m.crews = pyo.Var(m.shifts, within=pyo.NonNegativeIntegers)
    m.staffed = pyo.Constraint(
        range(hours),
        rule=lambda m, hour: (
            sum(m.crews[(hour - ago) % hours, length] for length in costs for ago in range(length)) >= int(need[hour])
        ),
    )
    m.cost = pyo.Objective(expr=sum(costs[length] * m.crews[start, length] for start, length in m.shifts))
    outcome = optimise(m, request.part(0, time_limit_s=15).deadline)
    if not outcome.solved:
        return {"cycle_hours": hours, "cost": np.inf, "status": "unknown", "shifts": []}
    crews_by_shift = _tidiest(m, need, request)
    shifts = [
        {"start_hour": start, "hours": length, "crews": crews}
        for (start, length), crews in zip(m.shifts, crews_by_shift.tolist(), strict=True)
        if crews
    ]
    return {
        "cycle_hours": hours,
        "cost": float(sum(costs[shift["hours"]] * shift["crews"] for shift in shifts)),
        "crew_hours": sum(shift["hours"] * shift["crews"] for shift in shifts),
        "needed_hours": int(need.sum()),
        "status": "optimal" if outcome.finished else "feasible",
        "shifts": shifts,
    }


def _tidiest(m: Any, need: Ints, request: Request) -> Ints:
    """Among rosters as cheap as the solved one, change crews when the fleet changes, and not in the small hours."""
    crews, hours, least = whole_numbers(m.crews), np.arange(len(need)), pyo.value(m.cost)
    awkward = ((need == np.roll(need, 1)) * (1.0 + np.isin(hours % 24, range(1, 6)))).tolist()
    m.cost.deactivate()
    m.as_cheap = pyo.Constraint(expr=m.cost.expr <= least * (1 + 1e-9))
    m.awkward = pyo.Objective(
        expr=sum((awkward[s] + awkward[(s + length) % len(need)]) * m.crews[s, length] for s, length in m.shifts)
    )
    return whole_numbers(m.crews) if optimise(m, request.part(0, time_limit_s=3).deadline).solved else crews
