"""A text table as Python's own CSV reader sees it."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sirenplan.errors import InputError
from sirenplan.files.containers import open_bytes
from sirenplan.files.headers import HEADER_ROWS

if TYPE_CHECKING:
    from _csv import Reader


@dataclass(frozen=True)
class TextFile:
    """A file, or a `member` of a zip archive, whose encoding and separator are known. `source` names it in messages."""

    path: Path
    member: str | None
    source: str
    encoding: str
    separator: str

    @contextmanager
    def lines(self) -> Iterator[io.TextIOWrapper]:
        """Open it as text, without a byte order mark, and with its line ends as they are."""
        encoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
        with open_bytes(self.path, self.member) as stream:
            yield io.TextIOWrapper(stream, encoding, errors="replace", newline="")

    @contextmanager
    def records(self) -> Iterator[Iterator[list[str]]]:
        """Open it as rows of cells."""
        with self.lines() as lines:
            reader = self.reader(lines)
            try:
                yield self._whole_records(reader)
            except csv.Error as error:
                raise InputError(
                    f"{self.source}, near line {reader.line_num}: {error}. A quotation mark above may not be "
                    "closed. Mend it, or save the file from a spreadsheet."
                ) from None

    def reader(self, lines: Iterable[str]) -> "Reader":
        """Split some of its lines into cells."""
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True)

    def swallows_rows(self, cells: Sequence[str], width: int) -> bool:
        """Tell whether cells hold whole rows of this width, as they do after a quotation mark that is not closed."""
        later_lines = (line for cell in cells for line in cell.splitlines()[1:])
        return width > 1 and any(line.count(self.separator) >= width - 1 for line in later_lines)

    def _whole_records(self, reader: "Reader") -> Iterator[list[str]]:
        lines_done = 0
        width = 0
        for record in reader:
            spans_lines = reader.line_num > lines_done + 1
            if spans_lines and self.swallows_rows(record, width):
                raise InputError(
                    f"{self.source}, line {lines_done + 1}: a quotation mark is not closed, so the next rows would be "
                    "lost. Remove it, or save the file from a spreadsheet."
                )
            lines_done = reader.line_num
            if lines_done < HEADER_ROWS:
                width = max(width, len(record))
            yield record
