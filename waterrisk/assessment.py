"""The main job: a study in, a risk register out."""

from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Unpack

import pandas as pd

from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.output import write_results
from waterrisk.risk.exposure import find_exposure
from waterrisk.risk.register import Register
from waterrisk.risk.summary import summarise
from waterrisk.study import Study

_TABLES = ("pipes", "segments", "nodes", "zones", "equipment", "critical_customers")


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """A risk register. Each table has the columns of the CSV file of its name; `summary` is `summary.json`."""

    study: Study = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    pipes: pd.DataFrame = field(repr=False)
    segments: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    zones: pd.DataFrame = field(repr=False)
    equipment: pd.DataFrame = field(repr=False)
    critical_customers: pd.DataFrame = field(repr=False)

    def __repr__(self) -> str:
        return f"<Assessment of {self.study.name}: {self.summary['risk_m3_per_day']:.4g} m3/day at risk>"

    def write(self, folder: str | PathLike[str]) -> None:
        """Write the report, the workbook, the CSV files and the summary: all of them, or none.

        Raises `InputError` if that would replace an input, and `OSError` if a file cannot be written.
        """
        from reports.register import register_files

        tables = {name: getattr(self, name) for name in _TABLES}
        write_results(folder, register_files(tables, self.summary, self.study.network), self.study.files)


def assess(source: StudySource | Study, **options: Unpack[Options]) -> Assessment:
    """Assess a study file, an `.inp` file, a `wntr` model, a `Network` or a `Study`.

    The options are those of `load_study`. Raises `InputError` for any fault in the input.

    >>> import tempfile, waterrisk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = assess(waterrisk.copy_example("w-district", folder))
    >>> result.pipes[["pipe", "risk_m3_per_day"]].head(2).round(1)
      pipe  risk_m3_per_day
    0  WD4             27.9
    1  WD3             17.4
    """
    study = as_study(source, options)
    register = Register(find_exposure(study))
    return Assessment(study=study, summary=summarise(register), **{name: getattr(register, name) for name in _TABLES})
