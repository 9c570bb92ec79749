"""What lets a vehicle turn round on a divided road: the small roads beside it, and the planner's own crossovers."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from sirenplan.config.area import Corridor
from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, sums
from sirenplan.notes import Note, listed, note
from sirenplan.roads.corridor import Route, find_route
from sirenplan.roads.links import Road, chain_links
from sirenplan.roads.network import MAIN_PART
from sirenplan.roads.segments import Segments, split
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets
from sirenplan.roads.tags import Rule

TURN_REACH_M = 1500.0
"""An interchange or a turning loop stays this near the carriageways that it connects."""
_CROSSOVER = Road(Rule("service", 20, 20, speed_assumed=True), "crossover")
_LEAST_MEDIAN_M = 1.0
_MEASURED_EVERY_M = 100.0


def trace_route(
    pieces: Segments, roads: list[Road], corridor: Corridor, area: Any, crs: str
) -> tuple[Route, list[Note]]:
    """Find the route on roads as they lie, before the places to turn connect their carriageways."""
    group = pieces.touching_groups()[pieces.tail]
    longest = pieces.take(group == sums(group, pieces.map_length_m()).argmax())
    return find_route(_as_streets(longest, roads, crs), corridor, area)


def turning_roads(pieces: Segments, chosen: Bools, route: Route) -> Bools:
    """Mark the pieces, besides the `chosen`, that lie near the route's carriageways and link two points of them."""

    def near(lines: Any, reach_m: float) -> Bools:
        along = shapely.get_coordinates(shapely.segmentize(lines, _MEASURED_EVERY_M))
        vertex_is_near = KDTree(along).query(pieces.xy, distance_upper_bound=reach_m)[0] <= reach_m
        return vertex_is_near[pieces.tail] | vertex_is_near[pieces.head]

    carriageways = chosen & (pieces.kmh == 0).any(axis=1) & near(route.line, OTHER_CARRIAGEWAY_M)
    beside = ~chosen & near(pieces.take(carriageways).lines, TURN_REACH_M)
    group = pieces.take(beside).touching_groups()
    on_chosen_road = pieces.take(chosen).degree() > 0
    return beside & (sums(group, on_chosen_road)[group[pieces.tail]] >= 2)


def add_crossovers(
    pieces: Segments, roads: list[Road], route: Route, posts_km: list[float], crs: str
) -> tuple[Segments, list[Road], Note]:
    """Join the carriageways at the planner's posts. Gives the pieces and the roads with the crossovers among them."""
    for km in posts_km:
        route.check(km, "area.corridor.crossovers")
    streets, posts = _as_streets(pieces, roads, crs), np.array(posts_km)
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
    text = f"Vehicles can cross the median at km {listed(f'{km:g}' for km in posts)} (area.corridor.crossovers)."
    return pieces, [*roads, _CROSSOVER], note("assumed", text)


def _as_streets(pieces: Segments, roads: list[Road], crs: str) -> Streets:
    return Streets(chain_links(pieces, np.full(len(pieces.tail), MAIN_PART), roads, crs))
