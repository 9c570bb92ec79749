"""Closed and slowed roads."""

import difflib
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from sirenplan.errors import InputError
from sirenplan.files.names import key
from sirenplan.notes import listed
from sirenplan.problem import Bools, Floats, sums
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import Streets
from sirenplan.travel.routing import Profile, Router

WALK_KMH = 5.0
_LEAST_PART_KM, _LEAST_PART = 20.0, 0.1


def affected(streets: Streets, names: list[str] | None, area: Any, setting: str) -> Floats:
    """Give the share of each link that has one of the names and lies in the area, where each is given."""
    network, share = streets.network, np.ones(len(streets.network.tail))
    if names:
        keys = np.array([key(name) for name in network.labels[:, 1]])
        for name in names:
            if not key(name) or key(name) not in keys:
                close = difflib.get_close_matches(name, set(network.labels[:, 1].tolist()), n=3)
                advice = f"Did you mean {listed(map(repr, close))}?" if close else "The layer `roads` has their names."
                raise InputError(f"{setting}.roads: no road is called {name!r}. {advice}")
        share *= np.isin(keys, [key(name) for name in names])[network.label]
    if area is not None:
        shapely.prepare(area)
        share *= shapely.intersects(area, streets.lines)
        lines = streets.lines[share > 0]
        share[share > 0] = shapely.length(shapely.intersection(lines, area)) / shapely.length(lines).clip(1e-9)
    if not share.any():
        raise InputError(f"{setting}: no road lies in it. Check that its points are [longitude, latitude].")
    return share


class RouterAround(Router):
    """Routes around closed links. From the nearest open junction, crews walk to what the closures shut in.

    A part of the network that is cut off, but large enough to have vehicles of its own, is out of reach instead.
    """

    def __init__(self, streets: Streets, profile: Profile, *, closed: Bools, **speeds: Any) -> None:
        network = streets.network
        super().__init__(network, profile, closed=closed, **speeds)
        (tail, head), count = self.arcs[:2], network.node_count
        part = connected_components(coo_array((np.ones(len(tail)), (tail, head)), (count, count)), connection="strong")[
            1
        ]
        inside = ~closed & (part[network.tail] == part[network.head])
        km = sums(part[network.tail], network.length_m * inside, count) / 1000
        if not km.any():
            raise InputError("travel.closures: no connected road is left open. Close less.")
        large = km >= min(_LEAST_PART_KM, _LEAST_PART * km.max())
        ends = large[part[network.tail]], large[part[network.head]]
        self.parts, self.shut_in = int(large.sum()), ~np.where(closed, ends[0] | ends[1], ends[0] & ends[1])
        links = np.flatnonzero(inside & ends[0])
        self._doors = Spots(np.r_[links, links], np.repeat([0.0, 1.0], len(links)))
        self._streets, self._tree = streets, KDTree(streets.xy(self._doors))

    def rows(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Iterator[Floats]:
        """Yield trip minutes one source at a time, walking included."""
        (sources, out_min), (targets, in_min) = self._by_road(sources), self._by_road(targets)
        for row, walk_min in zip(super().rows(sources, targets, inbound=inbound), out_min, strict=False):
            yield row + walk_min + in_min

    def _by_road(self, spots: Spots) -> tuple[Spots, Floats]:
        shut_in, link, share, walk_min = (
            self.shut_in[spots.link],
            spots.link.copy(),
            spots.share.copy(),
            np.zeros(len(spots)),
        )
        metres, door = self._tree.query(self._streets.xy(spots[shut_in]))
        link[shut_in], share[shut_in] = self._doors.link[door], self._doors.share[door]
        walk_min[shut_in] = metres * 0.06 / WALK_KMH
        return Spots(link, share), walk_min
