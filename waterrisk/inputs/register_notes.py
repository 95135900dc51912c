"""Reads what people entered in the last register, so that making it again loses none of it."""

import re
from collections import defaultdict
from collections.abc import Container, Mapping
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import ZipFile, is_zipfile

import pandas as pd

from reports.columns import heading
from reports.folder import kept_name
from reports.register.content import FORMER_SHEET, NOTE_COLUMNS, SHEETS, Notes
from riskbase.wording import counted, listed
from waterrisk.errors import InputError
from waterrisk.inputs.register_columns import made_columns, own_places
from waterrisk.tables import grids
from waterrisk.tables.ids import as_text, find_ids
from waterrisk.tables.text import read_bytes

# What was entered in one sheet, by heading and then by ID.
Entries = dict[str, dict[str, Any]]
Tables = Mapping[str, pd.DataFrame]
_PIPE_SHEETS = (heading("pipes").title, FORMER_SHEET)
# The other sheets whose rows keep their IDs from run to run. Segments are numbered anew.
_TABLE_OF_SHEET = {heading(name).title: name for name in ("assets", "nodes", "zones", "equipment", "basic_events")}


def read_notes(folder: Path, previous: str | PathLike[str] | None, tables: Tables) -> Notes:
    """The folder's own register comes first. It is about to be replaced, so if it holds more, a copy is kept."""
    own, warnings, kept = folder / "register.xlsx", [], {}
    entries: dict[str, Entries] = defaultdict(dict, pipes={title: {} for title in NOTE_COLUMNS})
    if own.is_file():
        data = read_bytes(own)
        try:
            lost = _gather(data, own.name, tables, entries)
        except InputError:
            lost = ["cannot be opened"]
        if lost:
            name = kept_name(own.name, data)
            kept[name] = data
            warnings.append(f"The last register {', and '.join(lost)}, so a copy of it is kept as {name}.")
    if previous is not None:
        path = Path(previous, own.name) if Path(previous).is_dir() else Path(previous)
        lost = _gather(read_bytes(path), path.name, tables, entries)
        warnings += [f"{path.name} {', and '.join(lost)}. That part is not carried over."] * bool(lost)
    others = {name: _as_table(it, tables[name], warnings) for name, it in entries.items() if it}
    table, ids = others.pop("pipes"), pd.Index(tables["pipes"]["pipe"])
    if table.index.empty:  # which saves indexing every pipe
        return Notes(table, table, kept, warnings, others)
    places, _ = find_ids(pd.Series(list(table.index), dtype=object), ids)
    # Where two spellings lead to one pipe, the exact one has it.
    found = (places >= 0) & (table.index.isin(ids) | ~pd.Series(places).duplicated(keep=False).to_numpy())
    if not found.all():
        warnings.append(
            f"The last register has notes on {counted(int((~found).sum()), 'pipe')} that the network no longer has: "
            f"{listed(table.index[~found])}. They are kept in the sheet '{FORMER_SHEET}'."
        )
    return Notes(table[found].set_axis(ids[places[found]]), table[~found], kept, warnings, others)


def _headings(table: pd.DataFrame) -> list[str]:
    return [str(heading(name)) for name in table.columns]


def _as_table(entries: Entries, ours: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    """The notes by ID. A column that has the heading of one of `ours` gets another, and a warning says so."""
    taken = {title.casefold() for title in _headings(ours)}
    columns: dict[str, pd.Series[Any]] = {}
    ids = list(dict.fromkeys(key for column in entries.values() for key in column))
    for title, column in entries.items():
        name = title
        if title.casefold() in taken:
            name = _unused(f"{title} (own)", {*entries, *columns})
            warnings.append(f"The register has a column '{title}' itself, so yours is now headed '{name}'.")
        columns[name] = pd.Series([column.get(key) for key in ids], pd.Index(ids, dtype=object), dtype=object)
    return pd.DataFrame(columns, dtype=object)


def _unused(title: str, taken: Container[str]) -> str:
    name, number = title, 1
    while name in taken:
        number += 1
        name = f"{title} ({number})"
    return name


def _gather(data: bytes, source: str, tables: Tables, entries: dict[str, Entries]) -> list[str]:
    """Adds a workbook's notes to the `entries` of each table, and says what it holds that cannot be carried over."""
    sheets = {name: grid.rows for name, grid in grids.sheets(data, source).items() if grid.rows}
    strange = [name for name in sheets if name not in SHEETS]
    lost = [f"has sheets of its own ({listed(strange)})"] * bool(strange) + _beyond_values(data)
    summary = sheets.pop(SHEETS[0], [])
    if any(cell != "" for row in summary for cell in row[2:]):
        lost.append(f"has notes in the sheet {SHEETS[0]}")
    present = {heading(name).title: _headings(table) for name, table in tables.items()}
    made = made_columns({str(row[0]): str(row[1]) for row in summary if len(row) > 1}, present)
    for name, rows in sheets.items():
        if name not in strange:
            lost += _gather_sheet(name, rows, made.get(name, []), tables, entries)
    return lost


def _gather_sheet(
    sheet: str, rows: list[list[Any]], made: list[str], tables: Tables, entries: dict[str, Entries]
) -> list[str]:
    """As `_gather`, for a sheet to which a run gave the headings `made`."""
    headers = [[as_text(cell) for cell in row] for row in rows[: grids.HEADER_ROWS]]
    if not made:
        return [f"has a sheet {sheet} of its own"]
    top = next((number for number, row in enumerate(headers) if made[0] in row), None)
    if top is None:
        return [f"has no column '{made[0]}' in the sheet {sheet}"]
    lost = [f"has notes above the header of the sheet {sheet}"] * any(map(any, headers[:top]))
    key, usual = headers[top].index(made[0]), {title.casefold(): title for title in NOTE_COLUMNS}
    columns: dict[str, list[tuple[str, Any]]] = {}
    for place in own_places(headers[top], made):
        title = headers[top][place]
        cells = [(as_text(row[key]), row[place]) for row in rows[top + 1 :] if row[place] != ""]
        if place != key and (title or cells):
            columns[_unused(usual.get(title.casefold(), title or f"Column {place + 1}"), columns)] = cells
    name = "pipes" if sheet in _PIPE_SHEETS else _TABLE_OF_SHEET.get(sheet, "")
    if name != "pipes":
        ids = set(tables[name].iloc[:, 0]) if name in tables else set()
        placed = {title: [it for it in cells if it[0] in ids] for title, cells in columns.items()}
        if placed != columns or not all(placed.values()):
            lost.append(f"has columns of its own in the sheet {sheet} that cannot all be carried over")
        columns = {title: cells for title, cells in placed.items() if cells}
    clashes = []
    for title, cells in columns.items():
        column = entries[name].setdefault(title, {})
        clashes += [at for at, value in cells if column.setdefault(at or "(no pipe)", value) != value]
    if clashes:
        lost.append(f"has differing notes on {listed(dict.fromkeys(clashes))}, of which the first stand")
    return lost


def _beyond_values(data: bytes) -> list[str]:
    """What a workbook holds that is no cell's value."""
    if not is_zipfile(BytesIO(data)):
        return []
    with ZipFile(BytesIO(data)) as book:
        names = book.namelist()
        sheets = (book.read(name) for name in names if name.startswith("xl/worksheets/"))
        holds = {
            "comments": any("comment" in name.lower() for name in names),
            "charts or pictures": any(name.startswith("xl/drawings/drawing") for name in names),
            "formulas": any(re.search(rb"<f[ >]", it) for it in sheets),
        }
    return [f"has {what}" for what, is_there in holds.items() if is_there]
