import pytest
from sirenplan.config.city import load_city
from sirenplan.demand.fleet_columns import FleetTypes, counts_at_posts, read_counts
from sirenplan.errors import InputError
from sirenplan.files.formats import open_tables
from support import write_city, write_table


def counted(folder, types):
    path = write_table(folder / "s.csv", ["name", "ENGINE", "Ladder"], [("a", 2, 1), ("b", 1, ""), ("c", 0, 1)])
    table = open_tables(path)[0]
    counts, notes = read_counts(table, table.whole(), types, path)
    return {name: count.tolist() for name, count in counts.items()}, [note["kind"] for note in notes]


def test_each_type_has_its_column_unless_it_roams(tmp_path):
    names = ["engine", "ladder", "medic"]
    assert counted(tmp_path, FleetTypes(names, names[:2], [])) == ({"engine": [2, 1, 0], "ladder": [1, 0, 1]}, [])
    with pytest.raises(InputError, match="has no column 'medic'"):
        counted(tmp_path, FleetTypes(names, names, []))


def test_one_type_takes_the_column_that_the_filter_names_or_warns(tmp_path):
    one = ["vehicle"]
    assert counted(tmp_path, FleetTypes(one, one, ["engine", "3"])) == ({"vehicle": [2, 1, 0]}, ["info"])
    assert counted(tmp_path, FleetTypes(one, one, [])) == ({"vehicle": [1, 1, 1]}, ["warning"])


def test_posts_count_by_type(tmp_path):
    posts = [{"name": "a", "km": 1, "Engine": 2}, {"name": "b", "km": 2, "vehicles": {"ladder": 1}}]
    sections = {"area": {"corridor": {"points": [[21, 39], [21.1, 39]]}}, "vehicles": {"engine": {}, "ladder": {}}}
    city = load_city(write_city(tmp_path, sites={"existing": posts}, **sections))
    counts = counts_at_posts(city.sites.existing, FleetTypes.of(city))
    assert {name: count.tolist() for name, count in counts.items()} == {"engine": [2, 0], "ladder": [0, 1]}
