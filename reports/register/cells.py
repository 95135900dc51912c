"""Writes the rows of a register's sheets quickly, straight into the workbook's XML.

An `.xlsx` file is a zip archive with an XML file for each sheet. XlsxWriter makes the *frame*: a workbook with all
headers, formats and filters, but no rows. This module copies it, and adds the rows' XML a column at a time.

Notes
-----
XlsxWriter takes cells one by one, which is several times slower (`benchmarks/own_code.py`). Left to write them, it
makes a whole `assess` well over a third slower: docs/speed.md has the figures.
The tests check that two other readers see the same cells either way, to the 16 digits that XlsxWriter keeps.

References
----------
ECMA-376, Office Open XML File Formats, Part 1, section 18: SpreadsheetML.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import orjson
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from reports.plain import batches

_LONGEST_TEXT = 32_767
_DAY_ZERO = datetime(1899, 12, 30)
_TIME_FORMATS = ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss", "[h]:mm:ss")
_COLUMN = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"')
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def add_time_styles(book: Any) -> list[int]:
    """Give a frame the styles for a day, a day with its time, a time and a duration. Returns their numbers."""
    return [book.add_format({"num_format": it, "align": "left"})._get_xf_index() for it in _TIME_FORMATS]


def fill_sheets(
    frame: IO[bytes], tables: Mapping[int, pd.DataFrame], path: Path, time_styles: Sequence[int] = ()
) -> None:
    """Copy the workbook `frame` to `path`, with each table under the header of its sheet.

    `tables` is keyed by the sheet's number, counted from 1. A cell has the style of its column. But a date, a time or
    a duration is shown as one in any column, and needs the `time_styles` that `add_time_styles` gave.
    """
    by_part = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    with ZipFile(frame) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in source.namelist():
            with book.open(name, "w") as part:
                if name in by_part:
                    part.writelines(map(str.encode, _filled(source.read(name).decode(), by_part[name], time_styles)))
                else:
                    part.write(source.read(name))


def _filled(sheet: str, table: pd.DataFrame, time_styles: Sequence[int]) -> Iterator[str]:
    """Give a sheet's XML in pieces, with the table's rows after those that it has."""
    letters, styles = [xl_col_to_name(place) for place in range(table.shape[1])], ["0"] * table.shape[1]
    for first, last, style in _COLUMN.findall(sheet):
        for place in range(int(first) - 1, int(last)):
            styles[place] = style
    head, end, tail = sheet.partition("</sheetData>")
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{len(table) + 1}"', head)
    for batch in batches(len(table)):
        rows = list(map(str, range(batch.start + 2, batch.stop + 2)))
        columns = [
            _cells(column, letter, rows, style, time_styles)
            for (_, column), letter, style in zip(table.iloc[batch].items(), letters, styles, strict=True)
        ]
        cells = map("".join, zip(*columns, strict=True))
        yield "".join(f'<row r="{row}">{its}</row>' for row, its in zip(rows, cells, strict=True))
    yield end + tail


def _cells(column: "pd.Series[Any]", letter: str, rows: list[str], style: str, time_styles: Sequence[int]) -> list[str]:
    """The XML of each cell of a column. A blank has none."""
    if column.dtype.kind in "iuf" and not np.isinf(numbers := column.to_numpy(dtype=float, na_value=np.nan)).any():
        # orjson gives the shortest digits of all the numbers at once, which is far quicker than `repr` of each.
        digits = orjson.dumps(numbers.tolist()).decode()[1:-1].replace(".0,", ",").removesuffix(".0").split(",")
        return [
            "" if it == "null" else f'<c r="{letter}{row}" s="{style}"><v>{it}</v></c>'
            for row, it in zip(rows, digits, strict=True)
        ]
    cells = zip(rows, column.to_numpy(dtype=object, na_value="").tolist(), strict=True)
    return [
        f'<c r="{letter}{row}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{it}</t></is></c>'
        if type(it) is str and it.isalnum() and len(it) < _LONGEST_TEXT  # as most text is, which needs no escapes
        else (it != "" and f'<c r="{letter}{row}" s="{_style(it, style, time_styles)}"{_content(it)}</c>') or ""
        for row, it in cells
    ]


def _style(value: object, of_column: str, time_styles: Sequence[int]) -> str | int:
    """The number of the style that shows all of a value."""
    if not isinstance(value, (date, time, timedelta)):
        return of_column
    day, day_and_time, time_of_day, duration = time_styles
    if isinstance(value, date):
        return day_and_time if isinstance(value, datetime) and value.time() != time() else day
    return time_of_day if isinstance(value, time) else duration


def _content(value: object) -> str:
    """The rest of a cell's opening tag, and what the cell holds. No text can become a formula."""
    if not isinstance(value, str):
        if isinstance(value, date):
            moment = value if isinstance(value, datetime) else datetime(value.year, value.month, value.day)
            value = moment - _DAY_ZERO
        if isinstance(value, time):
            value = datetime.combine(_DAY_ZERO, value) - _DAY_ZERO
        if isinstance(value, timedelta):
            value /= timedelta(days=1)
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}</v>'
        if isinstance(value, Real) and isfinite(value):
            return f"><v>{repr(float(value)).removesuffix('.0')}</v>"
    text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:_LONGEST_TEXT])
    return f' t="inlineStr"><is><t xml:space="preserve">{escape(text)}</t></is>'
