"""Chain straight pieces into the links of a Network."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sirenplan.model.arrays import Ints
from sirenplan.roads.crs import ELLIPSOID, to_degrees
from sirenplan.roads.network import Network
from sirenplan.roads.segments import Segments
from sirenplan.roads.tags import Rule

_LONGEST_NAME = 80


class Road(NamedTuple):
    """A way that vehicles may use."""

    rule: Rule
    name: str


def chain_links(pieces: Segments, part: Ints, roads: Sequence[Road], crs: str) -> Network:
    """Make links that run from junction to junction within one way. `part` is by piece, and `roads` by way."""
    continues = (
        (pieces.way[1:] == pieces.way[:-1])
        & (pieces.tail[1:] == pieces.head[:-1])
        & (pieces.degree()[pieces.tail[1:]] == 2)
        & (pieces.kmh[1:] == pieces.kmh[:-1]).all(axis=1)
    )
    first = np.flatnonzero(np.r_[True, ~continues])
    end = np.r_[first[1:], len(pieces.tail)]
    _, node = np.unique(np.r_[pieces.tail[first], pieces.head[end - 1]], return_inverse=True)

    lon, lat = to_degrees(pieces.xy, crs)
    ends: Any = [axis[vertex].tolist() for vertex in (pieces.tail, pieces.head) for axis in (lon, lat)]
    length_m = ELLIPSOID.inv(*ends)[2]
    drawn = pieces.xy[np.insert(pieces.tail, end, pieces.head[end - 1])]

    own = [roads[way] for way in pieces.way[first].tolist()]
    labels: dict[tuple[str, str], int] = {}
    label = [labels.setdefault((road.rule.road_class, road.name[:_LONGEST_NAME]), len(labels)) for road in own]
    return Network(
        crs=crs,
        tail=node[: len(first)],
        head=node[len(first) :],
        length_m=np.add.reduceat(length_m, first),
        forward_kmh=pieces.kmh[first, 0],
        backward_kmh=pieces.kmh[first, 1],
        speed_assumed=np.array([road.rule.speed_assumed for road in own]),
        grade=np.array([road.rule.grade for road in own]),
        last_resort=np.array([road.rule.last_resort for road in own]),
        part=part[first],
        label=np.array(label),
        labels=np.array(list(labels)),
        x=drawn[:, 0].copy(),
        y=drawn[:, 1].copy(),
        start=np.r_[first, len(pieces.tail)] + np.arange(len(first) + 1),
    )
