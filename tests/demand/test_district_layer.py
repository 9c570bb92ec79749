import geopandas as gpd
import numpy as np
import pytest
import shapely
from sirenplan.config.city import load_city
from sirenplan.config.districts import DistrictLayer
from sirenplan.demand.district_layer import read_districts
from sirenplan.errors import ConfigError, InputError
from support import DATA, ORIGIN, UTM, write_city

ROW = [shapely.box(*np.add(ORIGIN, (1000 * n, 0)), *np.add(ORIGIN, (1000 * n + 1000, 1000))) for n in range(3)]


def read(folder, columns, shapes=ROW, **settings):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=UTM).to_crs(3857).to_file(folder / "wards.gpkg")
    notes = []
    found = read_districts(DistrictLayer(file=folder / "wards.gpkg", **settings), UTM, notes)
    return found, " ".join(each["text"] for each in notes)


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"LAD21NM": list("xxx"), "WD21CD": list("123"), "WD21NM": list("abc")}, list("abc")),
        ({"borough": list("xxy"), "Ward Name": [" a", "b", None]}, ["a", "b", "unnamed 3"]),
        ({"OBJECTID": [7, 8, 9], "WARD": [1.0, 2.0, 3.0]}, list("123")),
        ({"kind": list("xxx"), "Ενότητα": list("αβγ")}, list("αβγ")),
        ({"area": [1.5, 2.5, 3.5]}, ["unnamed 1", "unnamed 2", "unnamed 3"]),
    ],
)
def test_the_column_of_names_is_detected(tmp_path, columns, names):
    assert read(tmp_path, columns)[0].names == names


@pytest.mark.parametrize(
    ("columns", "people"),
    [
        ({"POP_2011": [1, 1, 1], "POP_2021": [5, 6, 7], "POP_65": [2, 2, 2]}, [5, 6, 7]),
        ({"pop_density": [9, 9, 9], "Total Population": ["12.345", "1 200", "n/a"]}, [12345, 1200, np.nan]),
        ({"pop_density": [9, 9, 9], "pop_0_14": [1, 2, 3]}, None),
        ({"population": ["many", "few", "3"]}, None),
    ],
)
def test_people_are_detected_but_never_a_density_or_an_age_group(tmp_path, columns, people):
    np.testing.assert_equal(read(tmp_path, columns)[0].population, people)


def test_a_column_that_is_named_must_exist_and_hold_people(tmp_path):
    columns = {"name": list("abc"), "folk": [1, -999, 3]}
    with pytest.raises(InputError, match="folk has '-999' for b, which is no number of people"):
        read(tmp_path, columns, population_column="folk")
    with pytest.raises(InputError, match=r"no column 'nmae', which districts\.name_column names"):
        read(tmp_path, columns, name_column="nmae")


@pytest.mark.parametrize(("people", "whole"), [([500, 9, 500], 500), ([500, 9, 300], 800), ([None, 9, 300], 300)])
def test_rows_with_one_name_are_one_district(tmp_path, people, whole):
    found, said = read(tmp_path, {"name": list("aba"), "pop": people})
    assert (found.names, found.population.tolist()) == (["a", "b"], [whole, 9])
    assert found.holding(ORIGIN + np.array([[500, 500], [1500, 500], [2500, 500], [0, 5000]])).tolist() == [0, 1, 0, 2]
    assert "parts of one district: a." in said


def test_the_smallest_of_overlapping_districts_counts_and_a_row_without_a_shape_is_counted(tmp_path):
    found, said = read(tmp_path, {"name": ["city", "lost", "ward"]}, [shapely.union_all(ROW), None, ROW[1]])
    xy = ORIGIN + np.array([[500, 500], [1500, 500]])
    assert ([found.names[at] for at in found.holding(xy)], found.depth(xy).tolist()) == (["city", "ward"], [1, 2])
    assert "1 row without a polygon had to be left out: 2." in said


def test_districts_are_a_bare_path_or_else_the_zones_polygons_and_a_floor_needs_them(tmp_path):
    read(tmp_path, {"ward": list("abc")})
    zones = {"file": "wards.gpkg", "name_column": "ward"}
    assert load_city(write_city(tmp_path, districts="wards.gpkg")).district_layer.file == tmp_path / "wards.gpkg"
    assert load_city(write_city(tmp_path, zones=zones)).district_layer.name_column == "ward"
    plans = [{"name": "fair", "model": "best", "vehicles": 2, "district_floor": 0.5}]
    with pytest.raises(ConfigError, match="district_floor: needs districts"):
        load_city(write_city(tmp_path, zones=zones | {"method": "grid"}, plans=plans))
    with pytest.raises(ConfigError, match="districts: give the file"):
        load_city(write_city(tmp_path, districts={"name_column": "ward"}))


@pytest.mark.realdata
def test_the_municipalities_of_athens():
    found = read_districts(DistrictLayer(file=DATA / "athens/population_2021.geojson"), "EPSG:2100", [])
    assert (len(found.names), found.population[found.names.index("ΔΗΜΟΣ ΧΑΛΑΝΔΡΙΟΥ")]) == (55, 77_102)
