"""Chain straight pieces into the links of a Network."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sirenplan.model.arrays import Floats, Ints
from sirenplan.roads.crs import ELLIPSOID, to_degrees
from sirenplan.roads.network import Network
from sirenplan.roads.rules import Road
from sirenplan.roads.segments import Segments

_LONGEST_NAME = 80
"""Labels are stored at a fixed width, so one very long name would swell them all."""


def chain_links(pieces: Segments, part: Ints, roads: Sequence[Road], crs: str) -> Network:
    """Make links that run from junction to junction within one way. `part` is by piece, and `roads` by way."""
    first = _first_pieces(pieces)
    last = np.r_[first[1:], len(pieces.tail)] - 1
    _, node = np.unique(np.r_[pieces.tail[first], pieces.head[last]], return_inverse=True)
    tail, head = np.split(node, 2)

    # A link is drawn through the tails of its pieces, and then the head of its last: one point more than pieces.
    drawn = pieces.xy[np.insert(pieces.tail, last + 1, pieces.head[last])]
    start = np.r_[first, len(pieces.tail)] + np.arange(len(first) + 1)

    link_roads = [roads[way] for way in pieces.way[first].tolist()]
    label, labels = _labels(link_roads)
    return Network(
        crs=crs,
        tail=tail,
        head=head,
        length_m=np.add.reduceat(_geodesic_length_m(pieces, crs), first),
        forward_kmh=pieces.kmh[first, 0],
        backward_kmh=pieces.kmh[first, 1],
        speed_assumed=np.array([road.rule.speed_assumed for road in link_roads]),
        grade=np.array([road.rule.grade for road in link_roads]),
        last_resort=np.array([road.rule.last_resort for road in link_roads]),
        part=part[first],
        label=label,
        labels=labels,
        x=drawn[:, 0].copy(),
        y=drawn[:, 1].copy(),
        start=start,
    )


def _first_pieces(pieces: Segments) -> Ints:
    """Find the pieces that start a link: those that do not simply carry on from the piece before."""
    same_way = pieces.way[1:] == pieces.way[:-1]
    touches = pieces.tail[1:] == pieces.head[:-1]
    no_junction = pieces.degree()[pieces.tail[1:]] == 2
    same_speeds = (pieces.kmh[1:] == pieces.kmh[:-1]).all(axis=1)
    carries_on = same_way & touches & no_junction & same_speeds
    return np.flatnonzero(np.r_[True, ~carries_on])


def _geodesic_length_m(pieces: Segments, crs: str) -> Floats:
    """Measure each piece on the ellipsoid, free of the projection's distortion."""
    lon, lat = to_degrees(pieces.xy, crs)
    tail, head = pieces.tail, pieces.head
    _, _, length_m = ELLIPSOID.inv(lon[tail].tolist(), lat[tail].tolist(), lon[head].tolist(), lat[head].tolist())
    return np.array(length_m)


def _labels(roads: Sequence[Road]) -> tuple[Ints, NDArray[np.str_]]:
    """Give each road its row in a table of the distinct pairs of class and name, and that table."""
    rows: dict[tuple[str, str], int] = {}
    label = [rows.setdefault((road.rule.road_class, road.name[:_LONGEST_NAME]), len(rows)) for road in roads]
    return np.array(label), np.array(list(rows))
