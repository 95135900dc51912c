"""CSV and JSON files."""

import json
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reports.folder import Writer

# A spreadsheet that splits on semicolons or tabs sees no quotes in mid-line, so a cell starts after each of those too.
_FORMULA = re.compile(r"""^(?=[=+@\t\r]|-(?!\d+$))|(?<=[;\t\r\n])(?=[ "]*[-=+@])""")
_DIGITS = 12
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_SPECIAL = re.compile(r'[,"\r\n\t;=+@]')


def table_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """List `summary.json` and a CSV file for each table, each with the function that writes it.

    An empty table is written too, so that no file is left over from an earlier run.
    """
    files: dict[str, Writer] = {f"{name}.csv": partial(write_csv, table) for name, table in tables.items()}
    return {"summary.json": partial(write_json, summary), **files}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as CSV, with numbers to 12 significant digits.

    Text that a spreadsheet would run as a formula gets an apostrophe before it, which our own reader removes.
    """
    from reports.texts import batches, comma_lines

    header = ",".join(_field(str(name)) for name in table.columns) + "\n"
    texts = (_texts(column) for _, column in table.items() if _may_hold_text(column))
    # Excel needs the byte-order mark to see UTF-8; without other letters, the file is best left plain.
    is_plain = header.isascii() and all("".join(it).isascii() for it in texts)
    with path.open("w", encoding="ascii" if is_plain else "utf-8-sig", newline="") as file:
        file.write(header)
        for rows in batches(len(table)):
            columns = [_fields(column) for _, column in table.iloc[rows].items()]
            file.write(comma_lines(columns, _DIGITS) if len(columns) > 1 else _single_cells(columns[0]))


def _may_hold_text(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind not in "biuf"


def _single_cells(column: Any) -> str:
    """The lines of a table of one column. A blank is written in quotes, since readers skip an empty line."""
    from reports.texts import as_texts, comma_lines

    cells = column.tolist() if column.dtype == object else comma_lines([column], _DIGITS).splitlines()
    return comma_lines([as_texts([it or '""' for it in cells])], _DIGITS)


def _texts(column: "pd.Series[Any]") -> list[str]:
    from reports.texts import is_all_text

    if is_all_text(column):
        return column.tolist()
    return column.astype(str).where(column.notna() | (column.dtype == object), "").tolist()


def _fields(column: "pd.Series[Any]") -> Any:
    """A column's cells as an array: of floats if those hold them, and otherwise of their texts."""
    from reports.texts import as_texts, of_distinct

    if column.dtype.kind in "iuf":
        numbers = column.to_numpy(dtype=float, na_value=float("nan"))
        if column.dtype.kind == "f" or not (abs(numbers) >= 10**_DIGITS).any():
            return numbers
    if not _may_hold_text(column):
        return of_distinct(column, lambda values: list(map(str, values.tolist())), "")
    texts = _texts(column)
    is_harmless = not _SPECIAL.search("".join(texts)) and "\n-" not in "\n" + "\n".join(texts)
    return as_texts(texts if is_harmless else list(map(_field, texts)))


def _field(text: str) -> str:
    """Guard a text against being run, and quote it if need be."""
    text = _FORMULA.sub("'", text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_text(text: str, path: Path) -> None:
    """Write UTF-8, with line ends as they are on every system."""
    path.write_text(text, encoding="utf-8", newline="")


def write_json(content: Any, path: Path) -> None:
    """Write JSON. NaN and infinity, which other programs cannot read, raise `ValueError`."""
    write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", path)
