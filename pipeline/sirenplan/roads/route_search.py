"""Find a corridor's route on the roads, from the planner's sketch of it."""

from collections.abc import Hashable
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from sirenplan.config.area import Corridor
from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools
from sirenplan.notes import Note, note
from sirenplan.roads.area import corridor_line
from sirenplan.roads.corridor import Route
from sirenplan.roads.crs import DEGREES, ELLIPSOID, project_shape
from sirenplan.roads.geometry import as_points
from sirenplan.roads.network import MAIN_PART
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets

_ADVICE = "Check area.corridor, widen its width_m, or add crossovers to it so that the two carriageways connect."
_WRONG_WAY = 3.0
"""How much dearer a one-way road is against its traffic, so that the route keeps to the outbound carriageway."""
_WALK_KMH = 5
_LEAST_OF_SKETCH = 0.6
"""A route that is at most this share of the sketch's length has taken a short cut that the planner did not mean."""
_USUAL_STRETCH = 0.1
"""Posts that are stretched or shrunk by this share or more get a warning."""
_CHECKED_POSTS = 1000
_MOST_UNCONNECTED = 0.5
"""If more than this share of the route is outside the network's main part, the corridor is refused."""
_FIRST, _LAST = "first", "last"


def find_route(streets: Streets, corridor: Corridor, area: BaseGeometry | None) -> tuple[Route, list[Note]]:
    """Trace the fastest way between a corridor's ends, against one-way rules only where it must.

    The route keeps to `area`, a polygon in the network's CRS, if there is one.
    """
    crs = streets.network.crs
    sketch = project_shape(corridor_line(corridor), DEGREES, crs)
    ends, away_m = streets.snap(shapely.get_coordinates(sketch)[[0, -1]], streets.network.main_roads)
    if away_m.max() > corridor.width_m:
        raise InputError(f"area.corridor: an end is {away_m.max() / 1000:.1f} km from a connected road. {_ADVICE}")

    graph = _RouteGraph(streets)
    graph.add_links(_links_to_follow(streets, area))
    first, last = as_points(streets.xy(ends))
    graph.add_ends(first, last)
    line = graph.fastest_line()

    km = ELLIPSOID.geometry_length(project_shape(line, crs, DEGREES)) / 1000
    if line.length <= _LEAST_OF_SKETCH * sketch.length:
        raise InputError(
            f"area.corridor: the fastest way between its ends is {km:.1f} km, far shorter than its line of "
            f"{sketch.length / 1000:.1f} km. Narrow width_m; for a ring road, start and end well apart."
        )
    if corridor.length_km is None:
        return Route(line, km), []
    text = f"The corridor measures {km:.1f} km. Its posts are stretched to end at {corridor.length_km:g}."
    stretch = abs(km / corridor.length_km - 1)
    return Route(line, corridor.length_km), [note("assumed" if stretch < _USUAL_STRETCH else "warning", text)]


def unconnected_notes(streets: Streets, route: Route) -> list[Note]:
    """Warn of the posts at which the route is not in the network's main part, as it is past the last place to turn."""
    km = np.linspace(0, route.km, _CHECKED_POSTS)
    _, away_m = streets.snap(route.xy(km), streets.network.main_roads)
    missing = away_m > OTHER_CARRIAGEWAY_M
    if not missing.any():
        return []
    if missing.mean() > _MOST_UNCONNECTED:
        raise InputError(f"area.corridor: vehicles cannot both reach and leave {missing.mean():.0%} of it. {_ADVICE}")
    text = (
        f"Vehicles cannot both reach and leave {missing.mean() * route.km:.1f} km of the corridor, between km "
        f"{km[missing].min():.1f} and {km[missing].max():.1f}, so calls there are reached off the road or not at all. "
        "Raise roads.margin_m to take in the next interchange, or add area.corridor.crossovers."
    )
    return [note("warning", text)]


def _links_to_follow(streets: Streets, area: BaseGeometry | None) -> Bools:
    links = (streets.network.part == MAIN_PART) & ~streets.network.track
    if area is None:
        return links
    shapely.prepare(area)
    return links & shapely.intersects(area, streets.lines)


class _RouteGraph:
    """A directed graph in which each edge is a stretch of one link, and can be driven in both directions.

    Its nodes are the network's, the corridor's two ends, and each end's foot on every link beside it. An edge's
    `weight` is a time, in metres per km/h. Its `shares` say where on its `link` it starts and ends.
    """

    def __init__(self, streets: Streets) -> None:
        import networkx as nx

        self._graph = nx.DiGraph()
        self._lines = streets.lines
        self._network = network = streets.network
        self._link_time = network.length_m / np.maximum(network.forward_kmh, network.backward_kmh)

    def add_links(self, links: Bools) -> None:
        """Add whole links."""
        for link in np.flatnonzero(links).tolist():
            self._connect(int(self._network.tail[link]), int(self._network.head[link]), link, 0, 1)

    def add_ends(self, first: shapely.Point, last: shapely.Point) -> None:
        """Add the corridor's ends."""
        first_feet = self._add_end(_FIRST, first)
        last_feet = self._add_end(_LAST, last)
        # If both lie beside one link, the route need not pass a junction.
        for link in first_feet.keys() & last_feet.keys():
            self._connect((_FIRST, link), (_LAST, link), link, first_feet[link], last_feet[link])

    def fastest_line(self) -> shapely.LineString:
        """Draw the fastest way from the first end to the last."""
        import networkx as nx

        try:
            path = nx.shortest_path(self._graph, _FIRST, _LAST, weight="weight")
        except nx.NetworkXNoPath:
            raise InputError(f"area.corridor: no road within it joins its two ends. {_ADVICE}") from None
        stretches = []
        for start, end in pairwise(path):
            edge = self._graph[start][end]
            start_share, end_share = edge["shares"]
            stretches.append(substring(self._lines[edge["link"]], start_share, end_share, normalized=True))
        return shapely.remove_repeated_points(shapely.LineString(shapely.get_coordinates(stretches)))

    def _add_end(self, name: str, point: shapely.Point) -> dict[int, float]:
        """Join an end to every road beside it, at a walking pace, since it may lie on either carriageway.

        Gives those links, each with the share of its length at which the end's foot lies.
        """
        beside = shapely.dwithin(self._lines, point, OTHER_CARRIAGEWAY_M) & self._network.main_roads
        links = np.flatnonzero(beside)
        shares = shapely.line_locate_point(self._lines[links], point, normalized=True)
        feet = dict(zip(links.tolist(), shares, strict=True))
        for link, share in feet.items():
            foot = (name, link)
            self._connect(name, foot, link, share, share, walk=self._lines[link].distance(point) / _WALK_KMH)
            self._connect(foot, int(self._network.tail[link]), link, share, 0)
            self._connect(foot, int(self._network.head[link]), link, share, 1)
        return feet

    def _connect(
        self, one: Hashable, other: Hashable, link: int, one_share: float, other_share: float, walk: float = 0
    ) -> None:
        """Add the edges between two nodes on a link."""
        self._add_edge(one, other, link, one_share, other_share, walk)
        self._add_edge(other, one, link, other_share, one_share, walk)

    def _add_edge(
        self, start: Hashable, end: Hashable, link: int, start_share: float, end_share: float, walk: float
    ) -> None:
        """Add an edge, unless a quicker one joins the same nodes."""
        kmh = self._network.forward_kmh if end_share > start_share else self._network.backward_kmh
        penalty = 1 if kmh[link] > 0 else _WRONG_WAY
        weight = self._link_time[link] * abs(end_share - start_share) * penalty + walk
        if not self._graph.has_edge(start, end) or weight < self._graph[start][end]["weight"]:
            self._graph.add_edge(start, end, weight=weight, link=link, shares=(start_share, end_share))
