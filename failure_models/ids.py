"""The IDs of pipes. A fitted model holds them as text, so that 7, 7.0 and "7" name one pipe."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from riskbase.notices import Notice, warning


def given_ids(pipes: pd.DataFrame) -> pd.Index[Any] | None:
    """Find the IDs of a table of pipes: its column `pipe`, or else its index.

    Returns None if there is only pandas' default index, whose 0, 1, 2… would match the IDs of other pipes.
    """
    if "pipe" in pipes.columns:
        column: pd.Index[Any] = pd.Index(pipes["pipe"])
        return column
    index = pipes.index
    if isinstance(index, pd.RangeIndex) and index.name is None and index.start == 0 and index.step == 1:
        return None
    return index


def row_number_notices(ids: pd.Index[Any]) -> Iterator[Notice]:
    """Warn if IDs look like what is left of a default index once its table has been sorted or filtered."""
    if ids.name is None and ids.dtype.kind in "iu":
        yield warning(
            "row_numbers_as_ids",
            "The pipes have no column 'pipe', so the numbers in their unnamed index were taken as IDs. If those are "
            "only row numbers, the results are wrong: put the IDs in a column 'pipe'.",
        )


def id_texts(ids: Iterable[Any]) -> list[str]:
    """Write IDs as text, with "" for a blank. pandas makes floats of integers beside a blank, which this undoes.

    >>> id_texts([7, 7.0, " 007 ", None])
    ['7', '7', '007', '']
    """
    return [_id_text(value) for value in ids]


def _id_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)
