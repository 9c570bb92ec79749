"""The exact hypercube models: pick a state space, and iterate service times until they agree with the dispatches."""

import numpy as np
import psutil

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.bins import Bins, state_count
from sirenplan.evaluation.hypercube.cube import Cube
from sirenplan.evaluation.hypercube.dispatch import Dispatch, classes
from sirenplan.evaluation.hypercube.system import Solution, System, check_load
from sirenplan.model.arrays import Floats

MOST_BYTES = 16e9
_TAIL = 1e-13


def solve_exact(system: System) -> Solution:
    """Give each station one service rate: Larson's 2^n model or, where units share a station, the EHQM."""
    single = bool((system.units == 1).all())
    _check_memory(system, 1, Cube.memory_bytes(len(system.units)) if single else Bins.memory_bytes(system.units, 1, 0))
    total_rate, service = float(system.rate.sum()), system.mean_service(system.in_district)
    check_load(system, total_rate * system.units.sum() / (system.units / service).sum())
    dispatch = Dispatch(system)
    space = Cube(system, dispatch) if single else Bins(system, dispatch, classes(system, False), 0)
    tolerance = 1e-12 if len(space.states) <= 2**16 else 1e-10
    varies = np.ptp(np.where(np.isfinite(system.rank), system.service_time, service[:, None]), axis=1).any()
    accuracy = 1e-4 if varies else tolerance
    for _ in range(200):
        finishing = system.units / service
        load = total_rate / finishing.sum()
        check_load(system, load * system.units.sum())
        converged = space.balance(1 / service, accuracy)
        # While calls wait, every unit is busy, so the queue is a geometric tail.
        waiting = space.states[-1] * load / (1 - load) if system.queue else 0.0
        direct = dispatch.shares(space.full_sets()) / (1 + waiting)
        delayed = _for_every_zone(system, finishing, (space.states[-1] + waiting) / (1 + waiting) * system.queue)
        previous, service = service, system.mean_service(direct + delayed)
        change = np.abs(service / previous - 1).max()
        if change < 1e-9 and accuracy == tolerance:
            break
        accuracy = max(min(accuracy, change / 100), tolerance)
    else:
        converged = False
    busy_count = space.busy_count()
    busy_count[-1] += waiting
    space.states /= 1 + waiting
    workload = space.busy_units() / system.units + waiting / (1 + waiting)
    p_queue, wait_rate = waiting / (1 + waiting), finishing.sum() - total_rate
    return Solution(
        "exact", workload, direct, delayed, busy_count / (1 + waiting), p_queue, wait_rate, converged, space.states
    )


def solve_districts(system: System) -> Solution:
    """Give each station one service rate in its district and another outside: the 3^n model, or the EHQM'."""
    kinds, units, total_rate = classes(system, True), int(system.units.sum()), float(system.rate.sum())
    places = 0
    if system.queue:
        # Behind a long queue, each unit takes calls from anywhere.
        load = total_rate / (system.units / system.mean_service(np.ones(system.rank.shape))).sum()
        check_load(system, load * units)
        places = int(np.log(_TAIL) / np.log(load)) + 2
    _check_memory(system, 2, Bins.memory_bytes(system.units, 2, places))
    dispatch = Dispatch(system)
    service = np.array([system.mean_service(system.in_district, kind) for kind in kinds]).T
    space = Bins(system, dispatch, kinds, places)
    for _ in range(200):
        converged = space.balance(1 / service, 1e-12)
        count = space.busy_count()
        if places and count[-1] > _TAIL * 10:
            places *= 2
            _check_memory(system, 2, Bins.memory_bytes(system.units, 2, places))
            space = Bins(system, dispatch, kinds, places)
            continue
        direct = dispatch.shares(space.full_sets())
        delayed = _for_every_zone(system, space.taken_from_queue(1 / service), count[units:].sum() * system.queue)
        previous, service = service, np.array([system.mean_service(direct + delayed, kind) for kind in kinds]).T
        if np.allclose(service, previous, rtol=1e-9, atol=0):
            break
    else:
        converged = False
    mean_wait = count[units:] @ np.arange(len(count) - units) / total_rate
    return Solution(
        method="districts",
        workload=space.busy_units() / system.units,
        direct=direct,
        delayed=delayed,
        busy_count=np.r_[count[:units], count[units:].sum()],
        p_queue=float(count[units + 1 :].sum()),
        wait_rate=count[units:].sum() / mean_wait if mean_wait else 1.0,
        converged=converged,
        states=space.states[: space.size],
    )


def _for_every_zone(system: System, finishing: Floats, waits: float) -> Floats:
    """Share the calls that wait among the stations, by how often each becomes free."""
    return np.outer(finishing / max(finishing.sum(), 1e-300), np.full(len(system.rate), waits))


def _check_memory(system: System, kinds: int, needed: float) -> None:
    room = min(MOST_BYTES, 0.9 * psutil.virtual_memory().available)
    if needed > room:
        states = float(min(state_count(system.units, kinds), 10**300))
        raise InputError(
            f"An exact model of these {system.units.sum()} vehicles has {states:.3g} states, and needs "
            f"{needed / 1e9:.3g} GB of memory where {room / 1e9:.3g} may be used. Use the method `approximate`."
        )
