"""Find a table's header below any titles, and give its columns usable names."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sirenplan.errors import InputError
from sirenplan.files.cells import is_number, tidy
from sirenplan.files.names import unique_labels

HEADER_ROWS = 100
"""The header is looked for among this many first rows."""

_WIDE_SHARE = 0.6
"""A row with this share of the usual number of filled cells is a part of the table, and not a title."""
_MOST_WIDE_ROWS = 30


class Header(NamedTuple):
    """A table's column names, and the number of their row as a spreadsheet shows it: 0 if it has none."""

    names: list[str]
    row: int

    def rows_below(self, records: Iterable[Sequence[str]]) -> Iterator[tuple[int, Sequence[str]]]:
        """Skip to the data among all of a table's records, and give each row with its number."""
        return enumerate(islice(records, self.row, None), self.row + 1)


def find_header(first_rows: Sequence[Sequence[str]], source: str, most_columns: int, headless: bool) -> Header:
    """Find the header among a table's first rows. The columns of a `headless` table are named by position."""
    filled_counts = [sum(bool(cell.strip()) for cell in row) for row in first_rows]
    if not any(filled_counts):
        raise InputError(f"{source}: is empty. Check that it is the right file.")
    if headless:
        blank_names = [""] * max(len(row) for row in first_rows)
        return Header(unique_names(blank_names, source, most_columns), row=0)
    at = _header_index(first_rows, filled_counts)
    # Spreadsheets often export empty columns on the right.
    width = max(_last_filled(row) for row in first_rows[at:]) + 1
    return Header(unique_names(list(first_rows[at][:width]), source, most_columns), row=at + 1)


def unique_names(names: Sequence[str], source: str, most_columns: int) -> list[str]:
    """Tidy a header, name its blank cells, and number its repeats."""
    check_width(len(names), source, most_columns)
    cells = tidy(pa.array(names, pa.string())).to_pylist()
    return unique_labels(" ".join(cell.split()) or f"(column {place})" for place, cell in enumerate(cells, 1))


def check_width(count: int, source: str, most_columns: int) -> None:
    """Refuse a table with too many columns."""
    if count > most_columns:
        raise InputError(f"{source}: has {count:,} columns, past the limit of {most_columns:,}. Export fewer columns.")


def _header_index(rows: Sequence[Sequence[str]], filled_counts: list[int]) -> int:
    """Take the first wide row, unless a wider one without numbers follows before the data starts.

    The first was then a banner, or a line like "Report: x".
    """
    usual = float(np.percentile([count for count in filled_counts if count], 75, method="lower"))
    least_wide = min(max(2, _WIDE_SHARE * usual), max(filled_counts))
    wide = [index for index, count in enumerate(filled_counts) if count >= least_wide]
    header = wide[0]
    for later in wide[1:_MOST_WIDE_ROWS]:
        extra_cells = filled_counts[later] - filled_counts[header]
        # A header may leave its first cell blank, above a column of row names.
        excused_cells = 0 if rows[header][0].strip() else 1
        if any(is_number(cell) for cell in rows[later]):
            if extra_cells <= 1:
                break  # this is data, and the header fits it
        elif extra_cells > excused_cells:
            header = later
    return header


def _last_filled(row: Sequence[str]) -> int:
    return max((place for place, cell in enumerate(row) if cell.strip()), default=0)
