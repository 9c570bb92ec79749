"""Tell a file's format from its content, and open it as tables."""

import codecs
import io
from collections.abc import Sequence
from pathlib import Path

from sirenplan.datasets import is_dataset
from sirenplan.errors import InputError
from sirenplan.files.containers import LAYER_SUFFIXES, check_size, open_bytes, zip_members, zipped_layers
from sirenplan.files.delimited import HEAD_BYTES, open_text
from sirenplan.files.tables import MOST_COLUMNS, Table
from sirenplan.files.typed_tables import open_layer, open_parquet
from sirenplan.files.workbooks import open_workbook

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".psv", ".gz", ".xlsx", ".xlsm", ".xls", ".ods")

# The first bytes of each format.
_PARQUET = b"PAR1"
_SQLITE = b"SQLite format"
_ZIP = b"PK\3\4"
_EMPTY_ZIP = b"PK\5\6"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_SIGNATURE_BYTES = 256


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

    Parameters
    ----------
    sheet
        The sheet of a workbook, or the layer of a file that has several.
    encoding
        That of a text table. By default it is detected.
    crs
        That of a layer, if it states none.
    headless
        Whether the first row is data. The columns are then named by position.
    """
    if not is_dataset(path):
        raise InputError(f"{path}: there is no such file. Check the path.")
    if not path.is_file():  # a geodatabase, or a path that ends in a layer's name
        return [open_layer(path, sheet, crs, most_columns)]
    check_size(path)
    with open_bytes(path) as stream:
        signature = stream.read(_SIGNATURE_BYTES)
    if signature.startswith(_PARQUET):
        return [open_parquet(path, crs, most_columns)]
    if _is_layer(path, signature):
        return [open_layer(path, sheet, crs, most_columns)]

    members: Sequence[str | None] = [None]  # the file itself
    if signature.startswith((_ZIP, _EMPTY_ZIP)):
        names = zip_members(path)
        if zipped_layers(names):
            return [open_layer(path, sheet, crs, most_columns)]
        if not _is_workbook(names):
            members = _zipped_tables(path, names)

    tables = []
    for member in members:
        source = f"{path}/{member}" if member else str(path)
        with open_bytes(path, member) as stream:
            head = stream.read(HEAD_BYTES)
            if head.startswith((_ZIP, _OLD_EXCEL)):
                tables += open_workbook(io.BytesIO(head + stream.read()), source, sheet, most_columns, headless)
            else:
                tables.append(open_text(path, member, source, head, encoding, most_columns, headless))
    return tables


def _is_layer(path: Path, signature: bytes) -> bool:
    is_json = signature.removeprefix(codecs.BOM_UTF8).lstrip().startswith(b"{")
    return is_json or signature.startswith(_SQLITE) or path.suffix.lower() in LAYER_SUFFIXES


def _is_workbook(members: list[str]) -> bool:
    """Tell whether a zip archive is itself an ods or xlsx file."""
    return any(name == "content.xml" or name.startswith("xl/") for name in members)


def _zipped_tables(path: Path, members: list[str]) -> list[str]:
    """Pick the tables in a zip archive. A `.txt` file beside other tables is taken for a read-me."""
    tables = [name for name in members if name.lower().endswith(_TABLE_SUFFIXES)]
    if not tables:
        raise InputError(f"{path}: the archive holds no CSV file, workbook or layer. Check its content.")
    return [name for name in tables if not name.lower().endswith(".txt")] or tables
