"""The register as an Excel workbook."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from reports.columns import heading, leading_column
from reports.register.cells import add_time_styles, fill_sheets
from reports.register.content import BAND_COLOURS, Notes
from reports.register.keys import KEY_SHEET, NOTE_COLUMNS, SHEETS, present_keys
from reports.workbooks import HEADER_STYLE, add_table_sheet, notice_texts

_EXCEL_ROWS = 1_048_575
# Nobody works through these two sheets to the end, and they would make a large network's workbook slow to open.
_MOST_ROWS = {"nodes": 20_000, "segments": 20_000}
# The pipe, its band and its risk come before the columns that people fill in.
_BEFORE_NOTES = 3
# Beside the figures, a later run compares these entries of the summary.
_COMPARED = ("assumptions", "input_checksums", "waterrisk_version")
_ADVICE = (
    "Fill in Owner, Action and Review date in the sheets Pipes and Assets, and add columns if you like. Their values "
    "stay with their pipe or main when the register is made again. Changes to any other cell do not."
)


def write_workbook(summary: Mapping[str, Any], whole: Mapping[str, pd.DataFrame], notes: Notes, path: Path) -> None:
    """Write the register: a summary sheet, and a sheet for each of the `whole` tables that has rows. Text stays text.

    `notes` is what users entered in the workbook that this one replaces.
    """
    most = {name: rows for name, rows in _MOST_ROWS.items() if name not in notes.others}
    tables = {name: it.head(most.get(name, _EXCEL_ROWS)) for name, it in whole.items() if len(it) and name in SHEETS}
    if whole["assets"]["asset"].equals(whole["assets"]["pipe"]) and "assets" not in notes.others:
        del tables["assets"]  # it would only repeat the pipes
    if "pipes" in tables:
        pipes = tables["pipes"]
        order = ["pipe", "risk_band", leading_column(pipes), *pipes.columns]
        tables["pipes"] = pd.DataFrame({name: pipes[name] for name in order}, copy=False)
    with Workbook(frame := BytesIO(), {"in_memory": True}) as book:
        _summary_sheet(book, summary, tables, whole)
        tables["former_pipes"] = pd.DataFrame({"pipe": notes.former.index})
        entered = {**notes.others, "pipes": notes.current, "former_pipes": notes.former}
        of_assets = entered.get("assets", pd.DataFrame())
        titles = dict.fromkeys([*(str(heading(it)) for it in NOTE_COLUMNS), *of_assets.columns])
        entered["assets"] = of_assets.reindex(columns=list(titles)).astype(object)
        cells = [
            _table_sheet(book, heading(name).title, table, entered.get(name, pd.DataFrame()))
            for name, table in tables.items()
            if len(table)
        ]
        keys = present_keys(tables, _figures(summary) | {name: summary[name] for name in _COMPARED})
        key_sheet = book.add_worksheet(KEY_SHEET)
        key_sheet.hide()
        for row, text in enumerate(keys._replace(places=notes.places).as_cells()):
            key_sheet.write_string(row, 0, text)
        time_styles = add_time_styles(book)
    fill_sheets(frame, dict(enumerate(cells, 2)), path, time_styles)


def _summary_sheet(
    book: Any, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], whole: Mapping[str, pd.DataFrame]
) -> None:
    """Add the sheet of headline figures, warnings and assumptions. `tables` are the rows of `whole` that have room."""
    sheet = book.add_worksheet(heading("summary").title)
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_column(0, 0, 44)
    sheet.set_column(1, 1, 100)
    section, top = book.add_format(HEADER_STYLE), book.add_format({"valign": "top"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    subject = "Breaks of mains" if summary["risk_m3_per_day"] is None else "Water-suspension risk"
    sheet.write_string(0, 0, f"{subject}: {summary['name']}", book.add_format({"bold": True, "size": 14}))
    assumptions = summary["assumptions"].items()
    # Each row is a label and a value, under the title of its section.
    sections: dict[str, list[tuple[str, Any]]] = {
        "Figures": list(_figures(summary).items()),
        "Pipes in each risk band": [
            (band, sum(cell["pipes"] for cell in summary["risk_matrix"]["cells"] if cell["band"] == band))
            for band in reversed(BAND_COLOURS)
            if summary["risk_matrix"]
        ],
        "Warnings": [(f"Warning {number}", text) for number, text in enumerate(notice_texts(summary), 1)],
        "Shortened sheets": [
            (heading(name).title, f"The first {len(table):,} rows of {len(whole[name]):,}. All are in {name}.csv.")
            for name, table in tables.items()
            if len(table) < len(whole[name])
        ],
        "Assumptions": [
            (f"{heading(key).title} (default)" if it["is_default"] else heading(key).title, it["meaning"])
            for key, it in assumptions
        ],
        "Inputs, with their SHA-256 checksums": [(it["file"], it["sha256"]) for it in summary["input_checksums"]],
        "Using this register": [
            ("Your own entries", _ADVICE),
            ("Made by", f"waterrisk {summary['waterrisk_version']}"),
        ],
        "Columns that are made anew each time": [
            (f"Columns made in {heading(name).title}", " | ".join(str(heading(it)) for it in table.columns))
            for name, table in tables.items()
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


def _figures(summary: Mapping[str, Any]) -> dict[str, Any]:
    return {name: it for name, it in summary.items() if isinstance(it, int | float) and not isinstance(it, bool)}


def _table_sheet(book: Any, title: str, table: pd.DataFrame, notes: pd.DataFrame) -> pd.DataFrame:
    """Add a sheet with its header and formats, and give the cells that go under the header.

    The columns of `notes` follow the first few, where they are seen without scrolling.
    """
    sheet = add_table_sheet(book, title, len(table), table.shape[1] + notes.shape[1])
    sheet.repeat_rows(0)
    first_note = min(_BEFORE_NOTES, table.shape[1])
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
        width = 36 if name == str(heading("action")) else 19
        sheet.set_column(place, place, width, day if name == str(heading("review_date")) else None)
        sheet.write_string(0, place, name, book.add_format({**HEADER_STYLE, "bg_color": "#00795c"}))
    entered = notes.reindex(table.iloc[:, 0]).set_axis(table.index)
    columns[first_note:first_note] = [it for _, it in entered.items()]
    return pd.DataFrame(dict(enumerate(columns)), copy=False)


def _band_style(book: Any, band: str) -> Any:
    """The cell format in the colours of a risk band."""
    return book.add_format(dict(zip(["bg_color", "font_color"], BAND_COLOURS[band], strict=True)))
