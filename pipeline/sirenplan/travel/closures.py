"""Closed and slowed roads."""

import difflib
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.errors import InputError
from sirenplan.files.names import key
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.notes import listed
from sirenplan.roads.network import FERRY, MAIN_PART, Network, Spots
from sirenplan.roads.segments import components
from sirenplan.roads.snap import Streets
from sirenplan.roads.speeds import minutes_to_cover
from sirenplan.travel.adjacency import ArcList
from sirenplan.travel.routing import Profile, Router

WALK_KMH = 5.0

# A piece of the roads can have vehicles of its own if it has this much road, or this share of its part's largest piece.
_LARGE_KM = 20.0
_LARGE_SHARE = 0.1

_BETWEEN_PARTS_M = 1e8
"""Farther than any walk within a part."""


def affected(streets: Streets, names: list[str] | None, area: shapely.Geometry | None, setting: str) -> Floats:
    """Give the share of each link that has one of the names and lies in the area, where each is given.

    `area` is in the network's CRS. `setting` is the closure's place in the config, for messages.
    """
    share = np.ones(len(streets.network.tail))
    if names:
        share[~_is_named(streets.network, names, setting)] = 0
    if area is not None:
        shapely.prepare(area)
        share[~shapely.intersects(area, streets.lines)] = 0
        touched = share > 0
        lines = streets.lines[touched]
        share[touched] = shapely.length(shapely.intersection(lines, area)) / shapely.length(lines).clip(1e-9)
    if not share.any():
        raise InputError(f"{setting}: no road lies in it. Check that its points are [longitude, latitude].")
    return share


def _is_named(network: Network, names: list[str], setting: str) -> Bools:
    """Tell which links have one of the names. Refuses a name that no road has."""
    _, road_names = network.labels.T
    keys = np.array([key(name) for name in road_names])
    for name in names:
        if not key(name) or key(name) not in keys:
            close = difflib.get_close_matches(name, set(road_names.tolist()), n=3)
            advice = f"Did you mean {listed(map(repr, close))}?" if close else "The layer `roads` has their names."
            raise InputError(f"{setting}.roads: no road is called {name!r}. {advice}")
    return np.isin(keys, [key(name) for name in names])[network.label]


class _Pieces(NamedTuple):
    """What closures leave of a network. A *piece* is a strongly connected component of the open roads.

    Attributes
    ----------
    of_node
        Each node's piece.
    is_inner
        For each link, whether it is an open road with both ends in one piece.
    part, is_large
        For each piece, the part of the network that it lies in, and whether it can have vehicles of its own.
    """

    of_node: Ints
    is_inner: Bools
    part: Ints
    is_large: Bools


def _open_pieces(network: Network, open_arcs: ArcList, closed: Bools) -> _Pieces:
    """Split the open roads into pieces. Refuses closures that leave nothing of the main part."""
    of_node = components(open_arcs.tail, open_arcs.head, network.node_count, "strong")
    at_tail = of_node[network.tail]
    at_head = of_node[network.head]
    is_inner = ~closed & (at_tail == at_head) & (network.grade != FERRY)
    km = sums(at_tail, network.length_m * is_inner, network.node_count) / 1000
    if not km[at_tail[network.part == MAIN_PART]].any():
        raise InputError("travel.closures: no connected road is left open. Close less.")

    # A piece is compared with the others of its own part alone, so a small island is not shut in for being small.
    part = np.zeros(len(km), np.int64)
    part[at_tail] = network.part
    part[at_head] = network.part
    largest_km = np.zeros(network.part.max() + 1)
    np.maximum.at(largest_km, part, km)
    is_large = (km > 0) & (km >= np.minimum(_LARGE_KM, _LARGE_SHARE * largest_km[part]))
    return _Pieces(of_node, is_inner, part, is_large)


class _Access(NamedTuple):
    """Where vehicles stop for some places, and the minutes of the walk from there."""

    stops: Spots
    walk_min: Floats


class RouterAround(Router):
    """Routes around closed links. From the nearest open junction, crews walk to what the closures shut in.

    A piece of the network that is cut off, but large enough to have vehicles of its own, is out of reach instead.
    Only `rows` and `minutes` include the walks.

    Attributes
    ----------
    parts
        How many such large pieces the network's main part falls into.
    shut_in
        Whether each link is reached only on foot.
    """

    def __init__(
        self,
        streets: Streets,
        profile: Profile,
        *,
        closed: Bools,
        speed_kmh: float | None = None,
        factors: Floats | float = 1.0,
    ) -> None:
        network = streets.network
        super().__init__(network, profile, closed=closed, speed_kmh=speed_kmh, factors=factors)
        self._streets = streets
        self._closed = closed

        pieces = _open_pieces(network, self.arcs, closed)
        self.parts = int(pieces.is_large[pieces.part == MAIN_PART].sum())

        # A vehicle can drive into a closed link from either end, and back out. On an open link, which may be one-way,
        # it needs a large piece at both ends.
        tail_is_served = pieces.is_large[pieces.of_node[network.tail]]
        head_is_served = pieces.is_large[pieces.of_node[network.head]]
        self.shut_in = ~np.where(closed, tail_is_served | head_is_served, tail_is_served & head_is_served)

        # Walks start at either end of the open roads of the large pieces.
        served = np.flatnonzero(pieces.is_inner & tail_is_served)
        self._junctions = Spots(np.tile(served, 2), np.repeat([0.0, 1.0], len(served)))
        self._junction_tree = KDTree(self._positions(self._junctions))

    def rows(self, sources: Spots, targets: Spots, *, inbound: bool = False) -> Iterator[Floats]:
        """Yield trip minutes one source at a time, walking included, by the quickest of each spot's entrances."""
        starts = [self._access(entrance) for entrance in sources.entrances()]
        ends = [self._access(entrance) for entrance in targets.entrances()]
        searches = [self._rows_with_walks(start, end, inbound) for start, end in product(starts, ends)]
        for alternatives in zip(*searches, strict=True):
            yield np.min(alternatives, axis=0)

    def _rows_with_walks(self, start: _Access, end: _Access, inbound: bool) -> Iterator[Floats]:
        drives = super().rows(start.stops, end.stops, inbound=inbound)
        # Without targets there are no rows.
        for drive_min, walk_min in zip(drives, start.walk_min, strict=False):
            yield drive_min + walk_min + end.walk_min

    def _access(self, spots: Spots) -> _Access:
        """Move what is shut in to the nearest open junction of its own part, in a straight line."""
        # A place at the very end of a closed link stands at the junction, and gets no way through the link.
        at_junction = self._closed[spots.link] & np.isin(spots.share, (0, 1))
        on_foot = self.shut_in[spots.link] | at_junction
        metres, nearest = self._junction_tree.query(self._positions(spots[on_foot]))

        link = spots.link.copy()
        share = spots.share.copy()
        walk_min = np.zeros(len(spots))
        link[on_foot] = self._junctions.link[nearest]
        share[on_foot] = self._junctions.share[nearest]
        walk_m = np.where(metres < _BETWEEN_PARTS_M, metres, np.inf)
        walk_min[on_foot] = minutes_to_cover(walk_m, WALK_KMH)
        return _Access(Spots(link, share, spots.off_road_min), walk_min)

    def _positions(self, spots: Spots) -> Floats:
        """Give positions with a third coordinate that sets the parts far apart, so that nobody walks over water."""
        return np.column_stack([self._streets.xy(spots), self.network.part[spots.link] * _BETWEEN_PARTS_M])
