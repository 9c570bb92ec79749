"""Preference lists: the orders in which zones ask the stations, laid out for the approximation's kernels."""

from math import lcm
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import kernel
from sirenplan.evaluation.hypercube.system import System
from sirenplan.model.arrays import Bools, Floats, Ints

Orders = NDArray[np.uint16]
"""Stations in order of preference, one list a row. Unsigned indices spare Numba its check for negative ones."""

_MOST_ROTATIONS = 12
"""The most lists for a zone with ties, unless one tie is larger. Twelve turns are fair to ties of 2, 3, 4 and 6."""


class PreferenceLists(NamedTuple):
    """A queueing system as lists of stations. A zone has one list, or several in which tied stations take turns.

    Attributes
    ----------
    zone, weight
        Each list's zone, and the share of that zone's calls that follow the list.
    order
        Lists x stations: the stations, first choice first.
    length
        How many stations at the head of each list may be sent.
    service_time
        Lists x stations, in the same places as `order`: the mean time for which a call keeps a unit busy.
    rate
        Each zone's call rate.
    units
        The number of units at each station.
    queued_service_time
        Each station's mean service time for a call from the queue, which comes from any zone by its call rate.
    """

    zone: Ints
    weight: Floats
    order: Orders
    length: NDArray[np.uint64]
    service_time: Floats
    rate: Floats
    units: Ints
    queued_service_time: Floats


class _Rotations(NamedTuple):
    """Some lists, as the first three fields of `PreferenceLists`."""

    zone: Ints
    weight: Floats
    order: Orders


def preference_lists(system: System) -> PreferenceLists:
    """List the orders in which a system's zones ask its stations."""
    rank_by_zone = np.ascontiguousarray(system.rank.T, dtype=np.float64)
    order = np.argsort(rank_by_zone, axis=1).astype(np.uint16)
    tied = _has_ties(rank_by_zone, order)
    untied = _Rotations(zone=np.flatnonzero(~tied), weight=np.ones(np.count_nonzero(~tied)), order=order[~tied])
    groups = [untied, *(_rotate_ties(zone, rank_by_zone[zone]) for zone in np.flatnonzero(tied).tolist())]
    zone = np.concatenate([group.zone for group in groups])
    weight = np.concatenate([group.weight for group in groups])
    order = np.concatenate([group.order for group in groups])

    rate = np.ascontiguousarray(system.rate, float)
    rank = np.ascontiguousarray(system.rank, float)
    service = np.ascontiguousarray(system.service_time, float)
    length, service_time, load_alone = _service_in_order(zone, weight, order, rate, rank, service)
    return PreferenceLists(
        zone=zone,
        weight=weight,
        order=order,
        length=length,
        service_time=service_time,
        rate=rate,
        units=system.units,
        queued_service_time=load_alone / system.total_rate,
    )


def _rotate_ties(zone: int, rank: Floats) -> _Rotations:
    """Give a zone equally weighted lists, each of which moves every group of tied stations round by one place."""
    stations = np.argsort(rank, kind="stable").astype(np.uint16)
    ranked = rank[stations]
    # For each place in the list: where its group of tied stations starts, and the size of that group.
    start = np.searchsorted(ranked, ranked, "left")
    size = np.searchsorted(ranked, ranked, "right") - start
    sizes_sent = size[np.isfinite(ranked)]
    turns = min(lcm(*sizes_sent.tolist()), max(_MOST_ROTATIONS, sizes_sent.max()))
    place_in_group = np.arange(len(stations)) - start
    places = start + (place_in_group + np.arange(turns)[:, None]) % size
    return _Rotations(zone=np.full(turns, zone), weight=np.full(turns, 1 / turns), order=stations[places])


@kernel()
def _has_ties(rank_by_zone: Floats, order: Orders) -> Bools:
    """Tell which zones rank two stations equally, of those that may be sent."""
    tied = np.zeros(len(rank_by_zone), np.bool_)
    for zone in range(len(rank_by_zone)):
        for place in range(1, order.shape[1]):
            if rank_by_zone[zone, order[zone, place]] == rank_by_zone[zone, order[zone, place - 1]] < np.inf:
                tied[zone] = True
    return tied


@kernel()
def _service_in_order(
    zone: Ints, weight: Floats, order: Orders, rate: Floats, rank: Floats, service: Floats
) -> tuple[NDArray[np.uint64], Floats, Floats]:
    """Give each list's length and service times, and each station's load if it alone answered every call."""
    length = np.zeros(len(order), np.uint64)
    service_time = np.zeros(order.shape)
    load_alone = np.zeros(order.shape[1])
    for row in range(len(order)):
        for place, station in enumerate(order[row]):
            if rank[station, zone[row]] < np.inf:
                length[row] = place + 1
                service_time[row, place] = service[station, zone[row]]
                load_alone[station] += rate[zone[row]] * weight[row] * service_time[row, place]
    return length, service_time, load_alone
