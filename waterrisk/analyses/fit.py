"""The result of a fit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from failure_models import FittedModels
from waterrisk.analyses.result import write_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("forecast", "curves", "backtest", "survival", "weibull", "repair_times", "data_quality")


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """Fitted models. Each table has the columns of the CSV file of its name, and is empty if it does not apply.

    `model` is what `model.json` holds. Give it to `assess` as `break_model`.
    """

    model: FittedModels = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    forecast: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    curves: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    backtest: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    survival: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    weibull: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    repair_times: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    data_quality: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _charts: Mapping[str, pd.DataFrame] = field(repr=False)
    _inputs: tuple[Path, ...] = field(repr=False)

    def __repr__(self) -> str:
        parts = [model.description for model in (self.model.breaks, self.model.repairs) if model]
        return f"<Fit: {'; '.join(parts)}>"

    def plot(self, chart: str = "curves") -> Figure:
        """A chart of the report: `curves`, `years`, `capture`, `calibration`, `survival` or `repairs`.

        Raises `ValueError` if this fit has no such chart.
        """
        from reports.charts.fit import draw

        if chart not in self._charts:
            raise ValueError(f"this fit has no chart '{chart}'. Choose one of: {', '.join(self._charts)}.")
        return draw(chart, self._charts[chart])

    def write(self, folder: str | PathLike[str]) -> None:
        """Write `model.json`, the report, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.fit import fit_files

        tables = {name: getattr(self, name) for name in _TABLES}
        write_results(folder, fit_files(self.model.to_json(), tables, self.summary, self._charts), self._inputs)
