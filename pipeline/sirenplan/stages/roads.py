"""Build the network."""

import geopandas as gpd
import numpy as np
import shapely

from sirenplan.config.city import City
from sirenplan.files.store import write_arrays, write_frame
from sirenplan.notes import note
from sirenplan.records.download import DownloadRecord
from sirenplan.records.roads import RoadsRecord
from sirenplan.records.workspace import Workspace
from sirenplan.roads.build import build_network
from sirenplan.roads.crs import in_metres, widen
from sirenplan.roads.network import FERRY
from sirenplan.roads.sources import read_ways


def run(city: City, workspace: Workspace) -> None:
    """Write the network, the area and route in its CRS, and the faults found in the roads."""
    folder, path = workspace.folder("roads"), workspace.road_source(city)
    area = shapely.from_wkt(workspace.read(DownloadRecord).area)
    ways = read_ways(path, city.roads, None if area is None else widen(area, city.roads.margin_m).bounds)
    built = build_network(ways, city.roads, area, path, city.area.corridor)
    network, notes = built.network, built.notes
    if area is None:
        on_land = np.repeat(network.grade != FERRY, np.diff(network.start))
        hull = shapely.multipoints(np.c_[network.x, network.y][on_land]).convex_hull
        outline = hull.buffer(city.roads.far_m).envelope
    else:
        outline = in_metres(area, network.crs)
    shapes = {"area": outline, "cut_off": shapely.line_merge(shapely.multilinestrings(built.one_way_traps))}
    if built.route:
        shapes["route"] = built.route.line

    write_arrays(folder / "network.npz", network.arrays())
    frame = gpd.GeoDataFrame({"kind": list(shapes)}, geometry=list(shapes.values()), crs=network.crs)
    write_frame(folder / "shapes.parquet", frame)
    faults = {}
    if doubts := built.doubts:
        columns = {"fault": doubts.kind, "gap_m": doubts.gap_m}
        write_frame(
            folder / "faults.parquet", gpd.GeoDataFrame(columns, geometry=shapely.points(doubts.xy), crs=network.crs)
        )
        faults = {kind: doubts.kind.count(kind) for kind in sorted(set(doubts.kind))}
    if city.roads.file:
        notes.insert(0, note("info", f"Roads are from {path.name}."))
    ordinary = ~network.last_resort
    record = RoadsRecord(
        notes=notes,
        km=network.km,
        cut_off_km=built.cut_off_km,
        crs=network.crs,
        ways_left_out=built.ways_left_out,
        faults=faults,
        speed_assumed=float(np.average(network.speed_assumed, weights=network.length_m * ordinary + 1e-200)),
        area_given=area is not None,
        route_km=built.route.km if built.route else None,
        places=ways.places,
    )
    workspace.write(record)
