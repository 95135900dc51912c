"""The register as an Excel workbook."""

from collections.abc import Mapping
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd

from reports.columns import heading, leading_column
from reports.folder import Writer
from reports.register.cells import fill_sheets
from reports.register.content import BAND_COLOURS, COLUMNS_LABEL, COLUMNS_SEPARATOR, DATE_COLUMN, FORMER_SHEET, Notes

_EXCEL_ROWS = 1_048_575
# Nobody works through these two sheets to the end, and they would make a large network's workbook slow to open.
_MOST_ROWS = {"nodes": 20_000, "segments": 20_000}
# The pipe, its band and its risk come before the columns that people fill in.
_BEFORE_NOTES = 3
HEADER_STYLE = {"bold": True, "font_color": "white", "bg_color": "#17455c", "text_wrap": True, "valign": "top"}
_ADVICE = (
    "Fill in Owner, Action and Review date in the sheet Pipes, and add columns there or in Assets if you like. Their "
    "values are carried over by ID when the register is made again. Changes to any other cell are not."
)


def workbook_writer(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], notes: Notes) -> Writer:
    """What writes the register: a summary sheet, and a sheet for each table that has rows. Text stays text.

    `notes` is what users entered in the workbook that this one replaces.
    """
    most = {name: rows for name, rows in _MOST_ROWS.items() if name not in notes.others}
    sheets = {name: table.head(most.get(name, _EXCEL_ROWS)) for name, table in tables.items() if len(table)}
    if tables["assets"]["asset"].equals(tables["assets"]["pipe"]) and "assets" not in notes.others:
        del sheets["assets"]  # it would only repeat the pipes
    shortened = [
        (heading(name).title, f"The first {len(sheet):,} rows of {len(tables[name]):,}. All are in {name}.csv.")
        for name, sheet in sheets.items()
        if len(sheet) < len(tables[name])
    ]
    # A whole sheet is its table itself and no view of it, so a second process is sent it once for all its files.
    whole = {name: tables[name] for name, sheet in sheets.items() if len(sheet) == len(tables[name])}
    return partial(_write_workbook, summary, sheets | whole, shortened, notes)


def _write_workbook(
    summary: Mapping[str, Any],
    sheets: Mapping[str, pd.DataFrame],
    shortened: list[tuple[str, str]],
    notes: Notes,
    path: Path,
) -> None:
    from xlsxwriter import Workbook

    frame, cells = BytesIO(), []
    book = Workbook(frame, {"in_memory": True})
    if "pipes" in sheets:
        pipes = sheets["pipes"]
        order = ["pipe", "risk_band", leading_column(pipes), *pipes.columns]
        sheets = {**sheets, "pipes": pd.DataFrame({name: pipes[name] for name in order}, copy=False)}
    made = [
        (COLUMNS_LABEL.format(heading(name).title), COLUMNS_SEPARATOR.join(str(heading(it)) for it in table.columns))
        for name, table in sheets.items()
    ]
    _summary_sheet(book, summary, shortened, made)
    for name, table in sheets.items():
        entered = notes.current if name == "pipes" else notes.others.get(name, pd.DataFrame())
        cells.append(_table_sheet(book, heading(name).title, table, entered))
    if len(notes.former):
        cells.append(_table_sheet(book, FORMER_SHEET, pd.DataFrame({"pipe": notes.former.index}), notes.former))
    book.close()
    fill_sheets(frame, dict(enumerate(cells, 2)), path)


def _summary_sheet(
    book: Any, summary: Mapping[str, Any], shortened: list[tuple[str, str]], made: list[tuple[str, str]]
) -> None:
    """Add the sheet of headline figures, warnings and assumptions.

    `shortened` has a line for each sheet cut short, and `made` one with the headings that we give each sheet.
    """
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 44)
    sheet.set_column(1, 1, 100)
    section, top = book.add_format(HEADER_STYLE), book.add_format({"valign": "top"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.write_string(0, 0, f"Water-suspension risk: {summary['name']}", book.add_format({"bold": True, "size": 14}))
    assumptions = summary["assumptions"].items()
    sections = {
        "Figures": [(name, value) for name, value in summary.items() if _is_figure(value)],
        "Pipes in each risk band": [
            (band, sum(cell["pipes"] for cell in summary["risk_matrix"]["cells"] if cell["band"] == band))
            for band in reversed(BAND_COLOURS)
        ],
        "Warnings": [(f"Warning {number}", text) for number, text in enumerate(summary["warnings"], 1)],
        "Shortened sheets": shortened,
        "Assumptions": [
            (f"{heading(key).title} (default)" if it["is_default"] else heading(key).title, it["meaning"])
            for key, it in assumptions
        ],
        "Inputs, with their SHA-256 checksums": [(it["file"], it["sha256"]) for it in summary["input_checksums"]],
        "Using this register": [
            ("Your own entries", _ADVICE),
            ("Made by", f"waterrisk {summary['waterrisk_version']}"),
        ],
        "Columns that are made anew each time": made,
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
                sheet.set_row(row, 15 * (1 + len(value) // 105))
            elif name in BAND_COLOURS:
                sheet.write_string(row, 0, name, _band_style(book, name))
                sheet.write_number(row, 1, value, book.add_format({"num_format": "#,##0", "align": "left"}))
            else:
                sheet.write_string(row, 0, str(heading(name)))
                style = book.add_format({"num_format": heading(name).excel_format, "align": "left"})
                sheet.write_number(row, 1, value, style)
            row += 1


def _is_figure(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _table_sheet(book: Any, title: str, table: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    """Adds a sheet with its header and formats, and gives the cells that go under the header.

    The columns of `notes` follow the first few, where they are seen without scrolling.
    """
    sheet, first_note = book.add_worksheet(title), min(_BEFORE_NOTES, table.shape[1])
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] + notes.shape[1] - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_row(0, 48)
    columns = [it.map({True: "yes", False: "no"}) if it.dtype == bool else it for _, it in table.items()]
    for number, (name, column) in enumerate(zip(table.columns, columns, strict=True)):
        place = number if number < first_note else number + notes.shape[1]
        is_text = column.dtype == object
        longest = max(map(len, map(str, column.tolist())), default=0) if is_text else 0
        width = max(longest, *map(len, str(heading(name)).split()), len(str(heading(name))) // 2, 8)
        side = {"align": "left" if is_text else "right", "indent": 1}
        style = book.add_format({"num_format": "@" if is_text else heading(name).excel_format, **side})
        sheet.set_column(place, place, min(width + 4, 40), style)
        sheet.write_string(0, place, str(heading(name)), book.add_format({**HEADER_STYLE, **side}))
        if name == "risk_band":
            for band in BAND_COLOURS:
                rule = {"type": "cell", "criteria": "==", "value": f'"{band}"', "format": _band_style(book, band)}
                sheet.conditional_format(1, place, len(table), place, rule)
    day = book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    for place, name in enumerate(notes.columns, first_note):
        sheet.set_column(place, place, 36 if name == "Action" else 19, day if name == DATE_COLUMN else None)
        sheet.write_string(0, place, name, book.add_format({**HEADER_STYLE, "bg_color": "#00795c"}))
    entered = notes.reindex(table.iloc[:, 0]).set_axis(table.index)
    columns[first_note:first_note] = [it for _, it in entered.items()]
    return pd.DataFrame(dict(enumerate(columns)), copy=False)


def _band_style(book: Any, band: str) -> Any:
    """The cell format in the colours of a risk band."""
    return book.add_format(dict(zip(["bg_color", "font_color"], BAND_COLOURS[band], strict=True)))
