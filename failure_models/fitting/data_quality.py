"""The account of each row that a fit leaves out, changes, or keeps although it looks wrong."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Action = Literal["left out", "changed", "kept"]
COLUMNS = ["table", "row", "pipe", "action", "reason", "value"]


@dataclass
class DataQuality:
    """Gathers what was done to the rows of the inputs while they are read and cleaned.

    The rows that it is given must be indexed by row number. `warnings` are about the data as a whole.
    """

    warnings: list[str] = field(default_factory=list)
    _blocks: list[pd.DataFrame] = field(default_factory=list)

    def note(self, table: str, rows: pd.DataFrame, action: Action, reason: str, value: str | None = None) -> None:
        """Record an action on each of `rows`, of the input named `table`. `value` names the column to quote."""
        if len(rows):
            entries = {"table": table, "row": rows.index, "pipe": rows.get("pipe", ""), "action": action}
            quoted = rows[value].map(_quoted) if value else ""
            self._blocks.append(pd.DataFrame({**entries, "reason": reason, "value": quoted}))

    def leave_out(
        self,
        table: str,
        rows: pd.DataFrame,
        faulty: "pd.Series[bool] | NDArray[np.bool_]",
        reason: str,
        value: str | None = None,
    ) -> pd.DataFrame:
        """Record the faulty rows as left out, and return the others."""
        self.note(table, rows[faulty], "left out", reason, value)
        return rows[~faulty]

    @property
    def entries(self) -> pd.DataFrame:
        """Everything that was recorded, in order of table and row."""
        return joined_entries(self)


def joined_entries(*accounts: DataQuality) -> pd.DataFrame:
    """Tabulate what several accounts recorded, in order of table and row."""
    blocks = [block for account in accounts for block in account._blocks]
    if not blocks:
        return pd.DataFrame(columns=COLUMNS)
    return pd.concat(blocks, ignore_index=True).sort_values(["table", "row"], kind="stable", ignore_index=True)


def _quoted(value: object) -> str:
    """Write a cell as text, with a blank for NaN."""
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.10g}"
    return str(value)
