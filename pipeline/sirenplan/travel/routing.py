"""Fastest routes between spots on a network, with both time and length, in compiled threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np

from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.parallel import local_cores
from sirenplan.roads.network import FERRY, Network, Spots
from sirenplan.roads.speeds import minutes_to_cover
from sirenplan.travel.hierarchy import Hierarchy, contract, flat
from sirenplan.travel.search import needed_nodes, search

Profile = Callable[[Floats, Floats], Floats]
"""Turns a route's free-flow minutes and its metres into a trip's minutes."""
_SEARCHES_TO_PAY = 100
"""Building the hierarchy takes about as long as this many plain searches."""
_BLOCK_SOURCES, _BLOCK_CELLS = 32, 200_000


class Router:
    """Routes on one network. With `speed_kmh`, every open direction has that speed.

    `factors` multiply each link's speed. No route passes through a `closed` link, but one may start or end on it.
    A ferry keeps its own speed. The stretch between a spot and its road counts in the free-flow minutes, and a spot
    that opens onto both carriageways takes the quicker.
    """

    def __init__(
        self,
        network: Network,
        profile: Profile,
        *,
        speed_kmh: float | None = None,
        factors: Floats | float = 1.0,
        closed: Bools | None = None,
    ) -> None:
        self.network, self.profile, self._searches = network, profile, 0
        kmh = np.stack([network.forward_kmh, network.backward_kmh])
        if speed_kmh:
            kmh = np.where((kmh > 0) & (network.grade != FERRY), speed_kmh, kmh)
        kmh = kmh * factors
        self._minutes = minutes_to_cover(network.length_m, kmh)
        closed = np.zeros(len(network.tail), dtype=bool) if closed is None else closed
        driven = (np.isfinite(self._minutes) & ~closed).ravel()
        ends = np.r_[network.tail, network.head], np.r_[network.head, network.tail]
        self.arcs = tuple(each[driven] for each in (*ends, self._minutes.ravel(), np.tile(network.length_m, 2)))
        self._minutes[:, closed] = self._minutes[:, closed].min(axis=0)

    @cached_property
    def _flat(self) -> tuple[Hierarchy, Ints, Ints]:
        return flat(self.network.node_count, *self.arcs), self.network.tail, self.network.head

    @cached_property
    def _contracted(self) -> tuple[Hierarchy, Ints, Ints]:
        graph = contract(self.network.node_count, *self.arcs)
        return graph, graph.place[self.network.tail], graph.place[self.network.head]

    def routes(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> tuple[Floats, Floats]:
        """Give free-flow minutes and metres, sources x targets. `inbound` drives from target to source."""
        blocks = self._quickest(sources, targets, None, inbound, lambda *route: np.array(route))
        minutes, metres = np.concatenate(list(blocks), axis=1).reshape(2, len(sources), len(targets))
        return minutes, metres

    def paired_routes(self, sources: Spots, targets: Spots, source_of: Ints, *, inbound: bool = False) -> Floats:
        """Give free-flow minutes and metres to each target from its own source."""
        order = np.argsort(source_of, kind="stable")
        cuts = np.searchsorted(source_of[order], np.arange(len(sources) + 1))
        spans = np.c_[cuts[:-1], cuts[1:]]
        blocks = self._quickest(sources, targets[order], spans, inbound, lambda *route: np.array(route))
        found = np.empty((2, len(targets)))
        found[:, order] = np.concatenate(list(blocks), axis=1)
        return found

    def minutes(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Floats:
        """Give trip minutes, sources x targets."""
        matrix = np.empty((len(sources), len(targets)))
        for index, row in enumerate(self.rows(sources, targets, inbound=inbound)):
            matrix[index] = row
        return matrix

    def rows(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Iterator[Floats]:
        """Yield trip minutes one source at a time, for more targets than a matrix could hold."""
        for block in self._quickest(sources, targets, None, inbound, self.profile) if len(targets) else ():
            yield from block.reshape(-1, len(targets))

    def within_groups(self, centres: Spots, members: Spots, group: Ints) -> Floats:
        """Give the most by which a trip to each member can differ from one to its group's centre.

        That is the trip between their spots, in the longer direction, with the difference in their off-road stretches.
        """
        apart_min = np.abs(
            np.nan_to_num(members.off_road_min, posinf=0) - np.nan_to_num(centres.off_road_min, posinf=0)[group]
        )
        ends = Spots(centres.link, centres.share), Spots(members.link, members.share, apart_min)
        return np.maximum(*(self.profile(*self.paired_routes(*ends, group, inbound=way)) for way in (False, True)))

    def _quickest(
        self, sources: Spots, targets: Spots, spans: Ints | None, inbound: bool, finish: Any
    ) -> Iterator[Any]:
        """Yield the blocks of `_blocks`, with each route by the quickest of its ends' entrances."""
        pairs = list(product(sources.entrances(), targets.entrances()))
        if len(pairs) == 1:
            yield from self._blocks(sources, targets, spans, inbound, finish)
            return
        searches = [self._blocks(*pair, spans, inbound, lambda *route: np.array(route)) for pair in pairs]
        for routes in zip(*searches, strict=True):
            yield finish(*reduce(lambda one, other: np.where(other[0] < one[0], other, one), routes))

    def _blocks(self, sources: Spots, targets: Spots, spans: Ints | None, inbound: bool, finish: Any) -> Iterator[Any]:
        """Search from a few sources at a time. With their own `spans` of targets, on the plain graph."""
        self._searches += len(sources) * (spans is None)
        graph, tail, head = self._contracted if spans is None and self._searches > _SEARCHES_TO_PAY else self._flat
        up, down = (graph.entering, graph.leaving) if inbound else (graph.leaving, graph.entering)
        links = tail, head, *(self._minutes[::-1] if inbound else self._minutes), self.network.length_m
        wanted = np.zeros(len(graph.place), dtype=bool)
        wanted[tail[targets.link]] = wanted[head[targets.link]] = True
        sweep, workers = needed_nodes(down, graph.core, wanted), local_cores()
        size = 8 * _BLOCK_SOURCES if spans is not None else min(_BLOCK_SOURCES, _BLOCK_CELLS // (len(targets) + 1) + 1)
        size = max(min(size, -(-len(sources) // workers)), 1)
        spans = np.tile([0, len(targets)], (len(sources), 1)) if spans is None else np.ascontiguousarray(spans)
        starts, ends = ((np.array(each.link), np.array(each.share)) for each in (sources, targets))
        leaves_the_road = sources.off_road_min.any() or targets.off_road_min.any()

        def block(begin: int) -> Any:
            part = slice(begin, begin + size)
            minutes, metres = search(up, down, sweep, links, (starts[0][part], starts[1][part]), ends, spans[part])
            if leaves_the_road:
                own = zip(sources.off_road_min[part], spans[part], strict=True)
                minutes += np.concatenate([first + targets.off_road_min[low:high] for first, (low, high) in own])
            return finish(minutes, metres)

        with ThreadPoolExecutor(workers) as pool:
            for begin in range(0, len(sources), 4 * workers * size):
                yield from pool.map(block, range(begin, min(begin + 4 * workers * size, len(sources)), size))
