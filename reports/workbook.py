"""Excel workbooks."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from reports.columns import heading

_EXCEL_ROWS = 1_048_575
# Writing cells takes most of a large network's run, and nobody works through these two sheets to the end.
_MOST_ROWS = {"nodes": 20_000, "segments": 20_000}
_HEADER_STYLE = {"bold": True, "font_color": "white", "bg_color": "#17455c", "text_wrap": True, "valign": "top"}


def write_workbook(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A summary sheet, and a sheet for each table that has rows. Text is always written as text."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    book = Workbook(path, {"constant_memory": True, "tmpdir": path.parent})
    sheets = {name: table.head(_MOST_ROWS.get(name, _EXCEL_ROWS)) for name, table in tables.items() if len(table)}
    shortened = [
        (heading(name).title, f"The first {len(sheet):,} rows of {len(tables[name]):,}. All are in {name}.csv.")
        for name, sheet in sheets.items()
        if len(sheet) < len(tables[name])
    ]
    _summary_sheet(book, summary, shortened)
    for name, table in sheets.items():
        _table_sheet(book, heading(name).title, table)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _summary_sheet(book: Any, summary: Mapping[str, Any], shortened: list[tuple[str, str]]) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 42)
    sheet.set_column(1, 1, 100)
    section, top = book.add_format(_HEADER_STYLE), book.add_format({"valign": "top"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.write_string(0, 0, f"Water-suspension risk: {summary['name']}", book.add_format({"bold": True, "size": 14}))
    assumptions = summary["assumptions"].items()
    sections = {
        "Figures": [(name, value) for name, value in summary.items() if isinstance(value, int | float)],
        "Warnings": [(f"Warning {number}", text) for number, text in enumerate(summary["warnings"], 1)],
        "Shortened sheets": shortened,
        "Assumptions": [
            (heading(key).title + " (default)" * it["is_default"], it["meaning"]) for key, it in assumptions
        ],
    }
    row = 1
    for title, entries in sections.items():
        if entries:
            sheet.write_row(row + 1, 0, [title, ""], section)
            row += 2
        for name, value in entries:
            if isinstance(value, str):
                sheet.write_string(row, 0, name, top)
                sheet.write_string(row, 1, value, wrapped)
            else:
                sheet.write_string(row, 0, str(heading(name)))
                sheet.write_number(
                    row, 1, value, book.add_format({"num_format": heading(name).excel_format, "align": "left"})
                )
            row += 1


def _table_sheet(book: Any, title: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(title)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_row(0, 46)
    writers, columns = [], []
    for place, name in enumerate(table.columns):
        column = table[name].map({True: "yes", False: "no"}) if table[name].dtype == bool else table[name]
        is_text = column.dtype == object
        words = [*str(heading(name)).split(), *(column.astype(str) if is_text else ())]
        side = {"align": "left" if is_text else "right", "indent": 1}
        style = book.add_format({"num_format": "@" if is_text else heading(name).excel_format, **side})
        sheet.set_column(place, place, min(max(*map(len, words), 8) + 4, 40), style)
        sheet.write_string(0, place, str(heading(name)), book.add_format({**_HEADER_STYLE, **side}))
        writers.append(sheet.write_string if is_text else sheet.write_number)
        columns.append(column.astype(object).where(column.notna(), "").tolist())
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for place, cell in enumerate(cells):
            if cell != "":
                writers[place](row, place, cell)
