"""The vertex p-center: the shortest worst travel time, which is called a plan's radius."""

import numpy as np

from sirenplan.location.accelerators.heuristics import filled, weighted_cost
from sirenplan.location.answers import NoPlan, found, no_plan
from sirenplan.location.cover_solver import fewest_vehicles
from sirenplan.location.coverage import Coverage
from sirenplan.location.declaration import LIMITS, PROOF, location_model
from sirenplan.location.limits import Limits, read_limits
from sirenplan.location.request import Request
from sirenplan.location.ties import break_ties
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.plan import Plan
from sirenplan.model.problem import Problem

_NEARLY_CLOSED = 0.01
"""The gap, as a share of the radius, below which bisection gives way to a direct proof."""


@location_model(takes=[*LIMITS, *PROOF, "vehicles", "weighted"], needs_every_zone=True, promises_every_zone=True)
def p_center(problem: Problem, request: Request) -> Plan:
    """Make the worst zone's time least; if `weighted`, its time multiplied by its demand (Hakimi, 1964)."""
    limits = read_limits(problem, request, request.fleet(), shared_sites=False)
    minutes = problem.travel_min
    if request.weighted:
        # A zone without demand counts for nothing, even if unreachable.
        minutes = np.where(problem.demand > 0, minutes, 0) * problem.demand
    cost = weighted_cost(problem.travel_min, problem.demand)
    x, bound = _least_radius(minutes, cost, limits, request)
    radius = _radius(minutes, x)
    if radius == np.inf:
        raise no_plan(bound == np.inf, f"No {limits.fleet} sites reach every zone between them. Add vehicles.")
    x = break_ties(x, Coverage.of(minutes <= radius, need=1), limits, cost, request)
    return found(x, _radius(minutes, x), bound)


def _least_radius(minutes: Floats, cost: Floats, limits: Limits, request: Request) -> tuple[Ints, float]:
    """Give the best plan found, and a bound on the radius. Spare vehicles go where `cost` falls most.

    A radius can be met if the fleet can cover every zone within it, so the radius is found by bisection on set covers.
    By row generation, these are solved for a few hard zones only, and a zone joins those when a cover misses it. Where
    the hard zones cannot be covered, neither can all.
    """
    fleet = request.fleet()
    closest = minutes[limits.upper > 0].min(axis=0)
    if np.isinf(closest).any():
        raise NoPlan("No site reaches {zones} at all. Add sites that do.", np.isinf(closest))
    x = filled(cost, fleet, limits.some_plan(request), limits.upper)
    low = float(closest.max())
    high = _radius(minutes, x)
    hard = np.zeros(len(closest), dtype=bool)
    hard[closest.argmax()] = True

    while not request.settled(high, low) and low < np.inf and request.seconds_left() > 0:
        hard_minutes = minutes[:, hard]
        radius = _next_radius(hard_minutes, low, high)
        coverage = Coverage.of(hard_minutes <= radius, need=1)
        cover, least_fleet = fewest_vehicles(coverage, limits, request.but(gap=0), enough=fleet)
        if cover is not None:
            cover = filled(cost, fleet, cover, limits.upper)
            if _radius(minutes, cover) < high:
                x, high = cover, _radius(minutes, cover)
            hard[_worst_missed(minutes, cover, radius)] = True
        elif least_fleet > fleet:
            # The cover stays impossible until the radius takes in one more pair of a site and a hard zone.
            next_longer = float(hard_minutes[hard_minutes > radius].min(initial=np.inf))
            low = min(next_longer, high)
        else:
            # Time ran out with neither a cover nor a proof that there is none.
            break
    return x, low


def _radius(minutes: Floats, x: Ints) -> float:
    return float(minutes[x > 0].min(axis=0).max())


def _next_radius(minutes: Floats, low: float, high: float) -> float:
    """Choose the radius to try, among `low` and the times that lie between it and `high`."""
    radii = np.unique(np.r_[low, minutes[(minutes >= low) & (minutes < high)]])
    # Proofs get harder near the optimum, so the last steps are skipped for one just below the best plan.
    if high - low < _NEARLY_CLOSED * high:
        return float(radii[-1])
    return float(radii[len(radii) // 2])


def _worst_missed(minutes: Floats, x: Ints, radius: float) -> Ints:
    """List each station's farthest zone, if it lies past the radius."""
    from_stations = minutes[x > 0]
    nearest_min = from_stations.min(axis=0)
    station = from_stations.argmin(axis=0)
    missed = np.flatnonzero(nearest_min > radius)
    farthest_first = missed[np.argsort(-nearest_min[missed], kind="stable")]
    _, first_of_each = np.unique(station[farthest_first], return_index=True)
    return farthest_first[first_of_each]
