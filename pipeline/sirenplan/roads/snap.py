"""Move between the map and the network."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from sirenplan.parallel import each
from sirenplan.problem import Floats, Ints
from sirenplan.roads.network import Network, Spots

AT_JUNCTION_M = 0.1
ENTRANCE_M = 150.0
OTHER_CARRIAGEWAY_M = 300.0


class Streets:
    """The geometry of a network. Points are rows of x and y in its CRS."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._xy = np.stack([network.x, network.y], axis=1)
        self._link = np.repeat(np.arange(len(network.tail)), np.diff(network.start))
        steps = np.hypot(*np.diff(self._xy, axis=0).T) * (np.diff(self._link) == 0)
        self._along = np.r_[0, np.cumsum(steps)]
        self._origin = self._along[network.start[:-1]]
        self._length = self._along[network.start[1:] - 1] - self._origin
        self._pieces = np.flatnonzero(np.diff(self._link) == 0)

    @cached_property
    def lines(self) -> Any:
        """One line for each link."""
        return shapely.linestrings(self._xy, indices=self._link)

    @cached_property
    def _tree(self) -> Any:
        ends = np.stack([self._xy[self._pieces], self._xy[self._pieces + 1]], axis=1)
        return shapely.STRtree(shapely.linestrings(ends))

    def xy(self, spots: Spots) -> Floats:
        """Find spots on the map."""
        along = self._origin[spots.link] + spots.share * self._length[spots.link]
        start = self.network.start
        at = np.clip(np.searchsorted(self._along, along) - 1, start[spots.link], start[spots.link + 1] - 2)
        step = np.maximum(self._along[at + 1] - self._along[at], 1e-12)
        return self._xy[at] + ((along - self._along[at]) / step)[:, None] * (self._xy[at + 1] - self._xy[at])

    def snap(self, points: Floats) -> tuple[Spots, Floats]:
        """Find the nearest place along any link, and its distance."""
        unique, back = np.unique(points @ np.array([1, 1j]), return_inverse=True)
        parts = np.array_split(unique, len(unique) // 50_000 + 1)
        nearest = np.concatenate(
            each(lambda tree, part: tree.nearest(shapely.points(part.real, part.imag)), self._tree, parts)
        )
        return self._onto(points, self._pieces[nearest][back])

    def snap_buildings(self, points: Floats) -> tuple[Spots, Floats]:
        """Snap stations and hospitals, which open onto a street rather than a nearer motorway or tunnel."""
        point, piece = self._near(points, ENTRANCE_M)
        return self._prefer(points, point, piece, ~self.network.no_stopping[self._link[piece]])

    def snap_heading(self, points: Floats, heading: Floats) -> tuple[Spots, Floats]:
        """Snap to the carriageway on which traffic moves in each point's heading, a unit vector."""
        point, piece = self._near(points, OTHER_CARRIAGEWAY_M)
        step = self._xy[piece + 1] - self._xy[piece]
        cosine = (step * heading[point]).sum(axis=1) / np.maximum(np.hypot(*step.T), 1e-9)
        link = self._link[piece]
        speed = np.where(cosine > 0, self.network.forward_kmh[link], self.network.backward_kmh[link])
        return self._prefer(points, point, piece, (np.abs(cosine) > 0.7) & (speed > 0))

    def sample(self, area: Any, spacing_m: float, rng: np.random.Generator | None = None) -> tuple[Spots, Floats]:
        """Spread spots along the streets in an area, at most `spacing_m` apart, with the metres each stands for.

        Each lies in the middle of its own piece of street or, with `rng`, anywhere on it.
        """
        shapely.prepare(area)
        links = np.flatnonzero(shapely.intersects(area, self.lines) & (self.network.length_m > 0))
        counts = np.ceil(self.network.length_m[links] / spacing_m).astype(np.int64)
        link, count = np.repeat(links, counts), np.repeat(counts, counts)
        rank = np.arange(len(link)) - np.repeat(np.cumsum(counts) - counts, counts)
        spots = Spots(link, (rank + (rng.random(len(link)) if rng else 0.5)) / count)
        inside = shapely.intersects_xy(area, *self.xy(spots).T)
        return spots[inside], (self.network.length_m[link] / count)[inside]

    def _near(self, points: Floats, distance_m: float) -> tuple[Ints, Ints]:
        point, found = self._tree.query(shapely.points(points), "dwithin", distance_m)
        return point, self._pieces[found]

    def _prefer(self, points: Floats, point: Ints, piece: Ints, suitable: Any) -> tuple[Spots, Floats]:
        """Snap each point to the nearest suitable piece paired with it, or else to the nearest of all."""
        chosen = self._pieces[self._tree.nearest(shapely.points(points))]
        point, piece = point[suitable], piece[suitable]
        order = np.lexsort((piece, self._onto(points[point], piece)[1], point))
        which, first = np.unique(point[order], return_index=True)
        chosen[which] = piece[order][first]
        return self._onto(points, chosen)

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
