"""The list of what is doubtful in the layers, and of what was done about it."""

from typing import Any

import numpy as np
import pandas as pd

from network.arrays import Ints

_BLANKS = {"other_row": -1, "gap_m": np.nan, "length_m": 0.0, "island": -1, "geometry": None}


class Problems:
    """Gathers problems, many of a kind at a time."""

    def __init__(self) -> None:
        self._tables: list[pd.DataFrame] = []

    def add(self, kind: str, layer: str, rows: Ints, message: Any, **columns: Any) -> None:
        """Note a problem with each of the rows of a layer. `columns` are those of `BuiltNetwork.problems`."""
        if len(rows):
            values = {"kind": kind, "layer": layer, "row": rows, "message": message, **_BLANKS, **columns}
            self._tables.append(pd.DataFrame(values))

    def table(self) -> pd.DataFrame:
        """All problems, with the greatest length at stake first, and then the widest gap."""
        none = pd.DataFrame({"kind": "", "layer": "", "row": [0], "message": "", **_BLANKS}).iloc[:0]
        table = pd.concat(self._tables, ignore_index=True) if self._tables else none
        return table.sort_values(["length_m", "gap_m"], ascending=False, kind="stable", ignore_index=True)
