"""The GeoPackage: its layers, their styles, and the QGIS project."""
