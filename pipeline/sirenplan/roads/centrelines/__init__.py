"""A city's own line layer: which columns matter, and what their codes mean in OpenStreetMap's tags."""
