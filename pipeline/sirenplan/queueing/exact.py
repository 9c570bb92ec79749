"""Larson's hypercube model, solved exactly over all 2^n sets of busy units.

The transition matrix is never built. Gauss-Seidel sweeps run in place, and between sweeps each layer of k busy
units is rescaled to its birth-death probability (after Hua, Luo, Swersey and Wen).
"""

import numpy as np
from numba import njit

from sirenplan.errors import InputError
from sirenplan.problem import Floats, sums
from sirenplan.queueing.system import Solution, System, check_load

MOST_UNITS = 22
_TOLERANCE = 1e-12


def solve_exact(system: System) -> Solution:
    """Solve a system. Each station's mean service time is iterated until it agrees with its dispatches."""
    count = int(system.units.sum())
    if count > MOST_UNITS:
        raise InputError(f"The exact model takes at most {MOST_UNITS} vehicles, not {count}. Use the approximate one.")
    station = np.repeat(np.arange(len(system.units)), system.units)
    own = sums(station, 2.0 ** np.arange(count)).astype(np.int64)
    # For each zone and rank: the units asked earlier, and those together with the station at that rank.
    listed = system.preference >= 0
    through = np.cumsum(own[system.preference] * listed, axis=1)
    before = through - own[system.preference] * listed
    up = _arrival_rates(system, station, before)
    zone = np.nonzero(listed)[0]

    total_rate = float(system.rate.sum())
    service = system.mean_service(system.first_choices())
    states = np.full(2**count, 0.5**count)
    for _ in range(200):
        rate = 1 / service[station]
        load = total_rate / rate.sum()
        check_load(system, load * count)
        converged = _balance(states, up, rate, _TOLERANCE)
        p_queue = states[-1] * load / (1 - load) if system.queue else 0.0
        settled, p_queue = states / (1 + p_queue), p_queue / (1 + p_queue)
        all_of = _sum_over_supersets(settled)
        direct = np.zeros(system.service_time.shape)
        direct[system.preference[listed], zone] = (all_of[before] - all_of[through])[listed].clip(0)
        p_all_busy = float(settled[-1] + p_queue)
        delayed = np.outer(sums(station, rate / rate.sum()), np.full(len(system.rate), p_all_busy * system.queue))
        previous, service = service, system.mean_service(direct + delayed)
        if np.allclose(service, previous, rtol=1e-8, atol=0):
            break
    else:
        converged = False
    workload = sums(station, all_of[2 ** np.arange(count)] + p_queue) / system.units
    return Solution(
        "exact", workload, direct, delayed, p_all_busy, p_queue, rate.sum() - total_rate, converged, settled
    )


def _arrival_rates(system: System, station: np.ndarray, before: np.ndarray) -> Floats:
    """Give, states x units, the rate of calls that would go to a unit if it were free."""
    count = len(station)
    up = np.zeros((2**count, count))
    for unit, home in enumerate(station):
        zone, rank = np.nonzero(system.preference == home)
        mates = int((2 ** np.flatnonzero(station[:unit] == home)).sum())
        np.add.at(up[:, unit], before[zone, rank] | mates, system.rate[zone])
    for bit in range(count):
        halves = up.reshape(-1, 2, 2**bit * count)
        halves[:, 1] += halves[:, 0]
    return up


def _sum_over_supersets(states: Floats) -> Floats:
    """Give, for each set of units, the probability that all of them are busy."""
    total = states.copy()
    for bit in range(len(states).bit_length() - 1):
        halves = total.reshape(-1, 2, 2**bit)
        halves[:, 0] += halves[:, 1]
    return total


@njit(cache=True, nogil=True)
def _balance(states: Floats, up: Floats, rate: Floats, tolerance: float) -> bool:
    """Improve `states` in place until the flows into and out of every state match."""
    count = len(rate)
    layer = np.zeros(len(states), np.int8)
    for state in range(1, len(states)):
        layer[state] = layer[state >> 1] + (state & 1)
    for _ in range(20_000):
        mass, births, deaths = np.zeros(count + 1), np.zeros(count + 1), np.zeros(count + 1)
        change = 0.0
        for state in range(len(states)):
            inflow = birth = death = 0.0
            for unit in range(count):
                other = state ^ (1 << unit)
                if other < state:
                    inflow += states[other] * up[other, unit]
                    death += rate[unit]
                else:
                    inflow += states[other] * rate[unit]
                    birth += up[state, unit]
            value = inflow / (birth + death)
            change += abs(value - states[state])
            states[state] = value
            mass[layer[state]] += value
            births[layer[state]] += value * birth
            deaths[layer[state]] += value * death
        factor = np.ones(count + 1)
        for busy in range(count):
            factor[busy + 1] = factor[busy] * births[busy] / deaths[busy + 1] if deaths[busy + 1] > 0 else 0.0
        factor /= (factor * mass).sum()
        for state in range(len(states)):
            states[state] *= factor[layer[state]]
        if change < tolerance:
            return True
    return False
