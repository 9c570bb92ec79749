"""Write layers, their styles and a QGIS project as one GeoPackage whose bytes repeat."""

import json
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from sirenplan.export.catalogue import KINDS, Layer
from sirenplan.export.geopackage.edits import seal
from sirenplan.export.geopackage.project import QGIS_VERSION, project_archive
from sirenplan.export.geopackage.qml import document, element
from sirenplan.export.geopackage.styles import has_labels, style_parts
from sirenplan.export.summary import CREDIT
from sirenplan.files.store import FORMAT

_DATE = "2000-01-01T00:00:00.000Z"


@dataclass(frozen=True)
class Heading:
    """What a GeoPackage says of itself, and what its styles are classed around. `standards` is by plan."""

    title: str
    standards: Mapping[str | None, float]
    target: float
    first_plan: str | None = None
    watched_run: str | None = None


def write_geopackage(path: Path, layers: Mapping[str, Layer], heading: Heading) -> None:
    """Write a new file in version 1.2, which older QGIS opens without a warning."""
    styles = {
        name: style_parts(
            layer, heading.standards.get(layer.plan, heading.standards[None]), heading.target, heading.watched_run
        )
        for name, layer in layers.items()
    }
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": _DATE})
    try:
        for name, layer in layers.items():
            _write_layer(path, name, layer.frame, f"{KINDS[layer.kind][1]} {heading.title}. See the table `notes`.")
        rows = [
            {
                **dict.fromkeys(("f_table_catalog", "f_table_schema"), ""),
                "f_table_name": name,
                "f_geometry_column": "geom" * ("geometry" in layers[name].frame),
                "styleName": "Sirenplan",
                "styleQML": document(element("qgis", *parts, version=QGIS_VERSION, labelsEnabled=has_labels(parts))),
                "styleSLD": "",
                "useAsDefault": True,
                **dict.fromkeys(("description", "owner", "ui"), ""),
                "update_time": pd.Timestamp(_DATE),
            }
            for name, parts in styles.items()
        ]
        _write_layer(path, "layer_styles", pd.DataFrame(rows), "The default styles, which QGIS reads.")
        project = project_archive(path.name, layers, styles, heading.title, heading.first_plan, CREDIT)
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, metadata BLOB, content BLOB)")
            about = json.dumps({"last_modified_time": _DATE[:19], "last_modified_user": "Sirenplan"})
            database.execute("INSERT INTO qgis_projects VALUES (?, ?, ?)", (path.stem, about, project.hex()))
            seal(database)
    except (DataLayerError, DataSourceError, sqlite3.Error) as error:
        raise OSError(None, f"cannot be written ({error})", path.name) from None
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


def _write_layer(path: Path, name: str, frame: pd.DataFrame, description: str) -> None:
    many = "geometry" in frame and frame.geom_type.str.contains("Polygon|Multi").any()
    pyogrio.write_dataframe(
        frame,
        path,
        layer=name,
        driver="GPKG",
        promote_to_multi=bool(many),
        dataset_options={"VERSION": "1.2"},
        layer_options={"DESCRIPTION": description},
        layer_metadata={"sirenplan_format": str(FORMAT), "credit": CREDIT},
    )
