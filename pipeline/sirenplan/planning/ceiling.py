"""A bound on what any layout of a fleet can deliver.

A call is on time at best if every vehicle is free and at its post, and the best placed of them goes. The layout with
the most such calls is a p-median on the chances of being late, whose Lagrangian bound therefore holds for every layout.
"""

import numpy as np

from sirenplan.location.accelerators.heuristics import filled, substitute
from sirenplan.location.accelerators.median_bound import MedianSearch
from sirenplan.location.limits import read_limits
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats
from sirenplan.model.deployment import Deployment
from sirenplan.model.problem import Problem
from sirenplan.planning.call_scores import CallScorer

_GAP = 0.01
"""Of the late calls. The bound is valid wherever its search stops."""


def ceiling(scorer: CallScorer, fleet: Deployment) -> float | None:
    """Give the most of the first class's calls that as many vehicles could reach on time, at any of the sites.

    Vehicles that patrol are seldom at a site, so they have no such bound. A call that needs several types is on time no
    more often than the first vehicle of each.
    """
    scenario = scorer.scenario
    shares = scorer.shares(scenario.demand, 0)
    sites = np.arange(len(scenario.sites))
    bounds = []
    for task in scorer.problems:
        if task.call_class == 0 and not scenario.vehicles[task.vehicle_type].patrol_share:
            late = (1 - scorer.from_sites(task, sites)[:, shares > 0]).clip(0) * shares[shares > 0]
            bounds.append(1 - _least_late(late, int(fleet.largest(task.vehicle_type).sum())))
    return min(bounds, default=None)


def _least_late(late: Floats, vehicles: int) -> float:
    """Give a lower bound on the sum over places of the least of `late`, sites x places, among so many sites."""
    from_every_site = float(late.min(axis=0).sum())
    if not 0 < vehicles < len(late):
        return from_every_site
    late = np.ascontiguousarray(late)
    request = Request(gap=_GAP)
    limits = read_limits(Problem(travel_min=late, demand=np.ones(late.shape[1])), request, vehicles, shared_sites=False)
    x = substitute(late, filled(late, vehicles, limits.lower.copy(), limits.upper), limits.rules)
    search = MedianSearch(late, limits, x, request, improve=False)
    search.solve_root()
    return max(from_every_site, float(search.bound))
