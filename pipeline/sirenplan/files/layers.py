"""Read GIS layers."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeGuard

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.geometry.base import BaseGeometry

from sirenplan.datasets import split_layer
from sirenplan.errors import InputError
from sirenplan.files.containers import zip_members, zipped_layers
from sirenplan.model.arrays import Bools
from sirenplan.notes import listed

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

Shapes = NDArray[np.object_]
"""An array of Shapely geometries."""
Shape = Literal["Point", "LineString", "Polygon"]
"""A kind of geometry, single or multiple."""

_DIMENSION = {"Point": 0, "LineString": 1, "Polygon": 2}
_DEGREES = 4326


def read_layer(
    path: Path, shapes: tuple[Shape, ...], *, layer: str | None = None, crs: str | None = None, setting: str = ""
) -> "gpd.GeoDataFrame":
    """Read a layer as a flat GeoDataFrame in degrees, with every row.

    Parameters
    ----------
    shapes
        The kinds of geometry wanted. They pick the layer, and the layer must hold one of them.
    crs
        Used if the file states none, or states degrees and holds something else.
    setting
        The config key that picks a layer, for messages.
    """
    frame = read_layer_or_table(path, shapes, layer=layer, crs=crs, setting=setting)
    if not _has_geometry(frame):
        raise _without_shapes(path, shapes)
    return frame


def read_layer_or_table(
    path: Path, shapes: tuple[Shape, ...], *, layer: str | None = None, crs: str | None = None, setting: str = ""
) -> "pd.DataFrame":
    """Do as `read_layer`, but give a table without geometry as a plain DataFrame."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = _read(path, shapes, layer, setting)
    except (DataSourceError, DataLayerError, ValueError, OSError) as error:
        raise InputError(
            f"{path}: cannot be read as a map layer ({error}). Save it from QGIS as a GeoPackage."
        ) from None
    if not _has_geometry(frame):
        return frame
    if not has_shape(frame, *shapes).any():
        raise _without_shapes(path, shapes)
    frame = _with_true_crs(frame, crs, path)
    frame = frame.set_geometry(frame.geometry.force_2d()).to_crs(_DEGREES).reset_index(drop=True)
    return frame if frame.geometry.name == "geometry" else frame.rename_geometry("geometry")


def has_shape(frame: "gpd.GeoDataFrame", *shapes: Shape) -> Bools:
    """Tell which rows hold a geometry of these kinds."""
    geometry = np.asarray(frame.geometry.array)
    wanted = np.isin(shapely.get_dimensions(geometry), [_DIMENSION[shape] for shape in shapes])
    return wanted & ~shapely.is_empty(geometry)


def valid_polygons(geometry: "gpd.GeoSeries | Shapes | Sequence[BaseGeometry]") -> Shapes:
    """Mend self-crossing polygons."""
    return shapely.make_valid(np.asarray(geometry), method="structure", keep_collapsed=False)


def _has_geometry(frame: "pd.DataFrame") -> TypeGuard["gpd.GeoDataFrame"]:
    import geopandas as gpd

    return isinstance(frame, gpd.GeoDataFrame)


def _without_shapes(path: Path, shapes: tuple[Shape, ...]) -> InputError:
    return InputError(f"{path}: holds no {' or '.join(shapes)} features. Check that it is the right file.")


def _with_true_crs(frame: "gpd.GeoDataFrame", crs: str | None, path: Path) -> "gpd.GeoDataFrame":
    """Believe a projected CRS. Check any other against the coordinates, since GeoJSON claims degrees by default."""
    if frame.crs is not None and frame.crs.is_projected:
        return frame
    # The median disregards a few stray shapes.
    in_degrees = np.nanmedian(np.abs(shapely.bounds(np.asarray(frame.geometry.array))), axis=0).max() <= 180
    if in_degrees:
        states_degrees = frame.crs is not None and frame.crs.is_geographic
        return frame if states_degrees else frame.set_crs(_DEGREES, allow_override=True)
    if crs is None:
        raise InputError(
            f"{path}: its coordinates are not degrees, and it does not say what they are. Add a line "
            "like `crs: EPSG:2100` beside the file's name, or save it from QGIS with its CRS."
        )
    return frame.set_crs(crs, allow_override=True)


def _read(path: Path, shapes: tuple[Shape, ...], layer: str | None, setting: str) -> "pd.DataFrame":
    if path.suffix.lower() in (".parquet", ".geoparquet"):
        import geopandas as gpd

        return gpd.read_parquet(path)
    path, layer_in_path = split_layer(path)
    source = _inside_zip(path) if path.suffix.lower() == ".zip" else path
    kind_of_layer = {name: kind or "" for name, kind in pyogrio.list_layers(source)}
    layer = layer or layer_in_path
    if layer is None:
        layer = _only_fitting_layer(path, kind_of_layer, shapes, setting)
    else:
        layer = _as_spelt_in_file(path, list(kind_of_layer), layer)
    return pyogrio.read_dataframe(source, layer=layer, datetime_as_string=True, on_invalid="fix")


def _only_fitting_layer(
    path: Path, kind_of_layer: dict[str, str], shapes: tuple[Shape, ...], setting: str
) -> str | None:
    """Find the one layer that may hold these shapes. Gives None if there is none, and refuses several."""
    fitting = [name for name, kind in kind_of_layer.items() if any(shape in kind for shape in (*shapes, "Unknown"))]
    if len(fitting) <= 1:
        return fitting[0] if fitting else None
    fixes = []
    _, layer_in_path = split_layer(path / fitting[0])
    if layer_in_path:
        fixes.append(f"Add the one you mean to the path, as in {path.name}/{fitting[0]}.")
    if setting:
        fixes.append(f"Name one in {setting}.")
    fix = " ".join(fixes) or "Save the one you mean as a file of its own."
    raise InputError(f"{path}: has several layers that could be meant: {listed(fitting)}. {fix}")


def _as_spelt_in_file(path: Path, names: list[str], layer: str) -> str:
    """Find a layer by its name, or else in another case, since ArcGIS does not mind case."""
    if layer in names:
        return layer
    for name in names:
        if name.casefold() == layer.casefold():
            return name
    raise InputError(f"{path}: has no layer {layer!r}. It has: {listed(names)}.")


def _inside_zip(path: Path) -> str:
    """Give GDAL's path to a zip archive's only layer file, or else to the whole archive."""
    members = zipped_layers(zip_members(path))
    return f"/vsizip/{path}/{members[0]}" if len(members) == 1 else f"/vsizip/{path}"
