"""Cut the fallback roads of Volos, Athens and the desert road: `python scripts/make_fallbacks.py SOURCES`.

SOURCES is a folder with `volos/roads.parquet`, `volos/stations.csv`, `athens/roads.osm.pbf` and
`cairo_alexandria/roads.parquet`; data/inputs/README.md says where those come from. Any road file that Sirenplan reads
would do, such as a snapshot. Each cut keeps the ways that its city's config could use, and their tags.
"""

import shutil
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from sirenplan.config.area import Area, Roads
from sirenplan.config.load import read_yaml
from sirenplan.roads.area import drawn_area
from sirenplan.roads.carriageways import TURN_REACH_M
from sirenplan.roads.crs import widen
from sirenplan.roads.sources import read_ways
from sirenplan.roads.tags import Rule, read_tags

ROOT = Path(__file__).parent.parent
SOURCES = {
    "volos": "volos/roads.parquet",
    "athens": "athens/roads.osm.pbf",
    "cairo_alexandria": "cairo_alexandria/roads.parquet",
}
DECIMALS = 6
"""Of a degree: about 10 cm."""
SIMPLIFY_DEGREES = 1e-4
"""About 10 m. The main roads are simplified by this much, which makes them quicker to widen."""


def cut(city: str, source: Path) -> gpd.GeoDataFrame:
    """Give the usable ways in a city's area and its margin, as lines with their tags."""
    config = read_yaml(ROOT / "config" / f"{city}.yaml")
    settings = Roads(classes=config["roads"].get("classes"))
    ways = read_ways(source, settings)
    way_of_node = np.repeat(np.arange(len(ways.tags)), np.diff(ways.start))
    lines = shapely.linestrings(np.c_[ways.lon, ways.lat].round(DECIMALS), indices=way_of_node)
    frame = gpd.GeoDataFrame(ways.tags, geometry=lines, crs=4326)

    area = drawn_area(Area(**config["area"]))
    assert area is not None, "these cities draw their areas"
    around = widen(area, settings.margin_m)
    rules = [read_tags(tags, speeds_kmh={}) for tags in ways.tags]
    kept = frame.intersects(around) & np.array([isinstance(rule, Rule) for rule in rules])
    if settings.classes:
        # Of the other classes, only those beside the main roads can be places to turn.
        main = kept & frame["highway"].str.removesuffix("_link").isin(settings.classes)
        beside_main = widen(frame[main].simplify(SIMPLIFY_DEGREES).union_all(), TURN_REACH_M)
        kept &= main | frame.intersects(beside_main)
    frame = frame[kept].dropna(axis="columns", how="all")
    # Neighbours on the map compress better side by side.
    return frame.iloc[np.argsort(frame.hilbert_distance(), kind="stable")]


def main(sources: Path) -> None:
    """Write each city's cut, and Volos's station."""
    for city, source in SOURCES.items():
        target = ROOT / "data" / "inputs" / city / "roads.parquet"
        target.parent.mkdir(exist_ok=True)
        cut(city, sources / source).to_parquet(target, index=False, compression="zstd", compression_level=19)
        print(f"{target.relative_to(ROOT)}: {target.stat().st_size / 1e6:.2f} MB")
    shutil.copyfile(sources / "volos" / "stations.csv", ROOT / "data" / "inputs" / "volos" / "stations.csv")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
