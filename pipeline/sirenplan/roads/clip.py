"""Cut the ways near the study area into straight pieces, in a metric CRS.

Until the pieces are made, each is named by the entry of the `Ways` at which it starts. It ends at the next entry.
"""

from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.notes import Note, counted, note
from sirenplan.roads.crs import metric_crs, to_metric, widen
from sirenplan.roads.geometry import straight_lines
from sirenplan.roads.segments import Segments, merge_twins, without_empty_pieces
from sirenplan.roads.ways import Ways

_WIDEST_M = 2e6
"""All the roads are projected into one UTM zone, whose distortion grows with the distance from it."""
_FERRY_DETOUR_DEGREES = 0.5
"""A ferry between two of a file's roads stays this near their extent. The rest sail off the map."""
_SWAP_TOLERANCE_DEGREES = 0.01


def cut_pieces(
    ways: Ways, kmh: Floats, ferry: Bools, area: BaseGeometry | None, margin_m: float, source: Path | str
) -> tuple[Segments, str, list[Note]]:
    """Give the pieces, their CRS, and what is amiss with them.

    Parameters
    ----------
    kmh
        Each way's forward and backward speed. A way with neither is left out.
    ferry
        Which ways are ferry routes.
    area
        A polygon in degrees, or None for all the roads.
    margin_m
        How far outside the area pieces are kept.
    source
        What to call the roads in an error.
    """
    way = ways.way_of_entries()
    points = np.stack([ways.lon, ways.lat], axis=1)
    starts, notes = _drivable_pieces(ways, way, kmh, ferry)
    on_land = ~ferry[way[starts]]
    if not on_land.any():
        raise InputError(f"{source}: holds no road that a vehicle may use. Check the file, and roads.classes.")

    land_points = points[np.r_[starts[on_land], starts[on_land] + 1]]
    west, south = land_points.min(axis=0)
    east, north = land_points.max(axis=0)
    extent = shapely.box(west, south, east, north)
    if area is None:
        crs = metric_crs((west + east) / 2, (south + north) / 2)
        near = shapely.intersects_xy(extent.buffer(_FERRY_DETOUR_DEGREES), ways.lon[starts], ways.lat[starts])
    else:
        crs = metric_crs(area.centroid.x, area.centroid.y)
        lines = straight_lines(points[starts], points[starts + 1])
        with_margin = widen(area, margin_m)
        shapely.prepare([area, with_margin])
        near = shapely.intersects(with_margin, lines)
        if not shapely.intersects(area, lines[near & on_land]).any():
            raise _missed_area(area, extent, source)
    starts = starts[near]

    pieces = _projected(ways, starts, way[starts], kmh, crs)
    if not np.isfinite(pieces.xy).all() or np.ptp(pieces.xy, axis=0).max() > _WIDEST_M:
        raise InputError(f"{source}: its roads span more than the limit of 2,000 km. Give a smaller area.")
    return without_empty_pieces(merge_twins(pieces)), crs, notes


def _drivable_pieces(ways: Ways, way: Ints, kmh: Floats, ferry: Bools) -> tuple[Ints, list[Note]]:
    """Find the pieces that are open in some direction, and whose ends both have positions. `way` is by entry."""
    same_way = way[:-1] == way[1:]
    is_open = kmh[way[:-1]].any(axis=1)
    new_node = np.diff(ways.node) != 0
    starts = np.flatnonzero(same_way & is_open & new_node)

    placed = np.isfinite(ways.lon[starts] + ways.lon[starts + 1])
    broken_ways = np.unique(way[starts[~placed]])
    # That a ferry leaves an extract is no fault of the extract.
    broken_roads = int(np.count_nonzero(~ferry[broken_ways]))
    notes = []
    if broken_roads:
        text = f"{counted(broken_roads, 'road')} run through nodes that the file lacks, and stop there."
        notes.append(note("warning", text))
    return starts[placed], notes


def _projected(ways: Ways, starts: Ints, way: Ints, kmh: Floats, crs: str) -> Segments:
    """Make the pieces, with a vertex for each node. `way` is by piece, and `kmh` by way."""
    ends = np.r_[starts, starts + 1]
    _, first_use, vertex = np.unique(_nodes_parted_at_barriers(ways, ends), return_index=True, return_inverse=True)
    entry = ends[first_use]
    xy = to_metric(ways.lon[entry], ways.lat[entry], crs)
    level = np.zeros(len(xy)) if ways.level is None else ways.level[entry]
    tail, head = np.split(vertex, 2)
    return Segments(xy, level, tail, head, way, kmh[way])


def _nodes_parted_at_barriers(ways: Ways, entries: Ints) -> Ints:
    """Give each piece's end its node. At a barrier every piece gets one of its own, so that none leads through."""
    node = ways.node[entries]
    barred = np.isin(node, list(ways.barriers))
    node[barred] = node.max() + 1 + np.arange(barred.sum())
    return node


def _missed_area(area: BaseGeometry, extent: BaseGeometry, source: Path | str) -> InputError:
    """Explain a study area that holds none of the roads, which lie in `extent`. Both are in degrees."""
    area_box = [round(edge, 3) for edge in area.bounds]
    roads_box = [round(edge, 3) for edge in extent.bounds]
    west, south, east, north = area_box
    swapped = shapely.box(south, west, north, east)
    if swapped.buffer(_SWAP_TOLERANCE_DEGREES).intersects(extent):
        fix = f"Its longitudes and latitudes look swapped: it would fit as {[south, west, north, east]}."
    else:
        fix = "Check that it is [west, south, east, north], and that this is the right file."
    return InputError(
        f"area: misses the roads. {source} has no road in the area {area_box}; they lie in {roads_box}. {fix}"
    )
