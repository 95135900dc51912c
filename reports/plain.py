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
    from reports.texts import batches, joined

    header = ",".join(_field(str(name)) for name in table.columns) + "\n"
    texts = (column.astype(str).tolist() for _, column in table.items() if _may_hold_text(column))
    # Excel needs the byte-order mark to see UTF-8; without other letters, the file is best left plain.
    is_plain = header.isascii() and all("".join(it).isascii() for it in texts)
    with path.open("w", encoding="ascii" if is_plain else "utf-8-sig", newline="") as file:
        file.write(header)
        for rows in batches(len(table)):
            columns = [_fields(column) for _, column in table.iloc[rows].items()]
            if len(columns) == 1:
                columns[0][columns[0] == ""] = '""'  # readers skip an empty line
            pieces = [piece for column in columns for piece in (column, ",")]
            file.write(joined([*pieces[:-1], "\n"], rows.stop - rows.start))


def _may_hold_text(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind not in "biuf"


def _fields(column: "pd.Series[Any]") -> Any:
    """An array with the text of each cell of a column."""
    from reports.texts import as_texts, of_distinct, with_digits

    if column.dtype.kind == "f":
        return with_digits(column.to_numpy(dtype=float, na_value=float("nan")), 12)
    if not _may_hold_text(column):
        return of_distinct(column, lambda values: list(map(str, values.tolist())), "")
    texts = column.astype(str).where(column.notna() | (column.dtype == object), "").tolist()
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
