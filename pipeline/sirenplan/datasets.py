"""Paths that name data. Most are files, but a File Geodatabase is a folder, and a path may go on to name a layer.

As in ArcGIS, `city.gdb/Stations` is the layer Stations in city.gdb. The same holds for `city.gpkg/Stations`.
"""

import os
from pathlib import Path

_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")


def is_geodatabase(path: Path) -> bool:
    """Tell whether a path is a File Geodatabase."""
    return path.suffix.lower() == ".gdb" and os.path.isdir(path)  # noqa: PTH112 (never raises)


def split_layer(path: Path) -> tuple[Path, str | None]:
    """Give the file or geodatabase that a path lies in, and the layer that it names there, if any."""
    # A geodatabase may hold its layers in a feature dataset, which GDAL does not need to be told.
    for container in path.parents[:2]:
        if is_geodatabase(container) or (container.suffix.lower() in (".gpkg", ".zip") and _is_file(container)):
            return container, path.name
    return path, None


def is_dataset(path: Path) -> bool:
    """Tell whether there is something to read at a path."""
    container = split_layer(path)[0]
    return _is_file(container) or is_geodatabase(container)


def files_of(path: Path) -> list[Path]:
    """List the files that hold the data at a path."""
    container = split_layer(path)[0]
    if is_geodatabase(container):
        # ArcGIS makes lock files merely by opening it.
        return sorted(file for file in container.iterdir() if file.is_file() and file.suffix != ".lock")
    if container.suffix.lower() == ".shp":
        siblings = sorted(container.parent.iterdir())
        return [container, *(s for s in siblings if s.stem == container.stem and s.suffix.lower() in _SHAPEFILE_PARTS)]
    return [container]


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (a name that is too long is no file either)
