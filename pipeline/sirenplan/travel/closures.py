"""Closed and slowed roads."""

import difflib
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.errors import InputError
from sirenplan.files.names import key
from sirenplan.model.arrays import Bools, Floats, sums
from sirenplan.notes import listed
from sirenplan.roads.network import FERRY, MAIN_PART, Spots
from sirenplan.roads.segments import components
from sirenplan.roads.snap import Streets
from sirenplan.roads.speeds import minutes_to_cover
from sirenplan.travel.routing import Profile, Router

WALK_KMH = 5.0
_LEAST_PART_KM, _LEAST_PART = 20.0, 0.1
_BETWEEN_PARTS_M = 1e8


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
        piece = components(self.arcs[0], self.arcs[1], network.node_count, "strong")
        inside = ~closed & (piece[network.tail] == piece[network.head]) & (network.grade != FERRY)
        km = sums(piece[network.tail], network.length_m * inside, network.node_count) / 1000
        if not km[piece[network.tail[network.part == MAIN_PART]]].any():
            raise InputError("travel.closures: no connected road is left open. Close less.")
        # What the closures leave of each part of the network is judged beside the rest of that part alone.
        part_of_piece = np.zeros(len(km), np.int64)
        part_of_piece[piece[network.tail]] = part_of_piece[piece[network.head]] = network.part
        longest_km = np.zeros(network.part.max() + 1)
        np.maximum.at(longest_km, part_of_piece, km)
        large = (km > 0) & (km >= np.minimum(_LEAST_PART_KM, _LEAST_PART * longest_km[part_of_piece]))
        ends = large[piece[network.tail]], large[piece[network.head]]
        self.parts = int(large[part_of_piece == MAIN_PART].sum())
        self.shut_in = ~np.where(closed, ends[0] | ends[1], ends[0] & ends[1])
        links = np.flatnonzero(inside & ends[0])
        self._doors = Spots(np.r_[links, links], np.repeat([0.0, 1.0], len(links)))
        self._streets, self._closed = streets, closed
        self._tree = KDTree(self._apart(self._doors))

    def rows(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Iterator[Floats]:
        """Yield trip minutes one source at a time, walking included."""
        pairs = product(map(self._by_road, sources.entrances()), map(self._by_road, targets.entrances()))
        for rows in zip(*(self._with_walks(*pair, inbound) for pair in pairs), strict=True):
            yield np.min(rows, axis=0)

    def _with_walks(self, start: tuple[Spots, Floats], end: tuple[Spots, Floats], inbound: bool) -> Iterator[Floats]:
        for row, walk_min in zip(super().rows(start[0], end[0], inbound=inbound), start[1], strict=False):
            yield row + walk_min + end[1]

    def _by_road(self, spots: Spots) -> tuple[Spots, Floats]:
        """Move what is shut in to the nearest open junction of its own part, and give the minutes of the walk."""
        # A place at the very end of a closed link stands at the junction, and gets no way through the link.
        at_junction = self._closed[spots.link] & np.isin(spots.share, (0, 1))
        shut_in = self.shut_in[spots.link] | at_junction
        link, share, walk_min = spots.link.copy(), spots.share.copy(), np.zeros(len(spots))
        metres, door = self._tree.query(self._apart(spots[shut_in]))
        link[shut_in], share[shut_in] = self._doors.link[door], self._doors.share[door]
        walk_min[shut_in] = np.where(metres < _BETWEEN_PARTS_M, minutes_to_cover(metres, WALK_KMH), np.inf)
        return Spots(link, share, spots.off_road_min), walk_min

    def _apart(self, spots: Spots) -> Floats:
        """Give positions with a third coordinate that sets the parts far apart, so that nobody walks over water."""
        return np.c_[self._streets.xy(spots), self.network.part[spots.link] * _BETWEEN_PARTS_M]
