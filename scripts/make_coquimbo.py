"""Make the sample city's inputs from AequilibraE's reference model.

    pip download --no-deps aequilibrae==1.7.2
    python scripts/make_coquimbo.py aequilibrae-1.7.2-*.whl

The wheel is only unzipped, never installed. See data/inputs/README.md for the credit.
"""

import io
import sys
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

TARGET = Path(__file__).parent.parent / "data" / "inputs" / "coquimbo"
DECIMALS = 6
"""Of a degree: about 10 cm."""
DEGREE_GRID = 1e-6
"""The same precision, as a step."""


def convert(wheel: Path) -> None:
    """Write the streets, without centroid connectors, and the zones with their population."""
    with zipfile.ZipFile(wheel) as outer, tempfile.TemporaryDirectory() as folder:
        model = zipfile.ZipFile(io.BytesIO(outer.read("aequilibrae/reference_files/coquimbo.zip")))
        database = model.extract("project_database.sqlite", folder)
        links = pyogrio.read_dataframe(database, layer="links")
        zones = pyogrio.read_dataframe(database, layer="zones")
    links = links[links["link_type"] != "centroid_connector"]
    roads = gpd.GeoDataFrame(
        {
            "highway": links["link_type"],
            "name": links["name"],
            "oneway": links["direction"].map({0: "no", 1: "yes", -1: "-1"}),
            "maxspeed": links["speed_ab"].astype(pd.Int16Dtype()),
        },
        geometry=shapely.transform(np.asarray(links.geometry.array), lambda xy: xy.round(DECIMALS)),
        crs=4326,
    )
    population = gpd.GeoDataFrame(
        {"name": "zone " + zones["zone_id"].astype(str), "population": zones["population"].round().astype(int)},
        geometry=zones.make_valid(method="structure").set_precision(DEGREE_GRID).array,
        crs=4326,
    )
    TARGET.mkdir(parents=True, exist_ok=True)
    for name, frame in (("roads", roads), ("population", population)):
        frame.to_parquet(TARGET / f"{name}.parquet", index=False, compression="zstd", compression_level=19)


if __name__ == "__main__":
    convert(Path(sys.argv[1]))
