"""Which parts of a network keep to their own vehicles."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from sirenplan.model.arrays import Bools, Ints, sums
from sirenplan.roads.network import FERRY, MAIN_PART, Network, Spots
from sirenplan.roads.segments import components


def shores(network: Network) -> Ints:
    """Number each node's shore: the roads that join one another without a ferry."""
    on_land = network.grade != FERRY
    return components(network.tail[on_land], network.head[on_land], network.node_count, "weak")


def without_needless_ferries(network: Network, stations: Spots) -> Network:
    """Close the ferries between shores that each have a station, and make those shores parts of their own.

    A ferry is a last resort. No service sends an island's only vehicle across because the mainland's are busy.
    A shore without a station stays joined to the one from which it is reached soonest.
    """
    afloat = network.grade == FERRY
    if not afloat.any():
        return network
    closed = _needless_ferries(network, stations)
    if not closed.any():
        return network

    node_part = components(network.tail[~closed], network.head[~closed], network.node_count, "weak")
    part = node_part[network.tail]
    # The new main part is the one with the most of the old one's roads. The others are numbered from 1.
    was_main_road = (network.part == MAIN_PART) & ~afloat
    main = sums(part, np.where(was_main_road, network.length_m, 0)).argmax()
    return replace(
        network,
        forward_kmh=np.where(closed, 0, network.forward_kmh),
        backward_kmh=np.where(closed, 0, network.backward_kmh),
        part=np.where(part == main, MAIN_PART, part + 1),
    )


def _needless_ferries(network: Network, stations: Spots) -> Bools:
    """Join shores by their ferries, the quickest first, and mark those that would join two groups with stations."""
    shore = shores(network)
    ferries = np.flatnonzero(network.grade == FERRY)
    ferries = ferries[np.argsort(network.length_m[ferries] / network.forward_kmh[ferries], kind="stable")]

    # A group of joined shores goes by the number of one of them.
    groups = DisjointSet(np.unique(shore).tolist())
    staffed = set(shore[network.tail[stations.link]].tolist())
    needless = np.zeros(len(network.tail), dtype=bool)
    for ferry in ferries.tolist():
        one = groups[int(shore[network.tail[ferry]])]
        other = groups[int(shore[network.head[ferry]])]
        if one == other:
            continue
        if one in staffed and other in staffed:
            needless[ferry] = True
            continue
        groups.merge(one, other)
        if one in staffed or other in staffed:
            staffed.add(groups[one])
    return needless
