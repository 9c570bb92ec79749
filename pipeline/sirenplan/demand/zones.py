"""Ways to divide the map into zones. Each gives a point a key, and a key a name and a shape."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from sirenplan.config.zones import Zones
from sirenplan.files.cells import cell_text
from sirenplan.files.layers import Shapes, has_shape, read_layer, valid_polygons
from sirenplan.files.names import find_column, require_column, unique_labels
from sirenplan.logs.vocabulary import NAME
from sirenplan.model.arrays import Floats, Ints
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import DEGREES, project_shape, to_degrees

NO_ZONE = -1

_SQUARES_A_ROW = 2**31
"""A square's key is row x this + column. Both count from half of it, so that neither is ever negative."""
_H3_RESOLUTIONS = range(3, 13)
_LEAST_HALF_WIDTH_M = 100
_LENGTH_TO_HALF_WIDTH = 200
"""A stretch is drawn wider on a longer route, so that it shows on a map of the whole."""


class Zoning(Protocol):
    """A division of the map, in the network's CRS."""

    def keys(self, xy: Floats) -> Ints:
        """Give each point its zone's key, or NO_ZONE."""

    def draw(self, keys: Ints) -> tuple[list[str], Shapes]:
        """Give the zones' names and polygons."""


@dataclass(frozen=True)
class Squares:
    """A square grid on round coordinates. A square is named by its centre."""

    size_m: float

    def keys(self, xy: Floats) -> Ints:
        column, row = (xy // self.size_m).astype(np.int64).T + _SQUARES_A_ROW // 2
        return row * _SQUARES_A_ROW + column

    def draw(self, keys: Ints) -> tuple[list[str], Shapes]:
        row, column = np.divmod(keys, _SQUARES_A_ROW)
        south = (row - _SQUARES_A_ROW // 2) * self.size_m
        west = (column - _SQUARES_A_ROW // 2) * self.size_m
        centres = zip(west + self.size_m / 2, south + self.size_m / 2, strict=True)
        names = [f"E{x:.0f} N{y:.0f}" for x, y in centres]
        return names, shapely.box(west, south, west + self.size_m, south + self.size_m)


@dataclass(frozen=True)
class Hexagons:
    """H3 cells, named by their index."""

    resolution: int
    crs: str

    @classmethod
    def like_squares(cls, size_m: float, crs: str) -> "Hexagons":
        """Take the resolution whose cells are nearest in area to a square."""
        import h3

        def mismatch(resolution: int) -> float:
            return abs(np.log(h3.average_hexagon_area(resolution, "m^2") / size_m**2))

        return cls(min(_H3_RESOLUTIONS, key=mismatch), crs)

    def keys(self, xy: Floats) -> Ints:
        from h3.api import basic_int as h3

        lon, lat = to_degrees(xy, self.crs)
        cells = [h3.latlng_to_cell(*at, self.resolution) for at in zip(lat.tolist(), lon.tolist(), strict=True)]
        return np.array(cells, dtype=np.int64)

    def draw(self, keys: Ints) -> tuple[list[str], Shapes]:
        from h3.api import basic_int as h3

        cells = keys.tolist()
        polygons = [shapely.Polygon([(lon, lat) for lat, lon in h3.cell_to_boundary(cell)]) for cell in cells]
        return [f"{cell:x}" for cell in cells], project_shape(np.array(polygons), DEGREES, self.crs)


@dataclass(frozen=True)
class Clusters:
    """The land nearest to each of some centres (their Voronoi cells), within an outline."""

    centres: Floats
    outline: BaseGeometry

    def keys(self, xy: Floats) -> Ints:
        _, nearest = KDTree(self.centres).query(xy)
        return np.asarray(nearest, dtype=np.int64)

    def draw(self, keys: Ints) -> tuple[list[str], Shapes]:
        if len(self.centres) > 1:
            diagram = shapely.voronoi_polygons(shapely.multipoints(self.centres), extend_to=self.outline, ordered=True)
            cells = shapely.get_parts(diagram)
        else:
            cells = np.array([self.outline])
        return [f"cluster {key + 1}" for key in keys], shapely.intersection(cells[keys], self.outline)


@dataclass(frozen=True)
class Stretches:
    """Equal stretches of a corridor, named by their posts."""

    route: Route
    size_m: float

    def keys(self, xy: Floats) -> Ints:
        return self.keys_at(self.route.km_at(xy))

    def keys_at(self, km: Floats) -> Ints:
        """Give each post its stretch's key."""
        # The route's very end belongs to the last stretch, and does not start another.
        km = np.minimum(km, self.route.km - 1e-6)
        return (km * 1000 // self.size_m).astype(np.int64)

    def draw(self, keys: Ints) -> tuple[list[str], Shapes]:
        ends_km = np.minimum(np.stack([keys, keys + 1], axis=1) * self.size_m / 1000, self.route.km)
        names = [f"km {start:.6g}-{end:.6g}" for start, end in ends_km]
        lines = [substring(self.route.line, start, end, normalized=True) for start, end in ends_km / self.route.km]
        half_width_m = max(_LEAST_HALF_WIDTH_M, self.route.line.length / _LENGTH_TO_HALF_WIDTH)
        return names, shapely.buffer(lines, half_width_m, cap_style="flat")


@dataclass(frozen=True)
class Polygons:
    """The planner's own polygons. Where they overlap, the first in the file counts."""

    names: list[str]
    shapes: Shapes

    @classmethod
    def read(cls, settings: Zones, crs: str, stated_crs: str | None) -> "Polygons":
        """Read `zones.file` into the network's `crs`. The config's `stated_crs` serves if the file states none."""
        assert settings.file
        frame = read_layer(settings.file, ("Polygon",), layer=settings.layer, crs=stated_crs, setting="zones.layer")
        frame = frame[has_shape(frame, "Polygon")]
        header = [column for column in frame.columns if column != "geometry"]
        column = find_column(header, NAME)
        if settings.name_column:
            column = require_column(header, settings.name_column, settings.file, "zones.name_column")
        given = [cell_text(frame[column][row]) if column else "" for row in frame.index]
        names = [name or f"zone {row + 1}" for name, row in zip(given, frame.index, strict=True)]
        return cls(unique_labels(names), valid_polygons(frame.to_crs(crs).geometry))

    def keys(self, xy: Floats) -> Ints:
        polygon, point = shapely.STRtree(np.asarray(shapely.points(xy))).query(self.shapes, "intersects")
        first_polygon = np.full(len(xy), len(self.shapes))
        np.minimum.at(first_polygon, point, polygon)
        return np.where(first_polygon < len(self.shapes), first_polygon, NO_ZONE)

    def nearest(self, xy: Floats) -> Ints:
        """Give each point the key of the nearest polygon."""
        return shapely.STRtree(self.shapes).nearest(np.asarray(shapely.points(xy)))

    def draw(self, keys: Ints) -> tuple[list[str], Shapes]:
        return [self.names[key] for key in keys], self.shapes[keys]
