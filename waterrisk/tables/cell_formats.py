"""What an .xlsx workbook shows that calamine does not give: errors such as #REF!, and percentages.

openpyxl gives both, but is several times as slow, so it is used only where the workbook has a sign of them.
"""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any
from zipfile import ZipFile

from waterrisk.tables.numbers import Percentage

# A % that is quoted or escaped in a number format does not multiply by 100.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def restore_errors(data: bytes, sheets: Mapping[str, list[list[Any]]]) -> None:
    """Put each error in its place in `sheets`, the workbook's cells from A1, where it would pass for a blank."""
    if _has(data, "xl/worksheets/", rb' t="e"'):
        for row, cell in _cells(data, sheets):
            if cell.data_type == "e":
                row[cell.column - 1] = cell.value


def mark_percentages(data: bytes, sheets: Mapping[str, list[list[Any]]]) -> None:
    """Turn each number in `sheets` that is shown as a percentage into a `Percentage`."""
    if not _has(data, "xl/styles.xml", rb'numFmtId="(9|10)"|%'):
        return
    # openpyxl rejects the styles that some programs write. `NumberColumns` then judges by the figures, and warns.
    with suppress(TypeError, ValueError, LookupError):
        for row, cell in _cells(data, sheets):
            if cell.data_type == "n" and "%" in _LITERAL.sub("", cell.number_format):
                row[cell.column - 1] = Percentage(cell.value)


def _has(data: bytes, part: str, sign: bytes) -> bool:
    """Whether a pattern occurs in those parts of a zipped workbook whose names begin with `part`."""
    if not data.startswith(b"PK"):
        return False
    with ZipFile(io.BytesIO(data)) as archive:
        return any(re.search(sign, archive.read(name)) for name in archive.namelist() if name.startswith(part))


def _cells(data: bytes, sheets: Mapping[str, list[list[Any]]]) -> Iterator[tuple[list[Any], Any]]:
    """Each cell of these sheets that holds a value, as openpyxl gives it, after its row in `sheets`."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(action="ignore"):  # of features that it would not save
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            for row, cells in zip(sheets.get(sheet.title, ()), sheet.iter_rows(), strict=False):
                yield from ((row, cell) for cell in cells if cell.value is not None)
