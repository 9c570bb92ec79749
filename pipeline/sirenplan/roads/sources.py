"""Pick the reader for a road file."""

import json
from pathlib import Path

from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.files.containers import open_bytes
from sirenplan.files.store import check_format
from sirenplan.roads.centrelines.read import read_lines
from sirenplan.roads.graphml import read_graphml
from sirenplan.roads.osm import Box, read_extract, read_overpass
from sirenplan.roads.ways import Ways


def read_ways(path: Path, settings: Roads, near: Box | None = None) -> Ways:
    """Read any supported road file. `near` lets a country's extract skip what is far away."""
    name = path.name.lower()
    if name.endswith(".pbf"):
        return read_extract(path, "pbf", near)
    packing = next((suffix for suffix in (".gz", ".bz2") if name.endswith(suffix)), "")
    name = name.removesuffix(packing)
    if name.endswith(".graphml"):
        return read_graphml(path, settings)
    if name.endswith((".osm", ".xml")):
        return read_extract(path, f"osm{packing}", near)
    if name.endswith(".json"):
        with open_bytes(path) as stream:
            try:
                data = json.load(stream)
            except ValueError as error:
                raise InputError(f"{path}: is cut short, or is not JSON ({error}). Download it again.") from None
        if isinstance(data, dict) and "elements" in data:
            if "sirenplan" in data:
                check_format(data["sirenplan"].get("format"), path)
            return read_overpass(data, path)
    return read_lines(path, settings)
