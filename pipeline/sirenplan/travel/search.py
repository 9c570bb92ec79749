"""The compiled search from spots to spots."""

from typing import Any

import numpy as np

from sirenplan.compiled import kernel
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.travel.heap import better, drop_top, push


@kernel()
def needed_nodes(down: Any, core: int, wanted: Bools) -> Ints:
    """List, in sweeping order, the nodes outside the core on which the wanted ones' times rest."""
    nodes, count = np.empty(len(wanted), np.int64), len(wanted)
    for node in range(len(wanted) - 1, core - 1, -1):
        if wanted[node]:
            count -= 1
            nodes[count] = node
            for arc in range(down.first[node], down.first[node + 1]):
                wanted[down.other[arc]] = True
    return nodes[count:]


@kernel()
def _part(share: float, minutes: float) -> float:
    """Time for a share of a link. Standing at a junction costs nothing, even against a one-way street."""
    return 0.0 if share == 0 else share * minutes


@kernel()
def search(up: Any, down: Any, sweep: Ints, links: Any, sources: Any, targets: Any, spans: Ints) -> Floats:
    """Give minutes and metres, end to end, from each source to its span of the targets.

    With nothing to `sweep`, a search ends once both ends of its targets' links are settled.
    """
    tail, head, forward_min, backward_min, length_m = links
    count, room = len(up.first) - 1, len(up.other) + 3
    minutes, metres, state = np.full(count, np.inf), np.zeros(count), np.zeros(count, np.int8)
    keys, nodes, touched = np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64)
    out, written = np.empty((2, spans[:, 1].sum() - spans[:, 0].sum())), 0
    for source in range(len(spans)):
        link, share, low, high = sources[0][source], sources[1][source], spans[source, 0], spans[source, 1]
        size, reached, left = np.int64(0), 0, 1 if len(sweep) else 0
        for each in targets[0][low : low if len(sweep) else high]:
            for node in (tail[each], head[each]):
                left, state[node] = left + 1 - state[node], 1
        for node, part, pace in ((tail[link], share, backward_min[link]), (head[link], 1 - share, forward_min[link])):
            if _part(part, pace) < minutes[node]:
                minutes[node], metres[node], touched[reached] = _part(part, pace), part * length_m[link], node
                size, reached = push(keys, nodes, size, minutes[node], node), reached + 1
        while size and left:
            node = nodes[0]
            size = drop_top(keys, nodes, size)
            if state[node] == 2:  # 1 is wanted, 2 is settled
                continue
            left, state[node] = left - state[node], 2
            for arc in range(up.first[node], up.first[node + 1]):
                there, time, length = (
                    np.int64(up.other[arc]),
                    minutes[node] + up.minutes[arc],
                    metres[node] + up.metres[arc],
                )
                if better(time, length, minutes[there], metres[there]) and state[there] != 2:
                    minutes[there], metres[there], touched[reached] = time, length, there
                    size, reached = push(keys, nodes, size, time, there), reached + 1
        for node in sweep:
            time, length = minutes[node] if state[node] else np.inf, metres[node]
            for arc in range(down.first[node], down.first[node + 1]):
                new_time, new_length = (
                    minutes[down.other[arc]] + down.minutes[arc],
                    metres[down.other[arc]] + down.metres[arc],
                )
                if better(new_time, new_length, time, length):
                    time, length = new_time, new_length
            minutes[node], metres[node] = time, length
        _finish(links, link, share, targets[0][low:high], targets[1][low:high], minutes, metres, out, written)
        written += high - low
        for each in targets[0][low : low if len(sweep) else high]:
            state[tail[each]] = state[head[each]] = 0
        for node in touched[:reached]:
            minutes[node], state[node] = np.inf, 0
        for node in sweep:
            minutes[node] = np.inf
    return out


@kernel()
def _finish(
    links: Any, link: int, share: float, to_link: Ints, to_share: Floats, minutes: Floats, metres: Floats,
    out: Floats, written: int,
) -> None:  # fmt: skip
    """Drive on from the nodes to the targets, or straight along the source's own link."""
    tail, head, forward_min, backward_min, length_m = links
    for index in range(len(to_link)):
        each, part = to_link[index], to_share[index]
        best = (minutes[tail[each]] + _part(part, forward_min[each]), metres[tail[each]] + part * length_m[each])
        time = minutes[head[each]] + _part(1 - part, backward_min[each])
        length = metres[head[each]] + (1 - part) * length_m[each]
        if better(time, length, best[0], best[1]):
            best = time, length
        if each == link:
            apart = abs(part - share) if abs(part - share) * length_m[each] > 1e-3 else 0.0
            time = _part(apart, forward_min[each] if part > share else backward_min[each])
            if better(time, apart * length_m[each], best[0], best[1]):
                best = time, apart * length_m[each]
        out[0, written + index], out[1, written + index] = best[0], best[1] if best[0] < np.inf else np.inf
