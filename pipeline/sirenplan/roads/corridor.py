"""Kilometre posts along a long road."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from sirenplan.config.area import Corridor
from sirenplan.errors import InputError
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.notes import Note, note
from sirenplan.roads.area import corridor_line
from sirenplan.roads.crs import DEGREES, ELLIPSOID, project_shape
from sirenplan.roads.network import MAIN_PART, Spots
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets

BOTH, OUTBOUND, INBOUND = 0, 1, 2
DIRECTIONS = ("both", "outbound", "inbound")
"""Outbound leads away from post 0. An undivided road, and any road beside the corridor, serves both."""
_ADVICE = "Check area.corridor, widen its width_m, or add crossovers to it so that the two carriageways connect."
_HEADING_KM = 0.05
_CHECKED_POSTS, _MOST_UNCONNECTED = 1000, 0.5
_WRONG_WAY = 3.0
"""How much dearer a one-way road is against its traffic, so that the route keeps to the outbound carriageway."""


@dataclass(frozen=True)
class Route:
    """A corridor's centre line in the network's CRS, and the number of its last post."""

    line: Any
    km: float

    def xy(self, km: Floats) -> Floats:
        """Find posts on the map."""
        share = np.clip(np.asarray(km) / self.km, 0, 1)
        return shapely.get_coordinates(shapely.line_interpolate_point(self.line, share, normalized=True))

    def km_at(self, points: Floats) -> Floats:
        """Find the post nearest to each point."""
        return shapely.line_locate_point(self.line, shapely.points(points), normalized=True) * self.km

    def spots(self, streets: Streets, km: Floats, outbound: Any) -> Spots:
        """Put posts on the carriageway that leads away from post 0 or, where not `outbound`, back to it."""
        sign = np.broadcast_to(np.where(outbound, 1, -1), len(km))
        return streets.snap_heading(self.xy(km), self.heading(km) * sign[:, None])[0]

    def on_carriageway(self, streets: Streets, km: Floats, outbound: Any) -> Floats:
        """Find posts on their carriageways. Where the road is not in the network, they stay on the route."""
        on_route, snapped = self.xy(km), streets.xy(self.spots(streets, km, outbound))
        missing = np.hypot(*(snapped - on_route).T) > OTHER_CARRIAGEWAY_M
        return np.where(missing[:, None], on_route, snapped)

    def heading(self, km: Floats) -> Floats:
        """Give the unit vector that leads away from post 0 at each post."""
        step = self.xy(km + _HEADING_KM) - self.xy(km - _HEADING_KM)
        return step / np.maximum(np.hypot(*step.T), 1e-9)[:, None]

    def on_left(self, points: Floats) -> Bools:
        """Tell which points lie to the left of a driver who is leaving post 0."""
        km = self.km_at(points)
        heading, offset = self.heading(km), points - self.xy(km)
        return heading[:, 0] * offset[:, 1] > heading[:, 1] * offset[:, 0]

    def directions(self, streets: Streets, spots: Spots) -> Ints:
        """Tell which direction's traffic passes each spot: OUTBOUND, INBOUND or BOTH."""
        xy = streets.xy(spots)
        km = self.km_at(xy)
        beside = np.hypot(*(xy - self.xy(km)).T) <= OTHER_CARRIAGEWAY_M
        cosine = (streets.traffic_heading(spots) * self.heading(km)).sum(axis=1) * beside
        return np.select([cosine > 0, cosine < 0], [OUTBOUND, INBOUND], BOTH)

    def check(self, km: float, setting: str) -> None:
        """Refuse a post past the end."""
        if km > self.km + 0.05:
            raise InputError(
                f"{setting}: post {km:g} lies past the corridor's end at {self.km:.1f} km. Correct it, or "
                "set area.corridor.length_km to the number of the last post."
            )


def find_route(streets: Streets, corridor: Corridor, area: Any) -> tuple[Route, list[Note]]:
    """Trace the fastest way between a corridor's ends within its area, against one-way rules only where it must."""
    import networkx as nx

    network = streets.network
    usable = network.settled & (network.part == MAIN_PART)
    sketch = project_shape(corridor_line(corridor), DEGREES, network.crs)
    ends, away_m = streets.snap(shapely.get_coordinates(sketch)[[0, -1]], usable)
    if away_m.max() > corridor.width_m:
        raise InputError(f"area.corridor: an end is {away_m.max() / 1000:.1f} km from a connected road. {_ADVICE}")
    cost = network.length_m / np.maximum(network.forward_kmh, network.backward_kmh)
    graph = nx.DiGraph()

    def add(one: object, other: object, link: int, first: float, last: float, extra: float = 0) -> None:
        for start, end, forward in ((one, other, last > first), (other, one, first > last)):
            is_open = (network.forward_kmh if forward else network.backward_kmh)[link] > 0
            weight = cost[link] * abs(last - first) * (1 if is_open else _WRONG_WAY) + extra
            if not graph.has_edge(start, end) or weight < graph[start][end]["weight"]:
                graph.add_edge(start, end, weight=weight, link=link, share={one: first, other: last})

    shapely.prepare(area)
    for link in np.flatnonzero(
        shapely.intersects(area, streets.lines) & (network.part == MAIN_PART) & ~network.track
    ).tolist():
        add(int(network.tail[link]), int(network.head[link]), link, 0, 1)
    # Each end may lie on either carriageway, so it joins every road beside it, at a walking pace.
    beside: list[dict[int, float]] = []
    for name, end in zip(("first", "last"), shapely.points(streets.xy(ends)), strict=True):
        links = np.flatnonzero(shapely.dwithin(streets.lines, end, OTHER_CARRIAGEWAY_M) & usable).tolist()
        beside.append(
            dict(zip(links, shapely.line_locate_point(streets.lines[links], end, normalized=True), strict=True))
        )
        for link, share in beside[-1].items():
            add(name, (name, link), link, share, share, extra=streets.lines[link].distance(end) / 5)
            add((name, link), int(network.tail[link]), link, share, 0)
            add((name, link), int(network.head[link]), link, share, 1)
    for link in beside[0].keys() & beside[1].keys():
        add(("first", link), ("last", link), link, beside[0][link], beside[1][link])
    try:
        path = nx.shortest_path(graph, "first", "last", weight="weight")
    except nx.NetworkXNoPath:
        raise InputError(f"area.corridor: no road within it joins its two ends. {_ADVICE}") from None
    edges = [(graph[one][other], one, other) for one, other in nx.utils.pairwise(path)]
    parts = [substring(streets.lines[e["link"]], e["share"][a], e["share"][b], normalized=True) for e, a, b in edges]
    line = shapely.remove_repeated_points(shapely.LineString(shapely.get_coordinates(parts)))
    km = ELLIPSOID.geometry_length(project_shape(line, network.crs, DEGREES)) / 1000
    if line.length <= 0.6 * sketch.length:
        raise InputError(
            f"area.corridor: the fastest way between its ends is {km:.1f} km, far shorter than its line of "
            f"{sketch.length / 1000:.1f} km. Narrow width_m; for a ring road, start and end well apart."
        )
    if corridor.length_km is None:
        return Route(line, km), []
    text = f"The corridor measures {km:.1f} km. Its posts are stretched to end at {corridor.length_km:g}."
    return Route(line, corridor.length_km), [
        note("assumed" if abs(km / corridor.length_km - 1) < 0.1 else "warning", text)
    ]


def unconnected_notes(streets: Streets, route: Route) -> list[Note]:
    """Warn of the posts at which the route is not in the network's main part, as it is past the last place to turn."""
    km = np.linspace(0, route.km, _CHECKED_POSTS)
    main = streets.network.settled & (streets.network.part == MAIN_PART)
    missing = streets.snap(route.xy(km), main)[1] > OTHER_CARRIAGEWAY_M
    if missing.mean() > _MOST_UNCONNECTED:
        raise InputError(f"area.corridor: vehicles cannot both reach and leave {missing.mean():.0%} of it. {_ADVICE}")
    text = (
        f"Vehicles cannot both reach and leave {missing.mean() * route.km:.1f} km of the corridor, between km "
        f"{km[missing].min(initial=route.km):.1f} and {km[missing].max(initial=0):.1f}, so calls there are reached off "
        "the road or not at all. Raise roads.margin_m to take in the next interchange, or add area.corridor.crossovers."
    )
    return [note("warning", text)] if missing.any() else []
