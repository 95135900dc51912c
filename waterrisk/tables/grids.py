"""Splits a file into rows of cells, before anything is known of what they mean."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import Any
from zipfile import BadZipFile, ZipFile

import pandas as pd

from waterrisk.errors import InputError
from waterrisk.tables.cell_formats import mark_percentages

# How far down a header may stand, under titles and notes.
HEADER_ROWS = 40
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_UNPACKED_BYTES, _MOST_CELLS = 2_000_000_000, 200_000_000
_DELIMITERS = (",", ";", "\t", "|", " ")


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are text or, from a workbook or a DataFrame, also numbers and dates. A blank is ''."""

    source: str
    rows: list[list[Any]]
    row_numbers: list[int]
    delimiter: str = ""
    ends_mid_line: bool = False


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_STARTS)


def sheets(data: bytes, source: str) -> dict[str, Grid]:
    """The sheets of an Excel or OpenDocument workbook, by name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(data, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        cells = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
        mark_percentages(data, cells)
        for name, row, column, error_text in _error_cells(data):
            cells[name][row][column] = error_text
    except (CalamineError, BadZipFile) as error:
        raise InputError(
            f"{source}: this is no workbook that can be opened ({error}). Save it as .xlsx or CSV, with no password."
        ) from None
    return {
        name: Grid(f"{source}, sheet {name}", list(map(list, rows)), list(range(1, len(rows) + 1)))
        for name, rows in cells.items()
    }


def _check_size(data: bytes, source: str) -> None:
    """A small workbook can unpack to gigabytes, and one stray cell far out makes a grid of billions."""
    if not data.startswith(b"PK"):
        return
    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise InputError(
                f"{source}: unpacked, it passes the limit of {_MOST_UNPACKED_BYTES // 10**6:,} MB. Save it as CSV."
            )
        for content in (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")):
            far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', content))
            columns = max((reduce(lambda sum, letter: 26 * sum + letter - 64, it, 0) for it in far), default=26)
            rows = re.findall(rb'<c r="[A-Z]+(\d+)"[^>/]*>', content[-1_000_000:]) or [b"1048576"] * bool(far)
            if columns * max(map(int, rows), default=1) > _MOST_CELLS:
                raise InputError(
                    f"{source}: a sheet spans over the limit of {_MOST_CELLS:,} cells. Delete any stray cell far "
                    "from the table, or save the table as CSV."
                )


def _error_cells(data: bytes) -> Iterator[tuple[str, int, int, str]]:
    """Calamine is fast but gives #REF! and its like as blanks, so a workbook that has any is read again."""
    if not data.startswith(b"PK"):
        return
    with ZipFile(io.BytesIO(data)) as archive:
        if not any(b' t="e"' in archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/")):
            return
    from openpyxl import load_workbook

    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()
        errors = (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "e" and cell.value)
        yield from ((sheet.title, cell.row - 1, cell.column - 1, cell.value) for cell in errors)


def frame_grid(frame: pd.DataFrame, source: str) -> Grid:
    """A named index counts as a column. Rows are numbered from 1, under the header."""
    frame = frame.reset_index(drop=frame.index.name is None or frame.index.name in frame.columns).astype(object)
    rows = [list(map(str, frame.columns)), *frame.where(frame.notna(), "").to_numpy().tolist()]
    return Grid(source, rows, list(range(len(rows))))


def previews(text: str, source: str) -> Iterator[Grid]:
    """The first rows of a text, split at each delimiter that it could have."""
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    start = "".join(islice(io.StringIO(text), HEADER_ROWS))
    for delimiter in [stated[1]] if stated else _DELIMITERS:
        try:
            yield text_grid(start, source, delimiter, strict=False)
        except InputError:
            continue


def text_grid(text: str, source: str, delimiter: str, *, strict: bool = True) -> Grid:
    # A space after a closing quote is harmless, but the strict reader would refuse it.
    if strict and delimiter != " " and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # the WKT of a zone can be long
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    rows: list[list[Any]] = []
    numbers = [1]
    try:
        for row in reader:
            rows.append(row)
            numbers.append(reader.line_num + 1)
    except csv.Error:
        raise InputError(
            f"{source}, row {numbers[-1]}: a double quote opens a value here and is not closed at its end. "
            "Close it, or save the file again from a spreadsheet."
        ) from None
    return Grid(source, rows, numbers[:-1], delimiter, ends_mid_line=not text.endswith("\n"))
