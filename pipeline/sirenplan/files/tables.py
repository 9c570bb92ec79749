"""A user's table as columns of text, whatever format it came in."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sirenplan.errors import InputError
from sirenplan.files.cells import Text, is_number, numbers, tidy
from sirenplan.files.names import key, unique_labels
from sirenplan.model.arrays import Bools, Floats, Ints
from sirenplan.notes import Note

MOST_COLUMNS = 1_000
_TOTALS = ("total", "totals", "grandtotal", "sum", "συνολο", "مجموع", "اجمالي", "summe", "gesamt", "suma", "somme")
SAMPLE_ROWS = 5_000
GEOMETRY = "(geometry)"
"""The column in which a layer's points appear, as WKT in degrees."""


@dataclass(frozen=True)
class Rows:
    """Columns of a table as text, without blank rows.

    `number` is each row's number as a spreadsheet shows it. `ragged` marks rows with more cells than the
    header, whose cells may have slipped.
    """

    cells: dict[str, Text]
    number: Ints
    ragged: Bools

    def __getitem__(self, column: str) -> Text:
        return self.cells[column]

    def __len__(self) -> int:
        return len(self.number)


@dataclass(frozen=True)
class Table:
    """A table whose header is known. `load` reads chosen columns, from the first rows or from all."""

    source: str
    header: list[str]
    load: Callable[[Sequence[str], int | None], Rows]
    comma_is_decimal: bool | None = None
    notes: list[Note] = field(default_factory=list)

    def whole(self) -> Rows:
        """Read a small table in which every row must be sound."""
        rows = self.load(self.header, None)
        if rows.ragged.any():
            raise InputError(
                f"{self.source}, row {rows.number[rows.ragged][0]}: has more cells than the header. Put "
                "quotes around text that holds the separator, or save the file from a spreadsheet."
            )
        if len(rows) > 1 and any(key(cells[-1].as_py()) in _TOTALS for cells in list(rows.cells.values())[:3]):
            raise InputError(f"{self.source}, row {rows.number[-1]}: is a total, not data. Remove the row.")
        if not len(rows):
            raise InputError(f"{self.source}: has a header but no rows. Check that it is the right file.")
        return rows

    def numbers(self, rows: Rows, column: str) -> Floats:
        """Read a column as numbers, with NaN where a cell holds none."""
        what = f"{self.source}, column {column!r}"
        return numbers(rows[column], comma_is_decimal=self.comma_is_decimal, what=what)

    def check(self, rows: Rows, column: str, good: Bools, wanted: str) -> None:
        """Refuse the first cell of a column that is not `good`."""
        if not good.all():
            at = int(np.argmin(good))
            raise InputError(
                f"{self.source}, row {rows.number[at]}, column {column!r}: {rows[column][at].as_py()!r} "
                f"should be {wanted}. Correct the cell, or remove the row."
            )


def find_header(
    first_rows: Sequence[Sequence[str]], source: str, most_columns: int, headless: bool
) -> tuple[int, list[str]]:
    """Find the header among a table's first rows, below any titles. Returns its index, and unique names."""
    counts = [sum(bool(cell.strip()) for cell in row) for row in first_rows]
    if not any(counts):
        raise InputError(f"{source}: is empty. Check that it is the right file.")
    if headless:
        return -1, unique_names([""] * max(map(len, first_rows)), source, most_columns)
    usual = float(np.percentile([count for count in counts if count], 75, method="lower"))
    wide = [i for i, count in enumerate(counts) if count >= min(max(2, 0.6 * usual), max(counts))]
    at = wide[0]
    # A banner or a "Report: x" line above the header is narrower than the header, which holds no numbers.
    for later in wide[1:30]:
        if any(is_number(cell) for cell in first_rows[later]):
            if counts[at] >= counts[later] - 1:
                break
        elif counts[later] > counts[at] + (not first_rows[at][0].strip()):
            at = later
    row = list(first_rows[at])
    used = max(max((i for i, cell in enumerate(r) if cell.strip()), default=0) for r in first_rows[at:]) + 1
    return at, unique_names(row[:used], source, most_columns)


def unique_names(names: Sequence[str], source: str, most_columns: int) -> list[str]:
    """Tidy a header, name its blank cells, and number its repeats."""
    if len(names) > most_columns:
        raise InputError(
            f"{source}: has {len(names):,} columns, past the limit of {most_columns:,}. Export fewer columns."
        )
    cells = tidy(pa.array(names, pa.string())).to_pylist()
    return unique_labels(" ".join(cell.split()) or f"(column {place})" for place, cell in enumerate(cells, 1))


def gather(
    records: Iterator[tuple[int, Sequence[str]]], header: list[str], columns: Sequence[str], most_rows: int | None
) -> Rows:
    """Collect chosen columns from numbered records of text, a batch at a time."""
    width, places = len(header), [header.index(column) for column in columns]
    chunks: list[list[Text]] = [[] for _ in columns]
    batch: list[Sequence[str]] = []
    number: list[int] = []
    ragged: list[int] = []

    def flush() -> None:
        for place, chunk in zip(places, chunks, strict=True):
            chunk.append(tidy(pa.array([record[place] for record in batch], pa.string())))
        batch.clear()

    for at, record in records:
        if not (record and record[0].strip(" \t\x1a\x00")) and not "".join(record).strip(" \t\x1a\x00"):
            continue
        if len(record) < width:
            record = [*record, *[""] * (width - len(record))]
        elif len(record) > width and "".join(record[width:]).strip():
            ragged.append(len(number))
        batch.append(record)
        number.append(at)
        if len(number) == most_rows:
            break
        if len(batch) * width >= 100_000:
            flush()
    flush()
    is_ragged = np.zeros(len(number), dtype=bool)
    is_ragged[ragged] = True
    cells = {column: pa.chunked_array(chunk) for column, chunk in zip(columns, chunks, strict=True)}
    return Rows(cells, np.array(number, dtype=np.int64), is_ragged)
