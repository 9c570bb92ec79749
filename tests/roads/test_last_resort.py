"""Ferries, reversible roads and tracks; and barriers."""

import json

import networkx as nx
import numpy as np
import pytest
from sirenplan.roads.snap import Streets
from sirenplan.travel.profiles import constant_speed
from sirenplan.travel.routing import Router
from support import ORIGIN, metres_between, network_of, osm_map, said

STREET = "highway=secondary maxspeed=60"
HORSESHOE = [([(0, 0), (0, 3000), (1000, 3000), (1000, 0)], STREET)]
LAST_RESORTS = ["highway=track", f"{STREET} oneway=reversible", "route=ferry duration=1"]


@pytest.mark.parametrize("tags", LAST_RESORTS)
def test_a_last_resort_is_no_short_cut(tmp_path, tags):
    path = osm_map(tmp_path / "r.json", [*HORSESHOE, ([(0, 0), (1000, 0)], tags)])
    assert metres_between(network_of(path).network, (0, 50), (1000, 50)) == pytest.approx(6900, rel=1e-3)


@pytest.mark.parametrize("tags", LAST_RESORTS)
def test_a_last_resort_leads_to_what_nothing_else_reaches(tmp_path, tags):
    hamlet = [([(1000, 0), (1800, 0)], tags), ([(1800, 0), (2500, 0)], STREET)]
    built = network_of(osm_map(tmp_path / "r.json", HORSESHOE + hamlet))
    assert metres_between(built.network, (1000, 100), (2500, 0)) == pytest.approx(1600, rel=1e-3)
    assert (built.cut_off_km, "Only where nothing else leads" in said(built)) == (0, True)


def test_a_through_track_is_entered_from_its_nearer_end(tmp_path):
    network = network_of(osm_map(tmp_path / "r.json", [*HORSESHOE, ([(0, 0), (1000, 0)], "highway=track")])).network
    assert metres_between(network, (0, 50), (400, 0)) == pytest.approx(450, rel=1e-3)
    assert metres_between(network, (1000, 50), (600, 0)) == pytest.approx(450, rel=1e-3)


def test_an_express_lane_between_one_way_ramps_is_not_used(tmp_path):
    ramps = [([(0, 0), (100, 0)], f"{STREET} oneway=yes"), ([(900, 0), (1000, 0)], f"{STREET} oneway=yes")]
    path = osm_map(tmp_path / "r.json", [*HORSESHOE, *ramps, ([(100, 0), (900, 0)], f"{STREET} oneway=reversible")])
    assert metres_between(network_of(path).network, (0, 50), (1000, 50)) == pytest.approx(6900, rel=1e-3)


def test_a_ferry_takes_its_crossing_and_the_wait_at_any_road_speed(tmp_path):
    ferries = [
        ([(1000, 0), (2000, 500), (3000, 0)], "route=ferry duration=00:25"),
        ([(0, 0), (-9e4, 0)], "route=ferry"),
    ]
    path = osm_map(tmp_path / "r.json", [*HORSESHOE, *ferries, ([(3000, 0), (4000, 0)], STREET)])
    network = network_of(path, ferry_wait_min=7).network
    spots = Streets(network).snap(ORIGIN + np.array([(1000.0, 0), (4000, 0)]))[0]
    assert Router(network, constant_speed, speed_kmh=30).minutes(spots, spots)[0, 1] == pytest.approx(34, rel=1e-3)
    assert network.x.min() > ORIGIN[0] - 1, "the ferry that sails off the map is dropped"


@pytest.mark.parametrize("seed", range(8))
def test_on_any_map_last_resorts_connect_all_they_can_and_shorten_nothing(tmp_path, seed):
    rng, grid = np.random.default_rng(seed), nx.grid_2d_graph(7, 7)
    kinds = dict(zip(grid.edges, rng.choice([STREET, LAST_RESORTS[0], LAST_RESORTS[1], ""], 84), strict=True))
    ways = [(np.array(edge) * 100, tags) for edge, tags in kinds.items() if tags]
    network = network_of(osm_map(tmp_path / "r.json", ways)).network
    ordinary = nx.Graph(edge for edge, tags in kinds.items() if tags == STREET)
    everything = nx.Graph(edge for edge, tags in kinds.items() if tags)
    nodes = list(ordinary)
    spots = Streets(network).snap(ORIGIN + np.array(nodes) * 100.0, ~network.last_resort)[0]
    metres = Router(network, constant_speed).routes(spots, spots)[1]
    for row, start in enumerate(nodes):
        steps, connected = nx.shortest_path_length(ordinary, start), nx.node_connected_component(everything, start)
        assert np.isfinite(metres[row]).tolist() == [node in connected for node in nodes]
        assert [metres[row, nodes.index(node)] for node in steps] == pytest.approx(
            [100 * count for count in steps.values()], rel=1e-3
        )


@pytest.mark.parametrize("as_xml", [False, True])
@pytest.mark.parametrize(("barrier", "metres"), [("barrier=block", 6000 + 1900), ("barrier=gate", 100)])
def test_a_barrier_stops_through_traffic_but_not_the_street_up_to_it(tmp_path, barrier, metres, as_xml):
    path = osm_map(tmp_path / "r.json", [*HORSESHOE, ([(0, 0), (500, 0), (1000, 0)], STREET)], {(500, 0): barrier})
    if as_xml:
        elements = sorted(json.loads(path.read_text())["elements"], key=lambda each: each["type"])
        (path := tmp_path / "r.osm").write_text(f'<osm version="0.6">{"".join(map(as_element, elements))}</osm>')
    assert metres_between(network_of(path).network, (450, 0), (550, 0)) == pytest.approx(metres, rel=1e-3)


def as_element(element):
    inner = "".join(f'<nd ref="{ref}"/>' for ref in element.get("nodes", []))
    inner += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in element["tags"].items())
    position = f'lon="{element["lon"]}" lat="{element["lat"]}"' if "lon" in element else ""
    return f'<{element["type"]} id="{element["id"]}" {position}>{inner}</{element["type"]}>'
