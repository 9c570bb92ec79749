"""Read CSV and its relatives. Python's reader defines the result; PyArrow's gives it faster for large files."""

import csv
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from statistics import mode

import pyarrow as pa

from sirenplan.errors import InputError
from sirenplan.files.containers import open_bytes
from sirenplan.files.headers import HEADER_ROWS, Header, find_header
from sirenplan.files.tables import SAMPLE_ROWS, Rows, Table, gather
from sirenplan.files.text import SNIFF_BYTES, detect_encoding, detect_separator
from sirenplan.files.text_blocks import read_in_blocks
from sirenplan.files.text_file import TextFile
from sirenplan.notes import note

HEAD_BYTES = 2**22
"""How much of a file is read to tell its form. A file that fills this is large, and is read in blocks of this size."""

_SEPARATOR_SAMPLE_CHARACTERS = 2**18
_LONGEST_LINE_BYTES = 2**16
_MOST_STRAY_NULS = 8
_DOCUMENT_STARTS = ("%pdf-", "<html", "<?xml", "<!doc")
_COMMA_IS_DECIMAL = {",": False, ";": True}
"""By separator. Spreadsheets put semicolons between cells where the comma marks decimals."""


def open_text(
    path: Path, member: str | None, source: str, head: bytes, encoding: str | None, most_columns: int, headless: bool
) -> Table:
    """Open a text table, of which `head` is the first `HEAD_BYTES`. Without an `encoding`, that is detected."""
    notes = []
    if encoding is None:
        encoding, guessed = detect_encoding(_first_beyond_ascii(path, member, head))
        if guessed:
            notes.append(note("info", f"{Path(source).name} is not UTF-8, and was read as {encoding}."))
    start = head.decode(encoding, "replace").lstrip("\ufeff")
    _check_is_table(start, source)
    file = TextFile(path, member, source, encoding, detect_separator(start[:_SEPARATOR_SAMPLE_CHARACTERS]))

    first_rows = _first_rows(file)
    header = find_header(first_rows, source, most_columns, headless)
    widths = [len(row) for row in first_rows[header.row :]]
    is_large = len(head) == HEAD_BYTES

    def load(columns: Sequence[str], most_rows: int | None) -> Rows:
        if most_rows is None and is_large and widths:
            usual_width = max(mode(widths), len(header.names))
            rows = _read_fast(file, header, columns, usual_width)
            if rows is not None:
                return rows
        return _read_plainly(file, header, columns, most_rows)

    return Table(source, header.names, load, _COMMA_IS_DECIMAL.get(file.separator), notes)


def _check_is_table(start: str, source: str) -> None:
    is_binary = start[:SNIFF_BYTES].strip("\0").count("\0") > _MOST_STRAY_NULS
    is_document = start.lstrip()[:5].lower() in _DOCUMENT_STARTS
    if is_binary or is_document:
        raise InputError(f"{source}: is not a table. Export it as CSV or xlsx.")


def _first_rows(file: TextFile) -> list[list[str]]:
    with file.records() as records:
        rows = list(islice(records, HEADER_ROWS))
    # Excel's line "sep=;" is no part of the table, but keeps its place in the numbering.
    if rows and rows[0] and rows[0][0].startswith("sep="):
        rows[0] = []
    return rows


def _read_plainly(file: TextFile, header: Header, columns: Sequence[str], most_rows: int | None) -> Rows:
    with file.records() as records:
        return gather(header.rows_below(records), header.names, columns, most_rows)


def _read_fast(file: TextFile, header: Header, columns: Sequence[str], width: int) -> Rows | None:
    """Read all rows with PyArrow. Gives None if that fails, or differs from Python's reader on the first rows."""
    try:
        rows = read_in_blocks(file, header, columns, width, HEAD_BYTES)
    except (pa.ArrowException, csv.Error):
        return None
    if not rows:
        return None
    sample = _read_plainly(file, header, columns, SAMPLE_ROWS)
    agrees = all(rows[column][:SAMPLE_ROWS].equals(sample[column]) for column in columns)
    return rows if agrees else None


def _first_beyond_ascii(path: Path, member: str | None, head: bytes) -> bytes:
    """Find bytes that show the encoding: a file may be plain ASCII for its first million rows."""
    may_be_utf16 = b"\0" in head[:SNIFF_BYTES]
    if not head.isascii() or may_be_utf16 or len(head) != HEAD_BYTES:
        return head
    with open_bytes(path, member) as stream:
        # Each block runs on to the end of its line, so that no character is cut in two.
        while block := stream.read(HEAD_BYTES) + stream.readline(_LONGEST_LINE_BYTES):
            if not block.isascii():
                return block
    return head
