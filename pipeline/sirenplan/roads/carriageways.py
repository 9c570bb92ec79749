"""What lets a vehicle turn round on a divided road: the small roads beside it, and the planner's own crossovers."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Corridor
from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, sums
from sirenplan.notes import Note, listed, note
from sirenplan.roads.corridor import Route
from sirenplan.roads.geometry import Geometries, as_points, lengths
from sirenplan.roads.links import chain_links
from sirenplan.roads.network import MAIN_PART
from sirenplan.roads.route_search import find_route
from sirenplan.roads.rules import Road
from sirenplan.roads.segments import Segments, split
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets
from sirenplan.roads.tags import Rule

TURN_REACH_M = 1500.0
"""An interchange or a turning loop stays this near the carriageways that it connects."""
_CROSSOVER_KMH = 20
_CROSSOVER = Road(Rule("service", _CROSSOVER_KMH, _CROSSOVER_KMH, speed_assumed=True), "crossover")
_LEAST_MEDIAN_M = 1.0
"""Where the two directions lie closer together than this, the road is undivided."""
_MEASURED_EVERY_M = 100.0


def trace_route(
    pieces: Segments, roads: list[Road], corridor: Corridor, area: BaseGeometry | None, crs: str
) -> tuple[Route, list[Note]]:
    """Find the route on roads as they lie, before the places to turn connect their carriageways."""
    group = pieces.touching_groups()[pieces.tail]
    longest = sums(group, pieces.map_length_m()).argmax()
    return find_route(_as_streets(pieces.take(group == longest), roads, crs), corridor, area)


def turning_roads(pieces: Segments, in_classes: Bools, route: Route) -> Bools:
    """Mark the pieces outside `roads.classes` that lie near the route's carriageways, and link two points of them."""
    one_way = (pieces.kmh == 0).any(axis=1)
    carriageways = in_classes & one_way & _near(pieces, route.line, OTHER_CARRIAGEWAY_M)
    beside = ~in_classes & _near(pieces, pieces.take(carriageways).lines, TURN_REACH_M)
    # A group of small roads that touches the main ones only once is a dead end, and no way round.
    group = pieces.take(beside).touching_groups()
    on_main_road = pieces.take(in_classes).degree() > 0
    contacts = sums(group, on_main_road)
    return beside & (contacts[group[pieces.tail]] >= 2)


def _near(pieces: Segments, lines: BaseGeometry | Geometries, reach_m: float) -> Bools:
    """Tell which pieces have an end within reach of some lines. Points along the lines stand for them."""
    along = shapely.get_coordinates(shapely.segmentize(lines, _MEASURED_EVERY_M))
    away_m, _ = KDTree(along).query(pieces.xy, distance_upper_bound=reach_m)
    vertex_is_near = np.asarray(away_m) <= reach_m
    return vertex_is_near[pieces.tail] | vertex_is_near[pieces.head]


def add_crossovers(
    pieces: Segments, roads: list[Road], route: Route, posts_km: list[float], crs: str
) -> tuple[Segments, list[Road], Note]:
    """Join the carriageways at the planner's posts. Gives the pieces and the roads with the crossovers among them."""
    for km in posts_km:
        route.check(km, "area.corridor.crossovers")
    streets = _as_streets(pieces, roads, crs)
    posts = np.array(posts_km)
    outbound = streets.xy(route.spots(streets, posts, outbound=True))
    inbound = streets.xy(route.spots(streets, posts, outbound=False))
    undivided = lengths(outbound - inbound) < _LEAST_MEDIAN_M
    if undivided.any():
        raise InputError(
            f"area.corridor.crossovers: the road has no second carriageway at km "
            f"{listed(f'{km:g}' for km in posts[undivided])}. Vehicles can turn there already: remove it."
        )

    # Give both carriageways a vertex at each post.
    ends = np.r_[outbound, inbound]
    piece = pieces.tree.nearest(as_points(ends))
    pieces, vertex = pieces.with_vertices(ends)
    pieces = split(pieces, piece, vertex)

    # The pieces between those vertices all belong to one new way.
    tails, heads = np.split(vertex, 2)
    pieces = replace(
        pieces,
        tail=np.r_[pieces.tail, tails],
        head=np.r_[pieces.head, heads],
        way=np.r_[pieces.way, np.full(len(posts), len(roads))],
        kmh=np.r_[pieces.kmh, np.full((len(posts), 2), _CROSSOVER_KMH)],
    )
    text = f"Vehicles can cross the median at km {listed(f'{km:g}' for km in posts)} (area.corridor.crossovers)."
    return pieces, [*roads, _CROSSOVER], note("assumed", text)


def _as_streets(pieces: Segments, roads: list[Road], crs: str) -> Streets:
    """Make a network in which all the pieces count as the main part, whether or not they connect."""
    return Streets(chain_links(pieces, np.full(len(pieces.tail), MAIN_PART), roads, crs))
