import json
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from sirenplan.roads.network import Spots
from sirenplan.travel.profiles import acceleration_cruise, constant_speed
from sirenplan.travel.routing import Router
from support import DATA, network_of, town


def random_town(path, seed):
    rng = np.random.default_rng(seed)
    reply = town(6)
    for element in reply["elements"]:
        if element["type"] == "way":
            element["tags"] |= {"oneway": rng.choice(["no", "yes", "-1"]), "maxspeed": str(rng.integers(15, 90))}
        else:
            element["lon"] += rng.normal(0, 1e-3)
    path.write_text(json.dumps(reply))
    return path


def check_against_networkx(network, count, seed):
    """Split the links at random spots, and route between them with NetworkX."""
    rng = np.random.default_rng(seed)
    spots = Spots(rng.integers(len(network.tail), size=count), rng.random(count))
    stops = [[(0, tail), (1, head)] for tail, head in zip(network.tail.tolist(), network.head.tolist(), strict=True)]
    for index, (link, share) in enumerate(zip(spots.link, spots.share, strict=True)):
        stops[link].append((share, f"spot {index}"))
    graph = nx.MultiDiGraph()
    for link, on_link in enumerate(stops):
        for (start, one), (end, other) in pairwise(sorted(on_link, key=lambda stop: stop[0])):
            metres = (end - start) * network.length_m[link]
            for a, b, kmh in ((one, other, network.forward_kmh[link]), (other, one, network.backward_kmh[link])):
                if kmh:
                    graph.add_edge(a, b, minutes=metres / 1000 / kmh * 60, metres=metres)
    router = Router(network, constant_speed)
    minutes, metres = router.routes(spots[:5], spots)
    # So many sources take the contraction hierarchy.
    many = np.array(Router(network, constant_speed).routes(spots, spots))
    assert many[:, :5] == pytest.approx(np.array([minutes, metres]), rel=1e-6)
    for source in range(5):
        times, paths = nx.single_source_dijkstra(graph, f"spot {source}", weight="minutes")
        assert minutes[source] == pytest.approx([times.get(f"spot {i}", np.inf) for i in range(count)], rel=1e-9)
        lengths = [
            sum(
                min(graph[a][b].values(), key=lambda arc: arc["minutes"])["metres"]
                for a, b in pairwise(paths[f"spot {i}"])
            )
            if f"spot {i}" in paths
            else np.inf
            for i in range(count)
        ]
        assert metres[source] == pytest.approx(lengths, rel=1e-6)
    assert pytest.approx(minutes, rel=1e-9) == router.minutes(spots, spots[:5], inbound=True).T


@pytest.mark.parametrize("seed", range(6))
def test_random_towns_equal_networkx(tmp_path, seed):
    check_against_networkx(network_of(random_town(tmp_path / "t.json", seed)).network, 120, seed)


@pytest.mark.realdata
@pytest.mark.parametrize("name", ["athens/roads.osm.pbf", "osm/monaco.osm.pbf", "san_francisco/roads.gpkg"])
def test_real_roads_equal_networkx(name):
    check_against_networkx(network_of(DATA / name).network, 200, 0)


@pytest.mark.realdata
def test_graphml_times_equal_osmnx_own_graph():
    import osmnx as ox
    from sirenplan.roads.crs import DEGREES, project
    from sirenplan.roads.snap import Streets

    graph = ox.truncate.largest_component(ox.load_graphml(DATA / "athens/centre.graphml"), strongly=True)
    network, nodes = network_of(DATA / "athens/centre.graphml").network, list(graph)[::7]
    xy = np.stack(
        project(*np.array([(graph.nodes[n]["x"], graph.nodes[n]["y"]) for n in nodes]).T, DEGREES, network.crs), 1
    )
    spots = Streets(network).snap(xy)[0]
    expected = nx.single_source_dijkstra_path_length(graph, nodes[0], weight="length")
    metres = Router(network, constant_speed, speed_kmh=30).routes(spots[:1], spots)[1][0]
    assert metres == pytest.approx([expected[node] for node in nodes], rel=3e-3)  # OSMnx measures on a sphere


def test_within_groups_takes_the_longer_direction(tmp_path):
    router = Router(network_of(random_town(tmp_path / "t.json", 1)).network, constant_speed)
    rng = np.random.default_rng(0)
    members, group = Spots(rng.integers(20, size=40), rng.random(40)), rng.integers(3, size=40)
    centres = members[:4]
    both = np.maximum(router.minutes(centres, members), router.minutes(members, centres).T)
    assert router.within_groups(centres, members, group) == pytest.approx(both[group, np.arange(40)])


def test_acceleration_cruise_gives_the_rand_line_and_the_square_root():
    metres = np.array([0, 100, 1609.344, 5 * 1609.344, np.inf])
    minutes = acceleration_cruise(metres / 1000 / 56.8 * 60, metres, acceleration_m_s2=0.4)
    assert minutes == pytest.approx([0, 2 * (100 / 0.4) ** 0.5 / 60, 0.65 + 1.7, 0.65 + 5 * 1.7, np.inf], abs=0.01)
