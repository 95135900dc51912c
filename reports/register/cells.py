"""Puts the rows into a workbook's sheets, as SpreadsheetML.

An `.xlsx` file is a zip archive with an XML file for each sheet. XlsxWriter makes the *frame*: a workbook with all
headers, formats and filters, but no rows. This module copies it, and adds the rows' XML a column at a time.

Notes
-----
XlsxWriter takes cells one by one. For a register of 20,000 pipes and 17 columns that took 5 times as long as this
module does: 1.5 s against 0.3 s, where the assessment itself took 0.6 s (`benchmarks/own_code.py`, XlsxWriter 3.3.6).
The tests check that two other readers see the same cells either way.

References
----------
ECMA-376, Office Open XML File Formats, Part 1, section 18: SpreadsheetML.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, timedelta
from math import inf, isfinite
from numbers import Real
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd

from reports.register.content import DATE_COLUMN

_ROWS_AT_ONCE = 5000
_LONGEST_TEXT = 32_767
_DAY_ZERO = datetime(1899, 12, 30)
_COLUMN = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"')
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def fill_sheets(frame: IO[bytes], tables: Mapping[int, pd.DataFrame], path: Path) -> None:
    """Copy the workbook `frame` to `path`, with each table under the header of its sheet.

    `tables` is keyed by the sheet's number, counted from 1. A cell has the format of its column, and a date that of the
    column `DATE_COLUMN`.
    """
    by_part = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    with ZipFile(frame) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as book:
        for name in source.namelist():
            with book.open(name, "w") as part:
                if name in by_part:
                    part.writelines(text.encode() for text in _filled(source.read(name).decode(), by_part[name]))
                else:
                    part.write(source.read(name))


def _filled(sheet: str, table: pd.DataFrame) -> Iterator[str]:
    """Give a sheet's XML in pieces, with the table's rows after those that it has."""
    from xlsxwriter.utility import xl_col_to_name

    letters, styles = [xl_col_to_name(place) for place in range(table.shape[1])], ["0"] * table.shape[1]
    for first, last, style in _COLUMN.findall(sheet):
        for place in range(int(first) - 1, int(last)):
            styles[place] = style
    date_style = dict(zip(table.columns, styles, strict=True)).get(DATE_COLUMN, "0")
    head, end, tail = sheet.partition("</sheetData>")
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{len(table) + 1}"', head)
    for start in range(0, len(table), _ROWS_AT_ONCE):
        some = table.iloc[start : start + _ROWS_AT_ONCE]
        rows = [str(row) for row in range(start + 2, start + 2 + len(some))]
        columns = [
            _cells(column, letter, rows, style, date_style)
            for (_, column), letter, style in zip(some.items(), letters, styles, strict=True)
        ]
        yield "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, *cells in zip(rows, *columns, strict=True))
    yield end + tail


def _cells(column: "pd.Series[Any]", letter: str, rows: list[str], style: str, date_style: str) -> list[str]:
    """The XML of each cell of a column; empty for a blank. Styles are numbers in the workbook's list of formats."""
    entries = zip(rows, column.tolist(), column.notna().tolist(), strict=True)
    if column.dtype.kind in "iuf" and not column.isin([inf, -inf]).any():
        return [f'<c r="{letter}{row}" s="{style}"><v>{it:.16G}</v></c>' if given else "" for row, it, given in entries]
    return [
        f'<c r="{letter}{row}" s="{date_style if isinstance(it, date) else style}"{_content(it)}</c>'
        if given and it != ""
        else ""
        for row, it, given in entries
    ]


def _content(value: object) -> str:
    """The rest of a cell's opening tag, and what the cell holds. No text can become a formula."""
    if not isinstance(value, str):
        if isinstance(value, date):
            moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
            value = (moment - _DAY_ZERO) / timedelta(days=1)
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}</v>'
        if isinstance(value, Real) and isfinite(value):
            return f"><v>{float(value):.16G}</v>"
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is>'
