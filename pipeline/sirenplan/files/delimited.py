"""Read CSV and its relatives. Python's reader defines the result; PyArrow's gives it faster for large files."""

import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sirenplan.errors import InputError
from sirenplan.files.cells import filled, tidy
from sirenplan.files.containers import open_bytes
from sirenplan.files.tables import SAMPLE_ROWS, Rows, Table, find_header, gather
from sirenplan.files.text import detect_encoding, detect_separator
from sirenplan.notes import note

HEAD_BYTES = 2**22


@dataclass(frozen=True)
class _File:
    path: Path
    member: str | None
    source: str
    encoding: str
    separator: str

    @contextmanager
    def lines(self) -> Iterator[io.TextIOWrapper]:
        with open_bytes(self.path, self.member) as stream:
            yield io.TextIOWrapper(stream, "utf-8-sig" if self.encoding == "utf-8" else self.encoding, "replace", "")

    @contextmanager
    def records(self) -> Iterator[Iterator[list[str]]]:
        with self.lines() as lines:
            reader = self.reader(lines)
            try:
                yield self._whole_records(reader)
            except csv.Error as error:
                raise InputError(
                    f"{self.source}, near line {reader.line_num}: {error}. A quotation mark above may not be "
                    "closed. Mend it, or save the file from a spreadsheet."
                ) from None

    def reader(self, lines: Any) -> Any:
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)

    def swallows_rows(self, cells: Sequence[str], width: int) -> bool:
        """Tell whether cells hold whole rows, as they do after a quotation mark that is not closed."""
        lines = (line for cell in cells for line in cell.splitlines()[1:])
        return width > 1 and any(line.count(self.separator) >= width - 1 for line in lines)

    def _whole_records(self, reader: Any) -> Iterator[list[str]]:
        line, width = 0, 0
        for record in reader:
            if reader.line_num > line + 1 and self.swallows_rows(record, width):
                raise InputError(
                    f"{self.source}, line {line + 1}: a quotation mark is not closed, so the next rows would be "
                    "lost. Remove it, or save the file from a spreadsheet."
                )
            line = reader.line_num
            if line < 100:
                width = max(width, len(record))
            yield record


def open_text(
    path: Path, member: str | None, source: str, head: bytes, encoding: str | None, most_columns: int, headless: bool
) -> Table:
    """Open a text table, of which `head` is the first `HEAD_BYTES`."""
    guessed = False
    if encoding is None:
        encoding, guessed = detect_encoding(_first_beyond_ascii(path, member, head))
    start = head.decode(encoding, "replace").lstrip("\ufeff")
    if start[:4096].strip("\0").count("\0") > 8 or start.lstrip()[:5].lower() in ("%pdf-", "<html", "<?xml", "<!doc"):
        raise InputError(f"{source}: is not a table. Export it as CSV or xlsx.")
    file = _File(path, member, source, encoding, detect_separator(start[: 2**18]))
    with file.records() as reader:
        first = list(islice(reader, 100))
    if first and first[0] and first[0][0].startswith("sep="):
        first[0] = []
    at, header = find_header(first, source, most_columns, headless)

    def load(columns: Sequence[str], most_rows: int | None) -> Rows:
        if most_rows is None and len(head) == HEAD_BYTES and len(first) > at + 1:
            with suppress(pa.ArrowException, csv.Error):
                rows = _read_fast(file, header, columns, at + 2, max(mode(map(len, first[at + 1 :])), len(header)))
                sample = load(columns, SAMPLE_ROWS)
                if rows and all(rows[column][:SAMPLE_ROWS].equals(sample[column]) for column in columns):
                    return rows
        with file.records() as reader:
            return gather(enumerate(islice(reader, at + 1, None), at + 2), header, columns, most_rows)

    notes = [note("info", f"{Path(source).name} is not UTF-8, and was read as {encoding}.")] if guessed else []
    return Table(source, header, load, {",": False, ";": True}.get(file.separator), notes)


def _read_fast(file: _File, header: list[str], columns: Sequence[str], first_number: int, width: int) -> Rows | None:
    """Read a block at a time. Gives None where only Python's reader will do."""
    parts, done = [], 0
    with file.lines() as lines:
        while text := lines.read(HEAD_BYTES) + lines.readline():
            quotes = text.count('"')
            while quotes % 2 and len(text) < 1.1 * HEAD_BYTES and (line := lines.readline()):
                text, quotes = text + line, quotes + line.count('"')  # a cell runs over several lines
            block = _read_block(file, text, header, columns, width, done, first_number)
            if block is None:
                return None
            parts.append(block[0])
            done = block[1]
    cells = {
        column: pa.chunked_array([chunk for part in parts for chunk in part[column].chunks], pa.string())
        for column in columns
    }
    return Rows(cells, np.concatenate([part.number for part in parts]), np.concatenate([part.ragged for part in parts]))


def _read_block(
    file: _File, text: str, header: list[str], columns: Sequence[str], width: int, done: int, first_number: int
) -> tuple[Rows, int] | None:
    """Let PyArrow read the rows of the usual width, and Python the rest. Gives them, and the last row's number."""
    odd: dict[int, list[str]] = {}

    def set_aside(row: Any) -> str:
        odd[done + row.number] = next(file.reader([row.text]), [])
        return "skip"

    data, names = text.encode(), [str(place) for place in range(width)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=file.separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    count = len(table) + len(odd)
    if max(data.count(b"\n"), data.count(b"\r")) > count - (not text.endswith(("\n", "\r"))):
        long = [cell for cells in table.columns for cell in cells.filter(pc.match_substring(cells, "\n")).to_pylist()]
        if any(file.swallows_rows(cells, width) for cells in (long, *odd.values())):
            return None
    number = np.setdiff1d(np.arange(done + 1, done + count + 1), list(odd), assume_unique=True)
    blank, ragged = np.ones(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    for place, cells in enumerate(table.columns):
        if blank.any() or place >= len(header):
            used = filled(tidy(cells))
            blank, ragged = blank & ~used, ragged | (used & (place >= len(header)))
    rest = gather(iter(odd.items()), header, columns, None)
    number = np.r_[number, rest.number]
    order = np.flatnonzero(np.r_[~blank, np.ones(len(rest), dtype=bool)] & (number >= first_number))
    order = order[np.argsort(number[order], kind="stable")]
    found = {
        name: pa.chunked_array([*tidy(table[header.index(name)]).chunks, *rest[name].chunks]).take(order)
        for name in columns
    }
    return Rows(found, number[order], np.r_[ragged, rest.ragged][order]), done + count


def _first_beyond_ascii(path: Path, member: str | None, head: bytes) -> bytes:
    """Find bytes that show the encoding: a file may be plain ASCII for its first million rows."""
    if head.isascii() and b"\0" not in head[:4096] and len(head) == HEAD_BYTES:
        with open_bytes(path, member) as stream:
            while block := stream.read(HEAD_BYTES) + stream.readline(2**16):
                if not block.isascii():
                    return block
    return head
