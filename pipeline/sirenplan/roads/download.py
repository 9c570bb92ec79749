"""Fetch roads and places from Overpass, tile by tile. A download that fails keeps its finished tiles, and resumes."""

import gzip
import hashlib
import json
import shutil
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sirenplan.config.area import Roads
from sirenplan.errors import DownloadError
from sirenplan.files.store import FORMAT, replacing
from sirenplan.notes import counted
from sirenplan.roads import overpass
from sirenplan.roads.carriageways import TURN_REACH_M
from sirenplan.roads.client import Busy, Client
from sirenplan.roads.crs import widen
from sirenplan.roads.tags import Rule, read_tags

_TILES = "unfinished"
_KEPT_DAYS = 7
"""Older tiles are fetched again, so that a snapshot shows the roads of one week."""
_MOST_SPLITS = 4
Reply = dict[str, Any]


class _OutOfMemory(Exception):
    """The server cannot hold the answer for a tile."""


class _Download:
    """The elements that have come so far. Each finished request is also kept in `folder`."""

    def __init__(self, settings: Roads, folder: Path, tell: Callable[[str], None]) -> None:
        self.client = Client(settings.overpass_url.rstrip("/").removesuffix("/interpreter"), settings, tell)
        self.elements: dict[tuple[str, int], dict[str, Any]] = {}
        self.osm3s: dict[str, Any] = {}
        self.finished = 0
        self._timeout_s, self._folder, self._tell = settings.timeout_s, folder, tell

    def add(self, reply: Reply) -> None:
        for element in reply["elements"]:
            self.elements.setdefault((element["type"], element["id"]), {}).update(element)
        self.osm3s = reply.get("osm3s") or self.osm3s

    def fetch(self, what: str, filters: list[str], tiles: list[Any]) -> None:
        for number, tile in enumerate(tiles, 1):
            self._tell(f"    {what}: tile {number} of {len(tiles)}")
            self._fetch_tile(filters, tile, 0)

    def _fetch_tile(self, filters: list[str], tile: Any, splits: int) -> None:
        # A longer time limit, or another server, asks for the same data.
        path = self._folder / f"{hashlib.sha256(overpass.query(filters, tile, 0).encode()).hexdigest()[:16]}.json.gz"
        reply = _kept_reply(path) or self._ask(filters, tile, path)
        if not reply.get("split"):
            self.add(reply)
            self.finished += 1
        elif splits == _MOST_SPLITS:
            path.unlink()
            raise self.client.failure("it ran out of memory, even on very small tiles")
        else:
            for quarter in overpass.quarters(tile):
                self._fetch_tile(filters, quarter, splits + 1)

    def _ask(self, filters: list[str], tile: Any, path: Path) -> Reply:
        try:
            query = overpass.query(filters, tile, self._timeout_s)
            reply: Reply = self.client.ask("interpreter", self._check, data={"data": query})
        except _OutOfMemory:
            self._tell("    the server ran out of memory, so the tile is split in four")
            reply = {"split": True}
        with replacing(path) as scratch:
            scratch.write_bytes(gzip.compress(json.dumps({**reply, "format": FORMAT}).encode(), 3))
        return reply

    def _check(self, reply: Any) -> None:
        """Refuse a partial reply. Overpass sends those with the status 200, and a remark."""
        if isinstance(reply, dict) and "remark" in reply:
            if "out of memory" in str(reply["remark"]):
                raise _OutOfMemory
            raise Busy(f"its reply was partial ({str(reply['remark'])[:200]})")
        try:
            nodes = {element["id"] for element in reply["elements"] if element["type"] == "node"}
            ways = [element for element in reply["elements"] if element["type"] == "way"]
            whole = all(nodes.issuperset(way["nodes"]) for way in ways if "highway" in way.get("tags", {}))
        except (KeyError, TypeError):
            raise self.client.failure("its reply holds no list of elements") from None
        if not whole:
            raise self.client.failure("it sent roads without their nodes")

    def roads(self) -> list[dict[str, Any]]:
        return [way for (kind, _), way in self.elements.items() if kind == "way" and "highway" in way.get("tags", {})]

    def beside_divided_roads(self, area: Any) -> Any:
        """Give the part of an area in which a road could connect two carriageways."""
        lines = []
        for way in self.roads():
            rule = read_tags(way["tags"], speeds_kmh={})
            if isinstance(rule, Rule) and not (rule.forward_kmh and rule.backward_kmh) and len(way["nodes"]) > 1:
                nodes = (self.elements["node", ref] for ref in way["nodes"])
                lines.append(shapely.LineString([(node["lon"], node["lat"]) for node in nodes]))
        inside = shapely.intersection(np.array(lines, dtype=object), area)
        inside = inside[~shapely.is_empty(inside)]
        if not len(inside):
            return shapely.Polygon()
        # Hulls of the short ways cover them, and are far quicker to widen.
        hulls = shapely.union_all(shapely.buffer(shapely.convex_hull(inside), 1e-3, quad_segs=1))
        return widen(hulls.simplify(5e-4), TURN_REACH_M).intersection(area)


def download_osm(
    area: Any,
    settings: Roads,
    folder: Path,
    *,
    places: Collection[str],
    turning_roads: bool,
    roads_in_hand: Reply | None = None,
    tell: Callable[[str], None],
) -> Reply:
    """Fetch what a config uses in an area, in degrees, as one Overpass reply.

    Parameters
    ----------
    places
        The kinds of station and hospital wanted.
    turning_roads
        Whether to add the roads of other classes that could connect the carriageways of `roads.classes`.
    roads_in_hand
        An earlier download for the same area, to which only the places are added.
    """
    download = _Download(settings, folder / _TILES, tell)
    try:
        if roads_in_hand:
            download.add(roads_in_hand)
        else:
            download.fetch("roads", overpass.road_filters(settings.classes), overpass.tiles(area))
            if not download.roads():
                shutil.rmtree(folder / _TILES, ignore_errors=True)
                raise DownloadError(f"{download.client.url} sent no roads. Check the area.")
            if turning_roads and settings.classes and (beside := download.beside_divided_roads(area)).area:
                filters = overpass.road_filters(None, but_for=settings.classes)
                download.fetch("places to turn", filters, overpass.tiles(beside))
        if places:
            download.fetch("stations and hospitals", overpass.place_filters(places), [overpass.outline(area)])
    except DownloadError as error:
        if download.finished and (folder / _TILES).exists():
            kept = f"The next try resumes after the {counted(download.finished, 'finished tile')}."
            raise DownloadError(f"{error} {kept}") from None
        raise
    return {"osm3s": download.osm3s, "elements": [download.elements[key] for key in sorted(download.elements)]}


def forget_tiles(folder: Path) -> None:
    """Remove the kept tiles, once their snapshot is safely written."""
    shutil.rmtree(folder / _TILES, ignore_errors=True)


def _kept_reply(path: Path) -> Reply | None:
    try:
        recent = time.time() - path.stat().st_mtime < _KEPT_DAYS * 86_400
        reply: Reply = json.loads(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, ValueError):
        return None
    return reply if recent and reply.get("format") == FORMAT else None
