"""Write layers as one GeoPackage whose bytes repeat."""

from pathlib import Path
from typing import Any

import pyogrio

from sirenplan.export.summary import CREDIT, question
from sirenplan.files.store import FORMAT, replacing


def write_geopackage(path: Path, layers: dict[str, Any], summary: dict[str, Any]) -> None:
    """Write version 1.2, which older QGIS opens without a warning."""
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    description = f"{summary['details'][0]['name']}: {question(summary)}. The table `notes` lists what is assumed."
    try:
        with replacing(path) as scratch:
            for name, layer in layers.items():
                polygons = hasattr(layer, "geom_type") and layer.geom_type.str.contains("Polygon").any()
                pyogrio.write_dataframe(
                    layer,
                    scratch,
                    layer=name,
                    driver="GPKG",
                    promote_to_multi=bool(polygons),
                    dataset_options={"VERSION": "1.2"},
                    layer_options={"DESCRIPTION": description},
                    layer_metadata={"sirenplan_format": str(FORMAT), "credit": CREDIT},
                )
            # QGIS leaves these beside a file it had open. They belong to the old file, and would damage the new.
            for suffix in ("-wal", "-shm"):
                path.with_name(path.name + suffix).unlink(missing_ok=True)
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})
