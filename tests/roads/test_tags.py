import pytest
from sirenplan.roads.tags import read_tags, speed_kmh


@pytest.mark.parametrize(
    ("tag", "kmh"),
    [
        ("50", 50), ("30 mph", 48.28032), ("30mph", 48.28032), ("GR:urban", 50), ("GR:motorway", 130), ("50;30", 30),
        ("60|50", 50), ("50 km/h", 50), ("DE:zone30", 30), ("DE:zone:20", 20), ("GB:nsl_single", 96.56064),
        ("walk", 7), ("10 knots", 18.52), ("none", None), ("signals", None), ("0", None), ("-5", None), ("", None),
    ],
)  # fmt: skip
def test_speed_limits(tag, kmh):
    assert speed_kmh(tag) == (pytest.approx(kmh) if kmh else None)


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ("highway=residential", (30, 30)),
        ("highway=residential oneway=yes", (30, 0)),
        ("highway=residential oneway=-1", (0, 30)),
        ("highway=residential oneway=yes oneway:emergency=no", (30, 30)),
        ("highway=tertiary junction=roundabout", (40, 0)),
        ("highway=motorway maxspeed=none", (100, 0)),
        ("highway=motorway oneway=no", (100, 100)),
        ("highway=primary maxspeed=70 maxspeed:backward=50", (70, 50)),
        ("highway=service service=emergency_access access=no", (20, 20)),
        ("highway=service maxspeed=90", (20, 20)),
        ("highway=pedestrian emergency=yes", (10, 10)),
        ("highway=residential access=no psv=yes", (30, 30)),
        ("highway=residential access=private", (20, 20)),
        ("highway=residential access=no motor_vehicle=yes", (30, 30)),
        ("highway=residential access=no", None),
        ("highway=residential emergency=no", None),
        ("highway=footway access=yes", None),
        ("highway=steps emergency=yes", None),
        ("highway=construction", None),
        ("highway=service area=yes", None),
    ],
)
def test_directions_and_access(tags, speeds):
    rule = read_tags(dict(pair.split("=") for pair in tags.split()), speeds_kmh={})
    assert (None if isinstance(rule, str) else (rule.forward_kmh, rule.backward_kmh)) == speeds


def test_classes_include_their_ramps_and_lines_without_a_class():
    kinds = ["trunk", "trunk_link", "", "primary"]
    kept = [not isinstance(read_tags({"highway": kind}, classes=["trunk"], speeds_kmh={}), str) for kind in kinds]
    assert kept == [True, True, True, False]
