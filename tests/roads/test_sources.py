import bz2
import gzip
import json

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pytest
import shapely
from sirenplan.config.area import Roads
from sirenplan.errors import InputError
from sirenplan.roads.build import build_network
from sirenplan.roads.sources import read_ways
from support import DATA, network_of, town, write_lines


def one_way_town():
    reply = town(4)
    ways = [element for element in reply["elements"] if element["type"] == "way"]
    ways[2]["tags"] |= {"oneway": "yes", "maxspeed": "25 mph"}
    ways[5]["tags"] |= {"oneway": "-1"}
    return reply, ways, {e["id"]: (e["lon"], e["lat"]) for e in reply["elements"] if e["type"] == "node"}


def as_xml(reply, sign=1):
    def tags(element):
        return "".join(f'<tag k="{k}" v="{v}"/>' for k, v in element.get("tags", {}).items())

    def one(e):
        if e["type"] == "node":
            return f'<node id="{sign * e["id"]}" lon="{e["lon"]}" lat="{e["lat"]}">{tags(e)}</node>'
        refs = "".join(f'<nd ref="{sign * ref}"/>' for ref in e["nodes"])
        return f'<way id="{e["id"]}">{refs}{tags(e)}</way>'

    return f'<osm version="0.6">{"".join(map(one, reply["elements"]))}</osm>'.encode()


def write_source(path):
    reply, ways, at = one_way_town()
    if path.name == "edited.osm":  # new nodes have negative ids, and may come last
        path.write_bytes(as_xml({"elements": reply["elements"][::-1]}, -1))
    elif path.suffix == ".pbf":
        path.with_suffix("").write_bytes(as_xml(reply))
        with osmium.SimpleWriter(path) as writer:
            for item in osmium.FileProcessor(path.with_suffix("")):
                writer.add(item)
    elif ".osm" in path.name:
        path.write_bytes({".osm": bytes, ".gz": gzip.compress, ".bz2": bz2.compress}[path.suffix](as_xml(reply)))
    elif path.suffix == ".graphml":
        graph = nx.MultiDiGraph(crs="epsg:4326")
        graph.add_nodes_from((ref, {"x": x, "y": y}) for ref, (x, y) in at.items())
        for way in ways:
            tags = way["tags"] | {"highway": str([way["tags"]["highway"]] * 2)}
            for nodes, closed in ((way["nodes"], "-1"), (way["nodes"][::-1], "yes")):
                if tags.get("oneway") != closed:
                    graph.add_edges_from(nx.utils.pairwise(nodes), **tags)
        nx.write_graphml(graph, path)
    else:
        lines = [shapely.LineString([at[ref] for ref in way["nodes"]]) for way in ways]
        frame = gpd.GeoDataFrame([way["tags"] for way in ways], geometry=lines, crs=4326)
        frame.to_crs(4326 if path.suffix == ".geojson" else 2100).to_file(path)


def arcs(network):
    """Every open direction as rounded (from x, from y, to x, to y, km/h)."""
    ends = np.c_[network.x, network.y][np.c_[network.start[:-1], network.start[1:] - 1]].round(-1)
    both = np.r_[
        np.c_[ends.reshape(-1, 4), network.forward_kmh], np.c_[ends[:, ::-1].reshape(-1, 4), network.backward_kmh]
    ]
    return {tuple(row) for row in both.round(3).tolist() if row[4]}


@pytest.mark.parametrize(
    "name", ["t.osm", "t.osm.gz", "t.osm.bz2", "t.osm.pbf", "edited.osm", "t.graphml", "t.gpkg", "t.shp", "t.geojson"]
)
def test_every_format_gives_the_same_network(tmp_path, name):
    (tmp_path / "t.json").write_text(json.dumps(one_way_town()[0]))
    write_source(tmp_path / name)
    expected, network = network_of(tmp_path / "t.json").network, network_of(tmp_path / name).network
    assert network.km == pytest.approx(12, rel=1e-3)
    assert arcs(network) == arcs(expected)
    assert len(arcs(network)) == 2 * 24 - 6


def test_what_cannot_be_both_reached_and_left_is_reported(tmp_path):
    lines = [[(0, 0), (1000, 0)], [(1000, 0), (1000, 300)], [(5000, 0), (5200, 0)]]
    built = network_of(write_lines(tmp_path / "r.gpkg", lines, oneway=["no", "yes", "no"]))
    assert (built.network.km, built.cut_off_km) == pytest.approx((1, 0.5), rel=1e-3)
    assert any(each["kind"] == "warning" and "0.5 km" in each["text"] for each in built.notes)


def test_a_line_that_ends_on_another_joins_it_but_a_bridge_does_not(tmp_path):
    lines = [[(0, 0), (9000, 0)], [(500, 0.4), (500, 700)], [(800, -100), (800, 100)]]
    built = network_of(write_lines(tmp_path / "r.gpkg", lines))
    assert (built.network.km, built.cut_off_km) == pytest.approx((9.7, 0.2), rel=1e-3)


def test_lines_drawn_without_junctions_are_joined_and_it_is_said(tmp_path):
    lines = [line for at in (100, 500, 900) for line in ([(0, at), (1000, at)], [(at, 0), (at, 1000)])]
    built = network_of(write_lines(tmp_path / "r.gpkg", lines))
    assert built.network.km == pytest.approx(6, rel=1e-3)
    assert any("join_crossings" in each["text"] for each in built.notes)
    assert network_of(tmp_path / "r.gpkg", join_crossings=False).network.km == pytest.approx(1, rel=1e-3)


def test_geofabrik_and_own_columns(tmp_path):
    ring = [[(0, 0), (500, 0)], [(0, 500), (500, 0)], [(0, 500), (0, 0)]]
    path = write_lines(tmp_path / "r.gpkg", ring, fclass=["Local"] * 3, oneway=["F", "T", "B"], v_mph=[20, 20, 0])
    network = network_of(path, columns={"speed": "v_mph"}, speeds_kmh={"Local": 25}).network
    assert np.c_[network.forward_kmh, network.backward_kmh].round().tolist() == [[32, 0], [0, 32], [25, 25]]


def test_unclear_one_way_codes_are_refused(tmp_path):
    with pytest.raises(InputError, match="meaning of T is unclear"):
        network_of(write_lines(tmp_path / "r.gpkg", [[(0, 0), (9, 0)]], oneway=["T"]))


@pytest.mark.parametrize("name", ["t.osm", "t.osm.gz", "t.osm.pbf", "t.graphml", "t.geojson", "t.gpkg"])
def test_a_cut_file_is_refused_by_name(tmp_path, name):
    write_source(tmp_path / name)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(InputError, match=name):
        network_of(tmp_path / name)


@pytest.mark.parametrize("kind", ["node", "way"])
def test_an_overpass_element_whose_tags_are_a_list_is_refused_by_name(tmp_path, kind):
    element = {"type": kind, "id": 1, "lon": 23, "lat": 39, "nodes": [1, 2], "tags": []}
    (tmp_path / "t.json").write_text(json.dumps({"elements": [element]}), encoding="utf-8")
    with pytest.raises(InputError, match=r"t\.json: is not a whole Overpass reply"):
        network_of(tmp_path / "t.json")


def test_a_graph_whose_geometry_is_damaged_is_refused_by_name(tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([(1, {"x": 23.0, "y": 39.0}), (2, {"x": 23.1, "y": 39.0})])
    graph.add_edge(1, 2, geometry="LINESTRING (23 39, 23.1")
    nx.write_graphml(graph, tmp_path / "t.graphml")
    with pytest.raises(InputError, match=r"t\.graphml: is not GraphML"):
        network_of(tmp_path / "t.graphml")


def test_an_area_without_roads_says_where_they_are(tmp_path):
    write_source(tmp_path / "t.osm")
    with pytest.raises(InputError, match=r"no road in the area.*23\.0"):
        build_network(read_ways(tmp_path / "t.osm", Roads()), Roads(), shapely.box(39.3, 23.0, 39.4, 23.2))


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "km"),
    [("athens/centre_overpass.json", 209), ("volos/main_streets.geojson", 60), ("athens/roads.osm.pbf", 3046)],
)
def test_real_lengths(name, km):
    built = network_of(DATA / name)
    # Service roads come on top of what the data's notes count as drivable.
    assert km * 0.99 < built.network.km + built.cut_off_km < km * 1.08
