"""Kilometre posts along a long road."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from shapely.ops import substring

from sirenplan.config.area import Corridor
from sirenplan.errors import InputError
from sirenplan.notes import Note, note
from sirenplan.problem import Floats
from sirenplan.roads.area import corridor_line
from sirenplan.roads.crs import DEGREES, ELLIPSOID, project_shape
from sirenplan.roads.network import Spots
from sirenplan.roads.snap import OTHER_CARRIAGEWAY_M, Streets

_ADVICE = "Check area.corridor, widen its width_m, or add roads.classes so that the two carriageways connect."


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
        heading = self.xy(km + 0.01) - self.xy(km - 0.01)
        heading *= (np.where(outbound, 1, -1) / np.maximum(np.hypot(*heading.T), 1e-9))[:, None]
        return streets.snap_heading(self.xy(km), heading)[0]

    def check(self, km: float, setting: str) -> None:
        """Refuse a post past the end."""
        if km > self.km + 0.05:
            raise InputError(
                f"{setting}: post {km:g} lies past the corridor's end at {self.km:.1f} km. Correct it, or "
                "set area.corridor.length_km to the number of the last post."
            )


def find_route(streets: Streets, corridor: Corridor, area: Any) -> tuple[Route, list[Note]]:
    """Trace the fastest way between a corridor's ends within its area, ignoring one-way rules."""
    import networkx as nx

    network = streets.network
    sketch = project_shape(corridor_line(corridor), DEGREES, network.crs)
    ends, away_m = streets.snap(shapely.get_coordinates(sketch)[[0, -1]])
    if away_m.max() > corridor.width_m:
        raise InputError(f"area.corridor: an end is {away_m.max() / 1000:.1f} km from a connected road. {_ADVICE}")
    cost = network.length_m / np.maximum(network.forward_kmh, network.backward_kmh)
    graph = nx.Graph()

    def add(one: object, other: object, link: int, first: float, last: float) -> None:
        weight = cost[link] * abs(last - first)
        if not graph.has_edge(one, other) or weight < graph[one][other]["weight"]:
            graph.add_edge(one, other, weight=weight, link=link, share={one: first, other: last})

    shapely.prepare(area)
    for link in np.flatnonzero(shapely.intersects(area, streets.lines)).tolist():
        add(int(network.tail[link]), int(network.head[link]), link, 0, 1)
    # Each end may lie on either carriageway, so it joins every road beside it, at a walking pace.
    beside: list[dict[int, float]] = []
    for name, end in zip(("first", "last"), shapely.points(streets.xy(ends)), strict=True):
        links = np.flatnonzero(shapely.dwithin(streets.lines, end, OTHER_CARRIAGEWAY_M)).tolist()
        beside.append(
            dict(zip(links, shapely.line_locate_point(streets.lines[links], end, normalized=True), strict=True))
        )
        for link, share in beside[-1].items():
            add(name, (name, link), link, share, share)
            graph[name][name, link]["weight"] = streets.lines[link].distance(end) / 5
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
