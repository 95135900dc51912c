"""The keys of a register's workbook: which table each sheet is, and which figure each column that we made holds.

Titles and headings are for people, and may differ from one run to the next. So a workbook records its own, each under
a key that never changes, and is read back by that record. The record is JSON in a hidden sheet. It names no cell, so it
stays true when rows are sorted and columns are moved, and every spreadsheet program saves it as it is.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from reports.columns import heading

KEY_SHEET, FORMAT = "waterrisk", 3
_TABLES = ("pipes", "assets", "segments", "nodes", "zones", "equipment", "basic_events", "critical_customers")
SHEETS = ("summary", *_TABLES, "former_pipes")
# The columns that we head and people fill in.
NOTE_COLUMNS = ("owner", "action", "review_date")
_LETTERS_IN_A_CELL = 30_000


class Keys(NamedTuple):
    """The words in which one workbook was written.

    Attributes
    ----------
    titles
        The title of each of the `SHEETS`, by its key.
    columns
        For each sheet that has a table, the heading of each column that the run made, by its key. The ID is first.
    note_columns
        The heading of each of the `NOTE_COLUMNS`.
    summary
        As much of `summary.json` as a later run compares its own with.
    places
        Where the pipes were, if they were built from layers; by the key of their sheet.
    """

    titles: dict[str, str]
    columns: dict[str, dict[str, str]]
    note_columns: dict[str, str]
    summary: dict[str, Any]
    places: Mapping[str, Any] = {}

    def as_cells(self) -> list[str]:
        """The cells of the hidden sheet, from A1 down."""
        text = json.dumps({"format": FORMAT, **self._asdict()})
        return [text[start : start + _LETTERS_IN_A_CELL] for start in range(0, len(text), _LETTERS_IN_A_CELL)]


def present_keys(tables: Mapping[str, pd.DataFrame], summary: dict[str, Any]) -> Keys:
    """The keys of a workbook that is written now, with a sheet for each of the tables."""
    return Keys(
        {name: heading(name).title for name in SHEETS},
        {name: {column: str(heading(column)) for column in table.columns} for name, table in tables.items()},
        {name: str(heading(name)) for name in NOTE_COLUMNS},
        summary,
    )


def stored_keys(rows: list[list[Any]]) -> Keys | None:
    """Read the rows of the hidden sheet. None if they are missing, damaged or of a later format."""
    try:
        record = json.loads("".join(row[0] for row in rows))
        return Keys(*(record[name] for name in Keys._fields if name in record)) if record["format"] == FORMAT else None
    except (ValueError, KeyError, TypeError):
        return None
