"""Dated downloads that later runs reuse."""

import datetime as dt
import gzip
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import shapely

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.files.store import FORMAT, read_json, replacing, write_json
from sirenplan.roads.crs import ELLIPSOID, widen

MOST_DOWNLOAD_KM2 = 25_000


def place_boundary(name: str, settings: Roads, folders: Sequence[Path], refresh: bool) -> tuple[Any, str]:
    """Give a place's boundary and full name, looked up only once. New files go in the first folder."""
    file = f"place-{_digest(name)}.json"
    path = next((folder / file for folder in folders if (folder / file).exists()), None)
    if path is None or refresh:
        from sirenplan.roads.download import find_place

        boundary, found = find_place(name, settings, folders[0])
        path = folders[0] / file
        write_json(path, {"asked": name, "found": found, "boundary": boundary.wkt})
    stored = read_json(path)
    return shapely.make_valid(shapely.from_wkt(stored["boundary"])), stored["found"]


def snapshot(area: Any, settings: Roads, folders: Sequence[Path], refresh: bool) -> Path:
    """Find the newest snapshot made for the same area and classes, or download one into the first folder."""
    # Rounded measures, unlike vertices, are the same in every version of the geometry libraries.
    outline = [round(value, 4) for value in (*area.bounds, *area.centroid.coords[0], area.area**0.5)]
    key = _digest([outline, sorted(settings.classes or []), float(settings.margin_m)])
    earlier = [path for folder in folders for path in folder.glob(f"osm-*-{key}.json.gz")]
    if earlier and not refresh:
        return max(earlier, key=lambda path: path.name)
    from sirenplan.roads.download import EXTRACT_ADVICE, download_osm

    km2 = abs(ELLIPSOID.geometry_area_perimeter(area)[0]) / 1e6
    if km2 > MOST_DOWNLOAD_KM2:
        raise InputError(
            f"area: {km2:,.0f} km2 is past the download limit of {MOST_DOWNLOAD_KM2:,}. Choose a smaller "
            f"area, or {EXTRACT_ADVICE.removeprefix('Try later, or ')}"
        )
    reply = download_osm(widen(area, settings.margin_m + 100).simplify(0.0005), settings, folders[0])
    now = dt.datetime.now(dt.UTC)
    about = {"format": FORMAT, "downloaded": now.isoformat(timespec="seconds"), "area": area.wkt}
    path = folders[0] / f"osm-{now:%Y-%m-%dT%H%M%S}-{key}.json.gz"
    with replacing(path) as scratch:
        scratch.write_bytes(gzip.compress(json.dumps({"sirenplan": about, **reply}).encode(), 6, mtime=0))
    return path


def snapshot_date(path: Path) -> str:
    """Read the day of the download from a snapshot's name."""
    return path.name[4:14]


def _digest(request: object) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:8]
