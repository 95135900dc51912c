"""What every model offers, published or fitted.

A model takes a table of pipes, indexed by asset ID, with any of these columns; a blank is NaN:

- `length_m`, `diameter_mm`
- `material`
- `installed`, the year laid
- `transmission`, true for a transmission main
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# Of every interval that is given.
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Prediction:
    """One figure for each pipe, NaN where the model lacks what it needs, and what a reader should know.

    A fitted model also gives the `origins` of each figure: the pipe's own `history`, or its `attributes`.
    """

    values: pd.Series[float]
    warnings: tuple[str, ...] = ()
    origins: pd.Series[str] | None = None


class BreakModel(Protocol):
    """Gives break rates, in breaks per km and year."""

    @property
    def description(self) -> str:
        """A phrase that names the model in a report."""

    @property
    def uses_age(self) -> bool:
        """Whether a rate depends on the year laid."""

    def predict(self, pipes: pd.DataFrame, year: int) -> Prediction:
        """The rate of each pipe in `year`."""


class RepairModel(Protocol):
    """Gives mean repair times, in hours."""

    @property
    def description(self) -> str:
        """A phrase that names the model in a report."""

    def predict(self, pipes: pd.DataFrame) -> Prediction:
        """The mean repair time of each pipe."""

    def spread(self, pipes: pd.DataFrame) -> NDArray[np.float64]:
        """The standard deviation of each pipe's repair time, given its mean in a column `repair_hours`."""


def numbers(pipes: pd.DataFrame, column: str) -> NDArray[np.float64]:
    """A column as floats; all NaN if the table lacks it."""
    if column not in pipes:
        return np.full(len(pipes), np.nan)
    return pipes[column].to_numpy(dtype=np.float64, na_value=np.nan)
