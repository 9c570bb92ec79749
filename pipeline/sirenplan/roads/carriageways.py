"""What lets a vehicle turn round on a divided road: the small roads beside it, and the planner's own crossovers."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.config.area import Corridor
from sirenplan.errors import InputError
from sirenplan.notes import Note, listed, note
from sirenplan.problem import Bools, sums
from sirenplan.roads.corridor import Route, find_route
from sirenplan.roads.links import Road, chain_links
from sirenplan.roads.network import MAIN_PART
from sirenplan.roads.segments import Segments, split
from sirenplan.roads.snap import Streets
from sirenplan.roads.tags import Rule

TURN_REACH_M = 1500.0
"""An interchange or a turning loop stays this near the carriageways that it connects."""
_CROSSOVER = Road(Rule("service", 20, 20, speed_assumed=True), "crossover")
_LEAST_MEDIAN_M = 1.0
_MEASURED_EVERY_M = 100.0


def turning_roads(pieces: Segments, chosen: Bools) -> Bools:
    """Mark the pieces, besides the `chosen`, that lie near a one-way chosen road and link it with another point."""
    divided = pieces.take(chosen & (pieces.kmh == 0).any(axis=1))
    along = shapely.get_coordinates(shapely.segmentize(divided.lines, _MEASURED_EVERY_M))
    vertex_is_near = KDTree(along).query(pieces.xy, distance_upper_bound=TURN_REACH_M)[0] <= TURN_REACH_M
    near = ~chosen & (vertex_is_near[pieces.tail] | vertex_is_near[pieces.head])

    group = pieces.take(near).touching_groups()
    on_chosen_road = pieces.take(chosen).degree() > 0
    return near & (sums(group, on_chosen_road)[group[pieces.tail]] >= 2)


def add_crossovers(
    pieces: Segments, roads: list[Road], corridor: Corridor, area: Any, crs: str
) -> tuple[Route, list[Note], Segments]:
    """Join the carriageways at the planner's posts, and add the crossovers to `roads`.

    Without them the carriageways may not connect at all, so the route is traced on the roads as they lie.
    """
    group = pieces.touching_groups()[pieces.tail]
    touching = np.flatnonzero(group == sums(group, pieces.map_length_m()).argmax())
    route, notes = find_route(_as_streets(pieces.take(touching), roads, crs), corridor, area)
    for km in corridor.crossovers:
        route.check(km, "area.corridor.crossovers")

    streets, posts = _as_streets(pieces, roads, crs), np.array(corridor.crossovers)
    outbound, inbound = (streets.xy(route.spots(streets, posts, way)) for way in (True, False))
    if (undivided := np.hypot(*(outbound - inbound).T) < _LEAST_MEDIAN_M).any():
        raise InputError(
            f"area.corridor.crossovers: the road has no second carriageway at km "
            f"{listed(f'{km:g}' for km in posts[undivided])}. Vehicles can turn there already: remove it."
        )
    ends = np.r_[outbound, inbound]
    piece = pieces.tree.nearest(shapely.points(ends))
    pieces, vertex = pieces.with_vertices(ends)
    pieces = split(pieces, piece, vertex)
    tails, heads = np.split(vertex, 2)
    pieces = replace(
        pieces,
        tail=np.r_[pieces.tail, tails],
        head=np.r_[pieces.head, heads],
        way=np.r_[pieces.way, np.full(len(posts), len(roads))],
        kmh=np.r_[pieces.kmh, np.full((len(posts), 2), _CROSSOVER.rule.forward_kmh)],
    )
    roads.append(_CROSSOVER)
    text = f"Vehicles can cross the median at km {listed(f'{km:g}' for km in posts)} (area.corridor.crossovers)."
    return route, [*notes, note("assumed", text)], pieces


def _as_streets(pieces: Segments, roads: list[Road], crs: str) -> Streets:
    return Streets(chain_links(pieces, np.full(len(pieces.tail), MAIN_PART), roads, crs))
