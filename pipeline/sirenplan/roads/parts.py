"""Which parts of a network keep to their own vehicles."""

from dataclasses import replace

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from sirenplan.model.arrays import Ints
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
    shore = shores(network)
    staffed = set(shore[network.tail[stations.link]].tolist())
    ferries = np.flatnonzero(afloat)
    ferries = ferries[np.argsort(network.length_m[ferries] / network.forward_kmh[ferries], kind="stable")]
    joined, closed = DisjointSet(np.unique(shore).tolist()), np.zeros(len(afloat), dtype=bool)
    for ferry in ferries.tolist():
        one, other = (joined[int(shore[end[ferry]])] for end in (network.tail, network.head))
        if one != other and {one, other} <= staffed:
            closed[ferry] = True
        elif joined.merge(one, other) and {one, other} & staffed:
            staffed.add(joined[one])
    if not closed.any():
        return network

    part = components(network.tail[~closed], network.head[~closed], network.node_count, "weak")[network.tail]
    main = np.bincount(part, network.length_m * (network.part == MAIN_PART) * ~afloat).argmax()
    return replace(
        network,
        forward_kmh=network.forward_kmh * ~closed,
        backward_kmh=network.backward_kmh * ~closed,
        part=np.where(part == main, MAIN_PART, part + 1),
    )
