"""The register as an Excel workbook."""

from collections.abc import Mapping
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from reports.columns import heading
from reports.register.content import BAND_COLOURS, FORMER_SHEET, Notes

_EXCEL_ROWS = 1_048_575
# Writing cells takes most of a large network's run, and nobody works through these two sheets to the end.
_MOST_ROWS = {"nodes": 20_000, "segments": 20_000}
_FIRST = ("pipe", "risk_band", "risk_m3_per_day")
_HEADER_STYLE = {"bold": True, "font_color": "white", "bg_color": "#17455c", "text_wrap": True, "valign": "top"}
_ADVICE = (
    "Fill in Owner, Action and Review date in the sheet Pipes, and add columns there if you like. Their values are "
    "carried over by pipe ID when the register is made again. Changes to any other cell are not."
)


def write_workbook(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], notes: Notes, path: Path) -> None:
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
        if name == "pipes":
            _table_sheet(book, "Pipes", table[list(dict.fromkeys([*_FIRST, *table.columns]))], notes.current)
        else:
            _table_sheet(book, heading(name).title, table, pd.DataFrame())
    if len(notes.former):
        _table_sheet(book, FORMER_SHEET, pd.DataFrame({"pipe": notes.former.index}), notes.former)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _summary_sheet(book: Any, summary: Mapping[str, Any], shortened: list[tuple[str, str]]) -> None:
    sheet = book.add_worksheet("Summary")
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 44)
    sheet.set_column(1, 1, 100)
    section, top = book.add_format(_HEADER_STYLE), book.add_format({"valign": "top"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    sheet.write_string(0, 0, f"Water-suspension risk: {summary['name']}", book.add_format({"bold": True, "size": 14}))
    assumptions = summary["assumptions"].items()
    sections = {
        "Figures": [(name, value) for name, value in summary.items() if isinstance(value, int | float)],
        "Pipes in each risk band": [
            (band, sum(cell["pipes"] for cell in summary["risk_matrix"]["cells"] if cell["band"] == band))
            for band in reversed(BAND_COLOURS)
        ],
        "Warnings": [(f"Warning {number}", text) for number, text in enumerate(summary["warnings"], 1)],
        "Shortened sheets": shortened,
        "Assumptions": [
            (heading(key).title + " (default)" * it["is_default"], it["meaning"]) for key, it in assumptions
        ],
        "Inputs, with their SHA-256 checksums": [(it["file"], it["sha256"]) for it in summary["input_checksums"]],
        "Using this register": [
            ("Your own entries", _ADVICE),
            ("Made by", f"waterrisk {summary['waterrisk_version']}"),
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
                sheet.set_row(row, 15 * (1 + len(value) // 105))
            elif name in BAND_COLOURS:
                sheet.write_string(row, 0, name, _band_style(book, name))
                sheet.write_number(row, 1, value, book.add_format({"num_format": "#,##0", "align": "left"}))
            else:
                sheet.write_string(row, 0, str(heading(name)))
                style = book.add_format({"num_format": heading(name).excel_format, "align": "left"})
                sheet.write_number(row, 1, value, style)
            row += 1


def _table_sheet(book: Any, title: str, table: pd.DataFrame, notes: pd.DataFrame) -> None:
    """The columns of `notes` follow the first few, where they are seen without scrolling."""
    sheet, width, first_note = (
        book.add_worksheet(title),
        table.shape[1] + notes.shape[1],
        min(len(_FIRST), table.shape[1]),
    )
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), width - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_row(0, 48)
    writers, columns = [], []
    for number, name in enumerate(table.columns):
        place = number + notes.shape[1] * (number >= first_note)
        column = table[name].map({True: "yes", False: "no"}) if table[name].dtype == bool else table[name]
        is_text = column.dtype == object
        words = [*str(heading(name)).split(), *(column.astype(str) if is_text else ())]
        side = {"align": "left" if is_text else "right", "indent": 1}
        style = book.add_format({"num_format": "@" if is_text else heading(name).excel_format, **side})
        sheet.set_column(place, place, min(max(*map(len, words), 8) + 4, 40), style)
        sheet.write_string(0, place, str(heading(name)), book.add_format({**_HEADER_STYLE, **side}))
        writers.append((place, sheet.write_string if is_text else sheet.write_number))
        columns.append(column.astype(object).where(column.notna(), "").tolist())
        for band in BAND_COLOURS if name == "risk_band" else ():
            rule = {"type": "cell", "criteria": "==", "value": f'"{band}"', "format": _band_style(book, band)}
            sheet.conditional_format(1, place, len(table), place, rule)
    entered, day = notes.to_dict("index"), book.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
    for place, name in enumerate(notes.columns, first_note):
        sheet.set_column(place, place, 36 if name == "Action" else 16, day if name == "Review date" else None)
        sheet.write_string(0, place, name, book.add_format({**_HEADER_STYLE, "bg_color": "#00795c"}))
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for (place, write), cell in zip(writers, cells, strict=True):
            if cell != "":
                write(row, place, cell)
        for place, note in enumerate(entered.get(cells[0], {}).values(), first_note):
            if isinstance(note, str | time | timedelta):
                sheet.write_string(row, place, str(note))
            elif not pd.isna(note):
                sheet.write(row, place, note, day if isinstance(note, date) else None)


def _band_style(book: Any, band: str) -> Any:
    return book.add_format(dict(zip(["bg_color", "font_color"], BAND_COLOURS[band], strict=True)))
