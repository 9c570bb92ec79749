"""Ways to divide the map into zones. Each gives a point a key, and a key a name and a shape."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.ops import substring

from sirenplan.config.planning import Zones
from sirenplan.files.cells import cell_text
from sirenplan.files.layers import has_shape, read_layer, valid_polygons
from sirenplan.files.names import find_column, require_column, unique_labels
from sirenplan.logs.vocabulary import NAME
from sirenplan.model.arrays import Floats, Ints
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import DEGREES, project_shape, to_degrees

NO_ZONE = -1
_ROW = 2**31


class Zoning(Protocol):
    """A division of the map, in the network's CRS."""

    def keys(self, xy: Floats) -> Ints:
        """Give each point its zone's key, or NO_ZONE."""

    def draw(self, keys: Ints) -> tuple[list[str], Any]:
        """Give the zones' names and polygons."""


@dataclass(frozen=True)
class Squares:
    """A square grid on round coordinates. A square is named by its centre."""

    size_m: float

    def keys(self, xy: Floats) -> Ints:
        across, up = (xy // self.size_m).astype(np.int64).T + _ROW // 2
        return up * _ROW + across

    def draw(self, keys: Ints) -> tuple[list[str], Any]:
        south, west = (np.array(np.divmod(keys, _ROW)) - _ROW // 2) * self.size_m
        names = [f"E{x:.0f} N{y:.0f}" for x, y in zip(west + self.size_m / 2, south + self.size_m / 2, strict=True)]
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

        return cls(min(range(3, 13), key=lambda r: abs(np.log(h3.average_hexagon_area(r, "m^2") / size_m**2))), crs)

    def keys(self, xy: Floats) -> Ints:
        from h3.api import basic_int as h3

        lon, lat = to_degrees(xy, self.crs)
        cells = [h3.latlng_to_cell(*at, self.resolution) for at in zip(lat.tolist(), lon.tolist(), strict=True)]
        return np.array(cells, dtype=np.int64)

    def draw(self, keys: Ints) -> tuple[list[str], Any]:
        from h3.api import basic_int as h3

        rings = [shapely.Polygon(np.array(h3.cell_to_boundary(key))[:, ::-1]) for key in keys.tolist()]
        return [f"{key:x}" for key in keys.tolist()], project_shape(np.array(rings), DEGREES, self.crs)


@dataclass(frozen=True)
class Clusters:
    """The land nearest to each of some centres, within an outline."""

    centres: Floats
    outline: Any

    def keys(self, xy: Floats) -> Ints:
        return np.asarray(KDTree(self.centres).query(xy)[1], dtype=np.int64)

    def draw(self, keys: Ints) -> tuple[list[str], Any]:
        cells = shapely.voronoi_polygons(shapely.multipoints(self.centres), extend_to=self.outline, ordered=True)
        cells = shapely.get_parts(cells) if len(self.centres) > 1 else np.array([self.outline])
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
        return (np.minimum(km, self.route.km - 1e-6) * 1000 // self.size_m).astype(np.int64)

    def draw(self, keys: Ints) -> tuple[list[str], Any]:
        posts = np.minimum(np.stack([keys, keys + 1], axis=1) * self.size_m / 1000, self.route.km)
        lines = [substring(self.route.line, *ends, normalized=True) for ends in posts / self.route.km]
        half_width_m = max(100, self.route.line.length / 200)
        return [f"km {a:.6g}-{b:.6g}" for a, b in posts], shapely.buffer(lines, half_width_m, cap_style="flat")


@dataclass(frozen=True)
class Polygons:
    """The planner's own polygons. Where they overlap, the first in the file counts."""

    names: list[str]
    shapes: Any

    @classmethod
    def read(cls, settings: Zones, crs: str, stated_crs: str | None) -> "Polygons":
        """Read `zones.file`."""
        assert settings.file
        frame = read_layer(settings.file, ("Polygon",), layer=settings.layer, crs=stated_crs, setting="zones.layer")
        frame = frame[has_shape(frame, "Polygon")]
        header = [column for column in frame.columns if column != "geometry"]
        column = find_column(header, NAME)
        if settings.name_column:
            column = require_column(header, settings.name_column, settings.file, "zones.name_column")
        names = [(cell_text(frame[column][row]) if column else "") or f"zone {row + 1}" for row in frame.index]
        return cls(unique_labels(names), valid_polygons(frame.to_crs(crs).geometry))

    def keys(self, xy: Floats) -> Ints:
        polygon, point = shapely.STRtree(shapely.points(xy)).query(self.shapes, "intersects")
        keys = np.full(len(xy), len(self.shapes))
        np.minimum.at(keys, point, polygon)
        return np.where(keys < len(self.shapes), keys, NO_ZONE)

    def nearest(self, xy: Floats) -> Ints:
        """Give each point the key of the nearest polygon."""
        return shapely.STRtree(self.shapes).nearest(shapely.points(xy))

    def draw(self, keys: Ints) -> tuple[list[str], Any]:
        return [self.names[key] for key in keys], self.shapes[keys]
