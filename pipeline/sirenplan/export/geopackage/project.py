"""The QGIS project that is stored in the GeoPackage. It finds the layers beside itself, wherever the file is."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

from sirenplan.export.catalogue import KINDS, OTHER_KINDS, PLAN_KINDS, TABLES, Layer
from sirenplan.export.geopackage.qml import document, element
from sirenplan.export.geopackage.styles import has_labels

QGIS_VERSION = "3.22.0"
_SHOWN = ("stations", "moves", "zones", "hospitals", "roads", "closures", "difference", "unreached", "no_turn", "area")
_GEOMETRY = {"Point": "Point", "LineString": "Line", "Polygon": "Polygon"}


def project_archive(
    file_name: str,
    layers: Mapping[str, Layer],
    styles: Mapping[str, list[Element]],
    title: str,
    first: str | None,
    credit: str,
) -> bytes:
    """Make the project as a .qgz. Of the plans, only the `first` is switched on."""
    drawn = next(
        layer.frame for layer in sorted(layers.values(), key=lambda each: each.kind not in ("demand", "difference"))
    )
    west, south, east, north = drawn.total_bounds
    pad = 0.04 * max(east - west, north - south)
    extent = dict(
        zip(("xmin", "ymin", "xmax", "ymax"), (west - pad, south - pad, east + pad, north + pad), strict=True)
    )
    canvas = element(
        "mapcanvas",
        element("units", text="meters"),
        element("extent", *(element(key, text=value) for key, value in extent.items())),
        element("destinationsrs", _crs(drawn.crs)),
        name="theMapCanvas",
    )
    settings = {
        "Paths": [element("Absolute", text="false", type="bool")],
        "SpatialRefSys": [element("ProjectionsEnabled", text=1, type="int")],
        "CopyrightLabel": [
            element("Enabled", text="true", type="bool"),
            element("Label", text=f"{title}. {credit}", type="QString"),
        ],
    }
    root = element(
        "qgis",
        element("title", text=title),
        element("projectCrs", _crs(drawn.crs)),
        _tree(layers, first),
        canvas,
        element("projectlayers", *(_map_layer(file_name, name, layer, styles[name]) for name, layer in layers.items())),
        element("properties", *(element(key, *values) for key, values in settings.items())),
        element("ProjectViewSettings", element("DefaultViewExtent", _crs(drawn.crs), **extent)),
        version=QGIS_VERSION,
        projectname=title,
    )
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr(zipfile.ZipInfo("project.qgs"), document(root), zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _crs(crs: Any) -> Element:
    code = crs.to_epsg()
    return element(
        "spatialrefsys", element("wkt", text=crs.to_wkt()), element("authid", text=f"EPSG:{code}" if code else "")
    )


def _identifier(name: str) -> str:
    return f"sirenplan_{name}"


def _map_layer(file_name: str, name: str, layer: Layer, style: list[Element]) -> Element:
    drawn = "geometry" in layer.frame
    return element(
        "maplayer",
        element("id", text=_identifier(name)),
        element("datasource", text=f"./{file_name}|layername={name}"),
        element("layername", text=KINDS[layer.kind][0]),
        element("abstract", text=KINDS[layer.kind][1]),
        element("srs", _crs(layer.frame.crs)) if drawn else None,
        element("provider", text="ogr", encoding="UTF-8"),
        *style,
        type="vector",
        geometry=_GEOMETRY[layer.frame.geom_type.dropna().iloc[0].removeprefix("Multi")] if drawn else "No geometry",
        labelsEnabled=has_labels(style),
    )


def _checked(on: bool) -> str:
    return "Qt::Checked" if on else "Qt::Unchecked"


def _tree(layers: Mapping[str, Layer], first: str | None) -> Element:
    """Group the layers. A plan's areas come last in its group, and the roads are drawn between them and its points."""

    def entries(kinds: Any, plan: str | None = None) -> list[tuple[str, Layer]]:
        return [
            (name, layer)
            for kind in kinds
            for name, layer in layers.items()
            if (layer.kind, layer.plan) == (kind, plan)
        ]

    def leaves(kinds: Any, plan: str | None = None) -> list[Element]:
        return [
            element(
                "layer-tree-layer", id=_identifier(name), name=KINDS[layer.kind][0], providerKey="ogr",
                checked=_checked(layer.kind in _SHOWN), expanded=int(layer.kind in _SHOWN),
            )
            for name, layer in entries(kinds, plan)
        ]  # fmt: skip

    def group(name: str, children: list[Element], on: bool = True, **more: Any) -> Element | None:
        return (
            element("layer-tree-group", *children, name=name, checked=_checked(on), expanded=int(on), **more)
            if children
            else None
        )

    plans = list(dict.fromkeys(layer.plan for layer in layers.values() if layer.plan))
    first = first if first in plans else next(iter(plans), None)
    groups = [each for plan in plans if (each := group(plan, leaves(PLAN_KINDS, plan), plan == first)) is not None]
    areas = {"unreached", "gaps", "change", "zones", "demand", "zoning_error", "difference"}
    ranks = {kind: at + 100 * (kind in areas) for at, kind in enumerate([*PLAN_KINDS, *OTHER_KINDS])}
    order = sorted((name for name in layers if layers[name].kind in ranks), key=lambda name: ranks[layers[name].kind])
    return element(
        "layer-tree-group",
        group("Plans", groups, mutually__exclusive=1, mutually__exclusive__child=plans.index(first) if first else -1),
        group("The place", leaves(OTHER_KINDS)),
        group("Tables", leaves(TABLES), False),
        element("custom-order", *(element("item", text=_identifier(name)) for name in order), enabled=1),
    )
