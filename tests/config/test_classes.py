import pytest
from sirenplan.config.city import load_city
from sirenplan.errors import ConfigError
from sirenplan.estimation.class_demand import synthetic_classes
from sirenplan.records.provenance import settings_text
from support import write_city

TWO_TYPES = {"engine": None, "ladder": None}


def test_a_class_takes_its_own_keys_then_its_preset_then_the_service(tmp_path):
    classes = {
        "urgent": {"preset": "england_category_1", "target_share": 0.8},
        "routine": None,
        "later": {"priority": 2},
    }
    service = {"standard_min": 5, "clock": "alert", "on_scene_min": 20}
    city = load_city(write_city(tmp_path, classes=classes, service=service), ["classes.routine.standard_min=9"])
    assert [
        (name, s.standard_min, s.clock, s.target_share, s.on_scene_min) for name, s in city.class_services().items()
    ] == [
        ("urgent", 15, "response", 0.8, 20),
        ("routine", 9, "alert", None, 20),
        ("later", 5, "alert", None, 20),
    ]
    assert city.class_priorities() == (0, 1, 1)


def test_classes_without_a_share_divide_the_rest_of_synthetic_demand(tmp_path):
    city = load_city(write_city(tmp_path, classes={"a": {"share": 0.2}, "b": None, "c": None}))
    assert [each.per_hour[0] for each in synthetic_classes(city, 10)[0]] == pytest.approx([2, 4, 4])


def test_another_order_is_another_setting(tmp_path):
    texts = {settings_text(load_city(write_city(tmp_path, classes=dict.fromkeys(order)))) for order in ("ab", "ba")}
    assert len(texts) == 2


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"vehicles": TWO_TYPES, "classes": {"a": {"needs": {"pump": 1}}}}, "no type 'pump'.*engine, ladder"),
        ({"classes": {"a": {"needs": {"vehicle": 0}}}}, "at least one vehicle"),
        ({"classes": {"Other_runs": None}}, "classes.Other_runs: this name has another meaning"),
        ({"vehicles": {"cost": None}}, "vehicles.cost: this name has another meaning"),
        ({"classes": {"fire": None, "Fire": None}}, "classes.Fire: is too like 'fire'"),
        ({"classes": {"a": {"where": {"b": 1}}}}, "classes.a.where: .* needs calls.file"),
        ({"classes": {"a": {"transport_share": 0.5}}}, "classes.a.transport_share: needs sites.hospitals"),
        ({"classes": {"a": {"standard": 5}}}, "classes.a.standard: unknown key. Did you mean standard_min"),
        ({"classes": {"a": {"share": 3}, "b": None}}, "classes.b.share: .* add up to 1 or more"),
        ({"classes": ["a", "b"]}, "classes: should be a valid dictionary"),
        ({"vehicles": TWO_TYPES, "sites": {"existing": "osm_fire"}}, "columns engine, ladder"),
        ({"vehicles": TWO_TYPES, "plans": [{"name": "a", "model": "team", "vehicles": 2}]}, "may list only one"),
    ],
)
def test_conflicts_are_explained(tmp_path, sections, message):
    with pytest.raises(ConfigError, match=message):
        load_city(write_city(tmp_path, **sections))
