"""What the planner opens: the GeoPackage, the summary, the pictures and the report."""
