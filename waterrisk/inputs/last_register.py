"""Reads the figures of an earlier register, of any release, to compare a new one with."""

import json
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from reports.columns import heading, whole_risk_column
from waterrisk.errors import InputError
from waterrisk.tables import grids
from waterrisk.tables.ids import as_text
from waterrisk.tables.text import read_bytes

WORKBOOK = "register.xlsx"
PIPE_FIGURES = ("breaks_per_year", "repair_hours", "demand_lost_m3_per_day")
_COLUMNS = ("pipe", "risk_band", "risk_m3_per_day", "total_risk_m3_per_day", *PIPE_FIGURES)
# The apostrophe that keeps a spreadsheet from running an ID as a formula.
_GUARD = r"""^'(?=[-=+@\t\r])|(?<=[;\t\r\n])'(?=[ "]*[-=+@])"""
_DEFAULT = " (default)"


class LastRegister(NamedTuple):
    """An earlier register, as far as it is compared.

    Attributes
    ----------
    figures
        The headline figures that it has, of those asked for.
    pipes
        By ID: `risk`, which is the total one, `risk_band` and the `PIPE_FIGURES`.
    assumptions
        As in a summary, but under their titles. Those from a workbook have no `value`.
    checksums
        That of each input, by its name.
    """

    figures: dict[str, float]
    pipes: pd.DataFrame
    assumptions: dict[str, dict[str, Any]]
    checksums: dict[str, str]
    version: str


def read_last_register(path: Path, figures: Iterable[str]) -> LastRegister:
    """Read a folder of results or a workbook. Raises `InputError` if it is no register.

    The summary and the CSV file go first, since people edit the workbook. That serves where it stands alone.
    """
    workbook = path / WORKBOOK if path.is_dir() else path
    if workbook.name == WORKBOOK and (path.is_dir() or workbook.is_file()):
        try:
            summary = json.loads(workbook.with_name("summary.json").read_bytes())
            table = BytesIO(workbook.with_name("pipes.csv").read_bytes())
            pipes = pd.read_csv(table, dtype=str, keep_default_na=False, encoding="utf-8-sig")
            if summary["pipe_count"] == len(pipes) and "risk_matrix" in summary:
                return as_register(
                    summary, pipes.assign(pipe=pipes["pipe"].str.replace(_GUARD, "", regex=True)), figures
                )
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass  # they are missing, edited or another command's
    try:
        return _from_workbook(workbook, figures)
    except (ValueError, KeyError, IndexError, StopIteration) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{workbook.name} lacks the sheets Summary and Pipes with each pipe's ID and risk, as a register has them. "
            "Give the folder of an earlier assessment."
        ) from None


def as_register(summary: dict[str, Any], pipes: pd.DataFrame, figures: Iterable[str]) -> LastRegister:
    """The same form for a summary and its table of pipes."""
    return LastRegister(
        {name: float(summary[name]) for name in figures if summary.get(name) is not None},
        _by_id(pipes),
        {heading(name).title: dict(it) for name, it in summary["assumptions"].items()},
        {it["file"]: it["sha256"] for it in summary["input_checksums"]},
        str(summary["waterrisk_version"]),
    )


def _by_id(pipes: pd.DataFrame) -> pd.DataFrame:
    table: pd.DataFrame = pipes.reindex(columns=list(PIPE_FIGURES)).apply(pd.to_numeric, errors="coerce")
    table["risk"] = pd.to_numeric(pipes[whole_risk_column(pipes)]).astype(float)
    table["risk_band"] = pipes.get("risk_band", "")
    if table["risk"].isna().any() or pipes["pipe"].duplicated().any():
        raise ValueError("a pipe has no risk, or has two")
    return table.set_axis(pd.Index(pipes["pipe"], dtype=object))


def _from_workbook(path: Path, figures: Iterable[str]) -> LastRegister:
    sheets = grids.sheets(read_bytes(path), path.name)
    rows, names = sheets[heading("pipes").title].rows, {str(heading(name)): name for name in _COLUMNS}
    top = next(number for number, row in enumerate(rows) if str(heading("pipe")) in row)
    places = {name: rows[top].index(title) for title, name in names.items() if title in rows[top]}
    body = [row for row in rows[top + 1 :] if row[places["pipe"]] != ""]
    pipes = pd.DataFrame({name: [row[place] for row in body] for name, place in places.items()})
    # A row with nothing beside its label starts a section.
    sections: dict[str, dict[str, Any]] = {}
    section: dict[str, Any] = {}
    for label, value, *_ in sheets["Summary"].rows:
        if value == "":
            section = sections.setdefault(str(label).partition(",")[0], {})
        else:
            section[str(label)] = value
    stated = sections["Figures"]
    return LastRegister(
        {name: float(stated[str(heading(name))]) for name in figures if str(heading(name)) in stated},
        _by_id(pipes.assign(pipe=pipes["pipe"].map(as_text))),
        {
            title.removesuffix(_DEFAULT): {"meaning": str(meaning), "is_default": title.endswith(_DEFAULT)}
            for title, meaning in sections.get("Assumptions", {}).items()
        },
        {name: str(checksum) for name, checksum in sections.get("Inputs", {}).items()},
        str(sections.get("Using this register", {}).get("Made by", "")).removeprefix("waterrisk "),
    )
