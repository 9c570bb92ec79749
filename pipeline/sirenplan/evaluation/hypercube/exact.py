"""The exact hypercube models: pick a state space, and iterate service times until they agree with the dispatches.

A state does not say which zone a unit is serving, so the models need one service rate for a station, or one for
each kind of call. Its mean service time depends on which calls it answers, which depends on the rates. So each round
solves the balance equations, and then averages the service times again over the dispatches that they give.
"""

import numpy as np
import psutil

from sirenplan.errors import InputError
from sirenplan.evaluation.hypercube.bins import ASTRONOMICAL, Bins, state_count
from sirenplan.evaluation.hypercube.cube import Cube
from sirenplan.evaluation.hypercube.dispatch import Dispatch
from sirenplan.evaluation.hypercube.system import Solution, System, check_load
from sirenplan.model.arrays import Bools, Floats

MOST_BYTES = 16e9
_MOST_OF_FREE_MEMORY = 0.9

_MOST_ROUNDS = 200
_SERVICE_TOLERANCE = 1e-9
"""The rounds end when no mean service time changes by more than this share."""

# The total change in a sweep at which the balance equations count as solved. Large models get a looser one.
_TOLERANCE = 1e-12
_LARGE_TOLERANCE = 1e-10
_LARGE_STATES = 2**16

# While the service times are still changing, it is enough to solve to a small share of their change.
_FIRST_TOLERANCE = 1e-4
_CHANGE_OVER_TOLERANCE = 100

# A queue is given the places for its chance to fall to `_TAIL`, and more if the last holds over `_MOST_IN_LAST_PLACE`.
_TAIL = 1e-13
_MOST_IN_LAST_PLACE = 10 * _TAIL


def solve_exact(system: System) -> Solution:
    """Give each station one service rate: Larson's 2^n model or, where units share a station, the EHQM.

    The states are solved as if calls were lost. A queue only adds a tail to the last state, in which all units are
    busy, and leaves the proportions between the others as they are.
    """
    single_units = bool((system.units == 1).all())
    needed = Cube.memory_bytes(system.fleet) if single_units else Bins.memory_bytes(system.units, kinds=1, places=0)
    _check_memory(system, needed, kinds=1)
    service = system.mean_service(system.in_district)
    _checked_utilisation(system, service)
    dispatch = Dispatch(system)
    one_kind = [np.ones(system.rank.shape, dtype=bool)]
    space = Cube(system, dispatch) if single_units else Bins(system, dispatch, one_kind, places=0)

    final_tolerance = _TOLERANCE if len(space.states) <= _LARGE_STATES else _LARGE_TOLERANCE
    tolerance = _FIRST_TOLERANCE if _varies_by_zone(system, service) else final_tolerance
    for _ in range(_MOST_ROUNDS):
        finishing = system.units / service
        utilisation = _checked_utilisation(system, service)
        converged = space.balance(1 / service, tolerance)

        # While calls wait every unit is busy, so each place in the queue is `utilisation` times as likely as the one
        # before. `tail` is their sum, on the scale on which the states without a queue add up to 1.
        tail = 0.0
        p_wait = 0.0
        if system.queue:
            all_busy = space.states[-1]
            tail = all_busy * utilisation / (1 - utilisation)
            p_wait = (all_busy + tail) / (1 + tail)
        direct = dispatch.shares(space.full_sets()) / (1 + tail)
        delayed = _delayed_shares(system, finishing, p_wait)

        previous = service
        service = system.mean_service(direct + delayed)
        change = np.abs(service / previous - 1).max()
        if change < _SERVICE_TOLERANCE and tolerance == final_tolerance:
            break
        tolerance = max(min(tolerance, change / _CHANGE_OVER_TOLERANCE), final_tolerance)
    else:
        converged = False

    busy_count = space.busy_count()
    busy_count[-1] += tail
    space.states /= 1 + tail
    p_queue = tail / (1 + tail)
    return Solution(
        method="exact",
        workload=space.busy_units() / system.units + p_queue,
        direct=direct,
        delayed=delayed,
        busy_count=busy_count / (1 + tail),
        p_queue=p_queue,
        wait_rate=finishing.sum() - system.total_rate,
        converged=converged,
        states=space.states,
    )


def solve_districts(system: System) -> Solution:
    """Give each station one service rate in its district and another outside: the 3^n model, or the EHQM'."""
    kinds = [system.in_district, ~system.in_district]
    places = _queue_places(system)
    _check_memory(system, Bins.memory_bytes(system.units, len(kinds), places), len(kinds))
    dispatch = Dispatch(system)
    space = Bins(system, dispatch, kinds, places)
    service = _service_by_kind(system, system.in_district, kinds)
    for _ in range(_MOST_ROUNDS):
        converged = space.balance(1 / service, _TOLERANCE)
        calls_in_hand = space.busy_count()
        if places and calls_in_hand[-1] > _MOST_IN_LAST_PLACE:
            places *= 2
            _check_memory(system, Bins.memory_bytes(system.units, len(kinds), places), len(kinds))
            space = Bins(system, dispatch, kinds, places)
            continue
        p_wait = calls_in_hand[system.fleet :].sum() if system.queue else 0.0
        direct = dispatch.shares(space.full_sets())
        delayed = _delayed_shares(system, space.taken_from_queue(1 / service), p_wait)

        previous = service
        service = _service_by_kind(system, direct + delayed, kinds)
        if np.allclose(service, previous, rtol=_SERVICE_TOLERANCE, atol=0):
            break
    else:
        converged = False

    # The chance that all units are busy and 0, 1, ... calls wait. Little's law turns its mean into the mean wait.
    queue_length = calls_in_hand[system.fleet :]
    mean_wait = queue_length @ np.arange(len(queue_length)) / system.total_rate
    return Solution(
        method="districts",
        workload=space.busy_units() / system.units,
        direct=direct,
        delayed=delayed,
        busy_count=np.append(calls_in_hand[: system.fleet], queue_length.sum()),
        p_queue=float(queue_length[1:].sum()),
        wait_rate=queue_length.sum() / mean_wait if mean_wait else 1.0,
        converged=converged,
        states=space.states[: space.size],
    )


def _checked_utilisation(system: System, service: Floats) -> float:
    """Give the call rate over the rate at which a fully busy fleet finishes calls. Refuses an overloaded queue.

    `service` is each station's mean service time.
    """
    utilisation = float(system.total_rate / (system.units / service).sum())
    check_load(system, utilisation * system.fleet)
    return utilisation


def _varies_by_zone(system: System, service: Floats) -> bool:
    """Tell whether any station's service time depends on the zone. If none does, one round is enough."""
    where_sent = np.where(np.isfinite(system.rank), system.service_time, service[:, None])
    return bool(np.ptp(where_sent, axis=1).any())


def _queue_places(system: System) -> int:
    """Estimate how many places a queue needs, from the geometric tail that a long one has."""
    if not system.queue:
        return 0
    # Behind a long queue, each unit takes calls from anywhere.
    utilisation = _checked_utilisation(system, system.mean_service(np.ones(system.rank.shape)))
    return int(np.log(_TAIL) / np.log(utilisation)) + 2


def _service_by_kind(system: System, dispatch: Floats | Bools, kinds: list[Bools]) -> Floats:
    """Give the mean service times, stations x kinds, for each station's share of each zone's calls."""
    return np.array([system.mean_service(dispatch, among=kind) for kind in kinds]).T


def _delayed_shares(system: System, finishing: Floats, p_wait: float) -> Floats:
    """Share the calls that wait, `p_wait` of every zone's, among the stations by the rate at which each finishes."""
    return np.outer(finishing / max(finishing.sum(), 1e-300), np.full(len(system.rate), p_wait))


def _check_memory(system: System, needed_bytes: float, kinds: int) -> None:
    room = min(MOST_BYTES, _MOST_OF_FREE_MEMORY * psutil.virtual_memory().available)
    if needed_bytes > room:
        states = float(min(state_count(system.units, kinds), ASTRONOMICAL))
        raise InputError(
            f"An exact model of these {system.fleet} vehicles has {states:.3g} states, and needs "
            f"{needed_bytes / 1e9:.3g} GB of memory where {room / 1e9:.3g} may be used. Use the method `approximate`."
        )
