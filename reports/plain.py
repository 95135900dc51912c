"""CSV and JSON files."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from reports.folder import Writer

_FORMULA = r"^(?=[=+@\t\r]|-(?!\d+$))"


def table_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Writer]:
    """Every table is written each time, empty or not, so that none is left over from an earlier run."""
    files: dict[str, Writer] = {f"{name}.csv": partial(write_csv, table) for name, table in tables.items()}
    return {"summary.json": partial(write_json, summary), **files}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which our reader removes."""
    texts = [name for name in table.columns if table[name].dtype == object]
    guarded = table.assign(**{name: table[name].astype(str).str.replace(_FORMULA, "'", regex=True) for name in texts})
    text = guarded.to_csv(index=False, float_format="%.12g", lineterminator="\n")
    # Excel needs the byte-order mark to see UTF-8; without other letters, the file is best left plain.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def write_text(text: str, path: Path) -> None:
    path.write_text(text, encoding="utf-8", newline="")


def write_json(content: Any, path: Path) -> None:
    write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", path)
