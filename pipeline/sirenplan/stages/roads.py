"""Build the network."""

import shapely

from sirenplan.config.city import City
from sirenplan.notes import note
from sirenplan.records.download import DownloadRecord
from sirenplan.records.roads import RoadsRecord, write_map
from sirenplan.records.workspace import Workspace
from sirenplan.roads.area import metric_area
from sirenplan.roads.build import build_network
from sirenplan.roads.crs import widen
from sirenplan.roads.sources import read_ways


def run(city: City, workspace: Workspace) -> None:
    """Write the network, the area and route in its CRS, and the faults found in the roads."""
    source = workspace.road_source(city)
    area = shapely.from_wkt(workspace.read(DownloadRecord).area)
    wanted_box = None if area is None else widen(area, city.roads.margin_m).bounds
    ways = read_ways(source, city.roads, wanted_box)

    built = build_network(ways, city.roads, area, source, city.area.corridor)
    network = built.network
    notes = built.notes
    if city.roads.file:
        notes = [note("info", f"Roads are from {source.name}."), *notes]

    write_map(workspace, built, metric_area(area, network, city.roads.far_m))
    workspace.write(
        RoadsRecord(
            km=network.km,
            cut_off_km=built.cut_off_km,
            crs=network.crs,
            ways_left_out=built.ways_left_out,
            faults=built.faults.counts() if built.faults else {},
            speed_assumed=network.assumed_speed_share,
            area_given=area is not None,
            route_km=built.route.km if built.route else None,
            places=ways.places,
            notes=notes,
        )
    )
