"""The hypercube approximation for large fleets, with several units a station.

Larson's correction factors in the form of Budge, Ingolfsson and Erkut; with one unit a station it is Jarvis's
method. Products over many stations are taken in logarithms.
"""

import numpy as np
from scipy.special import gammaln, logsumexp

from sirenplan.problem import Floats
from sirenplan.queueing.system import Solution, System, check_load

_TOLERANCE = 1e-9


def busy_distribution(units: int, load: float, queue: bool) -> Floats:
    """Give the log-probability of 0 to `units` busy units in Erlang's loss or delay model."""
    busy = np.arange(units + 1)
    terms = busy * np.log(load) - gammaln(busy + 1)
    if queue:
        terms[-1] -= np.log1p(-load / units)
    return terms - logsumexp(terms)


def _first_free(log_p: Floats) -> Floats:
    """Give the log-probability, for z from 0, that z units asked at random are busy and the next is free."""
    units = len(log_p) - 1
    asked, busy = np.arange(units)[:, None], np.arange(units)
    log_factorial = gammaln(np.arange(units + 1) + 1)
    ways = log_factorial[busy] - log_factorial[np.maximum(busy - asked, 0)] + log_factorial[units - asked - 1]
    terms = log_p[:-1] + ways + np.log(units - busy) - log_factorial[units]
    return logsumexp(np.where(busy >= asked, terms, -np.inf), axis=1)


def solve_approximate(system: System) -> Solution:
    """Iterate the stations' busy shares to a fixed point."""
    units, total = system.units, int(system.units.sum())
    listed = system.preference >= 0
    station, zone = system.preference[listed], np.nonzero(listed)[0]
    here = units[system.preference] * listed
    earlier = np.minimum(np.cumsum(here, axis=1) - here, total - 1)
    total_rate = float(system.rate.sum())
    time = np.where(np.isfinite(system.service_time), system.service_time, 0)

    dispatch = system.first_choices()
    busy: Floats | None = None
    converged, step, last_change = False, 1.0, np.inf
    for _ in range(2000):
        answered = dispatch * system.rate
        mean_service = max((answered * time).sum() / answered.sum(), 1e-12)
        load = total_rate * mean_service
        check_load(system, load)
        log_p = busy_distribution(total, load, system.queue)
        p_all_busy = float(np.exp(log_p[-1]))
        mean_busy = load / total * (1 if system.queue else 1 - p_all_busy)
        busy = np.full(len(units), mean_busy) if busy is None else busy
        log_full = units * np.log(busy)

        # Larson's Q: the chance of a dispatch at this rank in a symmetric fleet, over that under independence.
        first_free = _first_free(log_p)
        log_q = np.empty(here.shape)
        for size in np.unique(units):
            window = np.lib.stride_tricks.sliding_window_view(np.r_[first_free, np.full(size, -np.inf)], size)
            symmetric = logsumexp(window[:total], axis=1) - np.arange(total) * np.log(mean_busy)
            log_q[here == size] = (symmetric - np.log1p(-(mean_busy**size)))[earlier[here == size]]
        full = log_full[system.preference] * listed
        offered = np.zeros(time.shape)
        offered[station, zone] = np.exp(np.minimum((log_q + np.cumsum(full, axis=1) - full)[listed], 200))
        direct = offered * -np.expm1(log_full)[:, None]
        # A zone that may ask every unit is answered at once whenever one is free.
        scale = (1 - p_all_busy) / direct.sum(axis=0).clip(1e-300)
        scale = np.where(here.sum(axis=1) == total, scale, np.minimum(scale, 1))
        offered, direct = offered * scale, direct * scale
        finishing = units / system.mean_service(dispatch)
        delayed = np.outer(finishing / finishing.sum(), np.full(len(system.rate), p_all_busy * system.queue))
        dispatch = direct + delayed

        work, queued_work = (offered * time) @ system.rate, (delayed * time) @ system.rate
        target = ((work + queued_work) / (units + busy ** (units - 1) * work)).clip(1e-12, 1 - 1e-12)
        change = float(np.abs(target - busy).max())
        if change < _TOLERANCE:
            converged = True
            break
        step = max(step / 2, 0.1) if change > last_change else step
        busy, last_change = busy + step * (target - busy), change
    assert busy is not None
    p_queue = p_all_busy * load / total * system.queue
    wait_rate = total / mean_service - total_rate
    return Solution("approximate", busy, direct, delayed, p_all_busy, p_queue, wait_rate, converged)
