"""The compiled search from spots to spots, on a `hierarchy`.

A route runs along the source's link to one of its ends, from node to node, and along the target's link from one of
its ends. From each source:

1. Dijkstra's search follows the arcs that climb, and those of the core. That settles the core.
2. A sweep takes the other nodes from the top down. A node's best route is the one that climbed to it, or comes down
   an arc from a higher node, which is settled by then. Only the nodes that the targets depend on are swept.
3. Each target takes the better end of its link, or the direct way if it is on the source's link.

Routes towards the source are found in the same way, with every arc and link reversed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sirenplan.compiled import BORROWING, kernel
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.travel.heap import Index, better, drop_top, push
from sirenplan.travel.hierarchy import Arcs

_SAME_PLACE_M = 1e-3
"""Spots this close on one link are at the same place, lest rounding send a vehicle round the block."""

# The status of a node in a search. An awaited node is the end of a target's link, and is not yet settled.
_OPEN = 0
_AWAITED = 1
_SETTLED = 2


class Links(NamedTuple):
    """The network's links: their ends as nodes of the hierarchy, and their minutes from tail to head and back."""

    tail: Ints
    head: Ints
    forward_min: Floats
    backward_min: Floats
    length_m: Floats


class Places(NamedTuple):
    """Places on the links: a link, and the share of its length from its tail."""

    link: Ints
    share: Floats


class Spans(NamedTuple):
    """The targets of each source: those from `start` up to `stop`."""

    start: Ints
    stop: Ints


class _Labels(NamedTuple):
    """The working memory of a search.

    Attributes
    ----------
    minutes, metres, status
        The best route found to each node, and its status. Between sources, all are infinitely far and open.
    keys, nodes
        The heap.
    reached
        The nodes whose `minutes` the climb has set, so that only those need clearing.
    """

    minutes: Floats
    metres: Floats
    status: NDArray[np.int8]
    keys: Floats
    nodes: Ints
    reached: Ints


@kernel()
def needed_nodes(down: Arcs, core: int, wanted: Bools) -> Ints:
    """List, from the top down, the nodes outside the core that are `wanted`, or have a way down to one that is.

    Those are marked in `wanted` too.
    """
    nodes = np.empty(len(wanted), np.int64)
    first = len(wanted)
    for node in range(len(wanted) - 1, core - 1, -1):
        if wanted[node]:
            first -= 1
            nodes[first] = node
            for arc in range(down.first[node], down.first[node + 1]):
                wanted[down.other[arc]] = True
    return nodes[first:]


def search(
    up: Arcs, down: Arcs, sweep: Ints, links: Links, sources: Places, targets: Places, spans: Spans
) -> tuple[Floats, Floats]:
    """Give minutes and metres from each source to its span of the targets, one source's after another's.

    Both are infinite where there is no route.

    Parameters
    ----------
    up, down
        Each node's arcs to higher nodes, and from them.
    sweep
        The `needed_nodes` of the targets. With none, a search ends once the ends of its targets' links are settled.
    """
    nodes = len(up.first) - 1
    # Each arc is followed at most once, and the source adds the two ends of its link.
    most_reached = len(up.other) + 2
    labels = _Labels(
        minutes=np.full(nodes, np.inf),
        metres=np.zeros(nodes),
        status=np.zeros(nodes, np.int8),
        keys=np.empty(most_reached),
        nodes=np.empty(most_reached, np.int64),
        reached=np.empty(most_reached, np.int64),
    )
    routes = spans.stop.sum() - spans.start.sum()
    minutes = np.empty(routes)
    metres = np.empty(routes)
    _search_each(up, down, sweep, links, sources, targets, spans, labels, minutes, metres)
    return minutes, metres


@kernel(**BORROWING)
def _search_each(
    up: Arcs,
    down: Arcs,
    sweep: Ints,
    links: Links,
    sources: Places,
    targets: Places,
    spans: Spans,
    labels: _Labels,
    out_minutes: Floats,
    out_metres: Floats,
) -> None:
    """Search from one source after another, and leave the `labels` clear after each."""
    ends_early = len(sweep) == 0
    written = 0
    for source in range(len(sources.link)):
        link = sources.link[source]
        share = sources.share[source]
        span = slice(spans.start[source], spans.stop[source])
        own = Places(targets.link[span], targets.share[span])
        awaited_links = own.link if ends_early else own.link[:0]

        reached = _climb(up, links, link, share, awaited_links, ends_early, labels)
        _sweep_down(down, sweep, labels)
        _drive_to_targets(links, link, share, own, labels, out_minutes[written:], out_metres[written:])
        written += len(own.link)

        for each in awaited_links:
            labels.status[links.tail[each]] = _OPEN
            labels.status[links.head[each]] = _OPEN
        for node in labels.reached[:reached]:
            labels.minutes[node] = np.inf
            labels.status[node] = _OPEN
        for node in sweep:
            labels.minutes[node] = np.inf


@kernel(**BORROWING)
def _climb(
    up: Arcs, links: Links, link: int, share: float, awaited_links: Ints, ends_early: bool, labels: _Labels
) -> int:
    """Run Dijkstra's search from a place on a link. Gives the number of entries in `reached`.

    If it `ends_early`, it does so once both ends of all the `awaited_links` are settled.
    """
    best_minutes, best_metres, status, keys, nodes, reached = labels
    awaited = 0
    for each in awaited_links:
        for node in (links.tail[each], links.head[each]):
            if status[node] == _OPEN:
                status[node] = _AWAITED
                awaited += 1

    size: Index = np.int64(0)
    count = 0
    to_tail = (links.tail[link], share, links.backward_min[link])
    to_head = (links.head[link], 1 - share, links.forward_min[link])
    for node, part, link_min in (to_tail, to_head):
        minutes = _part_of(part, link_min)
        if minutes < best_minutes[node]:
            best_minutes[node] = minutes
            best_metres[node] = part * links.length_m[link]
            reached[count] = node
            count += 1
            size = push(keys, nodes, size, minutes, node)

    while size and (awaited or not ends_early):
        here = nodes[0]
        size = drop_top(keys, nodes, size)
        if status[here] == _SETTLED:
            continue  # a stale entry
        if status[here] == _AWAITED:
            awaited -= 1
        status[here] = _SETTLED
        for arc in range(up.first[here], up.first[here + 1]):
            there = np.int64(up.other[arc])
            minutes = best_minutes[here] + up.minutes[arc]
            metres = best_metres[here] + up.metres[arc]
            if better(minutes, metres, best_minutes[there], best_metres[there]) and status[there] != _SETTLED:
                best_minutes[there] = minutes
                best_metres[there] = metres
                reached[count] = there
                count += 1
                size = push(keys, nodes, size, minutes, there)
    return count


@kernel(**BORROWING)
def _sweep_down(down: Arcs, sweep: Ints, labels: _Labels) -> None:
    """Give each node of the `sweep` its best route, from the climb or from a higher node."""
    for node in sweep:
        best_minutes = labels.minutes[node]
        best_metres = labels.metres[node]
        for arc in range(down.first[node], down.first[node + 1]):
            higher = down.other[arc]
            minutes = labels.minutes[higher] + down.minutes[arc]
            metres = labels.metres[higher] + down.metres[arc]
            if better(minutes, metres, best_minutes, best_metres):
                best_minutes = minutes
                best_metres = metres
        labels.minutes[node] = best_minutes
        labels.metres[node] = best_metres


@kernel(**BORROWING)
def _drive_to_targets(
    links: Links,
    source_link: int,
    source_share: float,
    targets: Places,
    labels: _Labels,
    out_minutes: Floats,
    out_metres: Floats,
) -> None:
    """Drive on to each target from either end of its link, or straight from a source on the same link."""
    for target in range(len(targets.link)):
        link = targets.link[target]
        share = targets.share[target]
        length_m = links.length_m[link]

        tail = links.tail[link]
        best_minutes = labels.minutes[tail] + _part_of(share, links.forward_min[link])
        best_metres = labels.metres[tail] + share * length_m

        head = links.head[link]
        minutes = labels.minutes[head] + _part_of(1 - share, links.backward_min[link])
        metres = labels.metres[head] + (1 - share) * length_m
        if better(minutes, metres, best_minutes, best_metres):
            best_minutes = minutes
            best_metres = metres

        if link == source_link:
            apart = abs(share - source_share)
            if apart * length_m <= _SAME_PLACE_M:
                apart = 0.0
            link_min = links.forward_min[link] if share > source_share else links.backward_min[link]
            minutes = _part_of(apart, link_min)
            metres = apart * length_m
            if better(minutes, metres, best_minutes, best_metres):
                best_minutes = minutes
                best_metres = metres

        out_minutes[target] = best_minutes
        out_metres[target] = best_metres if best_minutes < np.inf else np.inf


@kernel(**BORROWING)
def _part_of(share: float, link_min: float) -> float:
    """Give the minutes for a share of a link. Standing at a junction costs nothing, even against a one-way street."""
    return 0.0 if share == 0 else share * link_min
