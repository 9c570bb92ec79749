"""Read the sheets of an Excel or OpenDocument workbook."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import IO, TYPE_CHECKING

from sirenplan.errors import InputError
from sirenplan.files.cells import cell_text
from sirenplan.files.containers import DAMAGE
from sirenplan.files.headers import HEADER_ROWS, check_width, find_header
from sirenplan.files.tables import Rows, Table, gather
from sirenplan.notes import listed, note

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_COLUMNS_THAT_COUNT = 4
"""Sheets are ranked by rows times columns, up to this many: a long log comes before a short, wide summary."""

_BLOCK_BYTES = 2**22
_LONGEST_TAG_BYTES = 200
_STATED_LAST_COLUMN = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)')
_FAR_CELL = re.compile(rb'<c r="([A-Z]{3})\d+"[^/>]*><[vif]')
"""A cell from column AAA on that holds a value, a string or a formula, and not just a style."""


def open_workbook(data: IO[bytes], source: str, sheet: str | None, most_columns: int, headless: bool) -> list[Table]:
    """Open the named sheet; or else the largest, with all others that have the same columns."""
    _check_extent(data, source, most_columns)
    sheets, has_several = _filled_sheets(data, source, sheet)
    sheets.sort(key=lambda each: each.height * min(each.width, _COLUMNS_THAT_COUNT), reverse=True)
    tables = {}
    for each in sheets:
        label = f"{source} (sheet {each.name})" if has_several else source
        tables[each.name] = _open_sheet(each, label, most_columns, headless)

    largest = tables[sheets[0].name]
    skipped = [name for name, table in tables.items() if set(table.header) != set(largest.header)]
    if skipped:
        largest.notes.append(note("info", f"Sheets with other columns were not read: {listed(skipped)}."))
    return [table for name, table in tables.items() if name not in skipped]


def _filled_sheets(data: IO[bytes], source: str, wanted: str | None) -> tuple[list["CalamineSheet"], bool]:
    """Read the wanted sheet, or all that are not empty. Also tells whether the workbook has several."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(data)
        names = [entry.name for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        if wanted is not None and wanted not in names:
            raise InputError(f"{source}: has no sheet {wanted!r}. It has: {listed(names)}.")
        sheets = [book.get_sheet_by_name(name) for name in ([wanted] if wanted else names)]
    except CalamineError as error:
        raise InputError(
            f"{source}: cannot be read as a workbook ({error}). Save it again as xlsx, without a password."
        ) from None
    sheets = [sheet for sheet in sheets if sheet.height]
    if not sheets:
        raise InputError(f"{source}: is empty. Check that it is the right file.")
    return sheets, len(names) > 1


def _open_sheet(sheet: "CalamineSheet", source: str, most_columns: int, headless: bool) -> Table:
    def records() -> Iterator[list[str]]:
        return ([cell_text(cell) for cell in row] for row in sheet.iter_rows())

    check_width(sheet.width, source, most_columns)
    header = find_header(list(islice(records(), HEADER_ROWS)), source, most_columns, headless)

    def load(columns: Sequence[str], most_rows: int | None) -> Rows:
        return gather(header.rows_below(records()), header.names, columns, most_rows)

    return Table(source, header.names, load)


def _check_extent(data: IO[bytes], source: str, most_columns: int) -> None:
    """Refuse an xlsx sheet with a value far to the right, since every cell up to it would be held in memory."""
    # A workbook that is damaged, or in another format, is left to the reader.
    with suppress(*DAMAGE), zipfile.ZipFile(data) as book:
        for name in book.namelist():
            if name.startswith("xl/worksheets/sheet"):
                with book.open(name) as sheet:
                    for column in _far_columns(sheet):
                        check_width(column, source, most_columns)
    data.seek(0)


def _far_columns(sheet: IO[bytes]) -> Iterator[int]:
    """Yield the numbers of the columns from AAA on that hold a value, from a sheet's XML."""
    block = sheet.read(_BLOCK_BYTES)
    stated = _STATED_LAST_COLUMN.search(block)
    if stated and len(stated.group(1)) < len("AAA"):
        return
    while True:
        for letters in set(_FAR_CELL.findall(block)):
            yield _column_number(letters)
        more = sheet.read(_BLOCK_BYTES)
        if not more:
            return
        # Blocks overlap, so that a tag which one cuts off is whole in the next.
        block = block[-_LONGEST_TAG_BYTES:] + more


def _column_number(letters: bytes) -> int:
    """Count columns as spreadsheets do: A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
