import pytest
import yaml
from sirenplan.config.city import load_city
from sirenplan.errors import ConfigError
from support import ROOT, write_city


def test_all_problems_come_at_once_each_with_its_key(tmp_path):
    path = write_city(
        tmp_path,
        name="../up",
        timezone="Europe/Volos",
        roads={"file": "absent.pbf"},
        zones={"sizem": 100},
        sites={"every_km": 5},
        service={"standard_min": -1, "clock": "sundial"},
        plans=[{"name": "a", "model": "mclp"}, {"name": "A", "model": "existing"}, {"name": "b", "model": "x"}],
    )
    with pytest.raises(ConfigError) as caught:
        load_city(path)
    keys = [line.split(":")[0].strip() for line in str(caught.value).splitlines()[1:]]
    assert sorted(keys) == sorted(
        ["name", "timezone", "roads.file", "zones.sizem", "sites.every_km", "service.standard_min", "service.clock",
         "plans.0", "plans.1.name", "plans.1.model", "plans.2.model"]
    )  # fmt: skip
    assert "Did you mean size_m?" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("name: a\nname: b\n", "line 2: name is set twice"), ("name: [a\nb: c", "line 2"), ("", "key: value")],
)
def test_broken_yaml_names_the_place(tmp_path, text, cause):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(ConfigError, match=cause):
        load_city(tmp_path / "c.yaml")


def test_overrides_reach_lists_by_position_or_name(tmp_path):
    city = load_city(write_city(tmp_path), ["plans.0.vehicles=5", "plans.median.model=mclp", "travel.speed_kmh=40"])
    assert (city.plans[0].vehicles, city.plans[0].model, city.travel.speed_kmh) == (5, "mclp", 40)


@pytest.mark.parametrize("override", ["plans", "plans.7.vehicles=1", "name.x=1", "a..b=1", "seed=[1"])
def test_a_wrong_override_is_named(tmp_path, override):
    with pytest.raises(ConfigError, match="--set"):
        load_city(write_city(tmp_path), [override])


def test_paths_start_at_the_config_and_overrides_may_start_here(tmp_path, monkeypatch):
    path = write_city(tmp_path / "project")
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    assert load_city(path).roads.file == tmp_path / "project" / "town.json"
    assert load_city(path, ["calls.file=*.csv"]).calls.file == [tmp_path / "a.csv", tmp_path / "b.csv"]


def test_filter_values_stay_as_written(tmp_path):
    city = load_city(write_city(tmp_path), ["calls.where={Box: [010, no, 3]}"])
    assert city.calls.where == {"Box": ["010", "no", "3"]}


def test_every_listed_city_has_a_valid_config():
    names = yaml.safe_load((ROOT / "config" / "cities.yaml").read_text())["cities"]
    assert [load_city(ROOT / "config" / f"{name}.yaml").name for name in names] == names
