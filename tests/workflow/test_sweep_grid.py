import pytest
from sirenplan.config.city import load_city
from sirenplan.workflow.sweep_grid import make_points, read_values, shared_stages
from support import write_city


def test_values_are_lists_or_ranges():
    assert read_values("0.8..1.1:0.1", "") == ["0.8", "0.9", "1", "1.1"]
    assert read_values("../a.csv, ../b.csv", "") == ["../a.csv", "../b.csv"]


@pytest.mark.parametrize(
    ("key", "last_shared"),
    [("vehicles", "travel"), ("zones.size_m", "calibrate"), ("calls.growth", "roads"), ("sites.candidates", "calls")],
)
def test_the_stages_before_the_first_that_reads_a_varied_key_are_shared(tmp_path, key, last_shared):
    config = write_city(tmp_path)
    points = make_points(config, [], load_city(config), {key: ["20", "30"]}, plans=[])
    assert shared_stages(points)[-1] == last_shared
