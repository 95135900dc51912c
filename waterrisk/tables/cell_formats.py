"""Finds the cells that an .xlsx workbook shows as percentages, which the fast reader gives as plain numbers."""

import io
import re
from collections.abc import Mapping
from functools import reduce
from html import unescape
from typing import Any
from zipfile import ZipFile

from waterrisk.tables.numbers import Percentage

_BUILT_IN_PERCENT = ("9", "10")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


def mark_percentages(data: bytes, sheets: Mapping[str, list[list[Any]]]) -> None:
    """Turn each such number in `sheets`, the workbook's cells from A1, into a `Percentage`."""
    if not data.startswith(b"PK"):
        return
    with ZipFile(io.BytesIO(data)) as archive:
        styles = _percent_styles(_text(archive, "xl/styles.xml"))
        if not styles:
            return
        cell = re.compile(rf'<(?:\w+:)?c (?=[^>]*\bs="(?:{"|".join(styles)})")[^>]*\br="([A-Z]+)(\d+)"')
        links = _elements("Relationship", _text(archive, "xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in _elements("sheet", _text(archive, "xl/workbook.xml")):
            rows, target = sheets.get(sheet.get("name", ""), []), targets.get(sheet.get("id"), "")
            for letters, number in cell.findall(_text(archive, target[1:] if target[:1] == "/" else f"xl/{target}")):
                row = rows[int(number) - 1] if int(number) <= len(rows) else []
                place = reduce(lambda total, letter: 26 * total + ord(letter) - 64, letters, 0) - 1
                if place < len(row) and type(row[place]) in (int, float):
                    row[place] = Percentage(row[place])


def _percent_styles(styles: str) -> list[str]:
    """The numbers of the cell styles whose format multiplies by 100. A % in quotes does not."""
    formats = {it.get("numFmtId"): it.get("formatCode", "") for it in _elements("numFmt", styles)}
    percent = {*_BUILT_IN_PERCENT, *(key for key, code in formats.items() if "%" in _LITERAL.sub("", code))}
    of_cells = styles.partition("cellXfs")[2].partition("cellXfs")[0]
    return [str(number) for number, it in enumerate(_elements("xf", of_cells)) if it.get("numFmtId") in percent]


def _elements(tag: str, xml: str) -> list[dict[str, str]]:
    """The attributes of each element with this tag, by their names without prefixes."""
    found = re.findall(rf"<(?:\w+:)?{tag}\b([^>]*)>", xml)
    return [{name: unescape(value) for name, value in re.findall(r'(\w+)="([^"]*)"', it)} for it in found]


def _text(archive: ZipFile, name: str) -> str:
    return archive.read(name).decode(errors="replace") if name in archive.namelist() else ""
