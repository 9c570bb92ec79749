"""Pick the reader for a road file."""

import json
from pathlib import Path

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.files.containers import open_bytes
from sirenplan.files.store import check_format
from sirenplan.roads.centrelines.read import read_lines
from sirenplan.roads.geometry import Box
from sirenplan.roads.graphml import read_graphml
from sirenplan.roads.osm import Reply, read_overpass
from sirenplan.roads.ways import Ways


def read_ways(path: Path, settings: Roads, near: Box | None = None) -> Ways:
    """Read any supported road file. `near`, in degrees, lets a country's extract skip what is far away."""
    name = path.name.lower()
    if name.endswith(".pbf"):
        return _read_extract(path, "pbf", near)
    packing = next((suffix for suffix in (".gz", ".bz2") if name.endswith(suffix)), "")
    name = name.removesuffix(packing)
    if name.endswith(".graphml"):
        return read_graphml(path, settings)
    if name.endswith((".osm", ".xml")):
        return _read_extract(path, f"osm{packing}", near)
    reply = _overpass_reply(path) if name.endswith(".json") else None
    if reply is not None:
        return read_overpass(reply, path)
    return read_lines(path, settings)


def _read_extract(path: Path, file_format: str, near: Box | None) -> Ways:
    # Only an extract needs Osmium, so no other source waits for its import.
    from sirenplan.roads.osm_extract import read_extract

    return read_extract(path, file_format, near)


def _overpass_reply(path: Path) -> Reply | None:
    """Load a JSON file if it is a reply or a snapshot. Any other, such as GeoJSON, gives None."""
    with open_bytes(path) as stream:
        try:
            data = json.load(stream)
        except ValueError as error:
            raise InputError(f"{path}: is cut short, or is not JSON ({error}). Download it again.") from None
    if not (isinstance(data, dict) and "elements" in data):
        return None
    if "sirenplan" in data:
        check_format(data["sirenplan"].get("format"), path)
    return data
