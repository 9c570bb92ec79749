import pytest
from sirenplan.roads.speeds import duration_min, speed_kmh
from sirenplan.roads.tags import read_tags, stops_vehicles
from support import tags_of


@pytest.mark.parametrize(
    ("tag", "kmh"),
    [
        ("50", 50), ("30 mph", 48.28032), ("30mph", 48.28032), ("GR:urban", 50), ("GR:motorway", 130), ("50;30", 30),
        ("60|50", 50), ("50 km/h", 50), ("DE:zone30", 30), ("DE:zone:20", 20), ("GB:nsl_single", 96.56064),
        ("walk", 7), ("10 knots", 18.52), ("none", None), ("signals", None), ("0", None), ("-5", None), ("", None),
        ("NL:rural", 80), ("DK:rural", 80), ("NO:rural", 80), ("SE:rural", 70), ("CZ:rural", 90), ("BE-VLG:rural", 70),
        ("UK:motorway", 112.65408), ("GB:urban", 48.28032),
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
        ("highway=residential oneway=yes oneway:bus=no", (30, 30)),
        ("highway=residential oneway=-1 oneway:psv=no", (30, 30)),
        ("highway=residential oneway=yes oneway:bus=-1", (30, 30)),
        ("highway=residential oneway=yes busway:left=opposite_lane", (30, 30)),
        ("highway=residential oneway=yes lanes:psv:backward=1", (30, 30)),
        ("highway=residential oneway=yes oneway:bus=no oneway:emergency=yes", (30, 0)),
        ("highway=residential oneway:bus=yes", (30, 30)),
        ("highway=residential oneway=yes oneway:bicycle=no", (30, 0)),
        ("highway=residential oneway:motor_vehicle=yes", (30, 0)),
        ("highway=residential oneway:vehicle=-1", (0, 30)),
        ("highway=residential oneway=yes oneway:motorcar=no", (30, 30)),
        ("highway=residential motor_vehicle:backward=no", (30, 0)),
        ("highway=unclassified maxspeed=100 surface=gravel", (40, 40)),
        ("highway=unclassified maxspeed=100 surface=asphalt smoothness=very_bad", (20, 20)),
        ("highway=unclassified surface=gravel;mud", (10, 10)),
        ("highway=residential surface=asphalt smoothness=impassable", None),
        ("route=ferry motor_vehicle=yes foot=yes", (15, 15)),
        ("route=ferry foot=yes", None),
        ("route=ferry motor_vehicle=no", None),
    ],
)
def test_directions_and_access(tags, speeds):
    rule = read_tags(tags_of(tags), speeds_kmh={})
    assert (None if isinstance(rule, str) else (rule.forward_kmh, rule.backward_kmh)) == speeds


def test_classes_include_their_ramps_and_lines_without_a_class():
    kinds = ["trunk", "trunk_link", "", "primary"]
    kept = [not isinstance(read_tags({"highway": kind}, classes=["trunk"], speeds_kmh={}), str) for kind in kinds]
    assert kept == [True, True, True, False]


@pytest.mark.parametrize(
    ("tags", "stops"),
    [
        ("barrier=block", True), ("barrier=bollard", True), ("barrier=bollard access=yes", True),
        ("barrier=bollard bollard=removable", False), ("barrier=bollard emergency=yes", False),
        ("barrier=bollard bollard=rising emergency=no", True), ("barrier=bollard motor_vehicle=private", False),
        ("barrier=gate", False), ("barrier=lift_gate access=private", False), ("barrier=gate access=no", True),
        ("barrier=gate access=no emergency=designated", False), ("barrier=gate motor_vehicle=no psv=yes", False),
        ("barrier=toll_booth", False), ("barrier=kerb", False), ("highway=crossing access=no", False),
    ],
)  # fmt: skip
def test_barriers(tags, stops):
    assert stops_vehicles(tags_of(tags)) == stops


@pytest.mark.parametrize(
    ("tag", "minutes"), [("25", 25), ("01:05", 65), ("0:07:30", 7.5), ("PT1H10M", 70), ("0", None), ("soon", None)]
)
def test_a_ferrys_duration(tag, minutes):
    assert duration_min(tag) == minutes
