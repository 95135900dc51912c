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
_FORMULA = r"""^(?=[=+@\t\r]|-(?!\d+$))|(?<=[;\t\r\n])(?=[ "]*[-=+@])"""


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
    texts = [name for name in table.columns if table[name].dtype == object]
    header = [re.sub(_FORMULA, "'", str(name)) for name in table.columns]
    guarded = table.assign(**{name: table[name].astype(str).str.replace(_FORMULA, "'", regex=True) for name in texts})
    text = guarded.to_csv(index=False, header=header, float_format="%.12g", lineterminator="\n")
    # Excel needs the byte-order mark to see UTF-8; without other letters, the file is best left plain.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def write_text(text: str, path: Path) -> None:
    """Write UTF-8, with line ends as they are on every system."""
    path.write_text(text, encoding="utf-8", newline="")


def write_json(content: Any, path: Path) -> None:
    """Write JSON. NaN and infinity, which other programs cannot read, raise `ValueError`."""
    write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", path)
