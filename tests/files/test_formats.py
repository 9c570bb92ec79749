import gzip
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from sirenplan.errors import InputError
from sirenplan.files import containers, delimited, formats
from sirenplan.files.cells import numbers
from sirenplan.files.formats import open_tables
from sirenplan.files.store import read_arrays, read_json, replacing, write_arrays
from support import log_of, town_calls, write_table

CALLS = town_calls(40)
FRAME = pd.DataFrame(CALLS, columns=["time", "lon", "lat"])


def write(path):
    text = FRAME.to_csv(index=False, sep="\t" if ".tsv" in path.name else ",").encode()
    if path.suffix in (".csv", ".tsv", ".gz"):
        path.write_bytes(gzip.compress(text) if path.suffix == ".gz" else text)
    elif path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("a/first.csv", FRAME[:15].to_csv(index=False))
            archive.writestr("a/second.csv", FRAME[15:].to_csv(index=False, sep=";"))
            archive.writestr("__MACOSX/a/._first.csv", "\0\5")
            archive.writestr("readme.txt", "Calls of March.")
    elif path.suffix in (".xlsx", ".ods"):
        with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
            pd.DataFrame({"about": ["An export"]}).to_excel(book, sheet_name="cover")
            FRAME[:25].to_excel(book, sheet_name="first", index=False, startrow=2, startcol=1)
            FRAME[25:].to_excel(book, sheet_name="second", index=False)
    elif path.suffix == ".xls":
        book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd/mm/yyyy hh:mm")
        sheet = book.add_sheet("calls")
        for row, cells in enumerate([FRAME.columns, *CALLS]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, *[dated] * (row > 0 and column == 0))
        book.save(path)
    elif path.name == "log.parquet":
        FRAME.to_parquet(path)
    else:
        layer = gpd.GeoDataFrame(FRAME[["time"]], geometry=gpd.points_from_xy(FRAME.lon, FRAME.lat), crs=4326)
        layer = layer.astype({"time": str}) if path.suffix == ".shp" else layer
        getattr(layer.to_crs(2100), "to_parquet" if path.suffix == ".parquet" else "to_file")(path)


@pytest.mark.parametrize(
    "name",
    [
        "log.csv",
        "log.tsv",
        "log.tsv.gz",
        "log.zip",
        "log.xlsx",
        "log.xls",
        "log.ods",
        "log.parquet",
        "geo.parquet",
        "log.gpkg",
        "log.geojson",
        "log.shp",
    ],
)
def test_every_format_gives_the_same_calls(tmp_path, name):
    write(tmp_path / name)
    calls = log_of(tmp_path / name).table().sort_values("time")
    assert list(calls["time"]) == list(FRAME["time"])
    assert calls[["lon", "lat"]].to_numpy() == pytest.approx(FRAME[["lon", "lat"]].to_numpy(), abs=1e-6)


WORDS = {
    "Greek": ["Ημερομηνία", "Περιοχή", "Βόλος", "ΝΕΑ ΙΩΝΙΑ"],
    "Arabic": ["التاريخ", "المنطقة", "القاهرة", "وادي النطرون"],
    "Western": ["Año", "Straße", "São João", "Créteil"],
    "Russian": ["Дата", "Район", "Северный", "Заречье"],
}


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize(
    ("language", "encoding"),
    [
        ("Greek", "utf-8-sig"), ("Greek", "utf-16"), ("Greek", "cp1253"), ("Greek", "cp737"), ("Arabic", "cp1256"),
        ("Arabic", "utf-16-be"), ("Western", "cp1252"), ("Western", "utf-16-le"), ("Russian", "cp1251"),
    ],
)  # fmt: skip
def test_encodings_and_separators(tmp_path, language, encoding, separator):
    first, second, *places = WORDS[language]
    table = open_tables(write_table(tmp_path / "t.csv", [first, second], enumerate(places), separator, encoding))[0]
    assert table.header == [first, second]
    assert table.whole()[second].to_pylist() == places


def test_an_accent_written_apart_is_the_same_letter(tmp_path):
    table = open_tables(write_table(tmp_path / "t.csv", ["Su\u0308d", "n"], [["Βο\u0301λος", 1]]))[0]
    assert table.whole()["Süd"].to_pylist() == ["Βόλος"]


def test_rows_keep_the_numbers_that_a_spreadsheet_shows(tmp_path):
    (tmp_path / "t.csv").write_text('sep=;\nReport;;\nFrom:;March;\n\na;b;c\n1;"two\nlines";3\n;;\n4;5\n')
    rows = open_tables(tmp_path / "t.csv")[0].whole()
    assert (rows.number.tolist(), rows["c"].to_pylist()) == ([6, 8], ["3", ""])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1253", "utf-16"])
def test_the_fast_reader_of_large_files_equals_the_plain_one(tmp_path, monkeypatch, encoding):
    lines = [f'{n},"Βόλος, {n}", {n % 7} ' for n in range(6000)]
    for at, odd in enumerate(["", ",,", "short", "1,2,3,4", '1,"two\r\nlines",3', ",only here,", "1,2,3,,"]):
        lines[5100 + 100 * at] = odd
    (tmp_path / "t.csv").write_bytes("\r\n".join(["Title", "", "a,b,c", *lines, "Total,6000", ""]).encode(encoding))
    plain = open_tables(tmp_path / "t.csv")[0].load(["a", "c"], None)
    results, real = [], delimited._read_fast
    monkeypatch.setattr(delimited, "_read_fast", lambda *arguments: results.append(real(*arguments)) or results[0])
    for module in (delimited, formats):
        monkeypatch.setattr(module, "HEAD_BYTES", 2**14)
    fast = open_tables(tmp_path / "t.csv")[0].load(["a", "c"], None)
    assert fast is results[0]
    assert (fast.number.tolist(), fast.ragged.tolist()) == (plain.number.tolist(), plain.ragged.tolist())
    assert fast.cells == plain.cells


def test_an_unclosed_quote_cannot_swallow_rows(tmp_path):
    (tmp_path / "t.csv").write_text('a,b,c\n1,2,3\n4,"five,6\n7,8,9\n10,11,12\n')
    with pytest.raises(InputError, match="line 3: a quotation mark is not closed"):
        open_tables(tmp_path / "t.csv")[0].whole()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1.234,5", "-2"], [1.5, 1234.5, -2]),
        (["1,234.5", "1,234", "x"], [1234.5, 1234, np.nan]),
        (["٣٧٫٥", "−1", "1 234"], [37.5, -1, 1234]),
        (["4.203.456", "476.123"], [4203456, 476123]),
    ],
)
def test_numbers(cells, values):
    assert numbers(pa.array(cells)) == pytest.approx(values, nan_ok=True)


def test_an_ambiguous_comma_is_refused():
    with pytest.raises(InputError, match=r"1\.234 or 1234"):
        numbers(pa.array(["1,234", "12"]), what="weights")
    with pytest.raises(InputError, match=r"1\.234 or 1234"):
        numbers(pa.array(["1.234", "12"]), comma_is_decimal=True, what="weights")


def test_files_past_a_limit_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="1,001 columns"):
        open_tables(write_table(tmp_path / "wide.csv", [f"c{i}" for i in range(1001)], [range(1001)]))
    with (tmp_path / "big.csv").open("wb") as sparse:
        sparse.truncate(containers.MOST_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 2 GiB"):
        open_tables(tmp_path / "big.csv")
    text = b"a,b\n" + b"1,2\n" * 20_000_000
    with zipfile.ZipFile(tmp_path / "t.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.csv", text)
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(text, 6))
    for name in ("t.zip", "t.csv.gz"):
        with pytest.raises(InputError, match="unpacks to more"):
            open_tables(tmp_path / name)
    # A gzip file states the size of its last part only.
    monkeypatch.setattr(containers, "MOST_BYTES", 2**20)
    (tmp_path / "t.csv.gz").write_bytes(gzip.compress(text[: 2**21]) + gzip.compress(b"1,2\n"))
    with pytest.raises(InputError, match="unpacks to more"):
        open_tables(tmp_path / "t.csv.gz")


@pytest.mark.parametrize("name", ["log.tsv.gz", "log.zip", "log.xlsx", "log.xls", "log.parquet", "log.gpkg"])
def test_a_cut_file_is_refused_by_name(tmp_path, name):
    write(tmp_path / name)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match=name):
        log_of(tmp_path / name)


def test_a_stray_cell_in_a_far_corner_is_refused_before_the_sheet_is_read(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000"] = "time", "stray"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="16,384 columns"):
        open_tables(tmp_path / "t.xlsx")


def test_a_log_without_a_header_does_not_lose_its_first_call(tmp_path):
    with pytest.raises(InputError, match="first row holds a call"):
        log_of(write_table(tmp_path / "t.csv", CALLS[0], CALLS[1:]))


def test_stored_files_appear_whole_and_carry_a_version(tmp_path):
    write_arrays(tmp_path / "a.npz", {"x": np.arange(3)})
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a.npz") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert read_arrays(tmp_path / "a.npz")["x"].tolist() == [0, 1, 2]
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]
    (tmp_path / "a.json").write_text('{"format": 2}')
    with pytest.raises(InputError, match="has format 2"):
        read_json(tmp_path / "a.json")


def test_the_spaces_in_a_table_of_one_column_split_nothing(tmp_path):
    table = open_tables(write_table(tmp_path / "t.csv", ["site"], [["site 7 (Elm Street)"], ["site 9 (Oak Lane)"]]))[0]
    assert table.whole()["site"].to_pylist() == ["site 7 (Elm Street)", "site 9 (Oak Lane)"]
