"""The streets, cut into bands by how soon a plan's nearest vehicle reaches them."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from sirenplan.export import palette
from sirenplan.model.arrays import Floats, sums
from sirenplan.roads.network import FERRY, Spots
from sirenplan.roads.snap import Streets

_PIECE_M = 100


class Pieces:
    """The streets in an area as short straight pieces, with the spot in the middle of each."""

    def __init__(self, streets: Streets, area: Any) -> None:
        shapely.prepare(area)
        drawn = (streets.network.grade != FERRY) & (shapely.length(streets.lines) > 0)
        links = np.flatnonzero(drawn & shapely.intersects(area, streets.lines))
        xy, line = shapely.get_coordinates(shapely.segmentize(streets.lines[links], _PIECE_M), return_index=True)
        at = np.flatnonzero(np.diff(line) == 0)
        self._starts, self._ends, self._crs, line = xy[at], xy[at + 1], streets.network.crs, line[at]
        self._metres = np.hypot(*(self._ends - self._starts).T)
        whole = sums(line, self._metres)
        along = np.cumsum(self._metres) - self._metres / 2 - (np.cumsum(whole) - whole)[line]
        self.spots = Spots(links[line], (along / whole[line].clip(1e-9)).clip(0, 1))

    def bands(self, minutes: Floats, standard_min: float) -> Any:
        """Give one feature for each band, from each piece's minutes. Streets that are not reached are in none."""
        classes = palette.times(standard_min)
        band = palette.class_of(np.where(np.isinf(minutes), np.nan, minutes), classes)
        last = np.r_[(np.diff(band) != 0) | (np.diff(self.spots.link) != 0), True]
        run, after = np.cumsum(last) - last, np.flatnonzero(last) + 1
        lines = shapely.linestrings(
            np.insert(self._starts, after, self._ends[last], axis=0), indices=np.insert(run, after, run[last])
        )
        rows = [
            {
                "band": each.label,
                "from_min": each.low,
                "to_min": each.high if each.high < palette.FAR else np.nan,
                "km": self._metres[band == index].sum() / 1000,
                "geometry": shapely.multilinestrings(lines[band[last] == index]),
            }
            for index, each in enumerate(classes)
            if (band == index).any()
        ]
        return gpd.GeoDataFrame(rows, crs=self._crs) if rows else gpd.GeoDataFrame()
