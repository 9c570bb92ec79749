"""Move between the map and the network."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.parallel import each
from sirenplan.roads.network import AT_GRADE, ELEVATED, FERRY, MAIN_PART, Network, Spots
from sirenplan.roads.speeds import minutes_to_cover

AT_JUNCTION_M = 0.1
OTHER_CARRIAGEWAY_M = 300.0
ENTRANCE_M = 150.0
"""A building opens onto a street this near, rather than onto a nearer motorway, tunnel or viaduct."""
GAP_M = 100.0
"""A place beside a track or a fragment belongs to a proper road that is at most this much farther."""
KERB_M = 30.0
"""A place this near a road of the main part is reached from it, whatever other part is nearer."""
_ON_MOTORWAY_M, _ON_MOTORWAY_VIADUCT_M, _ON_THE_LINE_M = 20.0, 5.0, 10.0
"""How near its centre line a call of unknown kind must lie to have happened on such a road."""
_ALIGNED = 0.7
"""The least cosine between a carriageway and the heading that it serves."""
DOORSTEP_M = 50.0
"""Drive times end at the kerb, so the first stretch from a road's centre line costs nothing."""
_LEAST_SAMPLED_PART = 0.01
"""No calls are made up on a part with less road than this share of the main one's. Most such are faults of the map."""
_BATCH = 50_000


def off_road_min(away_m: Floats, off_road_kmh: float) -> Floats:
    """Give the minutes between places and their roads."""
    return minutes_to_cover((away_m - DOORSTEP_M).clip(0), off_road_kmh)


class _Finder:
    """Finds the nearest among some straight pieces."""

    def __init__(self, xy: Floats, pieces: Ints) -> None:
        self.pieces = pieces
        self.tree = shapely.STRtree(shapely.linestrings(np.stack([xy[pieces], xy[pieces + 1]], axis=1)))

    def nearest(self, points: Floats) -> Ints:
        unique, back = np.unique(points @ np.array([1, 1j]), return_inverse=True)
        batches = np.array_split(unique, len(unique) // _BATCH + 1)
        found = each(lambda tree, batch: tree.nearest(shapely.points(batch.real, batch.imag)), self.tree, batches)
        return self.pieces[np.concatenate(found)][back]


class Streets:
    """The geometry of a network. Points are rows of x and y in its CRS.

    A piece is a straight step of a link, and is named by the point at which it starts.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._xy = np.stack([network.x, network.y], axis=1)
        self._link = np.repeat(np.arange(len(network.tail)), np.diff(network.start))
        steps = np.hypot(*np.diff(self._xy, axis=0).T) * (np.diff(self._link) == 0)
        self._along = np.r_[0, np.cumsum(steps)]
        self._origin = self._along[network.start[:-1]]
        self._length = self._along[network.start[1:] - 1] - self._origin
        self._pieces = np.flatnonzero(np.diff(self._link) == 0)
        self._finders: dict[bytes, _Finder] = {}

    @cached_property
    def lines(self) -> Any:
        """One line for each link."""
        return shapely.linestrings(self._xy, indices=self._link)

    def xy(self, spots: Spots) -> Floats:
        """Find spots on the map."""
        at, along = self._piece_at(spots)
        step = np.maximum(self._along[at + 1] - self._along[at], 1e-12)
        return self._xy[at] + ((along - self._along[at]) / step)[:, None] * (self._xy[at + 1] - self._xy[at])

    def traffic_heading(self, spots: Spots) -> Floats:
        """Give the unit vector in which traffic moves at each spot, or zeros on a two-way road."""
        sign = (self.network.forward_kmh > 0).astype(int) - (self.network.backward_kmh > 0)
        return self._direction(self._piece_at(spots)[0]) * sign[spots.link, None]

    def snap(self, points: Floats, links: Bools | None = None) -> tuple[Spots, Floats]:
        """Find the nearest place along any road, or along one of the `links`, and its distance."""
        return self._onto(points, self._finder(self.network.grade != FERRY if links is None else links).nearest(points))

    def snap_buildings(self, points: Floats) -> tuple[Spots, Floats]:
        """Snap stations and hospitals, which never stand in a tunnel or on a viaduct."""
        piece = self._on_own_side(points)
        return self._onto(points, self._at_frontage(points, piece, self.network.no_stopping[self._link[piece]]))

    def snap_calls(self, points: Floats, accident: Bools | bool = False) -> tuple[Spots, Floats]:
        """Snap calls as buildings, but for those that happened on a motorway, in a tunnel or on a viaduct.

        That is so for a known road `accident` beside one, and for any call right on a motorway.
        """
        network, piece = self.network, self._on_own_side(points)
        link, away_m = self._link[piece], self._away_m(points, piece)
        grade = network.grade[link]
        on_motorway_m = np.select([grade == AT_GRADE, grade == ELEVATED], [_ON_MOTORWAY_M, _ON_MOTORWAY_VIADUCT_M], -1)
        on_the_road = (accident & (away_m <= GAP_M)) | (network.motorway[link] & (away_m <= on_motorway_m))
        moved = self._at_frontage(points, piece, network.no_stopping[link] & ~on_the_road)
        # Right on the line of a tunnel or a bridge, and far from any street, there is no house.
        no_house = (away_m <= _ON_THE_LINE_M) & (self._away_m(points, moved) > ENTRANCE_M)
        return self._onto(points, np.where(no_house, piece, moved))

    def snap_heading(self, points: Floats, heading: Floats) -> tuple[Spots, Floats]:
        """Snap points on a road to the carriageway on which traffic moves in their heading, a unit vector.

        That is a link like the one that the point lies on, not a frontage road that happens to be nearer.
        """
        network = self.network
        finder = self._finder(network.settled)
        chosen = finder.nearest(points)
        point, found = finder.tree.query(shapely.points(points), "dwithin", OTHER_CARRIAGEWAY_M)
        piece = finder.pieces[found]
        cosine = (self._direction(piece) * heading[point]).sum(axis=1)
        speed = np.where(cosine > 0, network.forward_kmh[self._link[piece]], network.backward_kmh[self._link[piece]])
        suitable = (np.abs(cosine) > _ALIGNED) & (speed > 0)
        point, piece = point[suitable], piece[suitable]

        link, own = self._link[piece], self._link[chosen[point]]
        road_class = np.unique(network.labels[:, 0], return_inverse=True)[1][network.label]
        unlike = (road_class[link] != road_class[own]).astype(int) + (network.one_way[link] != network.one_way[own])
        order = np.lexsort((piece, self._away_m(points[point], piece), unlike, point))
        which, best = np.unique(point[order], return_index=True)
        chosen[which] = piece[order][best]
        return self._onto(points, chosen)

    def sample(self, area: Any, spacing_m: float, rng: np.random.Generator | None = None) -> tuple[Spots, Floats]:
        """Spread spots along the streets in an area, at most `spacing_m` apart, with the metres each stands for.

        Each lies in the middle of its own piece of street or, with `rng`, anywhere on it.
        """
        network = self.network
        shapely.prepare(area)
        part_m = sums(network.part, network.length_m * network.settled)
        large = (part_m >= _LEAST_SAMPLED_PART * part_m[MAIN_PART])[network.part]
        in_area = shapely.intersects(area, self.lines) & network.settled & large & (network.length_m > 0)
        at_grade = in_area & (network.grade == AT_GRADE)
        links = np.flatnonzero(at_grade if at_grade.any() else in_area)
        counts = np.ceil(network.length_m[links] / spacing_m).astype(np.int64)
        link, count = np.repeat(links, counts), np.repeat(counts, counts)
        rank = np.arange(len(link)) - np.repeat(np.cumsum(counts) - counts, counts)
        spots = Spots(link, (rank + (rng.random(len(link)) if rng else 0.5)) / count)
        inside = shapely.intersects_xy(area, *self.xy(spots).T)
        return spots[inside], (network.length_m[link] / count)[inside]

    def _on_own_side(self, points: Floats) -> Ints:
        """Find each point's nearest piece, passing over tracks and unconnected roads only where no gap is crossed."""
        network = self.network
        piece = self._finder(network.grade != FERRY).nearest(points)
        farthest_m = self._away_m(points, piece) + GAP_M
        piece = self._moved(points, piece, ~network.settled[self._link[piece]], network.settled, farthest_m)
        main = network.settled & (network.part == MAIN_PART)
        return self._moved(points, piece, ~main[self._link[piece]], main, KERB_M)

    def _at_frontage(self, points: Floats, piece: Ints, building: Bools) -> Ints:
        """Move buildings to a street nearby; failing that, out of a tunnel or off a viaduct to any road at grade."""
        network = self.network
        building = building & network.settled[self._link[piece]]
        piece = self._moved(points, piece, building, network.settled & ~network.no_stopping, ENTRANCE_M)
        off_grade = building & (network.grade[self._link[piece]] != AT_GRADE)
        return self._moved(points, piece, off_grade, network.settled & (network.grade == AT_GRADE), np.inf)

    def _moved(self, points: Floats, piece: Ints, which: Bools, links: Bools, farthest_m: Floats | float) -> Ints:
        """Move some points from their pieces to the nearest of the `links`, where that is near enough."""
        if not (which.any() and links.any()):
            return piece
        other = piece.copy()
        other[which] = self._finder(links).nearest(points[which])
        return np.where(self._away_m(points, other) <= farthest_m, other, piece)

    def _finder(self, links: Bools) -> _Finder:
        if (key := links.tobytes()) not in self._finders:
            self._finders[key] = _Finder(self._xy, self._pieces[links[self._link[self._pieces]]])
        return self._finders[key]

    def _piece_at(self, spots: Spots) -> tuple[Ints, Floats]:
        """Give each spot's piece, and its distance along all the links laid end to end."""
        along = self._origin[spots.link] + spots.share * self._length[spots.link]
        start = self.network.start
        return np.clip(np.searchsorted(self._along, along) - 1, start[spots.link], start[spots.link + 1] - 2), along

    def _direction(self, piece: Ints) -> Floats:
        step = self._xy[piece + 1] - self._xy[piece]
        return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]

    def _away_m(self, points: Floats, piece: Ints) -> Floats:
        return self._onto(points, piece)[1]

    def _onto(self, points: Floats, piece: Ints) -> tuple[Spots, Floats]:
        step, offset = self._xy[piece + 1] - self._xy[piece], points - self._xy[piece]
        part = np.clip((offset * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-18), 0, 1)
        link = self._link[piece]
        along = self._along[piece] + part * np.hypot(*step.T) - self._origin[link]
        length = self._length[link]
        share = along / np.maximum(length, 1e-12)
        at_junction = np.minimum(along, length - along) < AT_JUNCTION_M
        share[at_junction] = share[at_junction].round()
        return Spots(link, share), np.hypot(*(offset - part[:, None] * step).T)
