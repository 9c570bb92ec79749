"""Dated downloads that later runs reuse.

A snapshot is called `osm-TIME-KEY.json.gz`. KEY stands for the area and the classes. It is followed by `-with`, and a
letter for each kind of thing that was asked for besides the roads. Version 0.1 wrote no such letters: it always asked
for all places, and never for the places to turn.
"""

import datetime as dt
import gzip
import hashlib
import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from shapely.geometry.base import BaseGeometry

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.files.store import FORMAT, reading_stored, replacing
from sirenplan.roads.crs import area_km2, widen

MOST_DOWNLOAD_KM2 = 25_000
EXTRACT_ADVICE = (
    "download an .osm.pbf file for your region (for example from download.geofabrik.de), and name it in roads.file"
)
_PLACE_LETTERS = {"ambulance": "a", "fire": "f", "hospital": "h"}
_TURNS_LETTER = "t"
_SIMPLIFIED_DEGREES = 0.0005
_SPARE_MARGIN_M = 100
"""The area that is asked for is simplified by about 50 m. This much more margin keeps `roads.margin_m` whole."""


@dataclass(frozen=True)
class Snapshot:
    """A stored download, and what its name says of it."""

    path: Path

    @property
    def time(self) -> str:
        """When its roads were downloaded, in UTC."""
        return self.path.name.removeprefix("osm-")[: len("YYYY-MM-DDTHHMMSS")]

    @property
    def date(self) -> str:
        """The day of that."""
        return self.time[: len("YYYY-MM-DD")]

    @property
    def letters(self) -> str:
        """What it holds besides the roads."""
        _, found, letters = self.path.name.removesuffix(".json.gz").partition("-with")
        return letters if found else "".join(_PLACE_LETTERS.values())

    @property
    def places(self) -> set[str]:
        """The kinds of place that it holds."""
        return {kind for kind, letter in _PLACE_LETTERS.items() if letter in self.letters}

    @property
    def has_turning_roads(self) -> bool:
        """Whether it holds the roads of other classes that connect carriageways."""
        return _TURNS_LETTER in self.letters


@dataclass(frozen=True)
class Order:
    """What a config needs from OpenStreetMap."""

    area: BaseGeometry
    """The study area in degrees, without its margin."""
    settings: Roads
    places: Collection[str]
    """The kinds of station and hospital."""
    turning_roads: bool
    """Whether it needs the roads of other classes that connect the carriageways of `roads.classes`."""
    folders: Sequence[Path]
    """Snapshots are looked for in all of these, and saved in the first."""

    @property
    def key(self) -> str:
        """A short name for the area and the classes."""
        # Rounded measures, unlike vertices, are the same in every version of the geometry libraries.
        centre = self.area.centroid
        measures = (*self.area.bounds, centre.x, centre.y, self.area.area**0.5)
        outline = [round(value, 4) for value in measures]
        return digest([outline, sorted(self.settings.classes or []), float(self.settings.margin_m)])

    def newest(self) -> Snapshot | None:
        """Find the latest snapshot of these roads, and among those of one time the one that holds most."""
        found = (Snapshot(path) for folder in self.folders for path in folder.glob(f"osm-*-{self.key}*.json.gz"))
        return max(found, key=lambda each: (each.time, len(each.letters)), default=None)

    def download(self, tell: Callable[[str], None], add_to: Snapshot | None = None) -> Snapshot:
        """Take a new snapshot; or make one of an earlier one's roads, with the places that it lacks."""
        from sirenplan.roads import download

        self._check_size()
        if add_to:
            with reading_stored(add_to.path):
                earlier = json.loads(gzip.decompress(add_to.path.read_bytes()))
                header = earlier["sirenplan"]
            snapshot = self._named(add_to.time, {*self.places, *add_to.places}, add_to.has_turning_roads)
        else:
            earlier = None
            now = dt.datetime.now(dt.UTC)
            header = {"format": FORMAT, "downloaded": now.isoformat(timespec="seconds"), "area": self.area.wkt}
            snapshot = self._named(f"{now:%Y-%m-%dT%H%M%S}", set(self.places), self.turning_roads)

        folder = snapshot.path.parent
        reply = download.download_osm(
            widen(self.area, self.settings.margin_m + _SPARE_MARGIN_M).simplify(_SIMPLIFIED_DEGREES),
            self.settings,
            folder,
            places=snapshot.places,
            turning_roads=snapshot.has_turning_roads,
            roads_in_hand=earlier,
            tell=tell,
        )
        text = json.dumps({"sirenplan": header, **reply})
        with replacing(snapshot.path) as scratch:
            scratch.write_bytes(gzip.compress(text.encode(), compresslevel=6, mtime=0))
        download.forget_tiles(folder)
        return snapshot

    def _check_size(self) -> None:
        km2 = area_km2(self.area)
        if km2 > MOST_DOWNLOAD_KM2:
            raise InputError(
                f"area: {km2:,.0f} km2 is past the download limit of {MOST_DOWNLOAD_KM2:,}. Choose a smaller area, or "
                f"{EXTRACT_ADVICE}."
            )

    def _named(self, time: str, places: set[str], turning_roads: bool) -> Snapshot:
        """Name a snapshot that is yet to be written."""
        letters = "".join(sorted(_PLACE_LETTERS[kind] for kind in places))
        if turning_roads:
            letters += _TURNS_LETTER
        return Snapshot(self.folders[0] / f"osm-{time}-{self.key}-with{letters}.json.gz")


def any_snapshot(folders: Sequence[Path]) -> bool:
    """Tell whether some folders hold a snapshot, of whatever area."""
    return any(any(folder.glob("osm-*.json.gz")) for folder in folders)


def digest(request: object) -> str:
    """Give a short name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:8]
