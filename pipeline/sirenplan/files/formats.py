"""Tell a file's format from its content, and open it as tables."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sirenplan.datasets import is_dataset
from sirenplan.errors import InputError
from sirenplan.files.cells import cell_text, tidy
from sirenplan.files.containers import DAMAGE, LAYER_SUFFIXES, check_size, open_bytes, zip_members, zipped_layers
from sirenplan.files.delimited import HEAD_BYTES, open_text
from sirenplan.files.tables import GEOMETRY, MOST_COLUMNS, Rows, Table, find_header, gather, unique_names
from sirenplan.notes import listed, note

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".gz", ".xlsx", ".xlsm", ".xls", ".ods")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def open_tables(
    path: Path,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    most_columns: int = MOST_COLUMNS,
    headless: bool = False,
) -> list[Table]:
    """Open a file as tables: one, or one for each member of a zip archive or like sheet of a workbook.

    In a `headless` table the first row is data, and the columns are named by position.
    """
    if not is_dataset(path):
        raise InputError(f"{path}: there is no such file. Check the path.")
    if not path.is_file():
        return [_layer(path, sheet, crs, most_columns)]
    check_size(path)
    with open_bytes(path) as stream:
        head = stream.read(256)
    if head.startswith(b"PAR1"):
        return [_parquet(path, crs, most_columns)]
    is_json = head.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")
    if is_json or head.startswith(b"SQLite format") or path.suffix.lower() in LAYER_SUFFIXES:
        return [_layer(path, sheet, crs, most_columns)]
    members: Sequence[str | None] = [None]
    if head.startswith(b"PK") and head[2:4] in (b"\3\4", b"\5\6"):
        names = zip_members(path)
        if zipped_layers(names):
            return [_layer(path, sheet, crs, most_columns)]
        if not any(name == "content.xml" or name.startswith("xl/") for name in names):
            members = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)]
            members = [name for name in members if not str(name).lower().endswith(".txt")] or members
    if not members:
        raise InputError(f"{path}: the archive holds no CSV file, workbook or layer. Check its content.")
    tables = []
    for member in members:
        source = f"{path}/{member}" if member else str(path)
        with open_bytes(path, member) as stream:
            head = stream.read(HEAD_BYTES)
            if head.startswith((b"PK\3\4", _OLD_EXCEL)):
                tables += _workbook(io.BytesIO(head + stream.read()), source, sheet, most_columns, headless)
            else:
                tables.append(open_text(path, member, source, head, encoding, most_columns, headless))
    return tables


def _workbook(data: IO[bytes], source: str, sheet: str | None, most_columns: int, headless: bool) -> list[Table]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    _check_extent(data, source, most_columns)
    try:
        book = CalamineWorkbook.from_filelike(data)
        names = [entry.name for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None and sheet not in names:
            raise InputError(f"{source}: has no sheet {sheet!r}. It has: {listed(names)}.")
        sheets = [book.get_sheet_by_name(name) for name in ([sheet] if sheet else names)]
    except CalamineError as error:
        raise InputError(
            f"{source}: cannot be read as a workbook ({error}). Save it again as xlsx, without a password."
        ) from None
    sheets = [s for s in sheets if s.height]
    if not sheets:
        raise InputError(f"{source}: is empty. Check that it is the right file.")
    tables = [
        _sheet(s, f"{source} (sheet {s.name})" if len(names) > 1 else source, most_columns, headless)
        for s in sorted(sheets, key=lambda s: -s.height * min(s.width, 4))
    ]
    alike = [table for table in tables if set(table.header) == set(tables[0].header)]
    if len(alike) < len(tables):
        skipped = [table.source.rpartition("(sheet ")[2][:-1] for table in tables if table not in alike]
        alike[0].notes.append(note("info", f"Sheets with other columns were not read: {listed(skipped)}."))
    return alike


def _check_extent(data: IO[bytes], source: str, most_columns: int) -> None:
    """Refuse an xlsx sheet with a value far to the right, since every cell up to it would be held in memory."""
    with suppress(*DAMAGE), zipfile.ZipFile(data) as book:
        for name in (name for name in book.namelist() if name.startswith("xl/worksheets/sheet")):
            with book.open(name) as sheet:
                block = sheet.read(2**22)
                stated = re.search(rb'<dimension ref="(?:\w+:)?([A-Z]+)', block)
                while block and not (stated and len(stated[1]) < 3):
                    for letters in set(re.findall(rb'<c r="([A-Z]{3})\d+"[^/>]*><[vif]', block)):
                        if (
                            column := sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
                        ) > most_columns:
                            unique_names([""] * column, source, most_columns)
                    block = block[-200:] + more if (more := sheet.read(2**22)) else b""
    data.seek(0)


def _sheet(sheet: Any, source: str, most_columns: int, headless: bool) -> Table:
    def records() -> Iterator[list[str]]:
        return ([cell_text(cell) for cell in row] for row in sheet.iter_rows())

    unique_names([""] * sheet.width, source, most_columns)
    at, header = find_header(list(islice(records(), 100)), source, most_columns, headless)

    def load(columns: Sequence[str], most_rows: int | None) -> Rows:
        return gather(enumerate(islice(records(), at + 1, None), at + 2), header, columns, most_rows)

    return Table(source, header, load)


def _parquet(path: Path, crs: str | None, most_columns: int) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: is a damaged Parquet file ({error}). Export it again.") from None
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    check_size(path, sum(group.total_byte_size for group in groups))
    if b"geo" in (file.schema_arrow.metadata or {}):
        return _layer(path, None, crs, most_columns)
    return _typed(str(path), file.schema_arrow.names, lambda name: file.read([name])[0], most_columns)


def _layer(path: Path, layer: str | None, crs: str | None, most_columns: int) -> Table:
    import shapely

    from sirenplan.files.layers import read_layer

    frame = read_layer(path, ("Point", "Polygon"), layer=layer, crs=crs, setting="calls.sheet", allow_plain=True)
    if hasattr(frame, "crs"):
        frame = frame.rename_geometry(GEOMETRY)

    def column(name: str) -> Any:
        if name == GEOMETRY:
            points = shapely.point_on_surface(np.asarray(frame.geometry.array))
            return pa.array(shapely.to_wkt(points, rounding_precision=9), pa.string())
        values = frame[name]
        return pa.array([cell_text(value) for value in values] if values.dtype == object else values)

    return _typed(str(path), list(frame.columns), column, most_columns)


def _typed(source: str, names: list[str], column: Any, most_columns: int) -> Table:
    """Present typed columns as text, so that one set of rules reads every format."""
    header = unique_names(names, source, most_columns)

    def load(columns: Sequence[str], most_rows: int | None) -> Rows:
        cells = {name: _as_text(column(names[header.index(name)])[:most_rows]) for name in columns}
        count = len(next(iter(cells.values())))
        return Rows(cells, np.arange(1, count + 1), np.zeros(count, dtype=bool))

    return Table(source, header, load)


def _as_text(values: Any) -> Any:
    try:
        text = pc.cast(values, pa.string())
    except pa.ArrowException:
        text = pa.array([cell_text(value) for value in values.to_pylist()], pa.string())
    return tidy(text)
