"""Cut the ways near the study area into straight pieces, in a metric CRS."""

from typing import Any

import numpy as np
import shapely

from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.notes import Note, counted, note
from sirenplan.roads.crs import metric_crs, to_metric, widen
from sirenplan.roads.segments import Segments, merge_twins, without_empty_pieces
from sirenplan.roads.ways import Ways

_WIDEST_M = 2e6
_FERRY_DETOUR_DEGREES = 0.5
"""A ferry between two of a file's roads stays this near their extent. The rest sail off the map."""


def cut_pieces(
    ways: Ways, kmh: Floats, ferry: Bools, area: Any, margin_m: float, source: object
) -> tuple[Segments, str, list[Note]]:
    """Give the pieces, their CRS, and what is amiss with them.

    Parameters
    ----------
    kmh
        Each way's forward and backward speed. A way with neither is left out.
    area
        A polygon in degrees, or None for all the roads.
    """
    way = np.repeat(np.arange(len(kmh)), np.diff(ways.start))
    points = np.stack([ways.lon, ways.lat], axis=1)
    # A piece is named by the entry at which it starts.
    at = np.flatnonzero((way[:-1] == way[1:]) & kmh[way[:-1]].any(axis=1) & (np.diff(ways.node) != 0))
    placed, notes = np.isfinite(ways.lon[at] + ways.lon[at + 1]), []
    if broken := np.count_nonzero(~ferry[np.unique(way[at[~placed]])]):
        text = f"{counted(int(broken), 'road')} run through nodes that the file lacks, and stop there."
        notes.append(note("warning", text))
    at = at[placed]
    on_land = at[~ferry[way[at]]]
    if not len(on_land):
        raise InputError(f"{source}: holds no road that a vehicle may use. Check the file, and roads.classes.")

    land_points = points[np.r_[on_land, on_land + 1]]
    extent = shapely.box(*land_points.min(axis=0), *land_points.max(axis=0))
    if area is None:
        centre = np.mean(np.reshape(extent.bounds, (2, 2)), axis=0)
        at = at[shapely.intersects_xy(extent.buffer(_FERRY_DETOUR_DEGREES), *points[at].T)]
    else:
        centre = np.array(area.centroid.coords[0])
        lines = shapely.linestrings(np.stack([points[at], points[at + 1]], axis=1))
        around = widen(area, margin_m)
        shapely.prepare([area, around])
        near = shapely.intersects(around, lines)
        if not shapely.intersects(area, lines[near & ~ferry[way[at]]]).any():
            raise missed_area(area, extent, source)
        at = at[near]

    crs = metric_crs(*centre)
    entries = np.r_[at, at + 1]
    _, first, vertex = np.unique(_open_nodes(ways, entries), return_index=True, return_inverse=True)
    xy = to_metric(ways.lon[entries[first]], ways.lat[entries[first]], crs)
    if not np.isfinite(xy).all() or np.ptp(xy, axis=0).max() > _WIDEST_M:
        raise InputError(f"{source}: its roads span more than the limit of 2,000 km. Give a smaller area.")
    level = np.zeros(len(xy)) if ways.level is None else ways.level[entries[first]]
    pieces = Segments(xy, level, vertex[: len(at)], vertex[len(at) :], way[at], kmh[way[at]])
    return without_empty_pieces(merge_twins(pieces)), crs, notes


def _open_nodes(ways: Ways, entries: Ints) -> Ints:
    """Give each piece's end its node. At a barrier every piece gets one of its own, so that none leads through."""
    node = ways.node[entries]
    barred = np.isin(node, list(ways.barriers))
    node[barred] = node.max() + 1 + np.arange(barred.sum())
    return node


def missed_area(area: Any, extent: Any, source: object) -> InputError:
    """Explain a study area that holds none of the roads, which lie in `extent`. Both are in degrees."""
    area_box, roads_box = ([round(edge, 3) for edge in shape.bounds] for shape in (area, extent))
    west, south, east, north = area_box
    if shapely.intersects(shapely.box(south, west, north, east).buffer(0.01), extent):
        fix = f"Its longitudes and latitudes look swapped: it would fit as {[south, west, north, east]}."
    else:
        fix = "Check that it is [west, south, east, north], and that this is the right file."
    return InputError(
        f"area: misses the roads. {source} has no road in the area {area_box}; they lie in {roads_box}. {fix}"
    )
