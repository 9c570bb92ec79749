"""Read OpenStreetMap's own formats: extracts and Overpass JSON."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from sirenplan.errors import InputError
from sirenplan.roads.tags import KEYS, stops_vehicles
from sirenplan.roads.ways import OsmPlace, Ways

PLACE_TAGS = {
    ("amenity", "fire_station"): "fire",
    ("emergency", "ambulance_station"): "ambulance",
    ("amenity", "hospital"): "hospital",
}
Box = tuple[float, float, float, float]
_KEYS, _WKB_HEADER = frozenset(KEYS), 9
_NOWHERE = (float("nan"), float("nan"))


class _Collector:
    """Gathers roads and places in any order, and joins them to their nodes at the end.

    A road may bring its nodes' positions with it, as the bytes of pairs of floats.
    """

    def __init__(self) -> None:
        self.position: dict[int, tuple[float, float]] = {}
        self.roads: list[tuple[list[int], dict[str, str], bytes | None]] = []
        self.places: list[tuple[list[int], str, Mapping[str, str]]] = []
        self.barriers: set[int] = set()

    def add(self, nodes: list[int], tags: Mapping[str, str], positions: bytes | None = None) -> None:
        if _is_road(tags) and len(nodes) > 1:
            self.roads.append((nodes, {key: str(value) for key, value in tags.items() if key in _KEYS}, positions))
        self.places += [(nodes, kind, tags) for kind in _place_kinds(tags)]

    def missing(self) -> set[int]:
        wanted = chain(*(road[0] for road in self.roads if not road[2]), *(place[0] for place in self.places))
        return set(wanted) - self.position.keys()

    def ways(self) -> Ways:
        packed = (
            own or np.array([self.position.get(ref, _NOWHERE) for ref in nodes]).tobytes()
            for nodes, _, own in self.roads
        )
        lon, lat = np.frombuffer(b"".join(packed)).reshape(-1, 2).T.copy()
        places = []
        for nodes, kind, tags in self.places:
            if known := [self.position[ref] for ref in dict.fromkeys(nodes) if ref in self.position]:
                centre = np.mean(known, axis=0).tolist()
                takes_emergencies = kind != "hospital" or tags.get("emergency") != "no"
                places.append(OsmPlace(kind, str(tags.get("name", "")), centre[0], centre[1], takes_emergencies))
        node = np.fromiter(chain.from_iterable(road[0] for road in self.roads), np.int64)
        start = np.cumsum([0, *(len(road[0]) for road in self.roads)])
        road_tags = [road[1] for road in self.roads]
        return Ways(node, lon, lat, start, road_tags, places=places, barriers=frozenset(self.barriers))


def _is_road(tags: Mapping[str, str]) -> bool:
    return "highway" in tags or tags.get("route") == "ferry"


def _place_kinds(tags: Mapping[str, str]) -> list[str]:
    return [kind for (key, value), kind in PLACE_TAGS.items() if tags.get(key) == value]


def read_extract(path: Path, file_format: str, near: Box | None) -> Ways:
    """Read `.osm.pbf` or OSM XML. With `near`, ways that start over half a degree from it are skipped."""
    import osmium

    west, south, east, north = np.add(near or (-180, -90, 180, 90), (-0.5, -0.5, 0.5, 0.5)).tolist()
    found = _Collector()
    outlines: dict[int, dict[str, str]] = {}

    def read(entities: Any) -> Any:
        return osmium.FileProcessor(osmium.io.File(str(path), file_format), entities)

    try:
        lines = osmium.geom.WKBFactory()
        for item in (
            read(osmium.osm.ALL)
            .with_locations()
            .with_filter(osmium.filter.KeyFilter("highway", "route", "barrier", "amenity", "emergency"))
        ):
            # Running off the end of the tags throws in C++, which takes longer than reading them.
            tags = dict(islice(item.tags, len(item.tags)))
            is_place = bool(_place_kinds(tags))
            if item.is_node() and stops_vehicles(tags):
                found.barriers.add(item.id)
            if item.is_way() and len(item.nodes) and (is_place or _is_road(tags)):
                first = item.nodes[0].location
                if near and first.valid() and not (west <= first.lon <= east and south <= first.lat <= north):
                    continue
                positions = None
                if not is_place:
                    with suppress(RuntimeError, osmium.InvalidLocationError):
                        positions = bytes.fromhex(lines.create_linestring(item, osmium.geom.ALL))[_WKB_HEADER:]
                if not positions:
                    found.position.update((n.ref, (n.lon, n.lat)) for n in item.nodes if n.location.valid())
                found.add([node.ref for node in item.nodes], tags, positions)
            elif is_place and item.is_node() and item.location.valid():
                found.position[item.id] = (item.lon, item.lat)
                found.add([item.id], tags)
            elif is_place and item.is_relation():
                members = [member.ref for member in item.members if member.type == "w" and member.ref > 0]
                outlines.update(dict.fromkeys(members[:1], tags))
        if outlines:
            for way in read(osmium.osm.WAY).with_filter(osmium.filter.IdFilter(list(outlines))):
                found.add([node.ref for node in way.nodes], outlines[way.id])
        # Editors give new nodes negative ids, and Overpass may list nodes last. Osmium's index misses both.
        if missing := found.missing():
            again = read(osmium.osm.NODE)
            for node in again.with_filter(osmium.filter.IdFilter(missing)) if min(missing) > 0 else again:
                if node.id in missing and node.location.valid():
                    found.position[node.id] = (node.lon, node.lat)
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        raise InputError(
            f"{path}: is cut short, or is not an OpenStreetMap extract ({error}). Download it again."
        ) from None
    if near and not found.roads:
        # Read it all, so that the error can say where its roads are.
        return read_extract(path, file_format, None)
    return found.ways()


def read_overpass(reply: Mapping[str, Any], source: object) -> Ways:
    """Read an Overpass reply, or a snapshot made of several."""
    if "remark" in reply:
        raise InputError(
            f"{source}: is a partial Overpass reply ({reply['remark']}). Download it again, or use an extract."
        )
    found = _Collector()
    try:
        members = {e["id"]: e.get("nodes", []) for e in reply["elements"] if e["type"] == "way"}
        for element in reply["elements"]:
            if element["type"] == "node":
                found.position[element["id"]] = (float(element["lon"]), float(element["lat"]))
                nodes = [element["id"]]
                if stops_vehicles(element.get("tags", {})):
                    found.barriers.add(element["id"])
            elif element["type"] == "way":
                nodes = element["nodes"]
                for ref, at in zip(nodes, element.get("geometry", []), strict=False):
                    if at:
                        found.position[ref] = (float(at["lon"]), float(at["lat"]))
            else:
                parts = (m["ref"] for m in element.get("members", []) if m["type"] == "way")
                nodes = [ref for part in parts for ref in members.get(part, [])]
            tags = element.get("tags", {})
            found.add(nodes, tags if element["type"] == "way" else {**tags, "area": "yes"})
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{source}: is not a whole Overpass reply ({error!r}). Ask with `out body; >; out;`."
        ) from None
    return found.ways()
