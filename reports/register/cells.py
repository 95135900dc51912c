"""Puts the rows into a workbook's sheets, as SpreadsheetML.

An `.xlsx` file is a zip archive with an XML file for each sheet. XlsxWriter makes the *frame*: a workbook with all
headers, formats and filters, but no rows. This module copies it, and adds the rows' XML a column at a time.

Notes
-----
XlsxWriter takes cells one by one, which is several times slower (`benchmarks/own_code.py`; see docs/speed.md).
The tests check that two other readers see the same cells either way, to the 16 digits that XlsxWriter keeps.

References
----------
ECMA-376, Office Open XML File Formats, Part 1, section 18: SpreadsheetML.
"""

import re
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, time, timedelta
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import IO, Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd

from reports.texts import Texts, as_texts, batches, is_all_text, joined, shortest

_LONGEST_TEXT = 32_767
_DAY_ZERO = datetime(1899, 12, 30)
_TIME_FORMATS = ("yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss", "[h]:mm:ss")
_TIMES = (date, time, timedelta)
_FIRST_FREE_FORMAT = 164
_TEXT_START, _TEXT_END = ' t="inlineStr"><is><t xml:space="preserve">', "</t></is>"
_COLUMN = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"')
# What XML cannot hold is written _xHHHH_, and so is the underscore of text that looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


def fill_sheets(frame: IO[bytes], tables: Mapping[int, pd.DataFrame], path: Path) -> None:
    """Copy the workbook `frame` to `path`, with each table under the header of its sheet.

    `tables` is keyed by the sheet's number, counted from 1. A cell has the format of its column, but for a date, a
    time or a duration, which is shown as one in any column.
    """
    by_part = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    with ZipFile(frame) as source, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book:
        styles, dated = _with_time_styles(source.read("xl/styles.xml").decode())
        for name in source.namelist():
            with book.open(name, "w") as part:
                if name in by_part:
                    pieces = _filled(source.read(name).decode(), by_part[name], dated)
                    _write_meanwhile(part, pieces)
                else:
                    part.write(styles.encode() if name == "xl/styles.xml" else source.read(name))


def _write_meanwhile(part: IO[bytes], pieces: Iterator[str]) -> None:
    """Compress each piece on another core while the next is made."""
    with ThreadPoolExecutor(1) as pool:
        last = pool.submit(part.write, b"")
        for text in pieces:
            last.result()
            last = pool.submit(part.write, text.encode())
        last.result()


def _with_time_styles(styles: str) -> tuple[str, int]:
    """The workbook's list of formats with `_TIME_FORMATS` at its end, and the number of the first of those."""
    if "<numFmts" not in styles:
        styles = styles.replace("<fonts", '<numFmts count="0"></numFmts><fonts', 1)
    counts = {tag: int(count) for tag, count in re.findall(r'<(numFmts|cellXfs) count="(\d+)"', styles)}
    codes = list(enumerate(_TIME_FORMATS, _FIRST_FREE_FORMAT + counts["numFmts"]))
    added = {
        "numFmts": [f'<numFmt numFmtId="{number}" formatCode="{code}"/>' for number, code in codes],
        "cellXfs": [
            f'<xf numFmtId="{number}" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" '
            'applyAlignment="1"><alignment horizontal="left"/></xf>'
            for number, _ in codes
        ],
    }
    for tag, entries in added.items():
        styles = styles.replace(f'<{tag} count="{counts[tag]}"', f'<{tag} count="{counts[tag] + len(entries)}"')
        styles = styles.replace(f"</{tag}>", f"{''.join(entries)}</{tag}>")
    return styles, counts["cellXfs"]


def _time_format(value: date | time | timedelta) -> int:
    """The place in `_TIME_FORMATS` of the one that shows all of a value."""
    if isinstance(value, date):
        return int(isinstance(value, datetime) and value.time() != time())
    return 2 if isinstance(value, time) else 3


def _filled(sheet: str, table: pd.DataFrame, dated: int) -> Iterator[str]:
    """Give a sheet's XML in pieces, with the table's rows after those that it has."""
    from xlsxwriter.utility import xl_col_to_name

    letters, styles = [xl_col_to_name(place) for place in range(table.shape[1])], ["0"] * table.shape[1]
    for first, last, style in _COLUMN.findall(sheet):
        for place in range(int(first) - 1, int(last)):
            styles[place] = style
    head, end, tail = sheet.partition("</sheetData>")
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{len(table) + 1}"', head)
    for batch in batches(len(table)):
        rows = shortest(np.arange(batch.start + 2, batch.stop + 2))
        pieces: list[str | Texts] = ['<row r="', rows, '">']
        for (_, column), letter, style in zip(table.iloc[batch].items(), letters, styles, strict=True):
            pieces += _cells(column, letter, rows, style, dated)
        yield joined([*pieces, "</row>"], len(rows))
    yield end + tail


def _cells(column: "pd.Series[Any]", letter: str, rows: Texts, style: str, dated: int) -> list[str | Texts]:
    """The pieces of the XML of a column's cells; a blank has none. Styles are numbers in the workbook's formats.

    `dated` is the style of the first of `_TIME_FORMATS`.
    """
    given = column.notna().to_numpy()
    if not given.any():
        return []
    pieces: list[str | Texts]
    if column.dtype.kind in "iuf" and not np.isinf(numbers := column.to_numpy(dtype=float, na_value=0)).any():
        pieces = [f'" s="{style}"><v>', shortest(numbers, point=False), "</v></c>"]
    elif is_all_text(column) and _are_plain(column.tolist()):
        given = (texts := column.to_numpy()) != ""
        pieces = [f'" s="{style}"{_TEXT_START}', texts, f"{_TEXT_END}</c>"]
    else:
        ends = [
            f'" s="{dated + _time_format(it) if isinstance(it, _TIMES) else style}"{_content(it)}</c>'
            if is_given and it != ""
            else ""
            for it, is_given in zip(column.tolist(), given.tolist(), strict=True)
        ]
        given, pieces = as_texts(ends) != "", [as_texts(ends)]
    pieces = [f'<c r="{letter}', rows, *pieces]
    if given.all():
        return pieces
    return [np.where(given, np.asarray(piece, dtype=object), "") for piece in pieces]


def _are_plain(texts: list[str]) -> bool:
    """Whether all the texts can go into XML as they are."""
    whole = " ".join(texts)
    is_safe = whole.isprintable() and not any(mark in whole for mark in ("&", "<", ">", "_x"))
    return is_safe and max(map(len, texts)) <= _LONGEST_TEXT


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
    return _TEXT_START + escape(text) + _TEXT_END
