"""Fastest routes between spots on a network, with both time and length, in compiled threads."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba import njit

from sirenplan.problem import Floats, Ints
from sirenplan.roads.network import Network, Spots

Profile = Callable[[Floats, Floats], Floats]
"""Turns a route's free-flow minutes and its metres into a trip's minutes."""


class Router:
    """Routes on one network. With `speed_kmh`, every open direction has that speed."""

    def __init__(self, network: Network, profile: Profile, *, speed_kmh: float | None = None) -> None:
        self.network, self.profile = network, profile
        kmh = np.stack([network.forward_kmh, network.backward_kmh])
        if speed_kmh:
            kmh = np.where(kmh > 0, speed_kmh, 0.0)
        minutes = np.divide(network.length_m * 0.06, kmh, out=np.full(kmh.shape, np.inf), where=kmh > 0)
        self._graphs = {False: self._graph(*minutes), True: self._graph(*minutes[::-1])}

    def _graph(self, forward_min: Floats, backward_min: Floats) -> tuple[Any, ...]:
        n = self.network
        tails, heads = np.r_[n.tail, n.head], np.r_[n.head, n.tail]
        minutes, metres = np.r_[forward_min, backward_min], np.r_[n.length_m, n.length_m]
        arcs = np.flatnonzero(np.isfinite(minutes))
        arcs = arcs[np.argsort(tails[arcs], kind="stable")]
        first = np.searchsorted(tails[arcs], np.arange(n.node_count + 1))
        links = (n.tail, n.head, forward_min, backward_min, n.length_m)
        return (first, heads[arcs], minutes[arcs], metres[arcs]), links

    def routes(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> tuple[Floats, Floats]:
        """Give free-flow minutes and metres, sources x targets. `inbound` drives from target to source."""
        found = np.array(list(self._each(sources, lambda _: targets, inbound, lambda *route: route)))
        return found[:, 0], found[:, 1]

    def minutes(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Floats:
        """Give trip minutes, sources x targets."""
        matrix = np.empty((len(sources), len(targets)))
        for index, row in enumerate(self.rows(sources, targets, inbound=inbound)):
            matrix[index] = row
        return matrix

    def rows(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Iterator[Floats]:
        """Yield trip minutes one source at a time, for more targets than a matrix could hold."""
        return self._each(sources, lambda _: targets, inbound, self.profile)

    def within_groups(self, centres: Spots, members: Spots, group: Ints) -> Floats:
        """Give the trip minutes between each member and its group's centre, in the longer direction."""
        order = np.argsort(group, kind="stable")
        cuts = np.searchsorted(group[order], np.arange(len(centres) + 1))
        both = [
            np.concatenate(
                list(self._each(centres, lambda i: members[order[cuts[i] : cuts[i + 1]]], way, self.profile))
            )
            for way in (False, True)
        ]
        longer = np.empty(len(members))
        longer[order] = np.maximum(*both)
        return longer

    def _each(self, sources: Spots, targets: Callable[[int], Spots], inbound: bool, finish: Any) -> Iterator[Any]:
        arcs, links = self._graphs[inbound]

        def one(index: int) -> Any:
            to = targets(index)
            return finish(*_search(arcs, links, sources.link[index], sources.share[index], to.link, to.share))

        workers = min(os.cpu_count() or 1, 16)
        with ThreadPoolExecutor(workers) as pool:
            for begin in range(0, len(sources), 8 * workers):
                yield from pool.map(one, range(begin, min(begin + 8 * workers, len(sources))))


@njit(cache=True, inline="always")
def _part(share: float, minutes: float) -> float:
    """Time for a share of a link. Standing at a junction costs nothing, even against a one-way street."""
    return 0.0 if share == 0 else share * minutes


@njit(cache=True, inline="always")
def _better(minutes: float, metres: float, best_minutes: float, best_metres: float) -> bool:
    """Of equally fast routes the shorter wins, so results do not depend on the order of the search."""
    return minutes < best_minutes - 1e-11 or (minutes <= best_minutes + 1e-11 and metres < best_metres - 1e-7)


@njit(cache=True, inline="always")
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    while size > 0 and keys[(size - 1) >> 1] > key:
        parent = (size - 1) >> 1
        keys[size], nodes[size] = keys[parent], nodes[parent]
        size = parent
    keys[size], nodes[size] = key, node


@njit(cache=True, inline="always")
def _drop_top(keys: Floats, nodes: Ints, last: int) -> None:
    key, at = keys[last], 0
    while 2 * at + 1 < last:
        child = 2 * at + 1
        child += keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], nodes[at] = keys[child], nodes[child]
        at = child
    keys[at], nodes[at] = key, nodes[last]


@njit(cache=True, nogil=True)
def _search(arcs: Any, links: Any, link: int, share: float, to_link: Ints, to_share: Floats) -> tuple[Floats, Floats]:
    """Run Dijkstra's algorithm from one spot until both ends of every target's link are settled."""
    first, arc_head, arc_min, arc_m = arcs
    tail, head, forward_min, backward_min, length_m = links
    count = len(first) - 1
    minutes, metres = np.full(count, np.inf), np.full(count, np.inf)
    settled, wanted = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for each in to_link:
        wanted[tail[each]] = wanted[head[each]] = True
    left = wanted.sum()
    keys, nodes, size = np.empty(len(arc_head) + 3), np.empty(len(arc_head) + 3, np.int64), 0
    for node, part, pace in ((tail[link], share, backward_min[link]), (head[link], 1 - share, forward_min[link])):
        if _part(part, pace) < minutes[node]:
            minutes[node], metres[node] = _part(part, pace), part * length_m[link]
            _push(keys, nodes, size, minutes[node], node)
            size += 1
    while size and left:
        node = nodes[0]
        size -= 1
        _drop_top(keys, nodes, size)
        if settled[node]:
            continue
        settled[node] = True
        left -= wanted[node]
        for arc in range(first[node], first[node + 1]):
            there, time, length = arc_head[arc], minutes[node] + arc_min[arc], metres[node] + arc_m[arc]
            if _better(time, length, minutes[there], metres[there]) and not settled[there]:
                minutes[there], metres[there] = time, length
                _push(keys, nodes, size, time, there)
                size += 1

    out_min, out_m = np.empty(len(to_link)), np.empty(len(to_link))
    for index in range(len(to_link)):
        each, part = to_link[index], to_share[index]
        best = (minutes[tail[each]] + _part(part, forward_min[each]), metres[tail[each]] + part * length_m[each])
        time = minutes[head[each]] + _part(1 - part, backward_min[each])
        length = metres[head[each]] + (1 - part) * length_m[each]
        if _better(time, length, best[0], best[1]):
            best = time, length
        if each == link:
            apart = abs(part - share) if abs(part - share) * length_m[each] > 1e-3 else 0.0
            time = _part(apart, forward_min[each] if part > share else backward_min[each])
            if _better(time, apart * length_m[each], best[0], best[1]):
                best = time, apart * length_m[each]
        out_min[index], out_m[index] = best
    return out_min, out_m
