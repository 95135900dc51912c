"""The main job: a study in, a risk register out."""

from __future__ import annotations

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Unpack

import pandas as pd

from waterrisk.analyses.assess.register import Register
from waterrisk.analyses.assess.summary import summarise
from waterrisk.analyses.result import check_folder, write_results
from waterrisk.inputs.load import Options, StudySource, as_study
from waterrisk.risk.cut_sets import CutSets, find_cut_sets
from waterrisk.study.model import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    _cut_sets: CutSets = field(repr=False)

    def __repr__(self) -> str:
        return f"<Assessment of {self.study.name}: {self.summary['risk_m3_per_day']:.4g} m3/day at risk>"

    def plot(self, by: Literal["risk", "likelihood", "consequence"] = "risk") -> Figure:
        """A map of the pipes. Raises `ValueError` for another colouring."""
        from reports.register.map_chart import map_chart

        return map_chart(self.study.network, self.pipes, self.summary, by)

    def write(self, folder: str | PathLike[str], *, previous: str | PathLike[str] | None = None) -> list[str]:
        """Write the report, the workbook, the GeoJSON and CSV files and the summary: all of them, or none.

        What people entered in the folder's last `register.xlsx`, or else in `previous`, is carried over by pipe ID.
        Returns any warnings about that. Raises `InputError` if a file would replace an input, and `OSError` if one
        cannot be written.
        """
        from reports.register.files import register_files
        from waterrisk.analyses.assess.extras import extras_of
        from waterrisk.inputs.register_notes import read_notes

        check_folder(Path(folder))
        notes, (extras, warnings) = read_notes(Path(folder), previous, self.pipes), extras_of(self._cut_sets)
        warnings = [*notes.warnings, *warnings]
        summary = {**self.summary, "warnings": [*self.summary["warnings"], *warnings]}
        tables = {name: getattr(self, name) for name in _TABLES}
        write_results(folder, register_files(tables, summary, self.study.network, extras, notes), self.study.files)
        return warnings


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
    register = Register(find_cut_sets(study))
    tables = {name: getattr(register, name) for name in _TABLES}
    return Assessment(study=study, summary=summarise(register), _cut_sets=register.cut_sets, **tables)
