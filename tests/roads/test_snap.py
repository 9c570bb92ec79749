import numpy as np
import pytest
import shapely
from sirenplan.config.area import Corridor
from sirenplan.demand.candidates import along_corridor
from sirenplan.errors import InputError
from sirenplan.roads.route_search import find_route
from sirenplan.roads.snap import Streets
from sirenplan.travel.profiles import constant_speed
from sirenplan.travel.routing import Router
from support import ORIGIN, degrees, network_of, write_lines

EVERYWHERE = shapely.box(0, 0, 1e7, 1e7)


@pytest.fixture
def highway(tmp_path):
    """Two carriageways of 40 km, 30 m apart, that meet only at their ends."""
    lines = [[(0, 0), (40_000, 0), (40_000, 30)], [(40_000, 30), (0, 30), (0, 0)]]
    return Streets(network_of(write_lines(tmp_path / "r.gpkg", lines, highway=["motorway"] * 2)).network)


def test_points_snap_along_a_long_edge_and_keep_its_direction(highway):
    spots, away_m = highway.snap(ORIGIN + np.array([(10_000, -80), (12_000, 5)]))
    assert away_m == pytest.approx([80, 5], abs=1e-3)
    metres = Router(highway.network, constant_speed).routes(spots, spots)[1]
    assert metres == pytest.approx(np.array([[0, 2000], [78_060, 0]]), rel=1e-3)


def test_snapping_agrees_with_shapely(tmp_path):
    rng = np.random.default_rng(1)
    walk = np.cumsum(rng.normal(0, 200, (60, 2)), axis=0)
    streets = Streets(network_of(write_lines(tmp_path / "r.gpkg", [walk[:30], walk[29:]])).network)
    points = ORIGIN + rng.normal(0, 1000, (300, 2))
    spots, away_m = streets.snap(points)
    assert away_m == pytest.approx(shapely.distance(shapely.points(points), shapely.multilinestrings(streets.lines)))
    assert np.hypot(*(streets.xy(spots) - points).T) == pytest.approx(away_m, abs=0.1)


def test_a_street_drawn_once_in_each_direction_is_two_way(tmp_path):
    path = write_lines(tmp_path / "r.gpkg", [[(0, 0), (1000, 0)], [(1000, 0), (0, 0)]], oneway=["yes"] * 2)
    streets = Streets(network_of(path).network)
    spots = streets.snap(ORIGIN + np.array([(400, 1), (500, 1)]))[0]
    metres = Router(streets.network, constant_speed).routes(spots, spots)[1]
    assert (metres[0, 1], metres[1, 0]) == pytest.approx((100, 100), rel=1e-3)


def test_a_station_opens_onto_its_street_not_the_tunnel_below(tmp_path):
    lines = [[(0, 0), (900, 0)], [(0, 0), (0, 40), (900, 40), (900, 0)]]
    streets = Streets(network_of(write_lines(tmp_path / "r.gpkg", lines, tunnel=["yes", ""])).network)
    assert streets.snap_buildings(ORIGIN + np.array([(450.0, 2)]))[1] == pytest.approx([38], abs=1e-3)


def test_posts_lie_on_both_carriageways(highway):
    corridor = Corridor(points=[degrees(38_000, 500), degrees(2000, -500)], length_km=36)
    route, _ = find_route(highway, corridor, EVERYWHERE)
    sites, spots = along_corridor(highway, route, 18)
    at = dict(zip(sites["name"], (highway.xy(spots) - ORIGIN).tolist(), strict=True))
    assert at["km 18 outbound"] == pytest.approx([20_000, 30], abs=5)
    assert at["km 18 inbound"] == pytest.approx([20_000, 0], abs=5)


def test_a_corridor_that_ends_far_from_the_roads_is_refused(highway):
    with pytest.raises(InputError, match=r"an end is 20\.0 km"):
        find_route(highway, Corridor(points=[degrees(0, 0), degrees(60_000, 0)]), EVERYWHERE)
