"""How busy vehicles are, and how many a zone needs in reach for one to be free.

A load is in erlangs: the mean number of vehicles that some calls keep busy.
"""

import numpy as np
from scipy.special import gammaln

from sirenplan.errors import InputError
from sirenplan.location.accelerators.heuristics import good_sites, weighted_cost
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.model.problem import Problem

_ROUNDING = 1e-12
"""How far a chance may exceed its limit by rounding alone."""


def busy_share(problem: Problem, request: Request, fleet: int) -> float:
    """Give the share of time a vehicle is busy: as stated, or with each call served from a good plan's nearest site."""
    if request.busy_share is not None:
        return request.busy_share
    _check_service_time(problem)
    sites = good_sites(weighted_cost(problem.travel_min, problem.demand), min(fleet, len(problem.travel_min)))
    load = _zone_loads(problem, sites).sum()
    if not problem.queue:
        # Lost calls bring no work.
        load *= 1 - _erlang_loss(load, fleet)[-1]
    if load >= fleet:
        raise NoPlan(
            f"The fleet is overloaded: the calls bring work for {load:.1f} vehicles, and there are only {fleet}. "
            "Add vehicles."
        )
    return float(load / fleet)


def uniform_need(busy: float, reliability: float) -> int:
    """Give the least b with 1 - busy^b >= reliability."""
    if busy == 0:
        return 1
    exact = np.log1p(-reliability) / np.log(busy)
    # Rounding must not lift a whole number to the next.
    return max(1, int(np.ceil(exact - 1e-9)))


def local_need(problem: Problem, request: Request, *, queueing: bool) -> Ints:
    """Give the vehicles that each zone needs, if they alone serve its neighbourhood.

    A zone's neighbourhood is what its nearest site reaches on time. With load F there, b vehicles are all
    busy with probability (F / b)^b if independent (ReVelle and Hogan), or by Erlang's loss formula with
    `queueing` (Marianov and ReVelle). A stated busy share q gives a total load of q times the fleet or, if the fleet
    is not known, F = q b.
    """
    if request.busy_share is None:
        _check_service_time(problem)
        loads = _zone_loads(problem, np.arange(len(problem.travel_min)))
    elif request.vehicles:
        loads = problem.demand / problem.demand.sum() * request.busy_share * request.vehicles
    elif queueing:
        return np.full(len(problem.demand), _uniform_queueing_need(request.busy_share, request.reliability))
    else:
        return np.full(len(problem.demand), uniform_need(request.busy_share, request.reliability))

    covers = problem.covers()
    # Zones with the same nearest site share a neighbourhood, which is worked out once.
    sites, neighbourhood = np.unique(problem.travel_min.argmin(axis=0), return_inverse=True)
    needs = [_need(loads[covers[site]].sum(), request.reliability, queueing=queueing) for site in sites]
    return np.array(needs, dtype=np.int64)[neighbourhood]


def _need(load: float, reliability: float, *, queueing: bool) -> int:
    """Give the fewest vehicles of which one is free with some reliability, under a load."""
    counts = np.arange(1, MOST_VEHICLES + 1)
    all_busy = _erlang_loss(load, MOST_VEHICLES) if queueing else np.minimum(load / counts, 1) ** counts
    too_few = int(np.sum(all_busy > 1 - reliability + _ROUNDING))
    return min(too_few + 1, MOST_VEHICLES)


def _uniform_queueing_need(busy: float, reliability: float) -> int:
    """Give the least b whose Erlang loss, under a load of `busy` times b, is at most 1 - reliability."""
    for count in range(1, MOST_VEHICLES):
        if _erlang_loss(busy * count, count)[-1] <= 1 - reliability + _ROUNDING:
            return count
    return MOST_VEHICLES


def _check_service_time(problem: Problem) -> None:
    if problem.service_min is None:
        raise InputError("This model needs to know how busy vehicles are: give busy_share, or a service time.")


def _zone_loads(problem: Problem, sites: Ints) -> Floats:
    """Give each zone's load, served from the nearest of some sites. A zone that they do not reach has none."""
    zones = np.arange(len(problem.demand))
    nearest = sites[problem.travel_min[sites].argmin(axis=0)]
    per_hour, after_drive = problem.work()
    minutes = problem.spread.mean(problem.travel_min[nearest, zones]) + after_drive[nearest, zones]
    return per_hour * np.where(np.isfinite(minutes), minutes, 0) / 60


def _erlang_loss(load: float, most: int) -> Floats:
    """Give the chance that all b are busy, for b from 1 to `most`: (load^b / b!) / sum_{k <= b} load^k / k!."""
    counts = np.arange(most + 1)
    # The terms overflow, so their logarithms are used.
    log_terms = counts * np.log(max(load, 1e-300)) - gammaln(counts + 1)
    return np.exp(log_terms - np.logaddexp.accumulate(log_terms))[1:]
