"""Build the network."""

import geopandas as gpd
import numpy as np
import shapely

from sirenplan.config.city import City
from sirenplan.files.store import write_arrays, write_frame
from sirenplan.notes import note
from sirenplan.roads.build import build_network
from sirenplan.roads.corridor import find_route
from sirenplan.roads.crs import DEGREES, project_shape, widen
from sirenplan.roads.snap import Streets
from sirenplan.roads.sources import read_ways
from sirenplan.stages.workspace import Workspace


def run(city: City, workspace: Workspace) -> None:
    """Write the network, the area and route in its CRS, and the roads cut off from it."""
    source = workspace.about("download")
    path = city.roads.file or workspace.snapshot()
    area = shapely.from_wkt(source["area"])
    ways = read_ways(path, city.roads, None if area is None else widen(area, city.roads.margin_m).bounds)
    built = build_network(ways, city.roads, area, path)
    network, notes = built.network, built.notes
    if area is None:
        outline = shapely.multipoints(np.c_[network.x, network.y]).convex_hull.buffer(city.roads.far_m).envelope
    else:
        outline = shapely.make_valid(project_shape(shapely.segmentize(area, 0.01), DEGREES, network.crs))
    shapes, route_km = ({"area": outline, "cut_off": shapely.line_merge(shapely.multilinestrings(built.cut_off))}, None)
    if city.area.corridor:
        route, route_notes = find_route(Streets(network), city.area.corridor, outline)
        shapes["route"], route_km = route.line, route.km
        notes += route_notes
    write_arrays(workspace.folder("roads") / "network.npz", vars(network))
    frame = gpd.GeoDataFrame({"kind": list(shapes)}, geometry=list(shapes.values()), crs=network.crs)
    write_frame(workspace.folder("roads") / "shapes.parquet", frame)
    if city.roads.file:
        notes.insert(0, note("info", f"Roads are from {path.name}."))
    workspace.finish(
        "roads",
        notes,
        km=network.km,
        cut_off_km=built.cut_off_km,
        crs=network.crs,
        ways_left_out=built.ways_left_out,
        speed_assumed=float(np.average(network.speed_assumed, weights=network.length_m)),
        area_given=area is not None,
        route_km=route_km,
        places=ways.places,
    )
