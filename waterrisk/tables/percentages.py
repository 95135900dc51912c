"""Finds the numbers that an .xlsx workbook shows as percentages, which calamine does not tell.

openpyxl does, but is several times as slow, so it is used only where the workbook's styles have a sign of them.
"""

import io
import re
import warnings
from contextlib import suppress
from typing import Any
from zipfile import BadZipFile, ZipFile

from waterrisk.tables.numbers import Percentage

# A % that is quoted or escaped in a number format does not multiply by 100.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def mark_percentages(data: bytes, name: str, rows: list[list[Any]]) -> None:
    """Turn each number that is shown as a percentage into a `Percentage`, in the `rows` of the sheet of that name."""
    # openpyxl rejects the styles that some programs write. `NumberColumns` then judges by the figures, and warns.
    with suppress(BadZipFile, TypeError, ValueError, LookupError), warnings.catch_warnings(action="ignore"):
        if not re.search(rb'numFmtId="(9|10)"|%', ZipFile(io.BytesIO(data)).read("xl/styles.xml")):
            return
        from openpyxl import load_workbook

        sheet = load_workbook(io.BytesIO(data), read_only=True, data_only=True)[name]
        sheet.reset_dimensions()
        for row, cells in zip(rows, sheet.iter_rows(), strict=False):
            for cell in cells:
                if cell.value is not None and cell.data_type == "n" and "%" in _LITERAL.sub("", cell.number_format):
                    row[cell.column - 1] = Percentage(cell.value)
