import geopandas as gpd
import numpy as np
import pytest
import sirenplan
from support import degrees, write_city, write_lines, write_table

FLAT = {"profile": "constant_speed", "speed_kmh": 60, "spread": 0}


def box(west, south, east, north):
    return [list(degrees(*at)) for at in ((west, south), (east, south), (east, north), (west, north))]


def drive_min(folder, closures, call=(4000, 500), **service):
    """Two banks 2 km apart, joined by two bridges, with a station on the west bank and all calls at one point."""
    lines = {
        "West Bank": [(0, 0), (0, 3000), (0, 25_000)],
        "East Bank": [(2000, 0), (2000, 3000), (2000, 25_000)],
        "Old Bridge": [(0, 0), (2000, 0)],
        "Γέφυρα": [(0, 3000), (2000, 3000)],
        "Lane": [(2000, 0), (4000, 0)],
        "Yard": [(4000, 0), (4000, 1000)],
    }
    write_lines(folder / "roads.gpkg", list(lines.values()), name=list(lines))
    write_table(folder / "stations.csv", ["name", "lon", "lat"], [("west", *degrees(0, 0))])
    write_table(
        folder / "log.csv", ["time", "lon", "lat"], [(f"2024-03-{day} 10:00", *degrees(*call)) for day in range(13, 29)]
    )
    config = write_city(
        folder,
        roads={"file": "roads.gpkg"},
        calls={"file": "log.csv"},
        zones={"smoothing": 0.0 if call[0] else 0.3},
        sites={"existing": "stations.csv", "candidates": 0},
        travel={**FLAT, "closures": closures},
        service={"return_pace": 0, **service},
        plans=[{"name": "today", "model": "existing"}],
    )
    summary = sirenplan.run(config, out=folder / "out")
    return summary["plans"]["today"], gpd.read_file(folder / "out" / "town.gpkg", layer="today_zones")


@pytest.mark.parametrize(
    ("closures", "minutes"),
    [
        ([], 4.5),
        ([{"roads": "old bridge"}], 10.5),
        ([{"polygon": box(900, -50, 1000, 50)}], 10.5),
        ([{"polygon": box(500, -50, 1500, 50), "speed_factor": 0.25}], 7.5),
        ([{"roads": ["Old Bridge", "Γέφυρα"], "polygon": box(500, 1000, 600, 4000)}], 4.5),
        ([{"roads": ["Lane"]}], 2 + np.hypot(2, 0.5) * 12),
    ],
)
def test_closed_and_slow_roads_give_the_times_worked_by_hand(tmp_path, closures, minutes):
    plan = drive_min(tmp_path, closures)[0]
    assert (plan["mean_min"], plan["simulated"]["mean_min"]) == pytest.approx((minutes, minutes), rel=2e-3)


@pytest.mark.parametrize("queue", ["none", "infinite"])
def test_a_bank_cut_off_is_out_of_reach_not_far_away(tmp_path, queue):
    both = [{"roads": ["Old Bridge", "Γέφυρα"]}]
    plan, zones = drive_min(tmp_path, both, (0, 500), queue=queue)
    east = zones[zones.centroid.x > zones.centroid.x.min() + 2000]
    assert (east["on_time"].max(), east["travel_min"].notna().any()) == (0, False)
    details, east_share = plan["details"][0], east["calls_per_hour"].sum() / zones["calls_per_hour"].sum()
    assert details["unreached_share"] > east_share > 0
    assert (details["lost"] > details["unreached_share"]) == (queue == "none")


@pytest.mark.parametrize(
    ("closure", "message"),
    [({"roads": "Old Brige"}, "Did you mean 'Old Bridge'"), ({"polygon": box(500, 500, 600, 600)}, "no road lies")],
)
def test_a_closure_that_closes_nothing_is_refused(tmp_path, closure, message):
    with pytest.raises(sirenplan.SirenplanError, match=message):
        drive_min(tmp_path, [closure])
