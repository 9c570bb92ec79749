"""Gather roads, barriers and places from OpenStreetMap's elements, and read those from Overpass JSON."""

from collections.abc import Mapping
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sirenplan.errors import InputError
from sirenplan.roads.tags import KEYS, stops_vehicles
from sirenplan.roads.ways import OsmPlace, Ways

Reply = dict[str, Any]
"""Overpass's JSON, as it came."""
Element = dict[str, Any]
"""A node, way or relation in that."""
PLACE_TAGS = {
    ("amenity", "fire_station"): "fire",
    ("emergency", "ambulance_station"): "ambulance",
    ("amenity", "hospital"): "hospital",
}
_KEPT_KEYS = frozenset(KEYS)
_NOWHERE = (float("nan"), float("nan"))


class _Road(NamedTuple):
    nodes: list[int]
    tags: dict[str, str]
    positions: bytes | None
    """Its nodes' longitudes and latitudes as pairs of floats, if they came with it."""


class _Place(NamedTuple):
    nodes: list[int]
    kind: str
    tags: Mapping[str, str]


class Collector:
    """Gathers roads and places in any order, and joins them to their nodes at the end."""

    def __init__(self) -> None:
        self.position: dict[int, tuple[float, float]] = {}
        self.roads: list[_Road] = []
        self.places: list[_Place] = []
        self.barriers: set[int] = set()

    def add(self, nodes: list[int], tags: Mapping[str, str], positions: bytes | None = None) -> None:
        """Keep an element if its tags make it a road or a place."""
        if is_road(tags) and len(nodes) > 1:
            kept_tags = {key: str(value) for key, value in tags.items() if key in _KEPT_KEYS}
            self.roads.append(_Road(nodes, kept_tags, positions))
        self.places += [_Place(nodes, kind, tags) for kind in place_kinds(tags)]

    def missing_nodes(self) -> set[int]:
        """Find the nodes whose positions are needed, and not known."""
        of_roads = chain.from_iterable(road.nodes for road in self.roads if not road.positions)
        of_places = chain.from_iterable(place.nodes for place in self.places)
        return {*of_roads, *of_places} - self.position.keys()

    def ways(self) -> Ways:
        """Put together all that was gathered."""
        packed = b"".join(road.positions or self._packed_positions(road.nodes) for road in self.roads)
        lon, lat = np.frombuffer(packed).reshape(-1, 2).T.copy()
        return Ways(
            node=np.fromiter(chain.from_iterable(road.nodes for road in self.roads), np.int64),
            lon=lon,
            lat=lat,
            start=np.cumsum([0, *(len(road.nodes) for road in self.roads)]),
            tags=[road.tags for road in self.roads],
            places=self._located_places(),
            barriers=frozenset(self.barriers),
        )

    def _packed_positions(self, nodes: list[int]) -> bytes:
        return np.array([self.position.get(node, _NOWHERE) for node in nodes]).tobytes()

    def _located_places(self) -> list[OsmPlace]:
        """Put each place at the mean of its nodes. One whose nodes are all unknown is left out."""
        located = []
        for nodes, kind, tags in self.places:
            # An outline lists its first node twice.
            known = [self.position[node] for node in dict.fromkeys(nodes) if node in self.position]
            if known:
                lon, lat = np.mean(known, axis=0).tolist()
                takes_emergencies = kind != "hospital" or tags.get("emergency") != "no"
                located.append(OsmPlace(kind, str(tags.get("name", "")), lon, lat, takes_emergencies))
        return located


def is_road(tags: Mapping[str, str]) -> bool:
    """Tell whether tags are those of a road or a ferry route."""
    return "highway" in tags or tags.get("route") == "ferry"


def place_kinds(tags: Mapping[str, str]) -> list[str]:
    """List the kinds of place that tags stand for. A station may be both a fire and an ambulance station."""
    return [kind for (key, value), kind in PLACE_TAGS.items() if tags.get(key) == value]


def read_overpass(reply: Reply, source: Path) -> Ways:
    """Read an Overpass reply, or a snapshot made of several. `source` is the file that holds it."""
    if "remark" in reply:
        raise InputError(
            f"{source}: is a partial Overpass reply ({reply['remark']}). Download it again, or use an extract."
        )
    found = Collector()
    try:
        elements = reply["elements"]
        way_nodes = {element["id"]: element.get("nodes", []) for element in elements if element["type"] == "way"}
        for element in elements:
            _add_element(found, element, way_nodes)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: is not a whole Overpass reply ({error!r}). Ask with `out body; >; out;`."
        ) from None
    return found.ways()


def _add_element(found: Collector, element: Element, way_nodes: Mapping[int, list[int]]) -> None:
    tags = element.get("tags", {})
    if element["type"] == "way":
        # After `out geom`, a way brings its nodes' positions with it.
        for node, position in zip(element["nodes"], element.get("geometry", []), strict=False):
            if position:
                found.position[node] = (float(position["lon"]), float(position["lat"]))
        found.add(element["nodes"], tags)
    elif element["type"] == "node":
        found.position[element["id"]] = (float(element["lon"]), float(element["lat"]))
        if stops_vehicles(tags):
            found.barriers.add(element["id"])
        found.add([element["id"]], tags)
    else:
        ways = (member["ref"] for member in element.get("members", []) if member["type"] == "way")
        nodes = [node for way in ways for node in way_nodes.get(way, [])]
        # A relation may be a place. Marked as an area, it is never driven as a road.
        found.add(nodes, {**tags, "area": "yes"})
