"""Read a large text table with PyArrow, a block at a time, to the result that Python's CSV reader would give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from sirenplan.files.cells import Arrow, filled, tidy
from sirenplan.files.headers import Header
from sirenplan.files.tables import Rows, gather
from sirenplan.files.text_file import TextFile
from sirenplan.model.arrays import Bools

_MOST_OVERRUN = 1.1
"""A block grows to at most this many times its size in search of a closing quotation mark."""


@dataclass(frozen=True)
class _Block:
    """The rows of one block, split by whether they have the usual number of cells.

    Parameters
    ----------
    first_number
        The number of its first row in the file.
    regular
        A PyArrow table of the rows that have.
    irregular
        The cells of the others, by their row's number, as Python's reader splits them.
    """

    first_number: int
    regular: Arrow
    irregular: dict[int, list[str]]

    def __len__(self) -> int:
        return len(self.regular) + len(self.irregular)


def read_in_blocks(file: TextFile, header: Header, columns: Sequence[str], width: int, block_size: int) -> Rows | None:
    """Read some columns of all rows. Gives None where only Python's reader will do.

    Parameters
    ----------
    width
        The number of cells in most rows.
    block_size
        About how many characters are read at a time.
    """
    parts = []
    next_number = 1
    for text in _whole_rows(file, block_size):
        block = _parse(file, text, width, next_number)
        if block is None:
            return None
        parts.append(_data_rows(block, header, columns))
        next_number += len(block)
    cells = {
        column: pa.chunked_array([chunk for part in parts for chunk in part[column].chunks], pa.string())
        for column in columns
    }
    return Rows(cells, np.concatenate([part.number for part in parts]), np.concatenate([part.ragged for part in parts]))


def _whole_rows(file: TextFile, block_size: int) -> Iterator[str]:
    """Yield the text in blocks that end where a row does."""
    with file.lines() as lines:
        while text := lines.read(block_size) + lines.readline():
            # After an odd number of quotation marks, a cell runs on in the next line.
            quotes = text.count('"')
            while quotes % 2 and len(text) < _MOST_OVERRUN * block_size:
                line = lines.readline()
                if not line:
                    break
                text += line
                quotes += line.count('"')
            yield text


def _parse(file: TextFile, text: str, width: int, first_number: int) -> _Block | None:
    """Split a block into cells. Gives None if a quotation mark is not closed, which Python's reader then reports."""
    irregular: dict[int, list[str]] = {}

    def set_aside(row: Arrow) -> str:
        irregular[first_number + row.number - 1] = next(file.reader([row.text]), [])
        return "skip"

    data = text.encode()
    names = [str(place) for place in range(width)]
    regular = pyarrow.csv.read_csv(
        pa.BufferReader(data),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=file.separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    )
    block = _Block(first_number, regular, irregular)

    line_count = max(data.count(b"\n"), data.count(b"\r"))
    if not text.endswith(("\n", "\r")):
        line_count += 1
    if line_count > len(block):
        of_several_lines = [
            cell for cells in regular.columns for cell in cells.filter(pc.match_substring(cells, "\n")).to_pylist()
        ]
        if any(file.swallows_rows(cells, width) for cells in (of_several_lines, *irregular.values())):
            return None
    return block


def _data_rows(block: _Block, header: Header, columns: Sequence[str]) -> Rows:
    """Put a block's two kinds of row back in order, without the blank ones and those down to the header."""
    all_numbers = np.arange(block.first_number, block.first_number + len(block))
    regular_numbers = np.setdiff1d(all_numbers, list(block.irregular), assume_unique=True)
    blank, ragged = _blank_and_ragged(block.regular, len(header.names))
    irregular = gather(block.irregular.items(), header.names, columns, None)

    number = np.r_[regular_numbers, irregular.number]
    has_cells = np.r_[~blank, np.ones(len(irregular), dtype=bool)]
    kept = np.flatnonzero(has_cells & (number > header.row))
    order = kept[np.argsort(number[kept], kind="stable")]
    cells = {}
    for column in columns:
        regular = tidy(block.regular[header.names.index(column)])
        cells[column] = pa.chunked_array([*regular.chunks, *irregular[column].chunks]).take(order)
    return Rows(cells, number[order], np.r_[ragged, irregular.ragged][order])


def _blank_and_ragged(table: Arrow, header_width: int) -> tuple[Bools, Bools]:
    """Mark the rows that hold nothing, and those that hold something beyond the header's columns."""
    blank = np.ones(len(table), dtype=bool)
    ragged = np.zeros(len(table), dtype=bool)
    for place, cells in enumerate(table.columns):
        beyond_header = place >= header_width
        # Once every row has shown some text, the header's other columns need no look.
        if blank.any() or beyond_header:
            used = filled(tidy(cells))
            blank &= ~used
            if beyond_header:
                ragged |= used
    return blank, ragged
