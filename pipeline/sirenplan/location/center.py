"""The vertex p-center: the shortest worst travel time."""

import numpy as np

from sirenplan.location.accelerators.heuristics import filled, weighted_cost
from sirenplan.location.answers import NoPlan, found, no_plan
from sirenplan.location.cover_solver import fewest_vehicles
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.location.ties import break_ties
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "weighted"], needs_every_zone=True, promises_every_zone=True)
def p_center(problem: Problem, request: Request) -> Plan:
    """Make the worst zone's time least; if `weighted`, its time multiplied by its demand (Hakimi, 1964).

    A radius can be met if the fleet can cover every zone within it, so the radius is found by bisection on
    set covers. They are solved for a few hard zones only, and a zone joins those when a cover misses it.
    """
    fleet = request.fleet()
    limits = read_limits(problem, request, fleet, shared_sites=False)
    minutes = problem.travel_min
    if request.weighted:
        minutes = np.where(problem.demand > 0, minutes, 0) * problem.demand
    closest = minutes[limits.upper > 0].min(axis=0)
    if np.isinf(closest).any():
        raise NoPlan("No site reaches {zones} at all. Add sites that do.", np.isinf(closest))
    cost = weighted_cost(problem.travel_min, problem.demand)
    x = filled(cost, fleet, limits.some_plan(request), limits.upper)
    low, high = float(closest.max()), _radius(minutes, x)
    hard = closest == low
    hard[np.flatnonzero(hard)[1:]] = False
    while not request.settled(high, low) and low < np.inf and request.seconds_left() > 0:
        radii = np.unique(np.r_[low, minutes[:, hard][(minutes[:, hard] >= low) & (minutes[:, hard] < high)]])
        # Proofs get harder near the optimum, so the last steps are skipped for one just below the best plan.
        radius = radii[-1 if high - low < 0.01 * high else len(radii) // 2]
        cover, bound = _cover(minutes[:, hard] <= radius, limits, request)
        if cover is not None:
            cover = filled(cost, fleet, cover, limits.upper)
            if _radius(minutes, cover) < high:
                x, high = cover, _radius(minutes, cover)
            _add_missed(hard, minutes, cover, radius)
        elif bound > fleet:
            low = min(float(minutes[:, hard][minutes[:, hard] > radius].min(initial=np.inf)), high)
        else:
            break
    if high == np.inf:
        raise no_plan(low == np.inf, f"No {fleet} sites reach every zone between them. Add vehicles.")
    x = break_ties(x, Coverage.of(minutes <= high, need=1), limits, cost, request)
    return found(x, _radius(minutes, x), low)


def _radius(minutes: Floats, x: Ints) -> float:
    return float(minutes[x > 0].min(axis=0).max())


def _cover(covers: Bools, limits: Limits, request: Request) -> tuple[Ints | None, float]:
    return fewest_vehicles(Coverage.of(covers, need=1), limits, request.but(gap=0), limits.fleet)


def _add_missed(hard: Bools, minutes: Floats, x: Ints, radius: float) -> None:
    """Mark each station's farthest zone, if it lies past the radius."""
    times = minutes[x > 0]
    nearest, station = times.min(axis=0), times.argmin(axis=0)
    missed = np.flatnonzero(nearest > radius)
    missed = missed[np.argsort(-nearest[missed], kind="stable")]
    hard[missed[np.unique(station[missed], return_index=True)[1]]] = True
