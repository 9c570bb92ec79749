"""A contraction hierarchy (Geisberger et al., 2008), stopped at a core.

`contraction` takes nodes out one by one, and adds shortcuts that keep the routes through them. Call a node higher
than another if it was taken out later, and call those never taken out the core. Then between any two nodes there is a
best route that only climbs, perhaps crosses the core, and then only descends. For if a best route dipped through a
node lower than both its neighbours, contracting that node left a shortcut or a witness between them, which is as good.

So a search needs only the arcs that climb, and those of the core, which are few. One sweep down the order then gives
all other nodes (Delling et al.'s PHAST). `search` does both.

Contraction stops at a core because the last nodes have the most arcs, and would cost more to contract than to search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Floats, Ints
from sirenplan.travel.adjacency import ENTERING, LEAVING, ArcList, listed_arcs
from sirenplan.travel.contraction import contract_nodes


class Arcs(NamedTuple):
    """Arcs grouped by node. Those of node v are from `first[v]` up to `first[v + 1]`.

    Each has the node at its other end, and its cost.
    """

    first: Ints
    other: NDArray[np.int32]
    minutes: Floats
    metres: Floats

    @classmethod
    def of(cls, nodes: int, node: Ints, other: Ints, minutes: Floats, metres: Floats) -> "Arcs":
        """Group arcs by `node`, in a graph of so many `nodes`."""
        order = np.argsort(node, kind="stable")
        first = np.append(0, np.cumsum(np.bincount(node, minlength=nodes)))
        return cls(first, other[order].astype(np.int32), minutes[order], metres[order])


class Hierarchy(NamedTuple):
    """A graph whose nodes are numbered from the top: the core, and then the others from the last contracted.

    Attributes
    ----------
    place
        The number here of each of the network's nodes.
    core
        How many nodes are in the core.
    leaving, entering
        Each node's arcs to and from higher nodes or, for a node of the core, the rest of the core.
    """

    place: Ints
    core: int
    leaving: Arcs
    entering: Arcs


def flat(nodes: int, arcs: ArcList) -> Hierarchy:
    """Give a graph as a hierarchy that is all core. A search on it is Dijkstra's."""
    return Hierarchy(
        place=np.arange(nodes),
        core=nodes,
        leaving=Arcs.of(nodes, arcs.tail, arcs.head, arcs.minutes, arcs.metres),
        entering=Arcs.of(nodes, arcs.head, arcs.tail, arcs.minutes, arcs.metres),
    )


def contract(nodes: int, arcs: ArcList) -> Hierarchy:
    """Build the hierarchy of a graph."""
    graph, turn = contract_nodes(nodes, arcs)
    place = np.empty(nodes, np.int64)
    place[np.argsort(-turn, kind="stable")] = np.arange(nodes)

    def renumbered(side: int) -> Arcs:
        node, at = listed_arcs(graph, side)
        return Arcs.of(nodes, place[node], place[graph.other[at]], graph.minutes[at], graph.metres[at])

    core = int(np.count_nonzero(turn == nodes))
    return Hierarchy(place, core, leaving=renumbered(LEAVING), entering=renumbered(ENTERING))
