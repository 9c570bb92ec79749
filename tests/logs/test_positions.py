import numpy as np
import pytest
from pyproj import Transformer
from sirenplan.errors import InputError
from support import log_of, town_calls, write_table

CALLS = town_calls(40)
PLACES = np.array([call[1:] for call in CALLS])
BOX = (23.0, 39.3, 23.2, 39.5)
greek_grid = Transformer.from_crs(4326, 2100, always_xy=True).transform


def read(tmp_path, header, spell, places=PLACES, **options):
    rows = [[call[0], *spell(*place)] for call, place in zip(CALLS, places.tolist(), strict=True)]
    return log_of(write_table(tmp_path / "log.csv", ["time", *header], rows, "\t"), **options)


def dms(value, sides=("", "")):
    minutes, seconds = divmod(abs(value) * 3600, 60)
    return f"{minutes // 60:.0f}°{minutes % 60:.0f}'{seconds:.3f}''{sides[value < 0]}"


def comma(value):
    return str(value).replace(".", ",")


@pytest.mark.parametrize(
    ("header", "spell", "options"),
    [
        (["LAT", "LNG"], lambda x, y: (y, x), {}),
        (["Γεωγραφικό Μήκος", "Γεωγραφικό Πλάτος"], lambda x, y: (comma(x), comma(y)), {}),
        (["خط الطول", "دائرة العرض"], lambda x, y: (x, y), {}),
        (["Breitengrad", "Längengrad"], lambda x, y: (y, x), {}),
        (["Latitud", "Longitud"], lambda x, y: (f"{y} N", f"E{x}"), {}),
        (["xcoord", "ycoord"], lambda x, y: (x, y), {}),
        (["station_lon", "station_lat", "gps_lon", "gps_lat"], lambda x, y: (23, 39, x, y), {}),
        (["where"], lambda x, y: [f"({y}, {x})"], {}),
        (["where"], lambda x, y: [f"12 Main St ({x}, {y})"], {"box": BOX}),
        (["where"], lambda x, y: [f"{comma(y)}; {comma(x)}"], {}),
        (["lon_lat"], lambda x, y: [f"{x} {y}"], {}),
        (["wkt"], lambda x, y: [f"POINT ({x} {y})"], {}),
        (["wkt"], lambda x, y: ["POINT({} {})".format(*greek_grid(x, y))], {"crs": "EPSG:2100"}),
        (["pos"], lambda x, y: [f"{dms(y, 'NS')} {dms(x, 'EW')}"], {}),
        (["lat", "lon"], lambda x, y: (dms(y, "NS"), dms(x, "EW")), {}),
        (["lat", "lon"], lambda x, y: (x, y), {"box": BOX}),
        (["X", "Y"], lambda x, y: (y, x), {"timezone": "Europe/Athens"}),
        (["Χ", "Υ"], greek_grid, {"crs": "2100"}),
        (["X", "Y"], lambda x, y: greek_grid(x, y)[::-1], {"crs": "EPSG:2100"}),
        (["X", "Y"], lambda x, y: [f"{v:,.0f}".replace(",", ".") for v in greek_grid(x, y)], {"crs": "EPSG:2100"}),
        (["X", "Y"], lambda x, y: (x, y) if x < 23.1 else greek_grid(x, y), {"crs": "EPSG:2100"}),
        (["p", "q"], lambda x, y: (x, y), {"box": BOX}),
        (["p", "q", "lon", "lat"], lambda x, y: (x, y, 5, 6), {"columns": {"lon": "P", "lat": "q"}}),
    ],
)
def test_spellings(tmp_path, header, spell, options):
    assert read(tmp_path, header, spell, **options).calls[["lon", "lat"]].to_numpy() == pytest.approx(PLACES, abs=1e-5)


def test_a_latitude_past_90_shows_the_order(tmp_path):
    places = PLACES * [-5, 1]
    log = read(tmp_path, ["lat", "lon"], lambda x, y: (x, y), places)
    assert log.calls[["lon", "lat"]].to_numpy() == pytest.approx(places)
    assert "other way round" in log.notes[0]["text"]


def test_unsigned_angles_take_their_sign_from_the_area_or_warn(tmp_path):
    def spell(x, y):
        return dms(x), dms(y)

    assert read(tmp_path, ["lon", "lat"], spell, box=(-23.2, 39.3, -23.0, 39.5)).calls["lon"].max() < 0
    assert "hemisphere" in read(tmp_path, ["lon", "lat"], spell).notes[0]["text"]


def test_masked_digits_are_centred_and_reported(tmp_path):
    log = read(tmp_path, ["X", "Y"], lambda x, y: [f"{v // 1000:.0f}***" for v in greek_grid(x, y)], crs="EPSG:2100")
    assert np.array(greek_grid(log.calls["lon"], log.calls["lat"])) % 1000 == pytest.approx(500, abs=0.1)
    assert "known only to 1 km" in log.notes[0]["text"]


def test_a_second_pair_fills_the_gaps_of_the_first(tmp_path):
    def spell(x, y):
        return (*((x, y) if x < 23.11 else ("NULL", "NULL")), *greek_grid(x, y))

    header = ["Longitude", "Latitude", "Easting", "Northing"]
    assert read(tmp_path, header, spell, crs="EPSG:2100").calls["lon"].to_numpy() == pytest.approx(PLACES[:, 0])
    with pytest.raises(InputError, match="`crs: EPSG:<code>`"):
        read(tmp_path, header, spell)
    with pytest.raises(InputError, match="Check the crs"):
        read(tmp_path, header, spell, crs="EPSG:32634")


@pytest.mark.parametrize(
    ("header", "spell", "options", "cause"),
    [
        (["X", "Y"], greek_grid, {}, "`crs: EPSG:<code>`"),
        (["X", "Y"], greek_grid, {"crs": "EPSG:27700"}, "Check the crs"),
        (["X", "Y"], lambda x, y: (0, 0), {}, "every position in X and Y is 0, 0"),
        (["address"], lambda x, y: ["1 Main St"], {}, "no coordinate columns"),
        (["km"], lambda x, y: [12], {}, "need area.corridor"),
    ],
)
def test_refusals(tmp_path, header, spell, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, header, spell, **options)
