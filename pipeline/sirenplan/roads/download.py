"""Fetch roads and places from Overpass, tile by tile. A download that fails keeps its finished tiles, and resumes."""

import gzip
import hashlib
import json
import shutil
import time
from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Roads
from sirenplan.errors import DownloadError
from sirenplan.files.store import FORMAT, replacing
from sirenplan.notes import counted
from sirenplan.roads import overpass
from sirenplan.roads.carriageways import TURN_REACH_M
from sirenplan.roads.client import Busy, Client, Json
from sirenplan.roads.crs import widen
from sirenplan.roads.osm import Element, Reply
from sirenplan.roads.tags import Rule, read_tags

_TILES = "unfinished"
"""The folder, beside the snapshots, that holds the replies of a download that is under way."""
_KEPT_S = 7 * 24 * 3600
"""Older tiles are fetched again, so that a snapshot shows the roads of one week."""
_MOST_SPLITS = 4
"""How often a tile that is too much for the server is cut into quarters."""
_LONGEST_REMARK = 200
_HULL_MARGIN_DEGREES = 1e-3
_HULL_TOLERANCE_DEGREES = 5e-4
"""Less than the margin, so that a simplified hull still covers its road."""


class _OutOfMemory(Exception):
    """The server cannot hold the answer for a tile."""


class _Download:
    """The elements that have come so far. Each finished request is also kept in `folder`."""

    def __init__(self, settings: Roads, folder: Path, tell: Callable[[str], None]) -> None:
        self.client = Client(settings.overpass_url.rstrip("/").removesuffix("/interpreter"), settings, tell)
        self.finished_tiles = 0
        self._elements: dict[tuple[str, int], Element] = {}
        self._osm3s: Json = {}  # Overpass's header, with the time of its data
        self._timeout_s = settings.timeout_s
        self._folder = folder
        self._tell = tell

    def add(self, reply: Reply) -> None:
        """Merge in a reply. Tiles overlap, so an element may come several times."""
        for element in reply["elements"]:
            self._elements.setdefault((element["type"], element["id"]), {}).update(element)
        self._osm3s = reply.get("osm3s") or self._osm3s

    def fetch(self, what: str, filters: list[str], tiles: list[shapely.Polygon]) -> None:
        """Add what the filters select in some tiles. `what` names it in the progress."""
        for number, tile in enumerate(tiles, 1):
            self._tell(f"    {what}: tile {number} of {len(tiles)}")
            self._fetch_tile(filters, tile, splits=0)

    def reply(self) -> Reply:
        """Give all that has come, as if in one reply."""
        return {"osm3s": self._osm3s, "elements": [self._elements[key] for key in sorted(self._elements)]}

    def roads(self) -> list[Element]:
        """List the ways that are roads."""
        return [element for element in self._elements.values() if _is_highway(element)]

    def one_way_lines(self) -> list[shapely.LineString]:
        """Draw the roads that are open in one direction only, as the carriageways of a divided road are."""
        lines = []
        for way in self.roads():
            rule = read_tags(way["tags"], speeds_kmh={})
            one_way = isinstance(rule, Rule) and not (rule.forward_kmh and rule.backward_kmh)
            if one_way and len(way["nodes"]) > 1:
                nodes = (self._elements["node", ref] for ref in way["nodes"])
                lines.append(shapely.LineString([(node["lon"], node["lat"]) for node in nodes]))
        return lines

    def _fetch_tile(self, filters: list[str], tile: shapely.Polygon, splits: int) -> None:
        # The name leaves out the time limit and the server, since another of either asks for the same data.
        request = overpass.query(filters, tile, timeout_s=0)
        path = self._folder / f"{hashlib.sha256(request.encode()).hexdigest()[:16]}.json.gz"
        reply = _kept_reply(path)
        if reply is None:
            reply = self._ask(filters, tile)
            _keep_reply(path, reply)

        if not reply.get("split"):
            self.add(reply)
            self.finished_tiles += 1
        elif splits == _MOST_SPLITS:
            path.unlink()
            raise self.client.failure("it ran out of memory, even on very small tiles")
        else:
            for quarter in overpass.quarters(tile):
                self._fetch_tile(filters, quarter, splits + 1)

    def _ask(self, filters: list[str], tile: shapely.Polygon) -> Reply:
        """Give the server's reply; or a mark that the tile must be split, which is kept like a reply."""
        query = overpass.query(filters, tile, self._timeout_s)
        try:
            return self.client.ask("interpreter", form={"data": query}, check=self._check)
        except _OutOfMemory:
            self._tell("    the server ran out of memory, so the tile is split in four")
            return {"split": True}

    def _check(self, reply: Json) -> None:
        """Refuse a partial reply. Overpass sends those with the status 200, and a remark."""
        if isinstance(reply, dict) and "remark" in reply:
            remark = str(reply["remark"])
            if "out of memory" in remark:
                raise _OutOfMemory
            raise Busy(f"its reply was partial ({remark[:_LONGEST_REMARK]})")
        try:
            nodes = {element["id"] for element in reply["elements"] if element["type"] == "node"}
            whole = all(nodes.issuperset(element["nodes"]) for element in reply["elements"] if _is_highway(element))
        except (KeyError, TypeError):
            raise self.client.failure("its reply holds no list of elements") from None
        if not whole:
            raise self.client.failure("it sent roads without their nodes")


def download_osm(
    area: BaseGeometry,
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
    folder
        Where the finished tiles are kept, until `forget_tiles`.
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
                # Kept, the empty replies would answer the next try too.
                forget_tiles(folder)
                raise DownloadError(f"{download.client.url} sent no roads. Check the area.")
            if turning_roads and settings.classes:
                _fetch_turning_roads(download, area, settings.classes)
        if places:
            download.fetch("stations and hospitals", overpass.place_filters(places), [overpass.outline(area)])
    except DownloadError as error:
        if download.finished_tiles and (folder / _TILES).exists():
            kept = f"The next try resumes after the {counted(download.finished_tiles, 'finished tile')}."
            raise DownloadError(f"{error} {kept}") from None
        raise
    return download.reply()


def forget_tiles(folder: Path) -> None:
    """Remove the kept tiles, so that the next download starts afresh."""
    shutil.rmtree(folder / _TILES, ignore_errors=True)


def _fetch_turning_roads(download: _Download, area: BaseGeometry, classes: Collection[str]) -> None:
    """Add the roads of other classes, in the part of the area where they could connect two carriageways."""
    carriageways = shapely.intersection(np.array(download.one_way_lines(), dtype=object), area)
    carriageways = carriageways[~shapely.is_empty(carriageways)]
    if not len(carriageways):
        return
    # Hulls of the short ways cover them, and are far quicker to widen.
    hulls = shapely.union_all(shapely.buffer(shapely.convex_hull(carriageways), _HULL_MARGIN_DEGREES, quad_segs=1))
    beside = widen(hulls.simplify(_HULL_TOLERANCE_DEGREES), TURN_REACH_M).intersection(area)
    if beside.area:
        download.fetch("places to turn", overpass.road_filters(None, but_for=classes), overpass.tiles(beside))


def _is_highway(element: Element) -> bool:
    return element["type"] == "way" and "highway" in element.get("tags", {})


def _keep_reply(path: Path, reply: Reply) -> None:
    text = json.dumps({**reply, "format": FORMAT})
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(text.encode(), compresslevel=3))


def _kept_reply(path: Path) -> Reply | None:
    """Load what `_keep_reply` stored, unless it is missing, damaged or too old."""
    try:
        age_s = time.time() - path.stat().st_mtime
        reply: Reply = json.loads(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, ValueError):
        return None
    return reply if age_s < _KEPT_S and reply.get("format") == FORMAT else None
