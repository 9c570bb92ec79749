"""Read GIS layers."""

import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError

from sirenplan.datasets import split_layer
from sirenplan.errors import InputError
from sirenplan.files.containers import zip_members, zipped_layers
from sirenplan.notes import listed

Shapes = NDArray[np.object_]
"""An array of Shapely geometries."""
Shape = Literal["Point", "LineString", "Polygon"]
_DIMENSION = {"Point": 0, "LineString": 1, "Polygon": 2}


def read_layer(
    path: Path,
    shapes: tuple[Shape, ...],
    *,
    layer: str | None = None,
    crs: str | None = None,
    setting: str = "",
    allow_plain: bool = False,
) -> Any:
    """Read a layer as a flat GeoDataFrame in degrees, with every row.

    Parameters
    ----------
    shapes
        The kinds of geometry wanted. They pick the layer, and the layer must hold one of them.
    crs
        Used if the file states none, or states degrees and holds something else.
    setting
        The config key that picks a layer, for messages.
    allow_plain
        Give a table without geometry as a DataFrame, rather than refuse it.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = _read(path, shapes, layer, setting)
    except (DataSourceError, DataLayerError, ValueError, OSError) as error:
        raise InputError(
            f"{path}: cannot be read as a map layer ({error}). Save it from QGIS as a GeoPackage."
        ) from None
    is_plain = not hasattr(frame, "crs")
    if is_plain and allow_plain:
        return frame
    if is_plain or not has_shape(frame, *shapes).any():
        raise InputError(f"{path}: holds no {' or '.join(shapes)} features. Check that it is the right file.")
    in_degrees = np.nanmedian(np.abs(shapely.bounds(frame.geometry.array)), axis=0).max() <= 180
    if frame.crs is None or not frame.crs.is_projected:
        if not in_degrees and crs is None:
            raise InputError(
                f"{path}: its coordinates are not degrees, and it does not say what they are. Add a line "
                "like `crs: EPSG:2100` beside the file's name, or save it from QGIS with its CRS."
            )
        if not in_degrees or frame.crs is None or not frame.crs.is_geographic:
            frame = frame.set_crs(4326 if in_degrees else crs, allow_override=True)
    frame = frame.set_geometry(frame.geometry.force_2d()).to_crs(4326).reset_index(drop=True)
    return frame if frame.geometry.name == "geometry" else frame.rename_geometry("geometry")


def has_shape(frame: Any, *shapes: Shape) -> Any:
    """Tell which rows hold a geometry of these kinds."""
    geometry = np.asarray(frame.geometry.array)
    wanted = np.isin(shapely.get_dimensions(geometry), [_DIMENSION[shape] for shape in shapes])
    return wanted & ~shapely.is_empty(geometry)


def valid_polygons(geometry: Any) -> Any:
    """Mend self-crossing polygons."""
    return shapely.make_valid(np.asarray(geometry), method="structure", keep_collapsed=False)


def _read(path: Path, shapes: tuple[Shape, ...], layer: str | None, setting: str) -> Any:
    if path.suffix.lower() in (".parquet", ".geoparquet"):
        import geopandas as gpd

        return gpd.read_parquet(path)
    path, in_path = split_layer(path)
    source = _inside_zip(path) if path.suffix.lower() == ".zip" else path
    layers = {name: kind or "" for name, kind in pyogrio.list_layers(source)}
    if (layer := layer or in_path) is None:
        fitting = [name for name, kind in layers.items() if any(s in kind for s in (*shapes, "Unknown"))]
        if len(fitting) > 1:
            fix = f"Name one in {setting}." if setting else "Save the one you mean as a file of its own."
            if split_layer(path / fitting[0])[1]:
                fix = f"Add the one you mean to the path, as in {path.name}/{fitting[0]}." + f" {fix}" * bool(setting)
            raise InputError(f"{path}: has several layers that could be meant: {listed(fitting)}. {fix}")
        layer = fitting[0] if fitting else None
    elif layer not in layers:
        # ArcGIS does not mind case.
        same = [name for name in layers if name.casefold() == layer.casefold()]
        if not same:
            raise InputError(f"{path}: has no layer {layer!r}. It has: {listed(layers)}.")
        layer = same[0]
    return pyogrio.read_dataframe(source, layer=layer, datetime_as_string=True, on_invalid="fix")


def _inside_zip(path: Path) -> str:
    members = zipped_layers(zip_members(path))
    return f"/vsizip/{path}/{members[0]}" if len(members) == 1 else f"/vsizip/{path}"
