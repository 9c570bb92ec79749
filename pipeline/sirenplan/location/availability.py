"""How busy vehicles are, and how many a zone needs in reach for one to be free."""

import numpy as np
from scipy.special import gammaln

from sirenplan.errors import InputError
from sirenplan.location.accelerators.heuristics import good_sites, weighted_cost
from sirenplan.location.answers import NoPlan
from sirenplan.location.request import Request
from sirenplan.model.arrays import Floats, Ints
from sirenplan.model.options import MOST_VEHICLES
from sirenplan.model.problem import Problem

_NO_LOAD = "This model needs to know how busy vehicles are: give busy_share, or a service time."


def busy_share(problem: Problem, request: Request, fleet: int) -> float:
    """Give the share of time a vehicle is busy: as stated, or with each call served from a good plan's nearest site."""
    if request.busy_share is not None:
        return request.busy_share
    if problem.service_min is None:
        raise InputError(_NO_LOAD)
    sites = good_sites(weighted_cost(problem.travel_min, problem.demand), min(fleet, len(problem.travel_min)))
    load = _zone_loads(problem, sites).sum()
    if not problem.queue:
        load *= 1 - _erlang_loss(load, fleet)[-1]
    if load >= fleet:
        raise NoPlan(
            f"The fleet is overloaded: the calls bring work for {load:.1f} vehicles, and there are only {fleet}. "
            "Add vehicles."
        )
    return float(load / fleet)


def uniform_need(busy: float, reliability: float) -> int:
    """Give the least b with 1 - busy^b >= reliability."""
    return max(1, int(np.ceil(np.log1p(-reliability) / np.log(busy) - 1e-9))) if busy else 1


def local_need(problem: Problem, request: Request, *, queueing: bool) -> Ints:
    """Give the vehicles that each zone needs, if they alone serve its neighbourhood.

    A zone's neighbourhood is what its nearest site reaches on time. With load F there, b vehicles are all
    busy with probability (F / b)^b if independent (ReVelle and Hogan), or by Erlang's loss formula with
    `queueing` (Marianov and ReVelle).
    """
    counts = np.arange(1, MOST_VEHICLES + 1)
    if request.busy_share is None:
        if problem.service_min is None:
            raise InputError(_NO_LOAD)
        loads = _zone_loads(problem, np.arange(len(problem.travel_min)))
    elif request.vehicles:
        loads = problem.demand / problem.demand.sum() * request.busy_share * request.vehicles
    elif queueing:
        enough = (
            b for b in counts.tolist() if _erlang_loss(request.busy_share * b, b)[-1] <= 1 - request.reliability + 1e-12
        )
        return np.full(len(problem.demand), next(enough, MOST_VEHICLES))
    else:
        return np.full(len(problem.demand), uniform_need(request.busy_share, request.reliability))
    covers, (sites, nearest) = problem.covers(), np.unique(problem.travel_min.argmin(axis=0), return_inverse=True)
    need = []
    for load in (loads[covers[site]].sum() for site in sites):
        all_busy = _erlang_loss(load, MOST_VEHICLES) if queueing else np.minimum(load / counts, 1) ** counts
        need.append(min(1 + np.sum(all_busy > 1 - request.reliability + 1e-12), MOST_VEHICLES))
    return np.array(need, dtype=np.int64)[nearest]


def _zone_loads(problem: Problem, sites: Ints) -> Floats:
    """Give the vehicles that each zone's calls keep busy, from the nearest of some sites."""
    nearest, zones = sites[problem.travel_min[sites].argmin(axis=0)], np.arange(len(problem.demand))
    per_hour, after_drive = problem.work()
    minutes = problem.spread.mean(problem.travel_min[nearest, zones]) + after_drive[nearest, zones]
    return per_hour * np.where(np.isfinite(minutes), minutes, 0) / 60


def _erlang_loss(load: float, most: int) -> Floats:
    """Give the chance that all are busy, for 1 to `most` vehicles."""
    terms = np.arange(most + 1) * np.log(max(load, 1e-300)) - gammaln(np.arange(most + 1) + 1)
    return np.exp(terms - np.logaddexp.accumulate(terms))[1:]
