"""The streets, cut into bands by how soon a plan's nearest vehicle reaches them."""

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from sirenplan.export import palette
from sirenplan.model.arrays import Bools, Floats, Ints, sums
from sirenplan.roads.network import FERRY, Spots
from sirenplan.roads.snap import Streets

_PIECE_M = 100
"""The longest piece, and so about how far a band's edge may be out."""


class Pieces:
    """The streets in an area as short straight pieces, in order along each link. `spots` has the middle of each."""

    def __init__(self, streets: Streets, area: shapely.Geometry) -> None:
        shapely.prepare(area)
        drawn = (streets.network.grade != FERRY) & (shapely.length(streets.lines) > 0)
        links = np.flatnonzero(drawn & shapely.intersects(area, streets.lines))
        xy, line_of_vertex = shapely.get_coordinates(
            shapely.segmentize(streets.lines[links], _PIECE_M), return_index=True
        )
        # A piece starts at every vertex but the last of its line.
        first_vertex = np.flatnonzero(np.diff(line_of_vertex) == 0)
        line = line_of_vertex[first_vertex]
        self._crs = streets.network.crs
        self._starts = xy[first_vertex]
        self._ends = xy[first_vertex + 1]
        self._length_m = np.hypot(*(self._ends - self._starts).T)
        self.spots = Spots(links[line], _middles(line, self._length_m))

    def bands(self, minutes: Floats, standard_min: float) -> gpd.GeoDataFrame:
        """Give one feature for each band, from each piece's minutes. Streets that are not reached are in none."""
        classes = palette.times(standard_min)
        band = palette.class_of(np.where(np.isinf(minutes), np.nan, minutes), classes)
        # Pieces that follow each other on one link, and in one band, make a stretch.
        ends_stretch = np.r_[(np.diff(band) != 0) | (np.diff(self.spots.link) != 0), True]
        stretches = self._joined(ends_stretch)
        band_of_stretch = band[ends_stretch]
        rows = [
            {
                "band": each.label,
                "from_min": each.low,
                "to_min": each.high if each.high < palette.FAR else np.nan,
                "km": self._length_m[band == index].sum() / 1000,
                "geometry": shapely.multilinestrings(stretches[band_of_stretch == index]),
            }
            for index, each in enumerate(classes)
            if (band == index).any()
        ]
        return gpd.GeoDataFrame(rows, crs=self._crs) if rows else gpd.GeoDataFrame()

    def _joined(self, ends_stretch: Bools) -> NDArray[np.object_]:
        """Make a line of each stretch: through its pieces' starts, and on to its last piece's end."""
        stretch: Ints = np.cumsum(ends_stretch) - ends_stretch
        after_last = np.flatnonzero(ends_stretch) + 1
        vertices = np.insert(self._starts, after_last, self._ends[ends_stretch], axis=0)
        stretch_of_vertex = np.insert(stretch, after_last, stretch[ends_stretch])
        return np.asarray(shapely.linestrings(vertices, indices=stretch_of_vertex))


def _middles(line: Ints, length_m: Floats) -> Floats:
    """Give how far along its line each piece's middle lies, from 0 to 1."""
    line_m = sums(line, length_m)
    earlier_lines_m = np.cumsum(line_m) - line_m
    along_m = np.cumsum(length_m) - length_m / 2 - earlier_lines_m[line]
    return (along_m / line_m[line].clip(1e-9)).clip(0, 1)
