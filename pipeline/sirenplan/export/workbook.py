"""Write tables as an Excel workbook, in which text stays text."""

import datetime as dt
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xlsxwriter

from sirenplan.export.catalogue import alias
from sirenplan.files.store import FORMAT, replacing


def write_workbook(path: Path, sheets: Mapping[str, Any], heading: str) -> None:
    """Write each table under a line that says what its figures rest on."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1), "comments": f"Sirenplan format {FORMAT}"})
        bold, decimals = book.add_format({"bold": True, "text_wrap": True}), book.add_format({"num_format": "0.000"})
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.write_string(0, 0, heading)
            sheet.freeze_panes(2, 1)
            sheet.autofilter(1, 0, len(table) + 1, len(table.columns) - 1)
            for column, name in enumerate(table.columns):
                values = table[name].astype(object).where(table[name].notna(), None).tolist()
                longest = max((len(value) for value in values if isinstance(value, str)), default=0)
                sheet.set_column(column, column, min(max(longest + 2, 14), 120))
                sheet.write_string(1, column, alias(name), bold)
                for row, value in enumerate(values, 2):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value)
                    elif value is not None:
                        sheet.write(row, column, value, decimals if isinstance(value, float) and value % 1 else None)
    with replacing(path) as scratch:
        scratch.write_bytes(data.getvalue())
